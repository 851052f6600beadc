"""Levels, ages, turns and teams, against every possible plan of a small market."""

import itertools
import random
from collections import Counter

import pytest

from bmatch_proto import market_pb2 as pb
from bmatch_proto.calls import Refused
from bmatch_proto.fleet_terms import MAX_PRIORITY, MAX_WEIGHT, level_of
from tests.node.fleet.market import Market
from tests.pace import first_quick

VALUES = {
    "ties": [0, 1, 1, 2],
    "equal": [5, 5, 5, 0],
    "spread": range(30),
    "extreme": [0, 1, MAX_WEIGHT - 1, MAX_WEIGHT],
}


def plans(market):
    found = [()]
    for robot, room in market.rooms.items():
        able = [(robot, task) for task in market.tasks if market.values[robot, task]]
        own = [pairs for size in range(room + 1) for pairs in itertools.combinations(able, size)]
        longer = (plan + pairs for plan in found for pairs in own)
        found = [plan for plan in longer if all(count <= market.tasks[task] for task, count in loads(plan).items())]
    return found


def loads(plan):
    return Counter(task for _, task in plan)


def totals(market, plan):
    """From the highest level down."""
    levels = sorted({market.postings[task].level for task in market.tasks}, reverse=True)
    return [sum(market.values[pair] for pair in plan if market.postings[pair[1]].level == level) for level in levels]


@pytest.mark.parametrize("nodes", first_quick([1, 3]))
@pytest.mark.parametrize("priorities", [[0], [0, 1], [-MAX_PRIORITY, 0, 1, 2, MAX_PRIORITY]], ids=len)
@pytest.mark.parametrize("family", VALUES)
def test_each_priority_has_the_best_total_that_the_higher_allow_and_no_older_task_could_replace_a_younger(
    family, priorities, nodes
):
    rng, market = random.Random(f"{family}{priorities}{nodes}"), Market(nodes)
    for _ in range(60):
        for _ in range(rng.choice([1, 1, 2, 8])):
            robot, task = rng.randrange(3), rng.randrange(6)
            if rng.random() < 0.3:
                market.values |= {(robot, task): rng.choice(VALUES[family]) for task in range(6)}
                market.seat(robot, rng.choice([0, 1, 1, 2]))
            elif task in market.tasks:
                market.remove(task)
            else:
                market.values |= {(robot, task): rng.choice(VALUES[family]) for robot in range(3)}
                market.post(
                    task, rng.choice([1, 1, 1, 2]), level=level_of(rng.choice(priorities)), age=rng.getrandbits(30)
                )
        found, possible = market.search(), plans(market)
        best = max(totals(market, plan) for plan in possible)
        assert market.confirmed and totals(market, found) == best
        for plan in possible:
            gained, lost = list((loads(plan) - loads(found)).elements()), list((loads(found) - loads(plan)).elements())
            if len(gained) == len(lost) == 1 and totals(market, plan) == best:
                assert market.postings[gained[0]].age > market.postings[lost[0]].age


def test_a_thousand_priorities_take_no_more_rounds_than_the_few_that_get_a_robot():
    market = Market(2)
    market.values = {(robot, task): 1000 - task for robot in range(3) for task in range(1000)}
    for robot in range(4):  # The last can do nothing, and so is never filled.
        market.seat(robot, 1)
    for task in range(1000):
        market.post(task, level=level_of(task))
    assert {task for _, task in market.search()} == {997, 998, 999}
    assert market.rounds < 50


def test_a_robot_does_not_sign_for_a_lower_priority_while_a_higher_would_have_it():
    market = Market()
    market.values = {(0, 0): 1000, (0, 1): 1}
    market.seat(0, 1)
    market.post(0)
    market.post(1, level=level_of(1))
    assert market.search() == {(0, 1)}
    offer = pb.Offer(generation=99, nodes=["n0"], capacity=1, tasks=[0], robot_shares=[1000], task_shares=[0])
    offer.MergeFrom(pb.Offer(quoted=[1], quotes=[1], levels=[level_of(1)]))
    assert not market.agents[0].hear("n0", pb.Notice(offer=offer))
    with pytest.raises(Refused, match="would both gain"):
        market.hosts["n0"].hear("0", market.agents[0].rows["n0"].answer(True), 0)


@pytest.mark.parametrize("nodes", [1, 2])
def test_equal_tasks_are_spread_over_equal_robots_from_the_first_place_on(nodes):
    market = Market(nodes)
    market.values = dict.fromkeys(itertools.product(range(3), range(4)), 5)
    for robot in (2, 0, 1):
        market.seat(robot, 3)
    for task in range(4):
        market.post(task, age=task)
    assert Counter(robot for robot, _ in market.search()) == {2: 2, 0: 1, 1: 1}


@pytest.mark.parametrize("nodes", [1, 2])
@pytest.mark.parametrize(
    ("rooms", "resting", "reserves", "staffed"),
    [
        ([1, 1, 1], False, False, {0: 2, 2: 1}),  # The younger team cannot be whole, and steps aside.
        ([1, 1, 1], False, True, {0: 2, 1: 1}),
        ([1, 0, 0], False, False, {2: 1}),
        ([1, 0, 0], False, True, {0: 1}),
        ([1, 0, 0], True, True, {2: 1}),  # The others will never have room, so keeping one would be in vain.
        ([2, 2, 1], False, False, {0: 2, 1: 2, 2: 1}),
    ],
)
def test_teams_are_staffed_whole_in_order_of_age(nodes, rooms, resting, reserves, staffed):
    market = Market(nodes)
    market.values = {(robot, task): 10**task for robot in range(3) for task in range(3)}
    for robot, room in enumerate(rooms):
        market.seat(robot, room, resting=resting and not room)
    for team in (1, 0):
        market.post(team, 2, level=level_of(0, team), age=team, reserves=reserves)
    market.post(2, age=2)
    assert loads(market.search()) == staffed
    assert market.confirmed
    assert sorted(market.finding.undoable) == ([0, 1] if resting else [])
