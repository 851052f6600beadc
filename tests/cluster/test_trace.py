"""--trace writes each message between agents once, whoever writes the file."""

import json
from collections import Counter
from pathlib import Path

import pytest

import bmatch
from bmatch.cluster.placement import place
from bmatch_matching.reductions.market import Market
from bmatch_node.hosting.handlers import Handlers
from bmatch_node.hosting.host import Host
from bmatch_proto import agent_pb2 as pb
from tests.waiting import until

CONTEST = bmatch.Problem.from_matrix([[9, 2], [8, 2], [7, 1]], task_capacity=[1, 2])


def read(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def assert_tells_the_story(path, result):
    """Each accepted Propose makes a contract and each Break ends one, so together they leave the result's matches."""
    held = Counter()
    for line in read(path):
        assert isinstance(line["time"], float)
        assert ("share" in line) == ("outcome" in line) == (line["call"] == "Propose")
        if line["call"] in ("Propose", "Break"):
            pair = tuple(sorted((line["sender"], line["receiver"])))
            held[pair] += -1 if line["call"] == "Break" else line["outcome"] == "ACCEPTED"
    # Two ends can drop one contract at the same moment.
    assert result.status == "core"
    assert set(+held) <= {(match.robot, match.task) for match in result.matches} <= set(held)
    return held


@pytest.mark.parametrize("seed", [None, 3])
@pytest.mark.parametrize(("policy", "processes"), [("auction", 1), ("auction", "each"), ("proposals", None)])
def test_simulate_traces_the_run_that_it_makes_without(tmp_path, policy, processes, seed):
    options = {"policy": policy, "processes": processes, "seed": seed}
    result = bmatch.simulate(CONTEST, trace=tmp_path / "t", **options)
    held = assert_tells_the_story(tmp_path / "t", result)
    if processes != "each":
        assert +held == {(match.robot, match.task): 1 for match in result.matches}
        assert len(read(tmp_path / "t")) == result.stats.messages
    if seed is not None:
        assert result.matches == bmatch.simulate(CONTEST, **options).matches


@pytest.mark.parametrize(("policy", "processes"), [("auction", 1), ("proposals", 2)])
async def test_run_traces_within_and_between_nodes(tmp_path, policy, processes):
    result = await bmatch.run(CONTEST, policy=policy, processes=processes, concurrency=1, trace=tmp_path / "t")
    assert +assert_tells_the_story(tmp_path / "t", result) == {(m.robot, m.task): 1 for m in result.matches}


async def test_a_coordinator_knows_the_ids_and_a_node_the_numbers(parts, tmp_path):
    for name in parts.addresses:
        parts.start(name, trace=tmp_path / name)
    parts.start("coordinator", trace=tmp_path / "all")
    await until(lambda: parts.results)
    assert_tells_the_story(tmp_path / "all", parts.results[0])

    def offers(path, agent):
        lines = (line for line in read(path) if line["call"] == "Propose")
        return sorted((each["share"], each["outcome"]) for each in lines if agent in (each["sender"], each["receiver"]))

    assert offers(tmp_path / "node-3", 1) == offers(tmp_path / "all", "t1") != []


def test_a_node_traces_only_while_it_is_asked_to():
    (config,), _ = place(CONTEST, Market.of(CONTEST), [""])
    node = Handlers(Host(config, "proposals", incarnation=1))
    header = pb.Header(market=node.host.market, node="coordinator")
    for agent, wanted in ((0, False), (2, True), (4, False)):
        node.serve("Activate", pb.ActivateRequest(header=header, turns=[pb.Turn(agent=agent)], trace=wanted))
        assert bool(node.report().trace.messages) == (node.host.tracer is not None) == wanted


def test_a_trace_that_cannot_be_opened_is_refused_at_the_start(tmp_path):
    with pytest.raises(bmatch.InputError, match="cannot write the trace"):
        bmatch.simulate(CONTEST, trace=tmp_path / "no" / "folder")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_ends_the_trace_and_not_the_run(caplog):
    assert bmatch.simulate(CONTEST, trace="/dev/full").status == "core"
    assert caplog.text.count("ends here") == 1
