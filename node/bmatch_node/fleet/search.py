"""How a fleet finds its best plan: the paper's Paths Transfers, as the task node that leads a search sees it.

The search gives each robot a *price*. A plan is the best one, and the prices prove it, when three things hold:

1. every task is with the robots that leave it most, which is the weight less the robot's price;
2. no robot is over its capacity;
3. a robot with room to spare has a price of 0.

The search makes 1 true first, by letting each task pick, whatever the capacities. Then it mends 2 and 3, one robot at
a time, and never breaks 1. A robot with too many tasks hands one to another robot, which may have to hand one on, until
a robot with room takes one or a task is dropped. The cheapest such chain is a shortest path of *hops* (see `columns`).
The prices on the way rise just far enough that each task agrees to its move. A robot with room and a price is mended
the other way round: it takes a task, and prices fall.

For example, with capacities of 1 and all prices 0:

             robot 1   robot 2
    task a      9         7         Both tasks pick robot 1. Moving a to robot 2 loses 2, and moving b loses 5.
    task b      8         3         So a moves, and robot 1's price rises to 2, at which a gains 7 from either.

Each node works out the hops among its own tasks, and the leader sees only those. So a path takes one round of messages,
however often it crosses from node to node. No step depends on the size of the weights. Any prices will do to begin
with, so a search may be given up at any step; the last search's prices only make the next one short.
"""

from collections.abc import Generator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias, TypeVar

import numpy as np

from bmatch_matching.problem.numbers import Integers
from bmatch_node.fleet.columns import FAR, UNASSIGNED, UPSET_BITS
from bmatch_node.fleet.levels import STEP
from bmatch_node.fleet.paths import HopTable, rising_path, shortest_path
from bmatch_node.fleet.ties import needless
from bmatch_proto import market_pb2 as pb
from bmatch_proto.fleet_terms import NO_LEVEL, is_team

T = TypeVar("T")
Rounds: TypeAlias = Generator[dict[str, pb.SearchStep], Mapping[str, pb.SearchReply], T]
"""Yields a step for each of some nodes, the leader's own too, and is sent their replies."""
Prices: TypeAlias = dict[int, dict[int, int]]
"""Those above 0, by level and the robot's number. One search leaves them for the next."""

_Step = pb.SearchStep


@dataclass
class _Market:
    """The market of one level, by place."""

    prices: Integers
    loads: Integers
    hops: HopTable | None = None
    changed: bool = False


class Search:
    def __init__(self, order: pb.SearchOrder, capacity: list[int], last_prices: Prices) -> None:
        """`capacity` runs beside the order's robots."""
        self._order, self._robots = order, order.robots[:]
        self._steps = dict.fromkeys((node.name for node in order.nodes), 0)
        self._capacity = np.array([0, *capacity], np.int64)
        self._last_prices, self._new_prices = last_prices, Prices()
        self._prices = np.zeros_like(self._capacity)  # Each robot's first above 0...
        self._levels = np.full_like(self._capacity, NO_LEVEL)  # ...and the level at which it had that.
        self._paths = 0

    def run(self) -> Rounds[pb.Finding]:
        order, prices = self._order, self._opening_prices(self._order.level, self._prices)
        opened = yield from self._ask_all(_Step.OPEN, order=order, prices=prices.tolist())
        market = yield from self._solve(order.level, prices, opened)
        if order.tiered:
            market = yield from self._descend(market)
        else:
            self._note_prices(order.level, market)
        yield from self._break_ties(market)
        self._last_prices.clear()
        self._last_prices |= self._new_prices
        finding = pb.Finding(
            generation=order.generation,
            prices=self._prices.tolist(),
            levels=self._levels.tolist(),
            revisions=np.min([reply.revisions[:] for reply in opened], axis=0).tolist(),
            complete=min(reply.complete for reply in opened),
            unripe=[number for reply in opened for number in reply.unripe],
            paths=self._paths,
        )
        closed = yield from self._ask_all(_Step.CLOSE, prices=finding.prices, levels=finding.levels)
        touched = sorted({place for reply in closed for place in reply.touched})
        offering = list(self._steps)[: None if touched else 1]  # The leader's own step also ends the search.
        yield from self._ask({node: _Step(kind=_Step.OFFER, touched=touched) for node in offering})
        for reply in closed:
            finding.deals.MergeFrom(reply.deals)
            finding.undoable.extend(reply.undoable)
        return finding

    def _descend(self, market: _Market) -> Rounds[_Market]:
        """From the highest level's market to the last that stands."""
        level, kept = self._order.level, _Market(np.zeros_like(self._prices), np.zeros_like(self._prices))
        while True:
            teams = (yield from self._ask_all(_Step.MUSTER)) if is_team(level) else []
            if not (withdrawn := any(reply.short for reply in teams)):
                self._note_prices(level, kept := market)
            settled = yield from self._ask_all(_Step.SETTLE, prices=market.prices.tolist(), withdrawn=withdrawn)
            if not (levels := [reply.level for reply in settled if reply.HasField("level")]):
                return kept
            prices = self._opening_prices(level := max(levels), kept.prices)
            surveys = yield from self._ask_all(_Step.DESCEND, level=level, prices=prices.tolist())
            market = yield from self._solve(level, prices, surveys)

    def _opening_prices(self, level: int, above: Integers) -> Integers:
        last = self._last_prices.get(level, {})
        prices = np.array([0, *(last.get(number, 0) for number in self._robots)], np.int64)
        return np.where((above > 0) & (prices == 0), STEP, prices)

    def _note_prices(self, level: int, market: _Market) -> None:
        first = (self._prices == 0) & (market.prices > 0)
        self._prices[first], self._levels[first] = market.prices[first], level

    def _solve(self, level: int, prices: Integers, surveys: list[pb.SearchReply]) -> Rounds[_Market]:
        self._raise_the_sought_after(prices, surveys)
        assigned = yield from self._ask_all(_Step.ASSIGN, prices=prices.tolist())
        loads = np.sum([reply.loads[:] for reply in assigned], axis=0)
        market = _Market(prices, loads, changed=any(reply.changed for reply in assigned))
        yield from self._balance(market)
        priced = zip(self._robots, prices[1:].tolist(), strict=True)
        self._new_prices[level] = {number: price for number, price in priced if price}
        return market

    def _raise_the_sought_after(self, prices: Integers, surveys: list[pb.SearchReply]) -> None:
        """A robot that very many tasks would rather have goes up to its best gain, and then picks among them.

        That takes a path for each of its copies, where sending the surplus away takes one for each task.
        """
        sought = np.sum([reply.tempted[:] for reply in surveys], axis=0) > self._capacity
        if sum(reply.restless for reply in surveys) > self._capacity[sought].sum():
            prices[sought] = np.max([reply.gains[:] for reply in surveys], axis=0)[sought]

    def _balance(self, market: _Market) -> Rounds[None]:
        loads, capacity, prices = market.loads, self._capacity, market.prices
        if not ((loads > capacity) | ((loads < capacity) & (prices > 0))).any():
            return
        hops = yield from self._hops(market)
        for root in np.flatnonzero(loads > capacity).tolist():
            while loads[root] > capacity[root]:
                exits = np.where(loads < capacity, 0, FAR)
                exits[UNASSIGNED] = 0
                yield from self._hand_on(market, shortest_path(hops.least, prices, 1, root, exits))
        for root in np.argsort(-prices, kind="stable").tolist():  # The strongest first: its picks are seldom undone.
            while loads[root] < capacity[root] and prices[root] > 0:
                exits = prices << UPSET_BITS
                yield from self._hand_on(market, shortest_path(hops.least.T, prices, -1, root, exits)[::-1])

    def _break_ties(self, market: _Market) -> Rounds[None]:
        """Only hops that cost nothing are used here, so the total and the prices stay."""
        undo = []
        if market.changed:
            yield from self._take_turns(market)
            compared = yield from self._ask_all(_Step.COMPARE, prices=market.prices.tolist())
            swaps = [swap for reply in compared for swap in reply.swaps]
            undo = needless(swaps, (self._capacity - market.loads).tolist(), market.prices.tolist())
        if undo or market.prices.any():
            yield from self._hops(market, undo)
            yield from self._prefer_the_older(market)

    def _take_turns(self, market: _Market) -> Rounds[None]:
        """A task that is not yet planned goes to the robot with the fewest planned, and then to the earlier place."""
        prices, loads = market.prices, market.loads
        while True:
            givers, takers = (
                np.flatnonzero(each).tolist() for each in ((loads > 0) & (prices == 0), loads < self._capacity)
            )
            starts = {place: (-loads.item(place), -place) for place in givers}
            ends = {place: (-loads.item(place) - 1, -place) for place in takers}
            if not (starts and ends and min(starts.values()) < max(ends.values())):
                return
            hops = yield from self._hops(market)
            if not (path := rising_path(hops.least == (prices[:, None] - prices) << UPSET_BITS, starts, ends)):
                return
            yield from self._hand_on(market, path)

    def _prefer_the_older(self, market: _Market) -> Rounds[None]:
        """A task that waits takes the place of a younger one."""
        hops, prices = (yield from self._hops(market)), market.prices
        while True:
            takers = np.flatnonzero(hops.least[UNASSIGNED] >> UPSET_BITS == -prices).tolist()
            givers = np.flatnonzero(hops.least[:, UNASSIGNED] >> UPSET_BITS == prices).tolist()
            if not (takers and givers):
                return
            starts = {place: hops.age_taken_by(place) for place in takers}
            ends = {place: hops.age_dropped_by(place) for place in givers}
            if not (path := rising_path(hops.least >> UPSET_BITS == prices[:, None] - prices, starts, ends)):
                return
            yield from self._hand_on(market, [UNASSIGNED, *path, UNASSIGNED])

    def _hops(self, market: _Market, undo: list[pb.Swap] | None = None) -> Rounds[HopTable]:
        if market.hops is None or undo:
            market.hops = HopTable(len(market.prices))
            market.hops.update(
                (yield from self._ask({node: _Step(kind=_Step.HOPS, undo=undo) for node in self._steps}))
            )
        return market.hops

    def _hand_on(self, market: _Market, path: list[int]) -> Rounds[None]:
        """Each place on the path gives the next one a task."""
        hops, steps = (yield from self._hops(market)), dict[str, pb.SearchStep]()
        for giver, taker in pairwise(path):
            step = steps.setdefault(hops.node_of(giver, taker), _Step(kind=_Step.MOVE))
            step.givers.append(giver)
            step.takers.append(taker)
        self._paths, market.changed = self._paths + 1, True
        market.loads[path[0]] -= 1
        market.loads[path[-1]] += 1
        market.loads[UNASSIGNED] = 0
        hops.update((yield from self._ask(steps)))

    def _ask_all(self, kind: pb.SearchStep.Kind, **fields: object) -> Rounds[list[pb.SearchReply]]:
        replies = yield from self._ask({node: pb.SearchStep(kind=kind, **fields) for node in self._steps})  # type: ignore[arg-type]
        return list(replies.values())

    def _ask(self, steps: dict[str, pb.SearchStep]) -> Rounds[Mapping[str, pb.SearchReply]]:
        for node, step in steps.items():
            step.node, step.generation, step.index = (
                self._order.nodes[0].name,
                self._order.generation,
                self._steps[node],
            )
            self._steps[node] += 1
        return (yield steps)
