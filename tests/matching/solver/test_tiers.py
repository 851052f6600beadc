"""Huge weights change nothing about the small ones. The answers come from enumeration in exact fractions."""

import random
import sys
import threading
from decimal import Decimal
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import bmatch
from bmatch import InputError, Problem
from bmatch_matching.solver import tiers
from tests.pace import first_quick

HUGE = [1e9, 10**9 + 1, 1e12, 1e15, 1e16, 2**53 + 1, 1e18, sys.maxsize, 2**64, 1e30, 1e100, 1e300, sys.float_info.max]
OBJECTIVES = [{}, {"fill": True}, {"minimize": True}]
SENTINEL = [[0.4, 0.1, 1e16], [0.1, 0.4, 1e16], [1e16, 1e16, 0.2]]

pytestmark = pytest.mark.filterwarnings("error::bmatch.InputWarning")


def exact(number):
    return Fraction(str(number))


def draw(seed):
    rng = random.Random(seed)
    robots, tasks, share = rng.randint(1, 4), rng.randint(1, 4), rng.choice([0.1, 0.3, 0.6, 0.9])
    huge = rng.sample([*HUGE, *(rng.uniform(1, 9) * 10 ** rng.randint(10, 307) for _ in range(6))], rng.randint(1, 8))
    scale = rng.choice([1, 100, 10**8])

    def cell():
        if rng.random() < 0.1:
            return None
        if rng.random() < share:
            return rng.choice([-1, 1]) * rng.choice(huge)
        return round(rng.uniform(-scale / 4, scale), rng.randint(0, 6))

    matrix = [[cell() for _ in range(tasks)] for _ in range(robots)]
    limits = [[rng.choice([1, 1, 1, 2, 2, 3, 0]) for _ in range(size)] for size in (robots, tasks)]
    return matrix, {"robot_capacity": limits[0], "task_capacity": limits[1], **rng.choice(OBJECTIVES)}


def best(matrix, robot_capacity, task_capacity, fill=False, minimize=False):
    sign, choices = -1 if minimize else 1, []
    for row, limit in zip(matrix, robot_capacity, strict=True):
        allowed = [(task, exact(weight)) for task, weight in enumerate(row) if weight is not None]
        subsets = (subset for size in range(limit + 1) for subset in combinations(allowed, size))
        choices.append([([task for task, _ in subset], sum(weight for _, weight in subset)) for subset in subsets])
    scores = []
    for choice in product(*choices):
        taken = [task for tasks, _ in choice for task in tasks]
        if all(taken.count(task) <= limit for task, limit in enumerate(task_capacity)):
            scores.append((len(taken) if fill or minimize else 0, sign * sum(total for _, total in choice)))
    return sign * max(scores)[1]


def assert_best(matrix, options, problem, result):
    chosen = [exact(matrix[int(match.robot[1:]) - 1][int(match.task[1:]) - 1]) for match in result.matches]
    assert [Fraction(match.weight) for match in result.matches] == chosen
    assert (result.status, result.rounding) == ("core", 0)
    assert Fraction(result.total) == sum(chosen) == best(matrix, **options)
    bmatch.verify(problem, bmatch.Result.from_json(result.to_json()))


@pytest.mark.parametrize("block", first_quick(range(4)))
def test_solve_and_simulate_agree_with_enumeration(block):
    wide = 0
    for seed in range(60 * block, 60 * block + 60):
        matrix, options = draw(seed)
        problem = Problem.from_matrix(matrix, **options)
        wide += problem.wide
        split = [None, "robots", "tasks", "fair"][seed % 4]
        central, simulated = bmatch.solve(problem, split=split), bmatch.simulate(problem, seed=seed, split=split)
        assert_best(matrix, options, problem, central)
        assert_best(matrix, options, problem, simulated)
        assert split is None or central.payoffs == simulated.payoffs
        assert bmatch.explain(problem, central, "r1", "t1").pair.reason != "outdated"
    assert wide > 30


@pytest.mark.parametrize("seed", first_quick(range(5, 16)))
async def test_a_cluster_agrees_with_enumeration(seed):
    matrix, options = next(case for k in range(99) if Problem.from_matrix((case := draw(seed + 100 * k))[0]).wide)
    problem = Problem.from_matrix(matrix, **options)
    assert_best(matrix, options, problem, await bmatch.run(problem, processes=2, seed=seed))


@pytest.mark.parametrize("huge", [1e9, 1e12, sys.maxsize, sys.float_info.max])
@pytest.mark.parametrize("cells", [(0, 0), np.s_[1:, 40:]], ids=["one", "most"])
def test_long_floats_are_rounded_as_finely_as_without_the_huge_cells(huge, cells):
    costs = np.random.default_rng(1).random((40, 300))
    costs[cells] = huge
    with pytest.warns(bmatch.InputWarning):
        problem = Problem.from_matrix(costs, minimize=True)
    with pytest.warns(bmatch.InputWarning):
        blank = Problem.from_matrix(costs, minimize=True, forbidden=huge)
    result = bmatch.solve(problem)
    assert (result.total, result.rounding) == (bmatch.solve(blank).total, blank.rounding)
    costs[cells] = np.inf
    assert float(result.total) == pytest.approx(costs[linear_sum_assignment(costs)].sum(), abs=1e-9)


def test_one_weight_near_zero_does_not_make_the_others_huge():
    weights = np.random.default_rng(1).random((30, 30))
    weights[0, 0] = 0.1 + 0.2 - 0.3
    with pytest.warns(bmatch.InputWarning):
        assert not Problem.from_matrix(weights).wide


def test_the_paper_s_own_dynamics_cope_with_a_number_for_never():
    result = bmatch.simulate(Problem.from_matrix(SENTINEL, minimize=True), policy="proposals", seed=1)
    assert (result.status, result.total) == ("core", Decimal("0.4"))


def test_verify_rejects_a_matching_that_is_best_only_in_coarse_steps():
    problem = Problem.from_matrix(SENTINEL, minimize=True)
    right = bmatch.solve(problem)
    swapped = Problem.from_matrix([[0.1, 0.4, 1e16], [0.4, 0.1, 1e16], SENTINEL[2]], minimize=True)
    share = {match.robot: match for match in bmatch.solve(swapped).matches}
    with pytest.raises(bmatch.VerificationError, match="pairwise stability fails"):
        bmatch.verify(problem, _with_true_weights(right, share))


def _with_true_weights(right, wrong):
    """The diagonal, with its true weights and shares that add up."""
    matches, payoffs = [], {"robots": {}, "tasks": {}}
    for k, match in enumerate(wrong.values()):
        weight = Decimal(str(SENTINEL[k][k]))
        own = right.offset - weight - match.task_share
        matches.append(bmatch.Match(match.robot, match.task, weight, own, match.task_share))
        payoffs["robots"][match.robot], payoffs["tasks"][match.task] = own, match.task_share
    return bmatch.Result("core", 1, right.offset, tuple(matches), payoffs, right.stats, minimize=True)


@pytest.mark.parametrize("limit", [1, 3, 6, 9, 12, 20])
def test_a_run_that_ends_in_any_tier_is_valid_and_bounds_its_gap(limit):
    matrix = [[0.4, 1e300, 3], [1e16, 0.000001, 1e300], [sys.maxsize, 2, 1e16]]
    result = bmatch.simulate(Problem.from_matrix(matrix), seed=0, max_activations=limit)
    optimum = best(matrix, [1] * 3, [1] * 3)
    assert Fraction(result.total) == sum(Fraction(match.weight) for match in result.matches) <= optimum
    assert Fraction(result.total) + Fraction(result.gap or 0) >= optimum
    assert limit > 1 or result.status == "unfinished"


def test_progress_is_in_the_user_s_numbers_and_a_stop_ends_every_tier():
    problem, seen, stop = Problem.from_matrix(SENTINEL, minimize=True), [], threading.Event()
    bmatch.simulate(problem, seed=0, progress=seen.append)
    assert {each.stage[:6] for each in seen} == {"tier 1", "tier 2"}
    assert {each.total for each in seen} <= {0, Decimal("0.4"), 1}
    stop.set()
    assert bmatch.simulate(problem, stop=stop).status == "unfinished"


def test_what_cannot_be_done_in_tiers_names_the_cell():
    with pytest.raises(InputError, match=r"robot 'r1', task 't3': the weight 1e\+16 .* --epsilon; .* --forbidden"):
        bmatch.simulate(Problem.from_matrix(SENTINEL, minimize=True), epsilon=0.01)


@pytest.mark.filterwarnings("ignore::bmatch.InputWarning")
def test_the_size_of_a_block_changes_nothing(monkeypatch):
    problems = [Problem.from_matrix(matrix, **options) for matrix, options in map(draw, range(60))]
    whole = [bmatch.solve(problem).matches for problem in problems]
    monkeypatch.setattr(tiers, "BLOCK", 3)
    assert any(problem.wide for problem in problems)
    assert [bmatch.solve(problem).matches for problem in problems] == whole


def test_the_example_in_the_module_s_docstring():
    huge = 10**30
    series, seen = tiers.Tiers(Problem.from_matrix([[huge - 3, huge], [3, 5]])), []
    for tier in series:
        seen.append(tier.weights.tolist())
        series.record(bmatch.solve(tier))
    assert seen == [[1, 1, 0, 0], [18, 21, 3, 5]]
    assert [(each.task, each.robot_share) for each in series.result().matches] == [("t2", huge - 2), ("t1", 3)]
