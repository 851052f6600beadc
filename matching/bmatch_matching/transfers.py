"""The Paths Transfers algorithm, in the form whose number of steps does not depend on the size of the weights.

Only an agent's lowest copy can be on an edge of the equality graph, so the state is one price per agent: that copy's
aspiration. Robots over-aspire first. Then each free robot copy above 0 becomes the root of a search. Where the paper
transfers ε and rebuilds the equality graph, this search grows the graph in the order in which edges would appear, which
is Dijkstra's, and makes all the transfers at the end. Its paths visit no agent twice, so no pair is matched twice.

A search seldom needs more than a robot's best few pairs. So each robot keeps a shortlist, and a bound on what any other
pair could gain it. Tasks' prices only rise, so the bound stays true, and the row is read again only when a search
reaches it.

`paths_transfers` uses only loops and arrays, so that it runs as it stands or compiled.
"""

from heapq import heappop, heappush

import numpy as np
from numpy.typing import NDArray

from bmatch_matching.numbers import Integers

DECREASING_ASPIRATION, AUGMENTING_PATH, COPIES_EXCHANGE, ASPIRATION_TRANSFER = range(4)
SHORTLIST = 24
_FAR = 2**63 - 1


def paths_transfers(
    starts: Integers, columns: NDArray[np.int32], values: Integers, robot_capacity: Integers, task_capacity: Integers
) -> tuple[NDArray[np.bool_], Integers, Integers, Integers]:
    """Which pairs are matched, the robots' and the tasks' prices, and how often each of the four cases occurred."""
    robots, tasks = len(robot_capacity), len(task_capacity)
    matched = np.zeros(len(values), np.bool_)
    robot_price, task_price = np.zeros(robots, np.int64), np.zeros(tasks, np.int64)
    robot_free, task_free = robot_capacity.copy(), task_capacity.copy()
    cases = np.zeros(4, np.int64)

    # Task t's matched copies are first[t] up to first[t + 1] - task_free[t]. Each knows its pair and its robot.
    first = np.zeros(tasks + 1, np.int64)
    first[1:] = np.cumsum(task_capacity)
    copy_pair, copy_robot = np.zeros(first[tasks], np.int64), np.zeros(first[tasks], np.int64)

    # The search tree. A distance is how far the root must come down before the agent joins the equality graph.
    robot_distance, task_distance = np.full(robots, _FAR, np.int64), np.full(tasks, _FAR, np.int64)
    robot_via_copy = np.zeros(robots, np.int64)
    task_via_pair, task_via_robot = np.zeros(tasks, np.int64), np.zeros(tasks, np.int64)

    shortlist, beyond = np.zeros((robots, SHORTLIST + 1), np.int64), np.zeros(robots, np.int64)
    gains = np.zeros(SHORTLIST + 1, np.int64)

    def read_row(robot: int | np.int64) -> None:
        """Keep the pairs of highest gain, best first. The one after them gives the bound."""
        gains[:] = worst = -1
        for pair in range(starts[robot], starts[robot + 1]):
            gain = values[pair] - task_price[columns[pair]]
            if gain > worst:
                slot = SHORTLIST
                while slot > 0 and gains[slot - 1] < gain:
                    gains[slot], shortlist[robot, slot] = gains[slot - 1], shortlist[robot, slot - 1]
                    slot -= 1
                gains[slot], shortlist[robot, slot] = gain, pair
                worst = gains[SHORTLIST]
        beyond[robot] = worst
        for slot in range(SHORTLIST + 1):
            if gains[slot] < 0:
                shortlist[robot, slot] = -1

    for robot in range(robots):  # The over-aspiration step.
        read_row(robot)
        robot_price[robot] = max(gains[0], 0)

    for root in np.argsort(-robot_price, kind="mergesort"):  # The strongest first: its matches are seldom undone.
        while robot_free[root] > 0 and robot_price[root] > 0:
            # In the heap and in `end`, robot r is r and task t is robots + t. ~r is the rest of r's row.
            heap = [(np.int64(0), np.int64(root))]
            seen = [np.int64(root)]
            robot_distance[root] = 0
            drop, end, level = robot_price[root], np.int64(root), np.int64(0)
            while heap and heap[0][0] < drop:
                distance, agent = heappop(heap)
                whole_row = False
                if agent < 0:
                    agent = ~agent
                    bound = beyond[agent]
                    read_row(agent)
                    whole_row = beyond[agent] == bound
                elif distance > (robot_distance[agent] if agent < robots else task_distance[agent - robots]):
                    continue
                elif distance > level:
                    cases[ASPIRATION_TRANSFER if level > 0 else DECREASING_ASPIRATION] += 1
                    level = distance
                if agent >= robots:  # A full task: its partners join as their shares come down to their prices.
                    task = agent - robots
                    for copy in range(first[task], first[task + 1]):
                        other = copy_robot[copy]
                        reach = distance + values[copy_pair[copy]] - robot_price[other] - task_price[task]
                        if reach < robot_distance[other] and reach < drop:
                            if robot_distance[other] == _FAR:
                                seen.append(other)
                            robot_distance[other], robot_via_copy[other] = reach, copy
                            heappush(heap, (reach, other))
                    continue
                base = robot_distance[agent] + robot_price[agent]
                if base < drop:
                    drop, end = base, agent
                for slot in range(starts[agent + 1] - starts[agent] if whole_row else SHORTLIST):
                    pair = starts[agent] + slot if whole_row else shortlist[agent, slot]
                    if pair < 0:
                        break
                    task = np.int64(columns[pair])
                    reach = base + task_price[task] - values[pair]
                    if reach < drop and reach < task_distance[task] and not matched[pair]:
                        if task_distance[task] == _FAR:
                            seen.append(robots + task)
                        task_distance[task], task_via_pair[task], task_via_robot[task] = reach, pair, agent
                        if task_free[task] > 0:
                            drop, end = reach, robots + task
                        else:
                            heappush(heap, (reach, robots + task))
                if not whole_row and base - beyond[agent] < drop:
                    heappush(heap, (base - beyond[agent], ~agent))

            for agent in seen:  # The aspiration transfer case: robots in the tree come down and tasks go up.
                if agent < robots:
                    robot_price[agent] -= max(drop - robot_distance[agent], 0)
                    robot_distance[agent] = _FAR
                else:
                    task_price[agent - robots] += max(drop - task_distance[agent - robots], 0)
                    task_distance[agent - robots] = _FAR

            if end == root:  # The decreasing aspiration case: the root has reached 0, and stays free.
                cases[DECREASING_ASPIRATION] += 1
                continue
            if end >= robots:  # The augmenting path case: a free copy of a task ends the path.
                cases[AUGMENTING_PATH] += 1
                copy = first[end - robots + 1] - task_free[end - robots]
                task_free[end - robots] -= 1
                task = end - robots
            else:  # The copies exchange case: a robot copy that has reached 0 gives up its match.
                cases[COPIES_EXCHANGE] += 1
                robot_free[end] += 1
                copy = robot_via_copy[end]
                matched[copy_pair[copy]] = False
                task = np.int64(columns[copy_pair[copy]])
            robot_free[root] -= 1
            while True:  # Swap the matched and unmatched pairs along the path.
                other = task_via_robot[task]
                copy_pair[copy], copy_robot[copy] = task_via_pair[task], other
                matched[copy_pair[copy]] = True
                if other == root:
                    break
                copy = robot_via_copy[other]
                matched[copy_pair[copy]] = False
                task = np.int64(columns[copy_pair[copy]])

    return matched, robot_price, task_price, cases
