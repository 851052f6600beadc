"""Solve a problem whose weights are too far apart for 64 bits, as a series of ordinary problems.

The agents and the compiled loops count in 64 bits, but a table may hold both 3 and 10**30. So the large differences are
settled first, and the small ones later. Each such round is a *tier*:

1. Round every value to a multiple of a *step* that is coarse enough to fit, and find the core of that problem.
2. If the rounding changed nothing, stop. Otherwise the core gives each agent a *price*, its lowest share.
3. Cut each huge price down to a small number, the *reach*. The values of the agent's pairs fall by as much. A pair that
   is worth far more or far less than its two prices is moved to within the reach of them.
4. What is left has the same best matchings, and far smaller numbers. It is the next tier.

At the end, what was cut from the prices is added back. For example, with H = 10**30 and every capacity 1:

    the problem         tier 1, in steps of H     tier 2, exact
          t1     t2         t1  t2                    t1  t2
    r1  H - 3     H     r1   1   1                r1  18  21
    r2      3     5     r2   0   0                r2   3   5

Tier 1 shows only that r1 must have a task: its price is H. The reach is 21, so H - 21 is cut from r1's price and from
its row. Tier 2 sees that r1-t2 with r2-t1 is worth 24, and the other matching 23. There r1's share is 19, so in the
real problem it is H - 2.

Why the cut is safe. Say that rounding moves no value by more than δ (5 above). A best matching of the true values
differs from the tier's by paths and cycles of at most n pairs, where n is twice the smaller side (4 above). In rounded
values, such a path loses the prices at its ends, plus each pair's distance from its two prices. The true values can
give back at most nδ of that. So an agent whose price is above nδ is full in every best matching, and a pair further
than nδ from its prices stays matched or unmatched as it is. It makes no difference how far above nδ they are, so the
reach is nδ + 1.
"""

from collections.abc import Callable, Iterator
from dataclasses import astuple, replace
from decimal import Decimal
from functools import partial
from itertools import islice

import numpy as np

from bmatch_matching.problem.numbers import LIMIT, Amounts, Integers, Number
from bmatch_matching.problem.problem import Problem, starts_of, value_fits
from bmatch_matching.reductions.market import Market
from bmatch_matching.result.certificate import gap, lowest_shares, verify
from bmatch_matching.result.result import Deal, Result, Stats, Terms

BLOCK = 1 << 16
STAND_IN = "\0stand-in "


class Tiers:
    """Iterate for the tiers, `record` a result for each, and then ask for the `result`. One may stop at any tier."""

    def __init__(self, problem: Problem) -> None:
        self.number = 0
        self.stats = Stats()
        self._problem = problem
        self._market = market = Market.of(problem)
        self._capacities = market.robot_capacity, market.task_capacity
        self._terms = Terms.of(problem, market)
        self._robots = _with_stand_ins(problem.robots, len(market.robot_capacity))
        self._tasks = _with_stand_ins(problem.tasks, len(market.task_capacity))
        self._rows = np.repeat(np.arange(len(self._robots)), np.diff(market.starts))
        self._keys = self._rows * len(self._tasks) + market.columns
        self._index = [{name: k for k, name in enumerate(ids)} for ids in (self._robots, self._tasks)]
        self._longest = 2 * min(len(self._robots), len(self._tasks))
        self._prices = [np.zeros(len(each), object) for each in self._capacities]
        self._best: Integers = np.zeros(0, np.int64)  # The pairs of the most valuable matching so far.
        self._found: list[Deal] | None = None  # The core of the current tier.
        self._exact = False
        self.standing = self._standing()
        """The matches and the total of the best matching so far, as the user counts them."""

    def __iter__(self) -> Iterator[Problem]:
        rows, columns, values = self._rows, self._market.columns, self._market.values.astype(object)
        cut = [np.zeros(len(each), object) for each in self._capacities]
        while not self._exact:  # `values` are the true ones, less all that has been `cut` from the prices.
            useful = values > 0
            rows, columns, values = rows[useful], columns[useful], values[useful]
            step, counts, errors = self._rounded(values)
            self.number, self._found = self.number + 1, None
            starts = starts_of(np.bincount(rows, minlength=len(self._robots)))
            ids = self._robots, self._tasks
            yield Problem(*ids, *self._capacities, starts, columns, counts, Decimal(1), False, False, 0, 0)
            if self._found is None:
                return
            own = lowest_shares(*self._capacities, self._found)  # The tier's prices, in its steps.
            prices = [each.astype(object) * step for each in own]
            self._prices = [before + price for before, price in zip(cut, prices, strict=True)]
            self._exact = not errors.any()
            if not self._exact:
                reach = self._longest * np.abs(errors).max() + 1
                kept = [np.minimum(each, np.array(reach, object)) for each in prices]
                cut = [price - rest for price, rest in zip(self._prices, kept, strict=True)]
                distances = counts - own[0][rows] - own[1][columns]
                values = _in_blocks(partial(_narrowed, step, reach, kept), distances, errors, rows, columns)

    def record(self, result: Result) -> None:
        deals = [
            Deal(self._index[0][each.robot], self._index[1][each.task], int(each.robot_share), int(each.task_share))
            for each in result.matches
        ]
        pairs = self._keys.searchsorted([deal.robot * len(self._tasks) + deal.task for deal in deals])
        self._found = deals if result.status == "core" else None
        if self._value(pairs) >= self._value(self._best):
            self._best = pairs
            self.standing = self._standing()
        spent = Stats(*(a + b for a, b in zip(astuple(self.stats), astuple(result.stats), strict=True)))
        self.stats = replace(spent, processes=result.stats.processes, seconds=round(spent.seconds, 6))

    def _standing(self) -> tuple[int, Number]:
        matches = self._terms.real(self._deals())
        return len(matches), self._terms.total(
            len(matches), sum(deal.robot_share + deal.task_share for deal in matches)
        )

    def _deals(self) -> list[Deal]:
        market, deals = self._market, []
        for pair in self._best.tolist():
            task, value = int(market.columns[pair]), int(market.values[pair])
            share = min(self._prices[1][task], value)
            deals.append(Deal(int(self._rows[pair]), task, value - share, share))
        return deals

    def result(self) -> Result:
        """A core only if every tier reached its own, and the whole passes `verify` on the user's numbers."""
        market, terms, deals = self._market, self._terms, self._deals()
        if not self._exact:
            return terms.result(deals, status="unfinished", stats=self.stats, gap=gap(market, deals, *self._prices))
        result = terms.result(deals, status="core", stats=self.stats)
        verify(self._problem, result)
        return result

    def _value(self, pairs: Integers) -> int:
        return sum(self._market.values[pairs].tolist())

    def _rounded(self, values: Amounts) -> tuple[int, Integers, Amounts]:
        """A step, the values counted in it, and what that leaves over."""
        robots, step = len(self._robots), int(np.gcd.reduce(values, initial=0)) or 1
        top = int(values.max(initial=0))
        if not value_fits(top // step, robots):
            step = 10 ** len(str(top * (2 * robots + 5) // LIMIT))
        errors = _errors(values, step)
        if self.number == 0 and errors.any():
            # Users often write one huge number for "never", or as a load penalty. Each value is then a small multiple
            # of that number, give or take the real weights, so it makes a better step than a power of ten.
            constraints = self._problem.constraints
            never = max(int(np.abs(self._problem.weights).max()), constraints.penalty if constraints else 0, 1)
            left = np.abs(others := _errors(values, never)).max()
            closer = left <= np.abs(errors).max() or value_fits(4 * (self._longest * left + 1), robots)
            if closer and value_fits(top // never + 1, robots):
                step, errors = never, others
        counts = _in_blocks(lambda some, left: ((some - left) // step).astype(np.int64), values, errors)
        divisor = int(np.gcd.reduce(counts, initial=0)) or 1
        return step * divisor, counts // divisor, errors


def _with_stand_ins(ids: tuple[str, ...], count: int) -> tuple[str, ...]:
    taken = set(ids)
    spare = (name for k in range(count) if (name := f"{STAND_IN}{k}") not in taken)
    return (*ids, *islice(spare, count - len(ids)))


def _errors(values: Amounts, step: int) -> Amounts:
    """Each value less the nearest multiple of `step`."""
    return _in_blocks(lambda some: (some + step // 2) % step - step // 2, values)


def _narrowed(
    step: int, reach: int, kept: list[Amounts], distances: Integers, errors: Amounts, rows: Integers, columns: Integers
) -> Amounts:
    """A pair's value in the next tier: what is kept of its two prices and of its distance, and what was rounded off."""
    near = np.clip(distances.astype(object) * step, *np.array([-reach, reach], object))
    return np.asarray(near + errors + kept[0][rows] + kept[1][columns])


def _in_blocks(formula: Callable[..., Amounts], *arrays: Amounts) -> Amounts:
    """Python's own integers are slow, and Ctrl-C is not heard in the middle of a formula."""
    starts = range(0, len(arrays[0]) or 1, BLOCK)
    return np.concatenate([formula(*(array[start : start + BLOCK] for array in arrays)) for start in starts])
