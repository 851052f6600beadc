# cython: language_level=3, boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: infer_types=True, annotation_typing=False
"""The robots or the tasks of a problem that is being solved: their prices, their matches and their best other pairs.

The two sides are alike, so that either can be the one that searches or bids. While it does, the other's prices only
rise. Each of its agents therefore keeps a shortlist of unmatched pairs, and a bound on what any other could gain it,
and reads its row again only when the bound is reached. A gain is a pair's value less the other agent's price.
"""

from typing import Any

import cython
import numpy as np

from bmatch_matching.problem.numbers import Integers
from bmatch_matching.solver.workspace import Workspace, viewed

SHORTLIST = 16  # Pairs that an agent of small capacity aims to keep. It has room for twice as many.
LANES = 16
CLOSED = 1 << 61  # A price that no value exceeds.


class MarketSide(Workspace):
    """A pair's value is `factor * weight + offset`. Pairs worth nothing, and agents without copies, may be there."""

    def __init__(self, capacity: Any, factor: int, offset: int) -> None:
        Workspace.__init__(self)
        self.limits, self.size = viewed(capacity), len(capacity)
        self.factor, self.offset = factor, offset
        self.price, self.capacity = self.zeros(self.size), self.zeros(self.size)
        # Agent a's matched copies are first[a] up to first[a] + held[a].
        self.first, self.held = self.zeros(self.size), self.zeros(self.size)
        self.has_rows = False
        self.work = 0

    def face(self, other: "MarketSide", starts: Any, columns: Any, weights: Any) -> None:
        """Take the problem's rows, and give both sides their copies: no more for an agent than it has pairs."""
        self.take_rows(other, starts, columns, weights)
        with cython.nogil:
            for agent in range(self.size):
                self.capacity[agent] = self.starts[agent + 1] - self.starts[agent]
            if self.complete:
                for agent in range(other.size):
                    other.capacity[agent] = self.size
            else:
                for pair in range(self.starts[self.size]):
                    other.capacity[self.columns[pair]] += 1
        self.make_copies()
        other.make_copies()

    def make_copies(self) -> None:
        self.copies = 0
        for agent in range(self.size):
            self.capacity[agent] = min(self.capacity[agent], self.limits[agent])
            self.first[agent] = self.copies
            self.copies += self.capacity[agent]
            if self.capacity[agent] == 0:
                self.price[agent] = CLOSED
        # A matched copy knows the other agent, that agent's copy, and their value. Only bids use its share.
        self.partner, self.twin = self.zeros(self.copies), self.zeros(self.copies)
        self.value, self.share = self.zeros(self.copies), self.zeros(self.copies)

    def take_rows(self, other: "MarketSide", starts: Any, columns: Any, weights: Any) -> None:
        self.starts, self.columns, self.weights = viewed(starts), viewed(columns), viewed(weights)
        self.complete = self.starts[self.size] == self.size * other.size  # Then the columns are not read.
        # Agent a's shortlist is head[a] up to head[a] + listed[a], and may grow up to head[a + 1].
        self.head, self.listed, self.beyond = self.zeros(self.size + 1), self.zeros(self.size), self.zeros(self.size)
        for agent in range(self.size):
            degree, room = self.starts[agent + 1] - self.starts[agent], 2 * SHORTLIST
            while room < self.limits[agent] and room * room < 4 * degree:  # Many copies use up a list sooner.
                room *= 2
            self.head[agent + 1] = self.head[agent] + min(degree, room)
        self.option, self.option_value = self.zeros(self.head[self.size]), self.zeros(self.head[self.size])
        self.gains, self.picks = self.zeros(other.size), self.zeros(other.size + 1)
        self.hidden = self.zeros(other.size)
        self.has_rows = True

    def mirror(self, other: "MarketSide") -> None:
        """Get rows from the other side's. Many problems are solved without."""
        pairs = other.starts[other.size]
        if other.complete:
            turned = np.asarray(other.weights).reshape(other.size, self.size).T.ravel()
            self.take_rows(other, np.arange(self.size + 1, dtype=np.int64) * other.size, np.zeros(0, np.int32), turned)
            return
        starts, columns = np.zeros(self.size + 2, np.int64).data, np.empty(pairs, np.int32).data
        weights = np.empty(pairs, np.int64).data
        with cython.nogil:
            for pair in range(pairs):
                starts[other.columns[pair] + 2] += 1
            for agent in range(self.size):
                starts[agent + 2] += starts[agent + 1]
            for agent in range(other.size):
                for pair in range(other.starts[agent], other.starts[agent + 1]):
                    place = starts[other.columns[pair] + 1]
                    starts[other.columns[pair] + 1] += 1
                    columns[place], weights[place] = agent, other.weights[pair]
        self.take_rows(other, starts, columns, weights)

    def ask(self, prices: Any) -> None:
        """Begin at these prices, which are those of the first so many agents."""
        asked = viewed(prices)
        for agent in range(len(asked)):
            self.price[agent] = max(self.price[agent], asked[agent])

    def over_aspire(self) -> None:
        """Each agent asks for its best value, which makes every pair stable."""
        with cython.nogil:
            for agent in range(self.size):
                if self.capacity[agent] > 0:
                    best = self.price[agent]
                    for pair in range(self.starts[agent], self.starts[agent + 1]):
                        best = max(best, self.factor * self.weights[pair] + self.offset)
                    self.price[agent] = self.beyond[agent] = best

    def forget(self, slack: int) -> None:
        """Empty the shortlists, once the other side's prices have fallen. No gain exceeds a price by over `slack`."""
        for agent in range(self.size):
            self.listed[agent], self.beyond[agent] = 0, self.price[agent] + slack

    def regrid(self, finer: int, coarser: int) -> None:
        """Multiply every amount by `finer`, and divide it by `coarser`. Prices go to the nearest whole number."""
        self.factor, self.offset = self.factor * finer // coarser, self.offset * finer // coarser
        for agent in range(self.size):
            if self.capacity[agent] > 0:
                self.price[agent] = (self.price[agent] * finer + coarser // 2) // coarser
        for copy in range(self.copies):
            self.value[copy] = self.value[copy] * finer // coarser

    def reopen(self, other: "MarketSide", slack: int) -> None:
        """Price each agent at its best gain elsewhere, less `slack`, and break the matches that leave it less."""
        with cython.nogil:
            for agent in range(self.size):
                if self.capacity[agent] > 0:
                    self.reopen_one(other, agent, slack)

    def reopen_one(self, other: "MarketSide", agent: int, slack: int) -> None:
        first, best = self.first[agent], self.best_listed(other, agent)
        lowest = CLOSED
        for copy in range(first, first + self.held[agent]):
            lowest = min(lowest, self.value[copy] - other.price[self.partner[copy]])
        if self.beyond[agent] > best and self.beyond[agent] - slack > lowest:  # Break nothing for a stale bound.
            self.read_row(other, agent)
            best = self.best_listed(other, agent)
        self.price[agent] = max(max(best, self.beyond[agent]) - slack, 0)
        for copy in range(first + self.held[agent] - 1, first - 1, -1):
            if self.value[copy] - other.price[self.partner[copy]] < self.price[agent]:
                self.part(other, agent, copy)
            else:
                other.share[self.twin[copy]] = self.value[copy] - self.price[agent]

    def best_listed(self, other: "MarketSide", agent: int) -> int:
        best = 0
        for slot in range(self.head[agent], self.head[agent] + self.listed[agent]):
            best = max(best, self.option_value[slot] - other.price[self.option[slot]])
        return best

    def join(self, other: "MarketSide", agent: int, partner: int, value: int) -> int:
        """Match two free copies, and return the partner's."""
        mine, theirs = self.first[agent] + self.held[agent], other.first[partner] + other.held[partner]
        self.held[agent] += 1
        other.held[partner] += 1
        self.partner[mine], self.twin[mine], self.value[mine] = partner, theirs, value
        other.partner[theirs], other.twin[theirs], other.value[theirs] = agent, mine, value
        last = self.head[agent] + self.listed[agent] - 1
        for slot in range(self.head[agent], last + 1):
            if self.option[slot] == partner:
                self.option[slot], self.option_value[slot] = self.option[last], self.option_value[last]
                self.listed[agent] -= 1
                break
        return theirs

    def part(self, other: "MarketSide", agent: int, copy: int) -> None:
        """Break a copy's match. The pair goes back on the shortlist, or under the bound."""
        partner, value = self.partner[copy], self.value[copy]
        other.vacate(self, partner, self.twin[copy])
        self.vacate(other, agent, copy)
        if value - other.price[partner] > self.beyond[agent]:
            if self.head[agent] + self.listed[agent] < self.head[agent + 1]:
                self.enlist(agent, partner, value)
            else:
                self.beyond[agent] = value - other.price[partner]

    def vacate(self, other: "MarketSide", agent: int, copy: int) -> None:
        self.held[agent] -= 1
        last = self.first[agent] + self.held[agent]
        if copy != last:
            self.swap(other, copy, last)

    def swap(self, other: "MarketSide", a: int, b: int) -> None:
        """Exchange two copies of one agent."""
        self.partner[a], self.partner[b] = self.partner[b], self.partner[a]
        self.value[a], self.value[b] = self.value[b], self.value[a]
        self.share[a], self.share[b] = self.share[b], self.share[a]
        self.twin[a], self.twin[b] = self.twin[b], self.twin[a]
        other.twin[self.twin[a]], other.twin[self.twin[b]] = a, b

    def enlist(self, agent: int, partner: int, value: int) -> None:
        slot = self.head[agent] + self.listed[agent]
        self.option[slot], self.option_value[slot] = partner, value
        self.listed[agent] += 1

    def neighbour(self, agent: int, place: int) -> int:
        return place if self.complete else self.columns[self.starts[agent] + place]

    def weigh_row(self, other: "MarketSide", agent: int) -> int:
        """Put the gain of each of the agent's pairs in `gains`, with none for a partner, and return their number."""
        first, start = self.first[agent], self.starts[agent]
        degree = self.starts[agent + 1] - start
        gains, price, factor, offset = self.gains, other.price, self.factor, self.offset
        for k in range(self.held[agent]):
            self.hidden[k], price[self.partner[first + k]] = price[self.partner[first + k]], CLOSED
        if self.complete:
            for k in range(degree):
                gains[k] = factor * self.weights[start + k] + offset - price[k]
        else:
            for k in range(degree):
                gains[k] = factor * self.weights[start + k] + offset - price[self.columns[start + k]]
        for k in range(self.held[agent]):
            price[self.partner[first + k]] = self.hidden[k]
        self.work += degree
        return degree  # type: ignore[no-any-return]

    def read_row(self, other: "MarketSide", agent: int) -> None:
        """Make a new shortlist. It holds a best pair, if any has a gain, and takes linear time in any order."""
        degree, room = self.weigh_row(other, agent), self.head[agent + 1] - self.head[agent]
        gains, picks = self.gains, self.picks
        bound = self.lowest_top(degree) if degree > 4 * LANES and room == 2 * SHORTLIST else 0
        count = 0
        for k in range(degree):
            picks[count] = k
            count += gains[k] > bound
        if count > room:
            bound = self.cut(count, bound, room // 3, room * 2 // 3)
        self.listed[agent], self.beyond[agent] = 0, bound
        for k in range(count):
            if gains[picks[k]] > bound:
                partner = self.neighbour(agent, picks[k])
                self.enlist(agent, partner, gains[picks[k]] + other.price[partner])
        if bound > 0 and self.listed[agent] < room // 4:
            self.enlist_ties(other, agent, degree, True)
            self.enlist_ties(other, agent, degree, False)

    def lowest_top(self, degree: int) -> int:
        """Deal the gains into lanes. The least of the lanes' best is beaten by few gains, but by one in each lane."""
        gains, bound = self.gains, CLOSED
        for lane in range(0, LANES, 4):
            a = b = c = d = 0
            for row in range(degree // LANES):
                k = row * LANES + lane
                a, b, c, d = max(a, gains[k]), max(b, gains[k + 1]), max(c, gains[k + 2]), max(d, gains[k + 3])
            bound = min(bound, a, b, c, d)
        return bound

    def cut(self, count: int, low: int, least: int, most: int) -> int:
        """A gain above `low` that no more than `most` picks beat, and no fewer than `least` if ties allow."""
        gains, picks, high = self.gains, self.picks, CLOSED
        stride, place = 2147483647 % count, count // 2  # A prime, to try each pick once, but not in order.
        for _ in range(count):
            place += stride - count if place + stride >= count else stride
            pivot = gains[picks[place]]
            if low < pivot < high:
                above = 0
                for k in range(count):
                    above += gains[picks[k]] > pivot
                if above > most:
                    low = pivot
                elif above < least:
                    high = pivot
                else:
                    return pivot
        return high

    def enlist_ties(self, other: "MarketSide", agent: int, degree: int, free: bool) -> None:
        """Add pairs that gain exactly the bound. Agents begin at different places, so as not to want the same few."""
        place, bound = agent * 40503 % degree, self.beyond[agent]
        enough = (self.head[agent + 1] - self.head[agent]) // 2
        for _ in range(degree):
            if self.listed[agent] >= enough:
                return
            place = place + 1 if place + 1 < degree else 0
            if self.gains[place] == bound:
                partner = self.neighbour(agent, place)
                if (other.held[partner] < other.capacity[partner]) == free:
                    self.enlist(agent, partner, bound + other.price[partner])

    def wanting(self) -> int:
        """How many free copies ask for more than 0."""
        count = 0
        for agent in range(self.size):
            if self.price[agent] > 0:
                count += self.capacity[agent] - self.held[agent]
        return count

    def matches(self, other: "MarketSide") -> tuple[Integers, Integers]:
        """The matched pairs in order, as places in this side's rows, and the price of each one's partner."""
        cursor, count = self.zeros(self.size), 0
        for agent in range(self.size):
            cursor[agent] = count
            count += self.held[agent]
        found = np.empty(2 * count, np.int64)
        cells = viewed(found)
        with cython.nogil:
            for partner in range(other.size):
                for copy in range(other.first[partner], other.first[partner] + other.held[partner]):
                    agent = other.partner[copy]
                    cells[cursor[agent]] = self.starts[agent] + self.place_of(agent, partner)
                    cells[count + cursor[agent]] = other.price[partner]
                    cursor[agent] += 1
        return found[:count], found[count:]

    def place_of(self, agent: int, partner: int) -> int:
        low, high = 0, self.starts[agent + 1] - self.starts[agent] - 1
        while low < high:
            middle = (low + high) // 2
            if self.neighbour(agent, middle) < partner:
                low = middle + 1
            else:
                high = middle
        return low
