"""A task node's own tasks during a search: every robot's weight for each, and who holds which.

It is a table. Each row is a task, the oldest first. Each column is a *place*: robot 1, 2 and so on of this search.
Place 0 is "unassigned". It holds every copy of a task that no robot has, at a weight and a price of 0, so that taking
up a waiting task and dropping one are moves like any other. A pair that cannot be matched has a weight of 0.

The search gives each robot a *price*, and a task wants the robots that leave it most: its *gain* from a robot is their
weight less that price. Tasks have no stored price. A task *asks* for the least gain that one of its partners leaves
it, or for 0 if it has a free copy.

A *hop* is one place handing another a task. Its cost is the weight that is lost, for the task where that is least.
For example, robot 1 holds tasks a and b, and c waits:

             robot 1   robot 2
    task a      9*        7         The hop from 1 to 2 costs 2, by task a; b would lose 5.
    task b      8*        3         The hop from 1 to unassigned costs 8, by dropping b.
    task c      0         4         The hop from unassigned to 2 costs -4, by taking up c.

The leader of the search sees only such costs, and never the table.
"""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from bmatch_matching.errors import VerificationError
from bmatch_matching.problem.numbers import Integers
from bmatch_proto.fleet_terms import MAX_OPEN_TASKS

UNASSIGNED = 0
FAR = 2**59
UPSET_BITS = 10
"""A hop's cost is stored as the weight lost times 1,024, plus 1 if the hop parts a pair of the last plan. A path has at
most 501 hops, so those ones never add up to a unit of weight. Of equally short paths, they pick the least upsetting."""
_ROW_BITS = MAX_OPEN_TASKS.bit_length()


class Difference(NamedTuple):
    """As `Swap` in market.proto."""

    row: int
    place: int
    matched: bool
    spare: int
    unpriced: bool


class Hops(NamedTuple):
    givers: list[int]
    losses: Integers  # The least that it costs if a giver hands one of its tasks to each place.
    taken: Integers  # The row that each place would take from place 0, if that is a giver and has any.
    dropped: Integers  # The row that each giver would drop.


class Columns:
    def __init__(self, weights: Integers, capacity: Integers, pairs: Iterable[tuple[int, int]]) -> None:
        """`weights` becomes this object's own. `pairs` are the matches so far, as row and place."""
        self._open = weights  # 0 for partners, so that a task's rivals can be read off at once.
        self._capacity = capacity
        self._held: list[dict[int, int]] = [{} for _ in range(weights.shape[1])]  # Weights by place, then row.
        self._holders: dict[int, list[int]] = {}
        self._toggled: dict[tuple[int, int], bool] = {}
        rows, places = np.fromiter(chain.from_iterable(pairs), np.intp).reshape(-1, 2).T
        held = weights[rows, places]
        weights[rows, places] = 0
        self._load = np.bincount(rows[held > 0], minlength=len(capacity))
        for row, place, weight in zip(rows.tolist(), places.tolist(), held.tolist(), strict=True):
            if weight:
                self._held[place][row] = weight
                self._holders.setdefault(row, []).append(place)
        self._surveyed: tuple[Integers, Integers] | None = None

    def weight(self, row: int, place: int) -> int:
        return self._held[place].get(row) or int(self._open[row, place])

    def pairs(self) -> list[tuple[int, int]]:
        return [(row, place) for place, held in enumerate(self._held) for row in held]

    def load(self, row: int) -> int:
        return int(self._load[row])

    def outline(self, prices: Integers) -> Integers:
        """Weights of 0 to 3 whose best plans are exactly those of the real weights. `prices` are those of one of them.

        By complementary slackness, a plan is best exactly if it uses no pair that is worth less than its two prices,
        uses every pair that is worth more, and fills every agent whose price is above 0. So the first kind of pair gets
        a weight of 0. Any other gets a point for being worth more, and one for each of its agents that has a price.
        Only a best plan collects all the points.
        """
        weights, asks = self._open.copy(), self._asks(prices)[:, None]
        rows, places, held = self._pairs(range(len(self._held)))
        weights[rows, places] = held
        slack = weights - prices - asks
        return np.where((slack >= 0) & (weights > 0), (slack > 0).astype(np.int64) + (prices > 0) + (asks > 0), 0)

    def survey(self, prices: Integers) -> tuple[Integers, Integers, int]:
        """By place, how many tasks would rather have that robot and its best gain among them; and their copies."""
        self._surveyed = prices, self._rivals(prices)
        asks = np.maximum(self._asks(prices), 0)
        restless = np.flatnonzero(self._surveyed[1] > asks)
        gains = self._open[restless] - asks[restless, None]
        return (gains > prices).sum(axis=0), gains.max(axis=0, initial=0), int(self._capacity[restless].sum())

    def assign(self, prices: Integers) -> tuple[list[int], bool]:
        """Give each task the robots that leave it most, whatever their capacity. A partner stays on a tie."""
        known = self._surveyed is not None and np.array_equal(self._surveyed[0], prices)
        rivals = self._surveyed[1] if self._surveyed and known else self._rivals(prices)
        least, spare = self._least_gains(prices), self._capacity - self._load
        wrong = (rivals > np.where(spare > 0, 0, least)) | (spare < 0) | (least < 0)
        for row in np.flatnonzero(wrong).tolist():
            holders, copies = self._holders.get(row, []), self._capacity.item(row)
            merits = 2 * (self._open[row] - prices)  # Doubled, so that a partner's extra 1 only breaks a tie.
            for place in holders:
                merits[place] = 2 * (self._held[place][row] - prices[place]) + 1
            best = [int(merits.argmax())] if copies == 1 else np.argsort(-merits, kind="stable")[:copies].tolist()
            for place in sorted({place for place in best if merits[place] > 0}.symmetric_difference(holders)):
                self.toggle(row, place)
        return [len(held) for held in self._held], bool(self._toggled)

    def hops(self, givers: Iterable[int] | None = None) -> Hops:
        """By default, of all who can give."""
        chosen = [UNASSIGNED, *(k for k, held in enumerate(self._held) if held)] if givers is None else sorted(givers)
        losses = np.full((len(chosen), len(self._held)), FAR)
        taken, dropped = np.zeros(0, np.int64), np.zeros(len(chosen), np.int64)
        if chosen and chosen[0] == UNASSIGNED and len(free := np.flatnonzero(self._load < self._capacity)):
            taken = free[self._open[free].argmax(axis=0)]
            best = self._open[taken, np.arange(len(taken))]
            losses[0] = np.where(best > 0, -best << UPSET_BITS, FAR)
        if holding := [k for k, place in enumerate(chosen) if self._held[place]]:
            rows, places, weights = self._pairs([chosen[k] for k in holding])
            planned = [pair not in self._toggled for pair in zip(rows.tolist(), places.tolist(), strict=True)]
            given, gained = (weights << UPSET_BITS) + planned, self._open[rows]
            costs = np.where(gained > 0, given[:, None] - (gained << UPSET_BITS), FAR)
            costs[:, UNASSIGNED] = given
            starts = np.cumsum([0, *(len(self._held[chosen[k]]) for k in holding[:-1])])
            losses[holding] = np.minimum.reduceat(costs, starts)
            # One minimum finds each giver's lightest task and, by the row in its low bits, the youngest of those.
            dropped[holding] = -np.minimum.reduceat((weights << _ROW_BITS) - rows, starts) % 2**_ROW_BITS
        return Hops(chosen, losses, taken, dropped)

    def move(self, hops: Iterable[tuple[int, int]]) -> set[int]:
        """Make some hops of one path, from giver to taker. Returns the givers whose `hops` may have changed."""
        moves = [(self._cheapest(giver, taker), giver, taker) for giver, taker in hops]
        changed = set()
        for row, giver, taker in moves:
            for place in (giver, taker):
                if place != UNASSIGNED:
                    self.toggle(row, place)
            changed |= {giver, taker, *self._holders.get(row, ())}
            if self._load[row] < self._capacity[row]:
                changed.add(UNASSIGNED)
        return changed

    def toggle(self, row: int, place: int) -> None:
        matching = row not in self._held[place]
        if matching:
            self._held[place][row], self._open[row, place] = self._open.item(row, place), 0
            self._holders.setdefault(row, []).append(place)
            self._load[row] += 1
        else:
            self._open[row, place] = self._held[place].pop(row)
            self._holders[row].remove(place)
            self._load[row] -= 1
        if self._toggled.pop((row, place), None) is None:
            self._toggled[row, place] = matching

    def ties(self, prices: Integers) -> Iterator[Difference]:
        """The changes so far that could be taken back at these prices."""
        asks = self._asks(prices)
        for (row, place), matched in self._toggled.items():
            if self.weight(row, place) == prices[place] + asks[row]:
                yield Difference(row, place, matched, int(self._capacity[row] - self._load[row]), not asks[row])

    def split(self, prices: Integers, shares: dict[tuple[int, int], int]) -> tuple[list[list[int]], Integers]:
        """Rows, places, robots' shares and tasks' shares of the matches; and each task's lowest aspiration.

        A share may lie anywhere between the task's best rival and the robot's price. It stays as in `shares` if it can,
        since a robot must be told of a change. Raises VerificationError unless every pair of these tasks is stable.
        The prices may differ from row to row.
        """
        rows, places, weights = self._pairs(range(len(self._held)))
        rivals, most = self._rivals(prices), weights - np.broadcast_to(prices, self._open.shape)[rows, places]
        old = np.array([shares.get(pair, -1) for pair in zip(rows.tolist(), places.tolist(), strict=True)], np.int64)
        step = int(np.gcd.reduce(np.concatenate([rivals[rows], most]))) or 1  # Whole values get whole shares.
        theirs = np.where((rivals[rows] <= old) & (old <= most), old, (rivals[rows] + most) // (2 * step) * step)
        lowest = np.full(len(self._capacity), FAR)
        np.minimum.at(lowest, rows, theirs)
        lowest[self._load < self._capacity] = 0
        if (rivals > lowest).any() or (theirs > most).any() or (self._load > self._capacity).any() or 0 in weights:
            raise VerificationError("a search ended outside the core; this is a bug in bmatch")
        return [column.tolist() for column in (rows, places, weights - theirs, theirs)], lowest

    def _cheapest(self, giver: int, taker: int) -> int:
        """Among equals the oldest task is taken up, the youngest dropped, and one that is not planned handed on."""
        if giver == UNASSIGNED:
            return int(np.where(self._load < self._capacity, self._open[:, taker], 0).argmax())
        held, gained = self._held[giver], self._open[:, taker]
        if taker == UNASSIGNED:
            return min(held, key=lambda row: (held[row], -row))
        return min(
            filter(gained.item, held),
            key=lambda row: (held[row] - gained.item(row), (row, giver) not in self._toggled, -row),
        )

    def _pairs(self, places: Iterable[int]) -> tuple[Integers, Integers, Integers]:
        chosen = np.fromiter(places, np.int64)
        held = [self._held[place] for place in chosen.tolist()]
        rows = np.fromiter(chain.from_iterable(held), np.int64)
        weights = np.fromiter(chain.from_iterable(map(dict.values, held)), np.int64)
        return rows, np.repeat(chosen, list(map(len, held))), weights

    def _rivals(self, prices: Integers) -> Integers:
        """The most that a non-partner would leave each task. Place 0 leaves it 0."""
        return np.asarray((self._open - prices).max(axis=1))

    def _least_gains(self, prices: Integers) -> Integers:
        rows, places, weights = self._pairs(range(len(self._held)))
        least = np.full(len(self._capacity), FAR)
        np.minimum.at(least, rows, weights - prices[places])
        return least

    def _asks(self, prices: Integers) -> Integers:
        return np.where(self._load < self._capacity, 0, self._least_gains(prices))
