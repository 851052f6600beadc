"""Every way to solve agrees with a linear program, on the optimum and on whether there is one."""

import os
import re
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

import bmatch
from bmatch.faults import simulate_faults
from bmatch_matching.reductions import standins
from bmatch_matching.reductions.market import Market
from tests.constraints.drawn import OBJECTIVES, best, draw, outcome

SEEDS = int(os.environ.get("BMATCH_TEST_SEEDS", 60))


def agrees(given, solve):
    """Whether it was possible."""
    problem, expected = bmatch.Problem.from_matrix(**given), best(given)
    if expected is None:
        with pytest.raises(bmatch.Infeasible) as refusal:
            solve(problem)
        assert_proves(given, refusal.value)
    else:
        assert outcome(problem, solve(problem)) == expected, given
    return expected is not None


def assert_proves(given, error):
    """The two numbers in the reason are counted again, from the group that it names."""
    if "its capacity is" in str(error):
        return
    allowed = np.array([[cell is not None for cell in row] for row in given["weights"]])
    forced = np.zeros_like(allowed)
    for pair in given["forced"]:
        forced[pair] = True
    own, far = ("robot", "task") if error.side == "robot" else ("task", "robot")
    allowed, forced = (allowed, forced) if own == "robot" else (allowed.T, forced.T)
    group = [int(name[1:]) - 1 for name in error.agents]
    need = sum(given[f"{own}_minimum"][agent] for agent in group)
    room = np.array(given[f"{far}_capacity"]) - forced.sum(axis=0) + forced[group].sum(axis=0)
    slots = np.minimum(room, allowed[group].sum(axis=0)).sum()
    assert slots < need
    assert re.search(rf"needs? {need} {far}s?, and (there is no|.* ha(s|ve) {slots} slot)", str(error))


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_solve(objective):
    splits = [None, None, "robots", "tasks", "fair"]
    possible = Counter(
        agrees(draw(seed, objective), lambda problem, seed=seed: bmatch.solve(problem, split=splits[seed % 5]))
        for seed in range(SEEDS)
    )
    assert min(possible[True], possible[False]) > SEEDS / 6


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_auction(objective):
    def simulate(problem):
        return bmatch.simulate(problem, seed=0, processes="each", epsilon=problem.unit / 2)

    assert sum(agrees(draw(seed, objective), simulate) for seed in range(SEEDS // 3)) > SEEDS / 12


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_papers_proposals(objective):
    def simulate(problem):
        return bmatch.simulate(problem, policy="proposals", seed=0)

    assert sum(agrees(draw(seed, objective, side=3, top=2), simulate) for seed in range(SEEDS // 4)) > SEEDS / 16


def test_under_faults():
    def simulate(problem):
        return simulate_faults(problem, seed=len(problem.weights)).result

    assert sum(agrees(draw(seed, "total", side=4), simulate) for seed in range(SEEDS // 6)) > SEEDS / 24


@pytest.mark.slow
@pytest.mark.parametrize("objective", OBJECTIVES)
async def test_a_real_cluster(objective):
    cases = [given for given in (draw(seed, objective) for seed in range(100, 140)) if any(given["robot_minimum"])]
    for given in [given for given in cases if best(given)][:3]:
        problem = bmatch.Problem.from_matrix(**given)
        assert outcome(problem, await bmatch.run(problem, processes=3)) == best(given)
    with pytest.raises(bmatch.Infeasible):
        await bmatch.run(bmatch.Problem.from_matrix(**next(given for given in cases if not best(given))))


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_capacities_that_are_cut_down_change_nothing(objective, monkeypatch):
    monkeypatch.setattr(standins, "COPIES_PER_MATCH", 0)
    cut = 0
    for seed in range(SEEDS // 6):
        rng = np.random.default_rng(seed)
        weights = rng.integers(1, rng.choice([2, 4, 50]), (12, 40)) * rng.integers(1, rng.choice([2, 9]), (12, 1))
        given = {"weights": weights.tolist(), "robot_capacity": 10**9, "robot_minimum": seed % 3, "forced": [(0, 0)]}
        given |= {"task_capacity": 1 + seed % 2, "load_penalty": [1, 0, 7][seed % 3], **OBJECTIVES[objective]}
        if seed % 3 == 1 and seed % 2:
            given |= {"weights": weights.T.tolist(), "robot_capacity": 1, "robot_minimum": 0}
            given |= {"task_capacity": 10**9, "task_minimum": 2}
        assert agrees(given, bmatch.solve)
        market = Market.of(bmatch.Problem.from_matrix(**given)).without_stand_ins()
        cut += max(market.robot_capacity, market.task_capacity, key=np.max).min() < 39
    assert cut > SEEDS // 12


@pytest.mark.parametrize("given", [{"load_penalty": 1}, {"robot_minimum": 1}], ids=str)
def test_a_huge_capacity_adds_few_copies(given):
    weights = np.random.default_rng(0).integers(1, 1000, (300, 300))
    problem = bmatch.Problem.from_matrix(weights, robot_capacity=10**18, **given)
    assert Market.of(problem).robot_capacity.sum() < weights.size / 10
    assert outcome(problem, bmatch.solve(problem))[0] <= weights.max(axis=0).sum()


@pytest.mark.parametrize("solve", [bmatch.solve, bmatch.simulate])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_weights_beyond_64_bits(objective, solve):
    """Scaled up, with a last digit that breaks no tie in the scaled-down optimum."""
    huge = 10**30
    for seed in range(SEEDS // 6):
        given = draw(seed, objective, side=4)
        if (expected := best(given)) is None or not any(any(row) for row in given["weights"]):
            continue
        rows = [[None if cell is None else int(cell * 4) * huge + 1 for cell in row] for row in given["weights"]]
        wide = bmatch.Problem.from_matrix(
            **given | {"weights": rows, "load_penalty": int(given["load_penalty"] * 4) * huge}
        )
        total, size = outcome(wide, solve(wide))
        assert (Fraction(round(total / huge), 4), size) == expected


def test_long_floats_leave_room_for_the_bonus_and_the_penalty():
    weights = np.random.default_rng(0).random((40, 40))
    given = {"robot_capacity": 40, "task_capacity": 2, "task_minimum": 2, "load_penalty": 1000, "minimize": True}
    with pytest.warns(bmatch.InputWarning, match="rounded"):
        problem = bmatch.Problem.from_matrix(weights, **given)
    assert not problem.wide and problem.load_penalty == 1000
    assert float(outcome(problem, bmatch.solve(problem))[0]) == pytest.approx(
        float(best({"weights": weights, **given})[0])
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_market_large_enough_for_either_side_to_search(seed):
    rng = np.random.default_rng(seed)
    weights = rng.integers(-3, [4, 100][seed % 2], (40, 70)) * rng.integers(1, 4, (40, 1))
    given = {"weights": weights.tolist(), "robot_capacity": [5, 3, 9][seed % 3], "robot_minimum": 3 - seed % 2}
    given |= {"task_capacity": 2 + seed % 2, "task_minimum": 1, "load_penalty": seed // 2, "forced": [(1, 2)]}
    assert agrees(given, bmatch.solve)


def test_three_reviewers_a_paper_and_six_to_ten_papers_a_reviewer(data):
    loads = {"robot_minimum": 6, "robot_capacity": 10, "task_minimum": 3, "task_capacity": 3}
    problem = bmatch.load(data / "reviewers/aamas2016.csv", **loads)
    assert outcome(problem, bmatch.solve(problem)) == (3089, None)
