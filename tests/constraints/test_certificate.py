"""What `verify` refuses, and what `explain` says."""

from dataclasses import replace
from fractions import Fraction

import pytest

import bmatch
from bmatch import Problem
from tests.constraints.drawn import OBJECTIVES, best, draw, outcome
from tests.pace import first_quick


def possible(objective, seeds):
    """Every other one has tasks of capacity 1, so that the robots' minimums compete."""
    cases = [draw(seed, objective, side=4) for seed in range(seeds)]
    for given in cases[::2]:
        robots, tasks = len(given["weights"]), len(given["weights"][0])
        given |= {"task_capacity": [1] * tasks, "task_minimum": [0] * tasks, "robot_capacity": [3] * robots}
        given |= {"robot_minimum": [robot % 2 for robot in range(robots)]}
    return [(given, expected) for given in cases if (expected := best(given))]


def allowed(given):
    return [(i, j) for i, row in enumerate(given["weights"]) for j, cell in enumerate(row) if cell is not None]


def refusal(problem, result):
    with pytest.raises(bmatch.VerificationError) as error:
        bmatch.verify(problem, result)
    return str(error.value)


def test_a_result_that_breaks_a_minimum_or_drops_a_forced_pair_is_refused():
    free = bmatch.solve(Problem.from_matrix([[5], [3]]))
    assert "robot 'r2' has a minimum of 1" in refusal(Problem.from_matrix([[5], [3]], robot_minimum=[0, 1]), free)
    assert "'r2' and task 't1' are forced" in refusal(Problem.from_matrix([[5], [3]], forced=[("r2", "t1")]), free)


def test_a_wrong_penalty_is_refused():
    problem = Problem.from_matrix([[5, 5]], robot_capacity=2, load_penalty=1)
    result = bmatch.solve(problem)
    assert (result.total, result.penalty) == (10, 1)
    assert "the loads cost 1" in refusal(problem, replace(result, penalty=0))
    assert "this problem's is 1" in refusal(problem, replace(result, load_penalty=2))


@pytest.mark.parametrize("objective", first_quick(OBJECTIVES))
def test_no_certificate_of_a_stricter_problem_passes_a_result_that_is_not_the_best(objective):
    """Such a result meets every constraint, and its shares are stable among the choices that it had."""
    worse = 0
    for given, expected in possible(objective, 60):
        problem = Problem.from_matrix(**given)
        stricter = [given | {"forced": [*given["forced"], pair]} for pair in allowed(given)[:4]]
        stricter += [given | {"robot_minimum": [given["robot_minimum"][0] + 1, *given["robot_minimum"][1:]]}]
        for other in stricter:
            if best(other) not in (None, expected):
                refusal(problem, bmatch.solve(Problem.from_matrix(**other)))
                worse += 1
    assert worse > 10


def test_shares_too_large_for_64_bits_hide_no_better_pair():
    problem = Problem.from_matrix([[1, 5]], robot_minimum=1)
    result = bmatch.solve(Problem.from_matrix([[1, 5]], forced=[(0, 0)]))
    match = replace(result.matches[0], robot_share=-(10**30), task_share=10**30 + 1)
    payoffs = {"robots": {"r1": match.robot_share}, "tasks": {"t1": match.task_share, "t2": 0}}
    assert "pairwise stability fails" in refusal(problem, replace(result, matches=(match,), payoffs=payoffs))


@pytest.mark.parametrize("objective", first_quick(OBJECTIVES))
def test_what_an_explanation_claims_of_forcing_a_pair_is_true(objective):
    checked = 0
    for given, (total, size) in possible(objective, 25):
        problem = Problem.from_matrix(**given)
        result = bmatch.solve(problem)
        for robot, task in allowed(given)[:5]:
            pair = bmatch.explain(problem, result, f"r{robot + 1}", f"t{task + 1}").pair
            forcing = best(given | {"forced": [*given["forced"], (robot, task)]})
            assert pair.reason != "outdated" and not (pair.reason == "forced" and forcing)
            if forcing and pair.shortfall is not None and forcing[1] == size:
                assert abs(forcing[0] - total) >= Fraction(pair.shortfall) and pair.reason != "costs_a_match"
                checked += 1
        assert all(bmatch.explain(problem, result, agent).lines for agent in (*problem.robots, *problem.tasks))
    assert checked > 3


@pytest.mark.parametrize("objective", first_quick(OBJECTIVES))
def test_nobody_is_said_to_be_held_by_a_minimum_that_changes_nothing(objective):
    held = 0
    for given, expected in possible(objective, 40):
        problem = Problem.from_matrix(**given)
        binds = best(given | {"robot_minimum": 0, "task_minimum": 0}) != expected
        assert ("Minimums come first" in str(bmatch.explain(problem, bmatch.solve(problem), "r1"))) == binds
        held += binds
    assert held


@pytest.mark.parametrize("objective", [{}, {"fill": True}])
@pytest.mark.parametrize(
    ("weights", "given", "asked", "reason", "words"),
    [
        ([[5], [3]], {"robot_minimum": [0, 1]}, ("r1", "t1"), "minimum", "needs it for its minimum of 1"),
        ([[5], [3]], {"robot_minimum": [0, 1]}, ("r2", "t1"), "matched", "held to its minimum of 1"),
        ([[5], [3]], {"forced": [(1, 0)]}, ("r1", "t1"), "forced", "forced pairs fill every slot of task 't1'"),
        ([[5], [3]], {"forced": [(1, 0)]}, ("r2", "t1"), "matched", "The pair is forced"),
        ([[9, 5], [0, 4]], {"robot_capacity": 2, "load_penalty": 3}, ("r1", "t2"), "penalty", "adds 3 to the load pen"),
    ],
)
def test_explain_names_what_decided(weights, given, asked, reason, words, objective):
    problem = Problem.from_matrix(weights, **given, **objective)
    answer = bmatch.explain(problem, bmatch.solve(problem), *asked)
    assert (answer.pair.reason, words in str(answer)) == (reason, True)


@pytest.mark.parametrize("split", ["robots", "tasks", "fair"])
def test_a_split_depends_on_the_problem_alone(split):
    for given, _ in possible("total", 15):
        problem = Problem.from_matrix(**given | {"forced": ()})
        central, simulated = bmatch.solve(problem, split=split), bmatch.simulate(problem, seed=1, split=split)
        assert outcome(problem, central) == outcome(problem, simulated)
        if [(m.robot, m.task) for m in central.matches] == [(m.robot, m.task) for m in simulated.matches]:
            assert central.payoffs == simulated.payoffs
