"""A bidder whose capacity and weights can change while it holds contracts."""

import contextlib
from collections.abc import Iterator

import numpy as np

from bmatch_node.agents.auction import Bidder
from bmatch_proto.fleet_terms import MAX_OPEN_TASKS, MAX_ROBOTS

# Every possible number of the other side is a neighbour, with weight 0 until it is more, so a row never moves.
_NEIGHBOURS = (np.arange(1, 2 * MAX_OPEN_TASKS, 2), np.arange(0, 2 * MAX_ROBOTS, 2))


class FleetAgent(Bidder):
    def __init__(self, number: int, incarnation: int, counter: int) -> None:
        neighbours = _NEIGHBOURS[number % 2]
        super().__init__(number, incarnation, 0, neighbours, np.zeros_like(neighbours))
        self.counter = counter
        self._opened = 0

    @contextlib.contextmanager
    def editing(self) -> Iterator[None]:
        """Afterwards the agent bids only if it has come down, has an idle copy above 0, or has a better pair."""
        quote, slack, self._opened = self.quote(), self.slack, 0
        yield
        self.slack = self.top_weight if self.quote() < quote else max(slack, self._opened - self.quote())

    def learn(self, robot: int, weight: int) -> None:
        """A task hears a weight. The robot answers for the change."""
        self.weights[robot // 2] = weight
        if robot not in self.contracts:
            self.open_weights[robot // 2] = weight
        self.top_weight = max(self.top_weight, weight)

    def reweigh(self, task: int, weight: int) -> None:
        """A robot sets a weight. It takes a change to a match out of its own share, as far as that goes."""
        change = weight - self.weights.item(task // 2)
        if not change:
            return
        self.learn(task, weight)
        held = self.contracts.get(task)
        if held and weight and held.share + change >= 0:
            self.contracts[task] = held._replace(share=held.share + change, weight=weight)
            self.free = [min(level, held.share + change) for level in self.free]
            self.changed = True
        elif held or change > 0:
            if held:
                self.drop(task)
            self._opened = max(self._opened, weight)

    def part_from(self, peers: set[int]) -> None:
        """These numbers have left the market, and may come back as other agents."""
        if self.contracts or self.outbox:
            self.forget(peers.__contains__)
        for peer in peers:
            self.weights[peer // 2] = self.open_weights[peer // 2] = 0
            self.marks.pop(peer, None)

    def resize(self, capacity: int) -> None:
        if capacity == self.capacity:
            return
        while len(self.contracts) > capacity:
            self.drop(self._lowest_partner())
        self.free = [self.free[0] if self.free else 0] * (capacity - len(self.contracts))
        self.capacity, self.changed = capacity, True
