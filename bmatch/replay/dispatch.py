"""The three policies that consider only idle robots, and never take a choice back.

Each is a rule that is given the idle robots' places and the waiting orders, oldest first, and pairs as many as it can.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

import numpy as np

from bmatch.replay.floors import Places
from bmatch.replay.shift import Shift, optimum
from bmatch_matching.problem.numbers import Integers
from bmatch_proto.costs import REWARD

Rule: TypeAlias = Callable[[Shift, Places, Integers], Iterable[tuple[int, int]]]


def dispatch(shift: Shift, rule: Rule) -> None:
    now, waiting = shift.next_arrival, np.zeros(0, np.int64)
    while not shift.over:
        waiting = np.append(waiting, shift.admit(now))
        idle = np.flatnonzero(shift.ready <= now)
        pairs = list(rule(shift, shift.place[idle], waiting))
        for row, column in pairs:
            shift.take(idle[row], waiting[column], now)
        waiting = np.delete(waiting, [column for _, column in pairs])
        now = max(now if len(waiting) else shift.next_arrival, float(shift.ready.min()))


def nearest(shift: Shift, places: Places, waiting: Integers) -> Iterator[tuple[int, int]]:
    """The oldest order goes to the nearest robot."""
    costs = shift.costs(places, waiting[: len(places)])
    for column in range(costs.shape[1]):
        row = int(costs[:, column].argmin())
        costs[row] = REWARD
        yield row, column


def closest_pair(shift: Shift, places: Places, waiting: Integers) -> Iterator[tuple[int, int]]:
    """The robot and the order that are closest go first."""
    costs = shift.costs(places, waiting)
    for _ in range(min(costs.shape)):
        row, column = divmod(int(costs.argmin()), len(waiting))
        costs[row] = costs[:, column] = REWARD
        yield row, column


def plain(shift: Shift, places: Places, waiting: Integers) -> Iterator[tuple[int, int]]:
    """The least drive in total: a fleet whose robots give a `value`, which takes no account of age."""
    rows, columns = optimum(REWARD - shift.costs(places, waiting))
    return zip(rows.tolist(), columns.tolist(), strict=True)
