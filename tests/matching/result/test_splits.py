import json
from decimal import Decimal
from fractions import Fraction
from itertools import product

import pytest
from hypothesis import given
from scipy.optimize import linprog

import bmatch
from tests.oracle import pairs_of
from tests.problems import problems, seeded

SPLITS = ("robots", "tasks", "fair")
PROBLEM = bmatch.Problem.from_matrix(
    [[4, 2, 2], [3, 1, 3], [4, 3, 1]], robot_capacity=[2, 1, 2], task_capacity=[2, 1, 1]
)


def extreme_robot_payoffs(problem, result, sign):
    """A linear program over the robots' shares of the matches, straight from the definition of the copies-core."""
    values = {(r, t): problem.offset + (-w if problem.minimize else w) for r, t, w in pairs_of(problem)}
    held = [(problem.robots.index(match.robot), problem.tasks.index(match.task)) for match in result.matches]
    rows, bounds = [[0] * len(held)], [0]
    for (robot, task), value in values.items():
        if (robot, task) in held:
            continue
        mine, theirs = ([k for k, pair in enumerate(held) if pair[side] == (robot, task)[side]] for side in (0, 1))
        mine += [None] * int(len(mine) < problem.robot_capacity[robot])
        theirs += [None] * int(len(theirs) < problem.task_capacity[task])
        for a, b in product(mine, theirs):  # share[a] + (value[b] - share[b]) >= value
            rows.append([(k == b) - (k == a) for k in range(len(held))])
            bounds.append((0 if b is None else values[held[b]]) - value)
    payoffs = dict.fromkeys(problem.robots, 0)
    if held:
        shares = linprog([-sign] * len(held), rows, bounds, bounds=[(0, values[pair]) for pair in held]).x
        for (robot, _), share in zip(held, shares, strict=True):
            payoffs[problem.robots[robot]] += round(share) * Fraction(problem.unit)
    return payoffs


@seeded(120)
@given(problems(max_side=5, max_weight=20))
def test_the_splits_are_the_ends_and_the_middle_of_the_linear_program(problem):
    results = {split: bmatch.solve(problem, split=split) for split in SPLITS}
    high, low = (extreme_robot_payoffs(problem, results["fair"], sign) for sign in (1, -1))
    assert results["robots"].payoffs["robots"] == high
    assert results["tasks"].payoffs["robots"] == low
    assert results["fair"].payoffs["robots"] == {name: (high[name] + low[name]) / 2 for name in high}


@seeded(40)
@given(problems(max_side=4, max_weight=3))
def test_payoffs_do_not_depend_on_which_optimum_was_found(problem):
    for split in SPLITS:
        assert bmatch.simulate(problem, split=split, seed=0).payoffs == bmatch.solve(problem, split=split).payoffs


@pytest.mark.parametrize("split", SPLITS)
async def test_run_simulate_and_solve_give_the_same_payoffs(split):
    expected = bmatch.solve(PROBLEM, split=split).payoffs
    assert (await bmatch.run(PROBLEM, split=split, processes=2)).payoffs == expected
    fine = bmatch.simulate(PROBLEM, policy="proposals", epsilon=Decimal("0.25"), seed=1, split=split)
    assert fine.payoffs == expected


@pytest.mark.parametrize(
    ("name", "split", "robots", "tasks"),
    [
        ("magic", "robots", [8, 7, 9], [0, 0, 0]),
        ("magic", "tasks", [0, 0, 0], [8, 9, 7]),
        ("houses", "robots", [20, 30, 0], [20, 30]),
        ("houses", "tasks", [0, 0, 0], [50, 50]),
    ],
)
def test_the_known_ends_of_the_core(cli, data, name, split, robots, tasks):
    payoffs = json.loads(cli("solve", data / f"small/{name}.csv", "--split", split, "--json").stdout)["payoffs"]
    assert [list(payoffs[side].values()) for side in ("robots", "tasks")] == [robots, tasks]
