"""An agent with a planted fault, on a real socket among sound nodes, gets no core, and is named with its rule."""

import asyncio
import contextlib
import json

import pytest

import bmatch
from bmatch.cli.console.report import render
from bmatch.cluster import launcher
from bmatch.cluster.configs import config_files, read_roster
from bmatch.cluster.placement import place
from bmatch_coordinator.fixed import convergence
from bmatch_proto import agent_pb2 as pb
from tests.cluster.agent import Agent
from tests.cluster.parts import Parts
from tests.oracle import optimum
from tests.waiting import until

# All three robots want task t1, which has one copy. Task t2 has two.
CONTEST = bmatch.Problem.from_matrix([[9, 2], [8, 2], [7, 1]], task_capacity=[1, 2])
SPARSE = bmatch.Problem.from_matrix([[9, None], [8, 2], [7, None]], robot_capacity=[1, 2, 1], task_capacity=[1, 3])
FORCED = bmatch.Problem.from_matrix([[9, None], [8, 2], [7, 1]], task_capacity=[1, 3], forced=[("r3", "t2")])
NUMBERS = {"robot r1": 0, "task t1": 1, "task t2": 3}
POLICIES = ["auction", "proposals"]


class Passive(Agent):
    """It only answers, so that a fault in its answers is sure to show."""

    async def act(self, request):
        self.slack = 0


class OverCapacity(Passive):
    def sign(self, partner, contract, share):
        super().sign(partner, contract, share)
        self.free = self.free or [0]


class LosesACopy(Agent):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.free.pop()


class WrongShares(Agent):
    def sign(self, partner, contract, share):
        super().sign(partner, contract, share - 1 if share else 1)


class DropsWithoutBreak(Passive):
    def sign(self, partner, contract, share):
        super().sign(partner, contract, share)
        self.release(partner)
        self.free = [0]


class QuotesZero(Agent):
    def quotes(self):
        reply = super().quotes()
        reply.aspirations[0] = 0
        return reply


class QuotesZeroWhenAsked(Agent):
    async def GetMinAspiration(self, request, context):
        reply = self.quotes()
        reply.aspirations[0] = 0
        return reply


class TakesAnyOffer(Agent):
    def quote(self):
        return 0


class EmptyReply(Passive):
    async def Propose(self, request, context):
        return pb.ProposeReply()


class Raises(Agent):
    async def GetMinAspiration(self, request, context):
        raise KeyError("planted")


class EmptyReport(Agent):
    async def Activate(self, request, context):
        return pb.Report()


class AlwaysBusy(Passive):
    def decide(self, offer):
        return pb.BUSY


class NeverActs(Agent):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.free = [self.top]

    async def act(self, request):
        pass


def weighing(change):
    class OtherWeights(Agent):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.weights = {peer: change(weight // self.grid) * self.grid for peer, weight in self.weights.items()}
            self.slack = self.top = max(self.weights.values())

    return OtherWeights


def reporting(change):
    class FalseSnapshot(Agent):
        def states(self):
            (state,) = states = super().states()
            change(states, state)
            return states

    return FalseSnapshot


def with_partner(number):
    def change(states, state):
        for contract in state.contracts[:1]:
            contract.partner = number

    return reporting(change)


def one_partner_twice(states, state):
    if len(state.contracts) == 2:
        state.contracts[1].CopyFrom(state.contracts[0])


def negative_share(states, state):
    for contract in state.contracts:
        contract.share = -1


@pytest.fixture
async def cluster(tmp_path, monkeypatch):
    """Starts the nodes, with `kind` in the place of one."""
    monkeypatch.setattr(convergence, "FIRST_GLANCE_SECONDS", 0)
    monkeypatch.setattr(convergence, "GLANCE_SECONDS", 0.02)
    monkeypatch.setattr(convergence, "GLANCE_SHARE", 0.5)
    async with contextlib.AsyncExitStack() as stack:

        async def start(kind, who, policy, problem=CONTEST):
            parts = Parts(tmp_path, stack, problem)
            for config in parts.configs:
                if config.agents[0].agent == NUMBERS.get(who):
                    await stack.enter_async_context(kind(config, policy).serving(parts.addresses[config.name]))
                else:
                    parts.start(config.name, policy=policy)
            for name in parts.addresses:
                await parts.healthy(name)
            return parts

        yield start


async def assert_named(parts, policy, who, rule, caplog):
    def names(each):
        return who in each["agents"] and each["rule"] == rule

    parts.start("coordinator", policy=policy, seed=1)
    _, text = await parts.get(
        "/api/status", lambda _, t: parts.results or any(map(names, json.loads(t)["misbehaving"]))
    )
    status, result = json.loads(text), await parts.stop("coordinator")
    assert (parts.results, result.status, status["stuck"], status["unreachable"]) == ([], "unfinished", True, [])
    assert any(map(names, json.loads(result.to_json())["misbehaving"]))
    assert bmatch.Result.from_json(result.to_json()) == result
    assert [each for each in result.misbehaving if who not in each.agents] == []
    for each in result.misbehaving:
        assert caplog.messages.count(str(each)) == 1
        assert str(each) in render(result)
    assert sum(match.task == "t1" for match in result.matches) <= 1


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("who", ["robot r1", "task t2"])
async def test_the_agent_without_a_fault_reaches_the_core_unnamed(cluster, caplog, who, policy):
    parts = await cluster(Agent, who, policy)
    parts.start("coordinator", policy=policy)
    await until(lambda: parts.results)
    bmatch.verify(CONTEST, parts.results[0])
    assert "broke rule" not in caplog.text


def slow(*values, id):
    return pytest.param(*values, id=id, marks=pytest.mark.slow)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    ("kind", "who", "rule"),
    [
        (OverCapacity, "task t1", 9),
        (LosesACopy, "task t2", 9),
        (WrongShares, "task t1", 11),
        (QuotesZero, "task t1", 13),
        (EmptyReply, "task t1", 7),
        (weighing(lambda weight: weight + 1), "task t1", 12),
        slow(weighing(lambda weight: 1), "task t1", 12, id="smaller weights"),
        slow(weighing(lambda weight: 50), "robot r1", 12, id="offers above the weight"),
        slow(LosesACopy, "robot r1", 9, id="a robot loses a copy"),
        slow(DropsWithoutBreak, "task t1", 4, id="no Break"),
        slow(TakesAnyOffer, "task t1", 13, id="takes any offer"),
        slow(Raises, "task t1", 7, id="raises"),
        slow(EmptyReport, "task t1", 7, id="empty report"),
        slow(AlwaysBusy, "task t1", 2, id="always busy"),
        slow(NeverActs, "task t1", 14, id="never acts"),
    ],
)
async def test_an_agent_that_breaks_a_rule_is_named(cluster, caplog, kind, who, rule, policy):
    await assert_named(await cluster(kind, who, policy), policy, who, rule, caplog)


async def test_a_quote_is_compared_with_the_snapshot(cluster, caplog):
    """Under `auction` the true quote in each reply to Propose would make up for it."""
    await assert_named(await cluster(QuotesZeroWhenAsked, "task t1", "proposals"), "proposals", "task t1", 13, caplog)


@pytest.mark.parametrize(
    ("kind", "rule"),
    [
        pytest.param(reporting(lambda states, state: states.clear()), 8, id="missing"),
        pytest.param(reporting(lambda states, state: states.append(state)), 8, id="twice"),
        pytest.param(reporting(lambda states, state: states.append(pb.AgentState(agent=0))), 8, id="foreign"),
        pytest.param(reporting(one_partner_twice), 10, id="one partner twice"),
        pytest.param(with_partner(1), 10, id="own side"),
        pytest.param(with_partner(98), 10, id="unknown partner"),
        pytest.param(reporting(negative_share), 11, id="negative share"),
    ],
)
async def test_a_snapshot_is_checked_against_the_roster(cluster, caplog, kind, rule):
    await assert_named(await cluster(kind, "task t2", "auction"), "auction", "task t2", rule, caplog)


def as_released(parts):
    """Rewrite the roster without its copies."""
    roster = parts.roster
    assert roster.format == 3
    roster.format = 2 if roster.HasField("reduction") else 1
    roster.ClearField("robot_copies")
    roster.ClearField("task_copies")
    (parts.folder / "roster.json").write_text(config_files([], roster)["roster.json"])


@pytest.mark.parametrize("released", [False, True])
async def test_an_agent_with_few_neighbours_has_as_few_copies(cluster, caplog, released):
    parts = await cluster(None, None, "auction", SPARSE)
    if released:
        as_released(parts)
    parts.start("coordinator")
    await until(lambda: parts.results)
    assert parts.results[0].total == optimum(SPARSE)[0]
    assert "broke rule" not in caplog.text


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize(("kind", "who"), [(LosesACopy, "task t2"), (OverCapacity, "task t1")])
async def test_copies_are_counted_where_neighbours_are_few(cluster, caplog, released, kind, who):
    parts = await cluster(kind, who, "auction", SPARSE)
    if released:
        as_released(parts)
    await assert_named(parts, "auction", who, 9, caplog)


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize("kind", [LosesACopy, OverCapacity])
async def test_copies_are_counted_with_constraints(cluster, caplog, released, kind):
    parts = await cluster(kind, "task t1", "auction", FORCED)
    if released:
        as_released(parts)
    await assert_named(parts, "auction", "task t1", 9, caplog)


async def test_a_roster_of_format_3_must_list_every_agents_copies(cluster):
    parts = await cluster(None, None, "auction", SPARSE)
    parts.roster.task_copies.pop()
    (parts.folder / "roster.json").write_text(config_files([], parts.roster)["roster.json"])
    with pytest.raises(bmatch.InputError, match="every agent's copies"):
        read_roster(parts.folder / "roster.json")


async def test_run_names_a_node_that_was_given_a_copy_too_many(monkeypatch):
    def place_wrongly(*arguments):
        configs, roster = place(*arguments)
        next(agent for config in configs for agent in config.agents if agent.agent == 1).capacity += 1
        return configs, roster

    monkeypatch.setattr(launcher, "place", place_wrongly)
    stop = asyncio.Event()
    result = await bmatch.run(CONTEST, processes=1, stop=stop, progress=lambda seen: seen.stuck and stop.set())
    assert result.status == "unfinished"
    assert [(each.agents, each.rule) for each in result.misbehaving] == [(("task t1",), 9)]
