"""A search ends in the optimum from wherever the last one left off, on any number of nodes."""

import random

import pytest

import bmatch
from bmatch_proto import market_pb2 as pb
from bmatch_proto.calls import Refused
from bmatch_proto.fleet_terms import MAX_WEIGHT
from tests.node.fleet.market import Market
from tests.pace import first_quick

FAMILIES = {
    "equal": lambda rng, robot, task: 5,
    "few": lambda rng, robot, task: rng.randint(0, 3),
    "many": lambda rng, robot, task: rng.choice([0, rng.randint(1, 100)]),
    "product": lambda rng, robot, task: (robot + 1) * (task % 7 + 1),
    "largest": lambda rng, robot, task: MAX_WEIGHT - rng.choice([0, 1, MAX_WEIGHT - 1]),
}


def optimum(market):
    robots, tasks = list(market.rooms), list(market.tasks)
    if not (robots and tasks):
        return 0
    matrix = [[market.values[robot, task] for task in tasks] for robot in robots]
    limits = {"robot_capacity": [*market.rooms.values()], "task_capacity": [*market.tasks.values()]}
    return bmatch.solve(bmatch.Problem.from_matrix(matrix, **limits)).total


def total(market, matches):
    return sum(market.values[pair] for pair in matches)


def still_fits(market, matches):
    return all(
        market.values[robot, task]
        and sum(other == robot for other, _ in matches) <= market.rooms.get(robot, 0)
        and task in market.tasks
        for robot, task in matches
    )


@pytest.mark.parametrize("nodes", first_quick([2, 1, 3]))
@pytest.mark.parametrize("family", FAMILIES)
def test_every_change_ends_in_the_optimum_and_a_tie_moves_nothing(family, nodes):
    rng, market, matches, ties = random.Random(f"{family}{nodes}"), Market(nodes), set(), 0

    def draw(pairs):
        market.values |= {pair: FAMILIES[family](rng, *pair) for pair in pairs}

    draw((robot, task) for robot in range(7) for task in range(16))
    for _ in range(150):
        for _ in range(rng.choice([1, 1, 1, 2, 12])):
            robot, task = rng.randrange(7), rng.randrange(16)
            if rng.random() < 0.6:
                if task in market.tasks:
                    market.remove(task)
                    matches = {pair for pair in matches if pair[1] != task}
                else:
                    market.post(task, rng.choice([1, 1, 2, 3]))
            elif robot in market.rooms and rng.random() < 0.2:
                market.unseat(robot)
                matches = {pair for pair in matches if pair[0] != robot}
            else:
                draw((robot, task) for task in range(16) if rng.random() < 0.3)
                market.seat(robot, rng.choice([0, 1, 1, 2, 3, 1000]))
        before, matches = matches, market.search()
        assert total(market, matches) == optimum(market)
        assert market.confirmed and still_fits(market, matches)
        if still_fits(market, before) and total(market, before) == total(market, matches):
            ties += 1
            assert matches == before
    assert ties > 10


@pytest.mark.parametrize("nodes", [1, 4])
def test_the_rounds_depend_on_the_slots_and_not_on_the_size_of_the_weights(nodes):
    rounds = []
    for scale in (1, 10**8):
        market = Market(nodes)
        market.values = {(robot, task): scale * (robot + 1) * (task + 1) for robot in range(10) for task in range(300)}
        for robot in range(10):
            market.seat(robot, 2)
        for task in range(300):
            market.post(task)
        assert total(market, market.search()) == optimum(market)
        rounds.append(market.rounds)
    assert rounds[0] == rounds[1] <= 20 + 6


def test_only_the_robots_that_a_change_moves_are_asked_to_check():
    market = Market(2)
    market.values = {(robot, robot): 10 for robot in range(20)} | {(3, 20): 12}
    for robot in range(20):
        market.seat(robot, 1)
        market.post(robot)
    market.search()
    market.notices.clear()
    market.post(20)
    assert (3, 20) in market.search()
    assert {robot for robot, notice in market.notices if notice.HasField("offer")} == {3}


@pytest.mark.parametrize(
    ("offer", "complaint"),
    [
        ({"tasks": [0], "robot_shares": [9], "task_shares": [1]}, "do not add up"),
        ({"tasks": [0], "robot_shares": [-1], "task_shares": [10]}, "do not add up"),
        ({"tasks": [0, 1], "robot_shares": [9, 5], "task_shares": [0, 0]}, "exceed its capacity"),
        ({"tasks": [0], "robot_shares": [4], "task_shares": [5]}, "would both gain"),
        ({}, "would both gain"),
    ],
)
def test_a_robot_refuses_what_its_own_row_does_not_bear_out(offer, complaint):
    market = Market()
    market.values = {(0, 0): 9, (0, 1): 5}
    market.seat(0, 1)
    market.post(0)
    market.post(1)
    market.search()
    agent = market.agents[0]
    assert not agent.hear("n0", pb.Notice(offer=pb.Offer(generation=99, nodes=["n0"], capacity=1, **offer)))
    with pytest.raises(Refused, match=complaint):
        market.hosts["n0"].hear("0", agent.rows["n0"].answer(True), 0)
    assert list(agent.contracts) == ["0"]


@pytest.mark.parametrize("nodes", [1, 2])
def test_a_new_task_displaces_none_if_it_can_go_elsewhere_for_the_same_total(nodes):
    market = Market(nodes)
    market.values = {(0, 0): 5, (1, 0): 5, (0, 1): 5, (2, 1): 5}
    for robot in range(3):
        market.seat(robot, 1)
    market.post(0)
    assert market.search() == {(0, 0)}
    market.post(1)
    assert market.search() == {(0, 0), (2, 1)}


def test_a_task_that_takes_over_a_number_on_the_same_terms_is_signed_for_anew():
    market = Market()
    market.values = {(0, 0): 5}
    market.seat(0, 1)
    serials = []
    for _ in range(2):
        market.post(0)
        market.search()
        serials.append(market.agents[0].contracts["0"].serial)
        market.remove(0)
    assert serials[0] < serials[1]


def test_a_robot_that_misses_an_offer_to_everyone_gets_its_own_when_it_is_back():
    """It may have dropped half of an earlier offer, whose leader would wait for its signature for ever."""
    market = Market(2)
    market.seat(0, 1)
    market.post(0)
    market.search()
    market.search(without=[0], everyone=True)
    market.notices.clear()
    market.search()
    assert [robot for robot, notice in market.notices if notice.HasField("offer")] == [0, 0]
