import asyncio
import json
import math
import random
import sqlite3

import grpc
import numpy as np
import psutil
import pytest

import bmatch
from bmatch.cluster.configs import read_node
from bmatch.cluster.placement import place
from bmatch.cluster.simulator import PerfectNetwork
from bmatch_coordinator.fixed.coordinator import Coordinator
from bmatch_matching.reductions.market import Market
from bmatch_node.hosting.host import Host
from bmatch_node.rpc.service import serving
from bmatch_proto import agent_pb2 as pb
from bmatch_runtime.database import StorageError
from tests.cluster.parts import PROBLEM, TOTAL
from tests.oracle import optimum
from tests.waiting import until

pytestmark = pytest.mark.slow


async def converged(parts, **options):
    for name in [*parts.addresses, "coordinator"]:
        parts.start(name, **({} if name == "coordinator" else options))
    await until(lambda: parts.results)


async def test_a_node_with_a_state_folder_comes_back_with_its_contracts(parts, tmp_path):
    await converged(parts, state=tmp_path / "state")
    before = await parts.inspect("node-1")
    await parts.stop("node-1")
    parts.start("node-1", state=tmp_path / "state")
    after = await parts.inspect("node-1")
    assert before.agents[0].contracts
    assert (after.incarnation, after.agents) == (before.incarnation, before.agents)


@pytest.mark.parametrize("name", ["node-1", "node-3"])
async def test_an_absent_agent_is_named_and_the_core_returns_with_it(parts, name):
    await converged(parts)
    await parts.stop(name)
    _, text = await parts.get("/api/status", lambda _, text: "waiting" in text)
    assert json.loads(text)["unreachable"] == ["robot r1" if name == "node-1" else "task t1"]
    assert "bmatch_core 0.0" in (await parts.get("/metrics"))[1]
    assert len(parts.results) == 1
    parts.start(name)
    await until(lambda: len(parts.results) > 1)
    bmatch.verify(PROBLEM, parts.results[-1])
    assert parts.results[-1].total == TOTAL


async def test_no_result_is_served_until_every_agent_has_answered(parts):
    for name in ("node-1", "node-2", "node-3", "coordinator"):
        parts.start(name)
    status, _ = await parts.get("/api/result", lambda _, text: '["task t2"]' in text)
    assert status == 503
    parts.start("node-4")
    _, text = await parts.get("/api/result", lambda status, _: status == 200)
    bmatch.verify(PROBLEM, bmatch.Result.from_json(text))
    assert await parts.get("/healthz") == (200, "ok\n")


async def test_a_new_coordinator_certifies_what_the_agents_already_hold(parts):
    await converged(parts)
    await parts.stop("coordinator")
    parts.start("coordinator")
    await until(lambda: len(parts.results) == 2)
    assert (parts.results[1].matches, parts.results[1].stats.activations) == (parts.results[0].matches, 0)


@pytest.mark.parametrize("damage", ["garbage", "newer"])
async def test_a_state_file_that_cannot_be_read_is_named_and_left_alone(parts, tmp_path, damage):
    path = tmp_path / f"node-1.{parts.roster.market}.auction.sqlite"
    if damage == "garbage":
        path.write_bytes(b"not a database" * 100)
    else:
        sqlite3.connect(path).execute("PRAGMA user_version = 99").connection.close()
    before = path.read_bytes()
    with pytest.raises(bmatch.ClusterError, match=path.name):
        await bmatch.serve_node(tmp_path / "node-1.json", listen=parts.addresses["node-1"], state=tmp_path)
    assert path.read_bytes() == before


async def test_a_node_that_cannot_write_stops_without_answering(parts, tmp_path):
    config = read_node(tmp_path / "node-3.json")
    async with serving(config, "auction", parts.addresses["node-3"], state=tmp_path) as service:
        service._store._database.execute("PRAGMA query_only = ON")
        header = parts.header("node-1", incarnation=1, receiver_incarnation=service.host.incarnation)
        request = pb.ProposeRequest(header=header, proposals=[pb.Proposal(receiver=1, counter=1, share=1)])
        assert await (await parts.stub("node-3")).Propose(request).code() == grpc.StatusCode.UNAVAILABLE
        with pytest.raises(StorageError, match="cannot write"):
            await asyncio.wait_for(service.background.failure(), 10)


async def test_run_restarts_a_node_that_dies(caplog):
    problem = bmatch.Problem.from_matrix(np.random.default_rng(0).integers(1, 1000, (100, 100)))
    before, killed = set(psutil.Process().children()), []

    def kill_one_once_bidding_has_begun(progress):
        if progress.activations and not killed:
            killed.append((set(psutil.Process().children()) - before).pop())
            killed[0].kill()

    result = await bmatch.run(problem, processes=2, progress=kill_one_once_bidding_has_begun, detailed=True)
    assert (result.status, result.total) == ("core", optimum(problem)[0])
    assert "starting it again" in caplog.text


def test_a_node_lost_late_costs_about_one_more_descent():
    """Counted in bids, in memory."""
    rng = np.random.default_rng(0)
    problem = bmatch.Problem.from_matrix(np.outer(rng.integers(1, 101, 60), rng.integers(1, 101, 60)))
    configs, roster = place(problem, Market.of(problem), [""] * 4)

    def bids(lose_after):
        hosts = [Host(config, "auction", incarnation=1) for config in configs]
        network, coordinator = PerfectNetwork(hosts, random.Random(0)), Coordinator(roster, "auction", random.Random(0))
        steps = coordinator.activator.converge()
        step = next(steps)
        with pytest.raises(StopIteration) as done:
            while True:
                if coordinator.tracker.activations > lose_after and all(host.idle for host in hosts):
                    hosts[1], lose_after = Host(configs[1], "auction", incarnation=2), math.inf
                    network = PerfectNetwork(hosts, random.Random(0))
                step = steps.send(network.make_calls(step))
        assert coordinator.result(done.value.value, 0).total == optimum(problem)[0]
        return coordinator.tracker.activations, coordinator.tracker.restarts

    whole, _ = bids(math.inf)
    disturbed, restarts = bids(whole * 2 / 3)
    assert restarts == 1
    assert whole < disturbed < 3 * whole
