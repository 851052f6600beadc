from contextlib import nullcontext
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bmatch
from bmatch_matching.paper import transfers_reference
from bmatch_matching.reductions.market import Market
from bmatch_matching.result.result import Deal, Stats, Terms
from bmatch_matching.solver.quick_check import is_core
from bmatch_matching.solver.sides import MarketSide
from bmatch_matching.solver.transfers import PathsTransfers
from tests.oracle import assert_nodes_core, optimum
from tests.problems import problems, seeded


@seeded(200)
@given(problems(max_side=8, max_weight=40))
def test_solve_agrees_with_the_linear_program(problem):
    result = bmatch.solve(problem)
    bmatch.verify(problem, result)
    assert Fraction(result.total) == optimum(problem)[0]


@seeded(100)
@given(problems(max_side=4, max_weight=6))
def test_theorem_1_the_literal_form_reaches_a_core_of_the_same_value(problem):
    market = Market.of(problem)
    deals, _ = transfers_reference.paths_transfers(market)
    literal = Terms.of(problem, market).result(deals, status="core", stats=Stats())
    bmatch.verify(problem, literal)
    assert literal.total == bmatch.solve(problem).total


def test_the_case_in_which_a_long_path_matches_a_pair_twice():
    problem = bmatch.Problem.from_matrix([[4, 2, 2], [3, 1, 3]], robot_capacity=[2, 3], task_capacity=2)
    deals, _ = transfers_reference.paths_transfers(Market.of(problem))
    assert len({deal[:2] for deal in deals}) == len(deals) == 5
    assert_nodes_core(problem, bmatch.solve(problem))


def test_the_steps_do_not_depend_on_the_size_of_the_weights():
    """On the market itself, since a problem would divide the million out again."""
    rng = np.random.default_rng(0)
    market = Market.of(bmatch.Problem.from_matrix(rng.integers(1, 30, (12, 8)), robot_capacity=2, task_capacity=2))

    def cases(values):
        robots, tasks = MarketSide(market.robot_capacity, 1, 0), MarketSide(market.task_capacity, 1, 0)
        robots.face(tasks, market.starts, market.columns, values)
        robots.over_aspire()
        searches = PathsTransfers(robots, tasks)
        assert searches.advance(10**9)
        return searches.cases()

    assert cases(market.values * 10**6) == cases(market.values)
    assert all(cases(market.values))
    literal = [transfers_reference.paths_transfers(replace(market, values=market.values * k))[1] for k in (1, 5)]
    assert literal[1] > literal[0]


@pytest.mark.parametrize("size", [50, 90])
@pytest.mark.parametrize("family", ["uniform", "product", "ties", "holes"])
def test_rows_longer_than_the_shortlist(size, family):
    rng = np.random.default_rng(size)
    weights = {
        "uniform": rng.integers(-20, 99, (size, size)),
        "product": np.outer(*rng.integers(1, 30, (2, size))),
        "ties": rng.integers(1, 3, (size, size)),
        "holes": np.where(rng.random((size, size)) < 0.3, np.nan, np.add.outer(*rng.integers(1, 99, (2, size)))),
    }[family]
    robot_capacity, task_capacity = rng.choice([0, 1, 2, 3, 40], (2, size), p=[0.05, 0.4, 0.3, 0.2, 0.05])
    problem = bmatch.Problem.from_matrix(weights, robot_capacity=robot_capacity, task_capacity=task_capacity)
    result = bmatch.solve(problem)
    bmatch.verify(problem, result)
    assert result.total == optimum(problem)[0]


@seeded(300)
@given(problems(max_side=3, max_weight=3), st.randoms(use_true_random=False))
def test_the_quick_check_agrees_with_verify(problem, rng):
    def keys(table):
        return np.repeat(np.arange(len(problem.robots)), np.diff(table.starts)) * len(problem.tasks) + table.columns

    market = Market.of(problem)
    matched = np.array([rng.random() < 0.5 for _ in market.values], np.bool_)
    pairs = np.flatnonzero(matched)
    shares = np.array([rng.randint(-1, value) for value in market.values[pairs].tolist()], np.int64)
    rows = np.searchsorted(market.starts, pairs, side="right") - 1
    deals = map(Deal, rows, market.columns[pairs], market.values[pairs] - shares, shares)
    places = np.flatnonzero(np.isin(keys(problem), keys(market)[pairs]))
    stated = (problem.starts, problem.columns, problem.weights), -1 if problem.minimize else 1, problem.offset
    holds = is_core(*stated, problem.robot_capacity, problem.task_capacity, places, shares)
    with nullcontext() if holds else pytest.raises(bmatch.VerificationError):
        bmatch.verify(problem, Terms.of(problem, market).result(deals, status="core", stats=Stats()))
