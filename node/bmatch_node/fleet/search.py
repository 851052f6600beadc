"""Paths Transfers by messages, as the node that leads it sees it.

Each robot has one price. First every task goes to the robots that leave it most at those prices, which makes every
pair stable and leaves two things wrong: a robot may be over its capacity, or have a free copy at a price above 0. Each
such robot is the root of one shortest path, along which tasks are handed on, while the prices on the way move just far
enough to keep every pair stable. A tie costs nothing, and no step depends on the size of the weights.

A node works out the hops among its own tasks: what is lost if one robot hands another the cheapest of them. The leader
sees only those, so a path takes one round, however often it crosses from node to node.

Any prices will do to begin with, so a search may be given up at any step. The last ones only make it short.
"""

from collections.abc import Generator, Mapping
from itertools import pairwise
from typing import TypeAlias, TypeVar

import numpy as np

from bmatch_matching.numbers import Integers
from bmatch_node.fleet.columns import FAR, NOBODY, UPSET_BITS
from bmatch_node.fleet.ties import needless
from bmatch_proto import market_pb2 as pb

T = TypeVar("T")
Rounds: TypeAlias = Generator[dict[str, pb.SearchStep], Mapping[str, pb.SearchReply], T]
"""Yields a step for each of some nodes, the leader's own too, and is sent their replies."""


class Search:
    def __init__(self, order: pb.SearchOrder, capacity: list[int], prices: list[int]) -> None:
        """`capacity` and `prices` run beside the order's robots."""
        self._order = order
        self._steps = dict.fromkeys((node.name for node in order.nodes), 0)
        self._capacity, self._prices = np.array([0, *capacity], np.int64), np.array([0, *prices], np.int64)
        self._loads = np.zeros_like(self._capacity)
        self._paths = 0

    def run(self) -> Rounds[pb.Finding]:
        opened = yield from self._ask_all(pb.SearchStep.OPEN, order=self._order, prices=self._prices.tolist())
        self._raise_the_sought_after(opened)
        assigned = yield from self._ask_all(pb.SearchStep.ASSIGN, prices=self._prices.tolist())
        self._loads = np.sum([reply.loads[:] for reply in assigned], axis=0)
        yield from self._balance()
        prices, undo = self._prices.tolist(), []
        if self._paths or any(reply.changed for reply in assigned):
            compared = yield from self._ask_all(pb.SearchStep.COMPARE, prices=prices)
            swaps = [swap for reply in compared for swap in reply.swaps]
            undo = needless(swaps, (self._capacity - self._loads).tolist(), prices)
        closed = yield from self._ask_all(pb.SearchStep.CLOSE, prices=prices, undo=undo)
        touched = sorted({place for reply in closed for place in reply.touched})
        offering = list(self._steps)[: None if touched else 1]  # The leader's own step also ends the search.
        yield from self._ask({node: pb.SearchStep(kind=pb.SearchStep.OFFER, touched=touched) for node in offering})
        finding = pb.Finding(
            generation=self._order.generation,
            prices=prices,
            revisions=np.min([reply.revisions[:] for reply in opened], axis=0).tolist(),
            complete=min(reply.complete for reply in opened),
            unripe=[number for reply in opened for number in reply.unripe],
            paths=self._paths,
        )
        for reply in closed:
            finding.deals.MergeFrom(reply.deals)
        return finding

    def _raise_the_sought_after(self, surveys: list[pb.SearchReply]) -> None:
        """A robot that very many tasks would rather have goes up to its best gain, and then picks among them.

        That takes a path for each of its copies, where sending the surplus away takes one for each task.
        """
        sought = np.sum([reply.tempted[:] for reply in surveys], axis=0) > self._capacity
        if sum(reply.restless for reply in surveys) > self._capacity[sought].sum():
            self._prices[sought] = np.max([reply.gains[:] for reply in surveys], axis=0)[sought]

    def _balance(self) -> Rounds[None]:
        loads, capacity, prices = self._loads, self._capacity, self._prices
        if not ((loads > capacity) | ((loads < capacity) & (prices > 0))).any():
            return
        hops = _Hops(len(prices))
        hops.update((yield from self._ask({node: pb.SearchStep(kind=pb.SearchStep.HOPS) for node in self._steps})))
        for root in np.flatnonzero(loads > capacity).tolist():
            while loads[root] > capacity[root]:
                exits = np.where(loads < capacity, 0, FAR)
                exits[NOBODY] = 0
                yield from self._hand_on(hops, _shortest_path(hops.least, prices, 1, root, exits))
        for root in np.argsort(-prices, kind="stable").tolist():  # The strongest first: its picks are seldom undone.
            while loads[root] < capacity[root] and prices[root] > 0:
                exits = prices << UPSET_BITS
                yield from self._hand_on(hops, _shortest_path(hops.least.T, prices, -1, root, exits)[::-1])

    def _hand_on(self, hops: "_Hops", path: list[int]) -> Rounds[None]:
        """Each place on the path gives the next one a task."""
        self._paths += 1
        steps: dict[str, pb.SearchStep] = {}
        for giver, taker in pairwise(path):
            step = steps.setdefault(hops.node_of(giver, taker), pb.SearchStep(kind=pb.SearchStep.MOVE))
            step.givers.append(giver)
            step.takers.append(taker)
        self._loads[path[0]] -= 1
        self._loads[path[-1]] += 1
        self._loads[NOBODY] = 0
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


class _Hops:
    """The least cost from each giver to each taker, over the tasks of all nodes."""

    def __init__(self, places: int) -> None:
        self.least = np.full((places, places), FAR)
        self._rows: list[dict[str, Integers]] = [{} for _ in range(places)]

    def update(self, replies: Mapping[str, pb.SearchReply]) -> None:
        for node, reply in replies.items():
            rows = np.frombuffer(reply.hops, "<i8").reshape(-1, len(self.least))
            for giver, row in zip(reply.givers, rows, strict=True):
                known = self._rows[giver]
                known[node] = row.copy()  # Or one row would keep a whole reply alive.
                self.least[giver] = row if len(known) == 1 else np.minimum.reduce(list(known.values()))

    def node_of(self, giver: int, taker: int) -> str:
        rows = self._rows[giver]
        return min(rows, key=lambda node: rows[node].item(taker))


def _shortest_path(losses: Integers, prices: Integers, sign: int, root: int, exits: Integers) -> list[int]:
    """Dijkstra's, from the root to the nearest way out, which lies `exits` beyond each place. It moves the `prices`.

    With a `sign` of 1 the root gives a task away, and prices rise. With -1 it takes one, and they fall; a way out is
    then a robot whose price reaches 0, the root itself included. On a tie the path that was found first stands.
    """
    signed = sign * prices << UPSET_BITS
    labels, waiting, via = np.full(len(prices), FAR), np.full(len(prices), FAR), np.zeros_like(prices)
    labels[root] = 0
    place, end, nearest = root, root, exits.item(root)
    while labels.item(place) < nearest:
        reach = losses[place] + signed
        reach += labels.item(place) - signed.item(place)
        better = np.flatnonzero(reach < labels)
        labels[better] = waiting[better] = reach[better]
        via[better] = place
        ways_out = labels + exits
        if ways_out.item(best := int(ways_out.argmin())) < nearest:
            end, nearest = best, ways_out.item(best)
        place = int(waiting.argmin())
        if waiting.item(place) == FAR:
            break
        waiting[place] = FAR
    prices += sign * np.maximum((nearest >> UPSET_BITS) - (labels >> UPSET_BITS), 0)
    path = [end]
    while path[-1] != root:
        path.append(via.item(path[-1]))
    return path[::-1]
