"""The reference dynamics, against a linear program and against every coalition."""

import json
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmatch_matching.errors import InputError
from bmatch_matching.paper import proposals
from bmatch_matching.paper.state import State
from bmatch_matching.problem.problem import Problem
from bmatch_matching.reductions.market import Market
from bmatch_matching.result.certificate import gap, verify
from bmatch_matching.result.result import Result, Stats, Terms
from tests.oracle import assert_nodes_core, optimum
from tests.pace import first_quick
from tests.problems import problems, seeded


@pytest.fixture(scope="module")
def warehouse():
    document = json.loads((Path(__file__).parents[3] / "examples" / "warehouse.json").read_text())
    robots, tasks = ({agent["id"]: agent.get("capacity", 1) for agent in document[s]} for s in ("robots", "tasks"))
    pairs = [(pair["robot"], pair["task"], pair["weight"]) for pair in document["weights"]]
    return Market.of(Problem.from_pairs(pairs, robots=robots, tasks=tasks, robot_capacity=robots, task_capacity=tasks))


def assert_reaches_the_core(problem, market, seed, aspirations=None):
    outcome = proposals.run(market, seed=seed, max_activations=2_000_000, aspirations=aspirations)
    assert outcome.core
    result = Terms.of(problem, market).result(outcome.best, status="core", stats=Stats())
    total, size = optimum(problem)
    assert Fraction(result.total) == total
    if problem.fill or problem.minimize:
        assert len(result.matches) == size
    verify(problem, result)
    assert_nodes_core(problem, result)
    assert gap(market, outcome.best, *outcome.state.prices()) == 0
    assert Result.from_json(result.to_json()) == result


@seeded(150)
@given(problems(max_side=3, max_weight=5), st.integers(0, 999))
def test_reaches_an_optimal_core_from_zero(problem, seed):
    assert_reaches_the_core(problem, Market.of(problem), seed)


@seeded(100)
@given(problems(max_side=3, max_weight=5), st.integers(0, 999), st.data())
def test_reaches_an_optimal_core_from_any_aspirations(problem, seed, data):
    market = Market.of(problem)
    level = st.integers(0, 2 * int(market.values.max(initial=1)))
    start = {agent: [data.draw(level) for _ in free] for agent, free in State(market).free.items()}
    assert_reaches_the_core(problem, market, seed, start)


@seeded(30)
@given(problems(max_side=2, max_weight=4), st.sampled_from([2, 5]))
def test_reaches_an_optimal_core_on_a_finer_grid(problem, parts):
    assert_reaches_the_core(problem, Market.of(problem, problem.unit / parts), seed=0)


@pytest.mark.slow
@seeded(1000)
@given(problems(max_side=4, max_weight=5), st.integers(0, 999))
def test_reaches_an_optimal_core_on_larger_problems(problem, seed):
    assert_reaches_the_core(problem, Market.of(problem), seed)


def test_each_kind_of_activation_does_what_the_paper_says():
    first, task, second = 0, 1, 2
    state = State(Market.of(Problem.from_matrix([[5], [7]])), {task: [2], second: [5]})

    assert proposals.step(state, first, 0)  # The receiver keeps its aspiration and the proposer takes the rest.
    assert (state.view(first), state.view(task)) == (({task: 3}, []), ({first: 2}, []))
    assert not proposals.step(state, first, 0)  # A partner is skipped.
    assert proposals.step(state, second, 0)  # 5 + 2 leaves no gain, so it fails and lowers the proposer.
    assert state.view(second) == ({}, [4])
    assert proposals.step(state, task, 1)  # Whoever is left keeps its aspiration.
    assert [state.view(agent) for agent in (first, task, second)] == [({}, [3]), ({second: 3}, []), ({task: 4}, [])]
    assert state.messages == 2 + 1 + 3


def test_a_failure_lowers_the_lowest_free_copy_above_zero():
    state = State(Market.of(Problem.from_matrix([[1, 1, 1]], robot_capacity=3)), {0: [9, 0, 4], 1: [1]})
    proposals.step(state, 0, 0)
    assert state.view(0) == ({}, [0, 3, 9])


def test_activations_count_up_to_the_first_core_state(warehouse):
    whole = proposals.run(warehouse, seed=3, max_activations=None)
    short = proposals.run(warehouse, seed=3, max_activations=whole.activations - 1)
    assert whole.core and not short.core
    assert short.activations == whole.activations - 1


def test_observing_a_run_does_not_change_it(warehouse):
    seen = []
    plain = proposals.run(warehouse, seed=-1, max_activations=None)
    observed = proposals.run(
        warehouse, seed=-1, max_activations=None, observe=lambda h, total: seen.append(h), observe_every=7
    )
    assert observed[1:] == plain[1:]
    assert seen == list(range(7, plain.activations + 1, 7))


def test_a_stopped_run_keeps_the_best_matching_it_saw(warehouse):
    seen = []
    outcome = proposals.run(
        warehouse,
        seed=0,
        max_activations=None,
        observe=lambda h, total: seen.append(total),
        observe_every=1,
        should_stop=lambda: len(seen) > 1 and seen[-1] < seen[-2],
    )
    assert not outcome.core
    assert sum(deal.robot_share + deal.task_share for deal in outcome.best) == max(seen) > outcome.state.total


def test_a_long_trace_is_thinned_but_keeps_both_ends(warehouse, monkeypatch):
    whole = proposals.run(warehouse, seed=0, max_activations=None).trace
    monkeypatch.setattr(proposals, "MAX_TRACE", 16)
    thinned = proposals.run(warehouse, seed=0, max_activations=None).trace
    assert 8 <= len(thinned) <= 16 < len(whole)
    assert set(thinned) < set(whole)
    assert (thinned[0], thinned[-1]) == (whole[0], whole[-1])


@pytest.mark.parametrize(
    "start", [{7: [0]}, {0: []}, {0: [1, 1]}, {0: [-1]}, {0: [0.5]}, {0: [float("nan")]}, {0: [float("inf")]}]
)
def test_impossible_starting_aspirations_are_refused(start):
    with pytest.raises(InputError, match=r"agent \d"):
        State(Market.of(Problem.from_matrix([[1]])), start)


@pytest.mark.parametrize("epsilon", [0, -1, 0.3, 2, float("nan"), Decimal("1e-30")])
def test_an_unusable_epsilon_is_refused(epsilon):
    with pytest.raises(InputError, match="epsilon"):
        Market.of(Problem.from_matrix([[1, 2]]), epsilon)


@pytest.mark.parametrize("seeds", first_quick([100, 1000]))
def test_the_warehouse_example_ends_within_20000_activations_for_99_percent_of_seeds(warehouse, seeds):
    outcomes = (proposals.run(warehouse, seed=seed, max_activations=20_000) for seed in range(seeds))
    totals = [outcome.state.total for outcome in outcomes if outcome.core]
    assert len(totals) >= 0.99 * seeds
    assert set(totals) == {83}
