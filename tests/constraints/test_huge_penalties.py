"""A load penalty may dwarf the weights, or be dwarfed by them."""

import itertools
import random
from decimal import Decimal

import pytest

import bmatch

WEIGHTS = [[1, 5, 3], [4, 6, 2]]


def uneven(penalty):
    return bmatch.Problem.from_matrix(WEIGHTS, robot_capacity=3, robot_minimum=[2, 1], load_penalty=penalty)


@pytest.mark.parametrize("find", [bmatch.solve, bmatch.simulate])
@pytest.mark.parametrize("penalty", [1e18, 1e19, 1e20, 2**63, 2**64 + 1, 1e308, Decimal("1e-30")])
def test_the_weights_still_decide(find, penalty):
    result = find(uneven(penalty))
    bmatch.verify(uneven(penalty), result)
    assert (result.status, result.total, result.penalty) == ("core", 12, Decimal(str(penalty)))


@pytest.mark.slow
@pytest.mark.parametrize("penalty", [10**19, 10**20])
async def test_in_a_cluster(penalty):
    result = await bmatch.run(uneven(penalty), processes=2)
    assert (result.status, result.total, result.penalty) == ("core", 12, penalty)


@pytest.mark.parametrize("seed", range(40))
def test_against_every_matching(seed):
    rng = random.Random(seed)
    penalty = rng.choice([10 ** rng.randint(17, 40), 2 ** rng.randint(58, 66) + rng.randint(-1, 1)])
    weights = [[rng.choice([rng.randint(-5, 9)] * 5 + [penalty + 1]) for _ in range(3)] for _ in range(2)]
    minimums, fill = [rng.randint(0, 2), rng.randint(0, 1)], rng.random() < 0.3

    def worth(owners):
        loads = [owners.count(robot) for robot in (0, 1)]
        total = sum(weights[robot][task] for task, robot in enumerate(owners) if robot is not None)
        met = all(load >= minimum for load, minimum in zip(loads, minimums, strict=True))
        return met, fill * sum(loads), total - penalty * sum(load * (load - 1) // 2 for load in loads)

    best = max(map(worth, itertools.product((None, 0, 1), repeat=3)))[2]
    terms = {"robot_capacity": 2**63 - 1, "robot_minimum": minimums, "load_penalty": penalty, "fill": fill}
    for find in (bmatch.solve, bmatch.simulate):
        result = find(bmatch.Problem.from_matrix(weights, **terms))
        assert (result.status, result.total - result.penalty) == ("core", best)
