"""Take back whatever a search has changed for no gain, so that a tie leaves the plan as it was.

Every best plan fits the same prices. So two of them differ by cycles of pairs whose weight equals their two prices. A
cycle may pass through "unassigned": from an agent of price 0, which loses a match, to one with a free copy.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import pairwise

from bmatch_node.fleet.columns import UNASSIGNED
from bmatch_proto.market_pb2 import Swap


def needless(swaps: Sequence[Swap], spare: Sequence[int], prices: Sequence[int]) -> list[Swap]:
    """`spare` and `prices` are the robots' free copies and prices, by place."""
    graph = _Graph(swaps, spare, prices)
    undone: list[Swap] = []
    for swap in swaps:
        if not swap.matched and ~swap.task in graph.swaps[swap.robot] and (path := graph.path(~swap.task, swap.robot)):
            undone += graph.follow([swap.robot, *path])
    return undone


class _Graph:
    """A robot is its place, and a task is ~number. Robot to task matches a parted pair again; the other way parts."""

    def __init__(self, swaps: Sequence[Swap], spare: Sequence[int], prices: Sequence[int]) -> None:
        self.swaps: dict[int, dict[int, Swap]] = defaultdict(dict)
        self._spare: dict[int, int] = {}
        self._unpriced: dict[int, bool] = {}
        for swap in swaps:
            task, robot = ~swap.task, swap.robot
            self.swaps[task if swap.matched else robot][robot if swap.matched else task] = swap
            self._spare |= {task: swap.spare, robot: spare[robot]}
            self._unpriced |= {task: swap.unpriced, robot: not prices[robot]}

    def path(self, start: int, end: int) -> list[int]:
        came_from, queue = {start: start}, deque([start])
        while queue and end not in came_from:
            agent = queue.popleft()
            for other in self._next_to(agent):
                if other not in came_from:
                    came_from[other] = agent
                    queue.append(other)
        path = [end] if end in came_from else []
        while path and path[-1] != start:
            path.append(came_from[path[-1]])
        return path[::-1]

    def follow(self, cycle: list[int]) -> Iterator[Swap]:
        for agent, other in pairwise(cycle):
            if agent == UNASSIGNED:
                self._spare[other] += 1 if other < 0 else -1
            elif other == UNASSIGNED:
                self._spare[agent] += -1 if agent < 0 else 1
            else:
                yield self.swaps[agent].pop(other)

    def _next_to(self, agent: int) -> list[int]:
        if agent == UNASSIGNED:
            return [other for other, spare in self._spare.items() if (self._unpriced[other] if other < 0 else spare)]
        return [*self.swaps[agent], *[UNASSIGNED] * bool(self._spare[agent] if agent < 0 else self._unpriced[agent])]
