"""Strict priority on one node: tasks enter a search level by level, from the highest.

A *level* is a priority, or one team within a priority. Each level must get the best total that the levels above leave
possible. It would not do to fix the higher level's matches and hand out what is left, because that level may have
several best plans, and one may suit the lower level better than another:

                      robot 1   robot 2
    task u, urgent       5         5        Either robot is best for u. Only if u takes robot 2 can v be done.
    task v               9         0

Nor would it do to multiply the higher weights by a huge number, which outgrows 64 bits at the second level. So once a
level is solved, its weights are replaced by an *outline*: points from 0 to 3 that have the same best plans (see
`Columns.outline`). A point counts as `STEP`, which is more than any real weight. Here u's row becomes (STEP, STEP).
That is solved together with the next level's real weights, as a plain B-matching, and the whole is outlined again. So
the higher levels stay at their best, the new one chooses among their ties, and no weight is ever above `MAX_PRICE`.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from bmatch_matching.problem.numbers import Integers
from bmatch_node.fleet.columns import FAR, Columns
from bmatch_node.fleet.eligibility import Eligibility
from bmatch_node.fleet.tasks import TaskTable
from bmatch_proto.fleet_terms import MAX_WEIGHT, NO_LEVEL

STEP = MAX_WEIGHT + 1
MAX_PRICE = 3 * STEP


class LevelMarket(NamedTuple):
    """One level's tasks on their own weights, with the outline of those above."""

    rows: Integers  # Those of the whole search that it has, in order.
    columns: Columns


class Descent:
    def __init__(self, pairs: Eligibility, tasks: TaskTable, planned: Collection[tuple[int, int]]) -> None:
        """`planned` are the last plan's matches, as row and place."""
        self._pairs, self._planned = pairs, planned
        self._capacity, self._levels = tasks.capacity[pairs.numbers], tasks.level[pairs.numbers]
        self._needed = np.ones(len(pairs.numbers), np.int64)  # How many robots a task must get to keep any.
        for number, reserves in tasks.teams.items():
            if number in pairs.rows and not reserves:
                self._needed[pairs.rows[number]] = tasks.capacity[number]
        self._teams = [pairs.rows[number] for number in tasks.teams if number in pairs.rows]
        self._level = NO_LEVEL
        self._closed = np.zeros(pairs.weights.shape[1], bool)  # Robots that the levels so far are sure to fill.
        self._choices: Integers | None = None  # How many of the others can do each task.
        self._above, self._outline = np.zeros(0, np.int64), pairs.weights[:0]
        self._kept: LevelMarket | None = None

    def whole(self) -> LevelMarket:
        """For a search with one level. The weights become the market's own."""
        return LevelMarket(np.arange(len(self._levels)), Columns(self._pairs.weights, self._capacity, self._planned))

    def descend(self, level: int) -> LevelMarket:
        self._level = level
        new = np.flatnonzero(self._levels == level)
        rows = np.concatenate([self._above, new])
        weights = np.concatenate([self._outline * STEP, np.where(self._closed, 0, self._pairs.weights[new])])
        order = np.argsort(rows)
        market = self._market(rows[order], weights[order])
        if self._kept:  # The levels above go on from where they stand, which saves finding that again.
            index = market.rows.searchsorted(self._kept.rows).tolist()
            standing = {(index[k], place) for k, place in self._kept.columns.pairs()}
            is_above = (self._levels[market.rows] > level).tolist()
            for pair in sorted(standing ^ {pair for pair in market.columns.pairs() if is_above[pair[0]]}):
                market.columns.toggle(*pair)
        return market

    def is_short(self, market: LevelMarket) -> bool:
        own = np.flatnonzero(self._levels[market.rows] == self._level).tolist()
        return any(market.columns.load(k) < self._needed[market.rows[k]] for k in own)

    def keep(self, market: LevelMarket, prices: Integers) -> None:
        outline = market.columns.outline(prices)
        possible = outline.any(axis=1)
        self._kept, self._above, self._outline = market, market.rows[possible], outline[possible]
        closing = (prices > 0) & ~self._closed
        self._closed |= closing
        if self._choices is not None:
            self._choices -= np.count_nonzero(self._pairs.weights[:, closing], axis=1)

    def last_kept(self) -> LevelMarket:
        self._kept = self._kept or self._market(self._above, self._outline)
        return self._kept

    def next_level(self) -> int | None:
        if self._choices is None:
            self._choices = np.count_nonzero(self._pairs.weights[:, ~self._closed], axis=1)
        levels = self._levels[(self._levels < self._level) & (self._choices >= self._needed)]
        return int(levels.max()) if len(levels) else None

    def conclude(self, prices: Integers, levels: Integers) -> tuple[Columns, Integers]:
        """The matches on the robots' own weights, and what each robot costs each task, as in `SearchStep.levels`."""
        rows, columns = self.last_kept()
        matches = [(rows.item(k), place) for k, place in columns.pairs()]
        staffed = {row for row, _ in matches}
        self._pairs.withdraw([row for row in self._teams if row not in staffed])
        own = self._levels[:, None]
        costs = np.where(own == levels, prices, np.where(own > levels, 0, FAR))
        return Columns(self._pairs.weights, self._capacity, matches), costs

    def _market(self, rows: Integers, weights: Integers) -> LevelMarket:
        index = dict(zip(rows.tolist(), range(len(rows)), strict=True))
        planned = [(index[row], place) for row, place in self._planned if row in index]
        return LevelMarket(rows, Columns(weights, self._capacity[rows], planned))
