# cython: language_level=3, boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: infer_types=True, annotation_typing=False
"""The certificate's conditions, on a problem's arrays. It shares no logic with the search that it checks.

`certificate.verify` checks the same on any result, in decimals, and names the fault.
"""

from typing import Any

import cython
import numpy as np

from bmatch_matching.solver.workspace import viewed

BEYOND = 1 << 61  # The lowest aspiration of an agent without copies, which no offer can tempt.


def is_core(
    rows: Any, sign: int, offset: int, robot_capacity: Any, task_capacity: Any, pairs: Any, shares: Any
) -> bool:
    """`rows` are starts, columns and weights, and a pair's value is `offset + sign * weight`.

    `pairs` are the matched ones, in order, and `shares` are their tasks'. Each robot gets the rest of the value.
    """
    starts, columns, weights = viewed(rows[0]), viewed(rows[1]), viewed(rows[2])
    robot_limit, task_limit = viewed(robot_capacity), viewed(task_capacity)
    matched, task_share = viewed(pairs), viewed(shares)
    robots, tasks, matches = len(robot_limit), len(task_limit), len(matched)
    tally = viewed(np.zeros(2 * tasks, np.int64))  # Each task's lowest aspiration, and then each one's matches.
    if len(task_share) != matches:
        return False
    complete = starts[robots] == robots * tasks  # Then the columns are not read.
    with cython.nogil:
        for task in range(tasks):
            tally[task] = BEYOND
        for k in range(matches):
            if not (matched[k - 1] if k else -1) < matched[k] < starts[robots]:
                return False
            value, task = offset + sign * weights[matched[k]], matched[k] % tasks if complete else columns[matched[k]]
            if value <= 0 or not 0 <= task_share[k] <= value:
                return False
            tally[task] = min(tally[task], task_share[k])
            tally[tasks + task] += 1
        for task in range(tasks):
            if tally[tasks + task] > task_limit[task]:
                return False
            if tally[tasks + task] < task_limit[task]:  # Zero gain for free copies.
                tally[task] = 0

        end = 0
        for robot in range(robots):
            first, low = end, BEYOND
            while end < matches and matched[end] < starts[robot + 1]:
                low = min(low, offset + sign * weights[matched[end]] - task_share[end])
                end += 1
            if end - first > robot_limit[robot]:
                return False
            if end - first < robot_limit[robot]:
                low = 0
            for pair in range(starts[robot], starts[robot + 1]):
                task = pair - starts[robot] if complete else columns[pair]
                if offset + sign * weights[pair] > low + tally[task]:  # Only a matched pair may be.
                    while first < end and matched[first] < pair:
                        first += 1
                    if first == end or matched[first] != pair:
                        return False
    return True
