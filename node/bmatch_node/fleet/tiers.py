"""Strict priority on one node: the tasks enter a search level by level, from the highest.

Each tier is a plain B-matching. The new level has its own weights. The levels above it have an *outline* of theirs,
which has the same optima, in steps that no weight can outbid. So they stay at their best, and the new level still
chooses among their ties. However many levels there are, no weight is above `MAX_PRICE`.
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


class Tier(NamedTuple):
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
        self._kept: Tier | None = None

    def whole(self) -> Tier:
        """For a search with one level. The weights become the tier's own."""
        return Tier(np.arange(len(self._levels)), Columns(self._pairs.weights, self._capacity, self._planned))

    def descend(self, level: int) -> Tier:
        self._level = level
        new = np.flatnonzero(self._levels == level)
        rows = np.concatenate([self._above, new])
        weights = np.concatenate([self._outline * STEP, np.where(self._closed, 0, self._pairs.weights[new])])
        order = np.argsort(rows)
        tier = self._tier(rows[order], weights[order])
        if self._kept:  # The levels above go on from where they stand, which saves finding that again.
            index = tier.rows.searchsorted(self._kept.rows).tolist()
            standing = {(index[k], place) for k, place in self._kept.columns.pairs()}
            is_above = (self._levels[tier.rows] > level).tolist()
            for pair in sorted(standing ^ {pair for pair in tier.columns.pairs() if is_above[pair[0]]}):
                tier.columns.toggle(*pair)
        return tier

    def is_short(self, tier: Tier) -> bool:
        own = np.flatnonzero(self._levels[tier.rows] == self._level).tolist()
        return any(tier.columns.load(k) < self._needed[tier.rows[k]] for k in own)

    def keep(self, tier: Tier, prices: Integers) -> None:
        outline = tier.columns.outline(prices)
        possible = outline.any(axis=1)
        self._kept, self._above, self._outline = tier, tier.rows[possible], outline[possible]
        closing = (prices > 0) & ~self._closed
        self._closed |= closing
        if self._choices is not None:
            self._choices -= np.count_nonzero(self._pairs.weights[:, closing], axis=1)

    def last_kept(self) -> Tier:
        self._kept = self._kept or self._tier(self._above, self._outline)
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

    def _tier(self, rows: Integers, weights: Integers) -> Tier:
        index = dict(zip(rows.tolist(), range(len(rows)), strict=True))
        planned = [(index[row], place) for row, place in self._planned if row in index]
        return Tier(rows, Columns(weights, self._capacity[rows], planned))
