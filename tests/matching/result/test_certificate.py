"""`verify` accepts exactly the copies-cores, and `gap` never understates."""

from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmatch_matching.errors import VerificationError
from bmatch_matching.paper import proposals
from bmatch_matching.problem.numbers import EXACT
from bmatch_matching.problem.problem import Problem
from bmatch_matching.reductions.market import Market
from bmatch_matching.result.certificate import gap, verify
from bmatch_matching.result.result import Deal, Match, Result, Stats, Terms
from tests.oracle import assert_nodes_core, optimum
from tests.problems import problems, seeded

PROBLEM = Problem.from_matrix([[5, 4, None], [3, 1, -2]], robot_capacity=[1, 2])
FIRST, SECOND = ("r1", "t2", 4, 3, 1), ("r2", "t1", 3, 0, 3)


def claim(*rows, problem=PROBLEM):
    """A result whose total and payoffs agree with its matches, whatever else is wrong with it."""
    matches = tuple(Match(*row) for row in rows)
    with localcontext(EXACT):
        payoffs = {
            "robots": {name: sum(m.robot_share for m in matches if m.robot == name) for name in problem.robots},
            "tasks": {name: sum(m.task_share for m in matches if m.task == name) for name in problem.tasks},
        }
    return Result("core", sum(match.weight for match in matches), 0, matches, payoffs, Stats())


CORE = claim(FIRST, SECOND)


def paying(**tasks):
    return replace(CORE, payoffs={**CORE.payoffs, "tasks": tasks})


@pytest.mark.parametrize(
    ("result", "complaint"),
    [
        (claim(("r1", "t2", 4, 3, 2), SECOND), "edge saturation fails: .*'r1' and task 't2' add up to 5, not 4"),
        (claim(("r1", "t2", 4, 2, 1), SECOND), "edge saturation fails: .*add up to 3, not 4"),
        (claim(("r1", "t2", 4, 1, 3), SECOND), "pairwise stability fails: robot 'r1' and task 't1'"),
        (claim(("r1", "t2", 4, 4, 0), SECOND), "pairwise stability fails: robot 'r2' and task 't2'"),
        (claim(("r1", "t1", 5, 2, 3), ("r2", "t2", 1, 0, 1)), "pairwise stability fails: robot 'r1' and task 't2'"),
        (claim(), "pairwise stability fails"),
        (paying(t1=3, t2=1, t3=1), "zero gain for free copies fails: the payoff of task 't3'"),
        (paying(t1=3, t2=1), "no payoff for task 't3'"),
        (paying(t1=3, t2=1, t3=0, t4=0), "unknown task, 't4'"),
        (claim(FIRST, ("r2", "t1", 3, -1, 4)), "negative share"),
        (claim(FIRST, SECOND, SECOND), "matched twice"),
        (claim(FIRST, ("r1", "t1", 5, 2, 3)), "robot 'r1' has more matches than its capacity"),
        (claim(FIRST, ("r2", "t2", 1, 0, 1)), "task 't2' has more matches than its capacity"),
        (claim(("r1", "t3", 1, 1, 0)), "forbidden"),
        (claim(("r2", "t3", -2, -1, -1)), "not positive"),
        (claim(("r9", "t1", 1, 1, 0)), "unknown robot, 'r9'"),
        (claim(("r1", "t2", 6, 3, 1), SECOND), "is 4, not 6"),
        (claim(("r1", "t2", 4, Decimal("NaN"), 1), SECOND), "not a finite number"),
        (replace(CORE, total=8), "the total is 8, but the matches add up to 7"),
        (replace(CORE, total="7"), "not a number"),
        (replace(CORE, offset=1), "the offset is 1"),
        (replace(CORE, status="unfinished"), "no certificate"),
    ],
)
def test_verify_names_what_is_broken(result, complaint):
    verify(PROBLEM, CORE)
    with pytest.raises(VerificationError, match=complaint):
        verify(PROBLEM, result)


def test_stability_is_exact_for_shares_finer_than_any_float():
    problem = Problem.from_matrix([[2, 2], [2, 2]])
    share, more = Decimal("0." + "3" * 40), Decimal("0." + "3" * 39 + "4")

    def split(*shares):
        rows = ((f"r{k}", f"t{k}", 2, own, EXACT.subtract(2, own)) for k, own in enumerate(shares, 1))
        return claim(*rows, problem=problem)

    verify(problem, split(share, share))
    with pytest.raises(VerificationError, match="stability fails: robot 'r1' and task 't2'"):
        verify(problem, split(share, more))


@seeded(150)
@given(problems(max_side=3, max_weight=4, offsets=False), st.data())
def test_verify_agrees_with_the_definition_when_a_core_is_shifted(problem, data):
    market = Market.of(problem, problem.unit / 4)
    deals = []
    for robot, task, own, other in proposals.run(Market.of(problem), seed=0, max_activations=10**6).best:
        shift = max(-4 * own, min(4 * other, data.draw(st.integers(-3, 3))))
        deals.append(Deal(robot, task, 4 * own + shift, 4 * other - shift))
    result = Terms.of(problem, market).result(deals, status="core", stats=Stats())

    def copies(shares, capacity):
        return shares + [0] * (capacity - len(shares))

    stable = all(
        a + b >= value
        for robot in range(len(problem.robots))
        for task, value in zip(*market.row(robot), strict=True)
        if (robot, task) not in {deal[:2] for deal in deals}
        for a in copies([d.robot_share for d in deals if d.robot == robot], problem.robot_capacity[robot])
        for b in copies([d.task_share for d in deals if d.task == task], problem.task_capacity[task])
    )
    if stable:
        verify(problem, result)
        assert_nodes_core(problem, result)
    else:
        with pytest.raises(VerificationError, match="pairwise stability"):
            verify(problem, result)


@pytest.mark.parametrize("result", [claim(("r1", "t2", 4, 0, 4), SECOND), paying(t1=3, t2=1, t3=1)])
def test_the_coalition_oracle_rejects_what_is_not_a_core(result):
    assert_nodes_core(PROBLEM, CORE)
    with pytest.raises(AssertionError):
        assert_nodes_core(PROBLEM, result)


@seeded(120)
@given(problems(), st.integers(0, 60), st.data())
def test_gap_bounds_the_distance_to_the_optimum_at_any_prices(problem, activations, data):
    market = Market.of(problem)
    outcome = proposals.run(market, seed=0, max_activations=activations)
    total, size = optimum(problem)
    best = size * problem.offset + (-total if problem.minimize else total) / Fraction(problem.unit)
    distance = best - sum(deal.robot_share + deal.task_share for deal in outcome.best)
    price = st.integers(-3, int(market.values.max(initial=0))) | st.just(2**70)
    drawn = [[data.draw(price) for _ in side] for side in (problem.robots, problem.tasks)]
    for prices in (outcome.state.prices(), drawn):
        assert gap(market, outcome.best, *prices) >= distance >= 0


def test_gap_does_not_wrap_around_64_bits():
    weight = 2**58 + 1
    market = Market.of(Problem.from_matrix([[weight] * 99 + [1]], robot_capacity=100))
    assert gap(market, [], [0], [0] * 100) == 99 * weight + 1
