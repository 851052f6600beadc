"""Proof that a result is optimal and stable, or a bound on how far from optimal it is.

A copies-core has three properties, and none of them needs the problem to be solved again:

1. Edge saturation: the two shares of a match add up to its value.
2. Pairwise stability: the lowest aspirations of an unmatched pair add up to at least its value.
3. Zero gain: a free copy gets nothing, so an agent's payoff is the sum of its shares.

With constraints, a share must cover what the match costs its agent: 0, or a robot's last step of the load penalty. That
is waived for an agent at its minimum. A free copy aspires to the next step, and forced pairs' shares count for neither.
"""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import reduce

import numpy as np

from bmatch_matching.errors import InputError, VerificationError
from bmatch_matching.problem.numbers import (
    EXACT,
    LIMIT,
    Amounts,
    Integers,
    Number,
    as_decimal,
    exact_sum,
    is_ordinary,
    plain,
    tidy,
    to_number,
)
from bmatch_matching.problem.problem import Problem, row_of
from bmatch_matching.reductions.market import Market
from bmatch_matching.result.result import Deal, Match, Result


def verify(problem: Problem, result: Result) -> None:
    """Raise VerificationError, naming the pair or agent at fault, unless `result` is a copies-core of `problem`."""
    if result.status != "core":
        raise VerificationError(f"the result's status is {result.status!r}, not 'core', so it has no certificate")
    offset = to_number(problem.offset, problem.unit)
    if _number(result.offset, "the offset") != offset:
        raise VerificationError(
            f"the offset is {result.offset}, but this problem's is {plain(offset)}; "
            "were --fill and --minimize the same when the result was made?"
        )
    if _number(result.load_penalty, "the load penalty") != problem.load_penalty:
        raise VerificationError(
            f"the result's load penalty is {result.load_penalty}, but this problem's is {plain(problem.load_penalty)}"
        )
    robots = _Side("robot", problem.robots, problem.robot_capacity, problem.load_penalty)
    tasks = _Side("task", problem.tasks, problem.task_capacity, 0)
    forced = set(problem.constraints.forced.tolist() if problem.constraints else ())
    matched: set[int] = set()
    for match in result.matches:
        robot, task = robots.index(match.robot), tasks.index(match.task)
        pair = _find_pair(problem, robot, task)
        if pair in matched:
            raise VerificationError(f"{_name(problem, robot, task)} are matched twice")
        matched.add(pair)
        robot_share, task_share = _saturating_shares(problem, pair, match, _name(problem, robot, task))
        robots.hold(robot, robot_share, pair in forced)
        tasks.hold(task, task_share, pair in forced)
    for pair in sorted(forced - matched):
        raise VerificationError(
            f"{_name(problem, row_of(problem.starts, pair), problem.columns[pair])} are forced, but not matched"
        )
    if problem.constraints:
        robots.check_minimums(problem.robot_minimum)
        tasks.check_minimums(problem.task_minimum)
    pairs = np.fromiter(matched, np.int64, len(matched))
    total = to_number(exact_sum(problem.weights[pairs]), problem.unit)
    if _number(result.total, "the total") != total:
        raise VerificationError(f"the total is {result.total}, but the matches add up to {plain(total)}")
    if _number(result.penalty, "the penalty") != robots.penalty():
        raise VerificationError(f"the penalty is {result.penalty}, but the loads cost {plain(tidy(robots.penalty()))}")
    robots.check_zero_gain(result)
    tasks.check_zero_gain(result)
    _check_stability(problem, pairs, robots.lowest_aspirations(), tasks.lowest_aspirations())


def gap(
    market: Market, deals: Iterable[Deal], robot_prices: Sequence[int] | Amounts, task_prices: Sequence[int] | Amounts
) -> int:
    """An upper bound on the optimum minus the value of `deals`, valid for any prices and 0 for a core's.

    This is weak duality: no matching is worth more than the price of every copy plus whatever each pair is worth
    beyond its two prices. An agent's lowest aspiration makes a good price.
    """
    degrees = np.diff(market.starts)
    robot_best, task_best = (np.zeros(len(side), market.values.dtype) for side in (degrees, market.task_capacity))
    robot_best[degrees > 0] = np.maximum.reduceat(market.values, market.starts[:-1][degrees > 0])
    np.maximum.at(task_best, market.columns, market.values)
    robot_price, task_price = _clamp(robot_prices, robot_best), _clamp(task_prices, task_best)
    excess = market.values - np.repeat(robot_price, degrees) - task_price[market.columns]
    dual = _dot(market.robot_capacity, robot_price) + _dot(market.task_capacity, task_price)
    dual += exact_sum(excess[excess > 0])
    bound = min(dual, _dot(market.robot_capacity, robot_best), _dot(market.task_capacity, task_best))
    return bound - sum(int(deal.robot_share) + int(deal.task_share) for deal in deals)


def lowest_shares(robot_capacity: Integers, task_capacity: Integers, deals: Iterable[Deal]) -> tuple[Amounts, Amounts]:
    """The robots' and the tasks' prices in a core: the lowest share of one that is full, and otherwise 0."""
    held: list[list[list[int]]] = [[[] for _ in side] for side in (robot_capacity, task_capacity)]
    for deal in deals:
        held[0][deal.robot].append(int(deal.robot_share))
        held[1][deal.task].append(int(deal.task_share))
    robots, tasks = (
        [min(shares, default=0) * (len(shares) == copies) for shares, copies in zip(side, capacity, strict=True)]
        for side, capacity in zip(held, (robot_capacity.tolist(), task_capacity.tolist()), strict=True)
    )
    kind = np.int64 if max([0, *robots, *tasks]) < LIMIT else object
    return np.array(robots, kind), np.array(tasks, kind)


class _Side:
    """The shares that a result gives to the copies of the robots, or of the tasks."""

    def __init__(self, kind: str, ids: tuple[str, ...], capacity: Integers, load_penalty: Number) -> None:
        self._kind = kind
        self._step = load_penalty
        self._ids = ids
        self._capacity: list[int] = capacity.tolist()
        self._index = {name: agent for agent, name in enumerate(ids)}
        self._shares: list[list[Decimal]] = [[] for _ in ids]
        self._lowest: list[Decimal | None] = [None] * len(ids)  # Of the matches that it could leave.

    def index(self, name: str) -> int:
        if name not in self._index:
            raise VerificationError(f"the result names an unknown {self._kind}, {name!r}")
        return self._index[name]

    def hold(self, agent: int, share: Decimal, forced: bool) -> None:
        if len(self._shares[agent]) == self._capacity[agent]:
            raise VerificationError(
                f"{self._kind} {self._ids[agent]!r} has more matches than its capacity of {self._capacity[agent]}"
            )
        self._shares[agent].append(share)
        if not forced and ((lowest := self._lowest[agent]) is None or share < lowest):
            self._lowest[agent] = share

    def check_minimums(self, minimums: Integers) -> None:
        """Every minimum is met, and above it no agent would rather drop a match."""
        agents = zip(self._ids, map(len, self._shares), minimums.tolist(), self._lowest, strict=True)
        for name, load, minimum, lowest in agents:
            who, cost = f"{self._kind} {name!r}", EXACT.multiply(self._step, load - 1)
            if load < minimum:
                raise VerificationError(f"{who} has a minimum of {minimum}, but its matches are only {load}")
            if load > minimum and lowest is not None and lowest < cost:
                why = f"its last match costs a penalty of {plain(cost)}" if cost else "no minimum holds it"
                raise VerificationError(f"{who} would rather drop a match: it gets {plain(lowest)} of one, and {why}")

    def penalty(self) -> Decimal:
        return EXACT.multiply(self._step, sum(load * (load - 1) // 2 for load in map(len, self._shares)))

    def check_zero_gain(self, result: Result) -> None:
        payoffs = result.payoffs.get(f"{self._kind}s", {})
        for name in payoffs:
            self.index(name)
        for name, shares in zip(self._ids, self._shares, strict=True):
            who = f"{self._kind} {name!r}"
            if name not in payoffs:
                raise VerificationError(f"the result has no payoff for {who}")
            earned = reduce(EXACT.add, shares, Decimal(0))
            if _number(payoffs[name], f"the payoff of {who}") != earned:
                raise VerificationError(
                    f"zero gain for free copies fails: the payoff of {who} is {payoffs[name]}, "
                    f"but its shares add up to {plain(earned)}"
                )

    def lowest_aspirations(self) -> list[Decimal | None]:
        """None for an agent with no copy to offer, which nothing can tempt."""
        aspirations = list(self._lowest)
        for agent, (load, lowest) in enumerate(zip(map(len, self._shares), self._lowest, strict=True)):
            if load < self._capacity[agent]:
                free = EXACT.multiply(self._step, load)
                aspirations[agent] = free if lowest is None else min(free, lowest)
        return aspirations


def _name(problem: Problem, robot: int, task: int) -> str:
    return f"robot {problem.robots[robot]!r} and task {problem.tasks[task]!r}"


def _number(value: object, what: str) -> Decimal:
    try:
        number = as_decimal(value)
    except InputError:
        raise VerificationError(f"{what} is not a number") from None
    if not is_ordinary(number):
        raise VerificationError(f"{what} is not a finite number of ordinary size")
    return number


def _find_pair(problem: Problem, robot: int, task: int) -> int:
    start, end = problem.starts[robot : robot + 2]
    pair = int(start + problem.columns[start:end].searchsorted(np.int32(task)))
    if pair == end or problem.columns[pair] != task:
        raise VerificationError(f"{_name(problem, robot, task)} are matched, but that pair is forbidden")
    return pair


def _saturating_shares(problem: Problem, pair: int, match: Match, name: str) -> tuple[Decimal, Decimal]:
    weight, value = to_number(problem.weights[pair], problem.unit), to_number(problem.values[pair], problem.unit)
    if _number(match.weight, f"the weight of {name}") != weight:
        raise VerificationError(f"the weight of {name} is {plain(weight)}, not {match.weight}")
    if value <= 0 and not problem.constraints:
        raise VerificationError(f"{name} are matched, but their weight of {plain(weight)} is not positive")
    shares = _number(match.robot_share, f"a share of {name}"), _number(match.task_share, f"a share of {name}")
    if min(shares) < 0 and not problem.constraints:
        raise VerificationError(f"{name} have a negative share, {plain(min(shares))}")
    if EXACT.add(*shares) != value:
        raise VerificationError(
            f"edge saturation fails: the shares of {name} add up to {plain(EXACT.add(*shares))}, not {plain(value)}"
        )
    return shares


def _check_stability(
    problem: Problem, matched: Integers, robots: list[Decimal | None], tasks: list[Decimal | None]
) -> None:
    # Shares may lie on any finer grid, and no common one need fit in int64. So whole units are compared first. Where
    # they fall exactly one short, the fractions decide, and those are compared by rank.
    units, fractions = _split(robots + tasks, problem)
    robot_fractions, task_fractions = fractions[: len(robots)], fractions[len(robots) :]
    shortfall = problem.values - np.repeat(units[: len(robots)], np.diff(problem.starts))
    shortfall -= units[len(robots) :][problem.columns]
    shortfall[matched] = 0
    suspects = np.flatnonzero(shortfall > 0)
    if not len(suspects):
        return
    lacking = [1 - fraction for fraction in task_fractions]
    rank = {fraction: position for position, fraction in enumerate(sorted({*robot_fractions, *lacking}))}
    has = np.array([rank[fraction] for fraction in robot_fractions])
    needs = np.array([rank[fraction] for fraction in lacking])
    rows = np.searchsorted(problem.starts, suspects, side="right") - 1
    blocking = suspects[(shortfall[suspects] > 1) | (has[rows] < needs[problem.columns[suspects]])]
    if len(blocking):
        pair = int(blocking[0])
        robot, task = row_of(problem.starts, pair), int(problem.columns[pair])
        raise VerificationError(
            f"pairwise stability fails: {_name(problem, robot, task)} could share "
            f"{plain(to_number(problem.values[pair], problem.unit))}, "
            f"but their lowest aspirations are only {plain(robots[robot] or 0)} and {plain(tasks[task] or 0)}"
        )


def _split(aspirations: list[Decimal | None], problem: Problem) -> tuple[Amounts, list[Fraction]]:
    """Whole units, and the fraction of a unit that is left."""
    step = Fraction(problem.unit)
    counts = [None if aspiration is None else Fraction(aspiration) / step for aspiration in aspirations]
    floors = [0, *(math.floor(count) for count in counts if count is not None)]
    beyond = int(problem.values.max(initial=0)) - min(floors)
    units = [beyond if count is None else math.floor(count) for count in counts]
    kind = object if problem.wide or max(beyond, *floors) > LIMIT else np.int64
    return np.array(units, kind), [(count or Fraction(0)) % 1 for count in counts]


def _clamp(prices: Sequence[int] | Amounts, best: Amounts) -> Amounts:
    """A price above an agent's best pair only loosens the bound, and could overflow."""
    clamped = [min(max(int(price), 0), top) for price, top in zip(prices, best.tolist(), strict=True)]
    return np.array(clamped, best.dtype)


def _dot(capacity: Integers, prices: Amounts) -> int:
    return sum(int(copies) * int(price) for copies, price in zip(capacity.tolist(), prices.tolist(), strict=True))
