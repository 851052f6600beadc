"""The certificate's conditions, on a market's arrays. Like `paths_transfers` it runs as it stands or compiled.

`certificate.verify` checks the same on any result, in decimals, and names the fault.
"""

import numpy as np
from numpy.typing import NDArray

from bmatch_matching.numbers import LIMIT, Integers


def is_core(
    starts: Integers,
    columns: NDArray[np.int32],
    values: Integers,
    robot_capacity: Integers,
    task_capacity: Integers,
    matched: NDArray[np.bool_],
    task_shares: Integers,
) -> bool:
    """`task_shares` has an entry for each matched pair, in order. The robot gets the rest, so edges are saturated."""
    robot_free, task_free = robot_capacity.copy(), task_capacity.copy()
    robot_low, task_low = np.full(len(robot_free), LIMIT, np.int64), np.full(len(task_free), LIMIT, np.int64)
    pairs = np.flatnonzero(matched)
    robots = np.searchsorted(starts, pairs, side="right") - 1
    for k in range(len(pairs)):
        robot, task, share = robots[k], columns[pairs[k]], task_shares[k]
        robot_free[robot] -= 1
        task_free[task] -= 1
        robot_low[robot] = min(robot_low[robot], values[pairs[k]] - share)
        task_low[task] = min(task_low[task], share)
    if (robot_free < 0).any() or (task_free < 0).any() or (robot_low < 0).any() or (task_low < 0).any():
        return False

    robot_low[robot_free > 0] = 0  # Zero gain for free copies.
    task_low[task_free > 0] = 0
    for robot in range(len(robot_low)):
        low = robot_low[robot]
        for pair in range(starts[robot], starts[robot + 1]):
            if low + task_low[columns[pair]] < values[pair] and not matched[pair]:
                return False
    return True
