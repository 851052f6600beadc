"""The Paths Transfers algorithm as the paper states it: copy by copy, one ε at a time. Tests compare against it."""

from collections import deque
from itertools import pairwise
from typing import NamedTuple

from bmatch_matching.reductions.market import Market
from bmatch_matching.result.result import Deal


class Copy(NamedTuple):
    agent: int
    """A robot's or a task's number, as in `state`."""
    place: int


def paths_transfers(market: Market) -> tuple[list[Deal], int]:
    """A copies-core, and the number of steps to it. The tasks are the side that over-aspires."""
    weight = {
        (2 * robot, 2 * task + 1): value
        for robot in range(len(market.robot_capacity))
        for task, value in zip(*(line.tolist() for line in market.row(robot)), strict=True)
    }
    robots = [Copy(2 * i, k) for i, capacity in enumerate(market.robot_capacity.tolist()) for k in range(capacity)]
    tasks = [Copy(2 * j + 1, k) for j, capacity in enumerate(market.task_capacity.tolist()) for k in range(capacity)]
    aspiration = dict.fromkeys(robots, 0) | {copy: int(market.column(copy.agent // 2)[1].max()) for copy in tasks}
    partner: dict[Copy, Copy] = {}

    def edges_from(copy: Copy) -> list[Copy]:
        """The equality graph."""
        if copy.agent % 2 == 0:
            return [partner[copy]] if copy in partner else []
        taken = {other.agent for mine, other in partner.items() if mine.agent == copy.agent}
        return [
            other
            for other in robots
            if other.agent not in taken
            and weight.get((other.agent, copy.agent)) == aspiration[other] + aspiration[copy]
        ]

    def shortest_paths(root: Copy) -> dict[Copy, list[Copy]]:
        """Breadth first: a longer path could join two agents twice, through different copies."""
        paths, queue = {root: [root]}, deque([root])
        while queue:
            copy = queue.popleft()
            for other in edges_from(copy):
                if other not in paths:
                    paths[other] = [*paths[copy], other]
                    queue.append(other)
        return paths

    def swap_along(path: list[Copy]) -> None:
        partner.pop(path[-1], None)
        for task, robot in list(pairwise(path))[::2]:
            partner[task], partner[robot] = robot, task

    steps = 0
    for root in tasks:
        while root not in partner and aspiration[root] > 0:
            steps += 1
            paths = shortest_paths(root)
            free_robots = [copy for copy in paths if copy.agent % 2 == 0 and copy not in partner]
            spent_tasks = [copy for copy in paths if copy.agent % 2 and aspiration[copy] == 0]
            if len(paths) == 1:  # Decreasing aspiration.
                aspiration[root] -= 1
            elif free_robots:  # Augmenting path.
                swap_along(paths[free_robots[0]])
            elif spent_tasks:  # Copies exchange.
                swap_along(paths[spent_tasks[0]])
            else:  # Aspiration transfer.
                for copy in paths:
                    aspiration[copy] += -1 if copy.agent % 2 else 1

    pairs = [(copy, partner[copy]) for copy in robots if copy in partner]
    return [Deal(u.agent // 2, v.agent // 2, aspiration[u], aspiration[v]) for u, v in pairs], steps
