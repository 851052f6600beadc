"""Activated one at a time from the same choices, a gRPC cluster passes through exactly the reference's states."""

import asyncio
import contextlib
import random
import sys

import pytest

from bmatch.cluster.placement import place
from bmatch.cluster.processes import loopback_addresses
from bmatch_matching.paper.proposals import State, step
from bmatch_matching.problem.problem import Problem
from bmatch_matching.reductions.market import Market
from bmatch_node.rpc.service import serving
from tests.node.harness import PATIENCE_SECONDS, connect, views

MAX_TURNS = 2000
EACH = "each"
PROBLEMS = {
    "ties": Problem.from_matrix([[4, 2, 2], [3, 3, 3]], robot_capacity=[2, 2], task_capacity=[1, 2, 1]),
    "forbidden": Problem.from_matrix(
        [[5, 5, None], [5, 3, 4], [None, 3, 4], [-1, None, None]], robot_capacity=[1, 2, 3, 1], task_capacity=[1, 2, 1]
    ),
}


@contextlib.asynccontextmanager
async def node_process(config, policy, listen):
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "bmatch_node", policy, listen),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
    )
    try:
        payload = config.SerializeToString()
        process.stdin.write(len(payload).to_bytes(8, "big") + payload)
        assert await asyncio.wait_for(process.stdout.readline(), PATIENCE_SECONDS) == b"ready\n"
        yield
    finally:
        process.stdin.close()  # A node ends when its parent's pipe does.
        await asyncio.wait_for(process.wait(), PATIENCE_SECONDS)


async def take_turn(nodes, home, agent, draw):
    """Return when the turn, and every Break that it led to, is over."""
    busy = (await nodes[home].activate((agent, draw))).touched[:]
    while busy:
        busy += (await nodes[busy.pop()].activate()).touched


async def cluster_state(nodes):
    snapshots = await asyncio.gather(*(node.inspect() for node in nodes.values()))
    assert all(snapshot.settled for snapshot in snapshots)
    return {agent: view for snapshot in snapshots for agent, view in views(snapshot).items()}


async def walk_in_step(stack, problem, node_count, serve, seed):
    market = Market.of(problem)
    reference = State(market)
    addresses = stack.enter_context(loopback_addresses(len(reference.agents) if node_count == EACH else node_count))
    configs, roster = place(problem, market, addresses)
    home = {agent: member.name for member in roster.nodes for agent in member.agents}
    assert len(set(home.values())) == len(addresses)
    nodes = {}
    for config, address in zip(configs, addresses, strict=True):
        await stack.enter_async_context(serve(config, "proposals", address))
        nodes[config.name] = await stack.enter_async_context(connect(address, config, "proposals"))

    choices = random.Random(seed)
    broke = lowered = False
    for turn in range(MAX_TURNS):
        agent, draw = choices.choice(reference.agents), choices.getrandbits(64)
        before = set(reference.deals())
        changed = step(reference, agent, draw)
        broke |= bool(before - set(reference.deals()))
        lowered |= changed and before == set(reference.deals())

        await take_turn(nodes, home[agent], agent, draw)
        expected = {agent: reference.view(agent) for agent in reference.agents}
        assert await cluster_state(nodes) == expected, f"after turn {turn}, of agent {agent}"
        if reference.is_core():
            break
    assert reference.is_core()
    assert broke and lowered, "this walk is too easy to tell the two apart"


@pytest.mark.parametrize(
    ("name", "node_count", "seed"),
    [
        ("ties", EACH, 3),
        ("ties", 2, 2),
        ("ties", 1, 1),
        ("forbidden", 3, 3),
        ("forbidden", 1, 8),
        pytest.param("forbidden", EACH, 1, marks=pytest.mark.slow),
    ],
)
async def test_nodes_on_sockets_follow_the_reference_to_the_core(stack, name, node_count, seed):
    await walk_in_step(stack, PROBLEMS[name], node_count, serving, seed)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ties", "forbidden"])
async def test_a_process_per_agent_follows_the_reference_to_the_core(stack, name):
    await walk_in_step(stack, PROBLEMS[name], EACH, node_process, seed=4)
