"""What a problem may ask beyond capacities: minimum loads, forced pairs and a penalty on uneven loads."""

from collections.abc import Callable, Iterable, Iterator, Sized
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bmatch_matching.errors import InputError
from bmatch_matching.problem.agents import AgentIds, Capacity, NumberedIds, checked_id, checked_loads
from bmatch_matching.problem.numbers import TOO_LARGE, Integers, as_decimal, is_ordinary
from bmatch_matching.problem.sizes import MAX_PAIRS, length, too_many_pairs
from bmatch_matching.problem.units import Counted, Fits, with_amount

Forced: TypeAlias = Iterable[tuple[str | int, str | int]]
Penalty: TypeAlias = int | float | Decimal | Fraction


@dataclass(frozen=True, eq=False)
class Constraints:
    robot_minimum: Integers
    task_minimum: Integers
    forced: Integers
    """Positions among the problem's pairs, in order."""
    penalty: int
    """In the problem's unit."""

    def __post_init__(self) -> None:
        for array in (self.robot_minimum, self.task_minimum, self.forced):
            array.setflags(write=False)


class Wishes(NamedTuple):
    """The same, as the user gave them."""

    robot_minimum: Capacity
    task_minimum: Capacity
    forced: Forced
    load_penalty: Penalty

    def are_plain(self) -> bool:
        """The quick test for the defaults."""
        robots, tasks, forced, penalty = self
        return type(robots) is type(tasks) is type(penalty) is int and type(forced) is tuple and not any(self)

    def checked(
        self, robots: AgentIds, tasks: AgentIds, starts: Integers, columns: NDArray[np.int32] | None
    ) -> tuple[Integers, Integers, Integers, Decimal] | None:
        """None if they ask for nothing. Without `columns`, every pair is allowed."""
        arrays = (
            checked_loads("robot", robots, self.robot_minimum, "minimum"),
            checked_loads("task", tasks, self.task_minimum, "minimum"),
            np.unique(np.fromiter(_positions(self.forced, robots, tasks, starts, columns), np.int64)),
        )
        penalty = _checked_penalty(self.load_penalty)
        return (*arrays, penalty) if penalty or arrays[0].any() or arrays[1].any() or len(arrays[2]) else None


def count_together(
    count: Callable[[Fits], Counted], penalty: Decimal, most: int, smaller: int, has_room: Callable[[int], bool]
) -> tuple[Counted, int]:
    """The weights and the penalty in one unit, in 64 bits if that leaves room for an offset and two bonuses.

    `most` is the largest load of a robot, and `smaller` the size of the smaller side. The penalty is never rounded.
    """

    def reach(low: int, high: int, steps: int = 0) -> int:
        return 3 * ((2 * smaller + 2) * max(-low, high, 1) + steps * (most + 1) + 1)

    def fits(margin: int, low: int, high: int) -> bool:
        return has_room(margin * reach(low, high))

    counted, steps = with_amount(count(partial(fits, 1)), penalty)
    needed = reach(counted.low, counted.high, steps)
    if counted.error and not has_room(needed):  # They are rounded anyway, and a little more makes room.
        counted, steps = with_amount(count(partial(fits, needed // reach(counted.low, counted.high) + 1)), penalty)
    kind = np.int64 if has_room(reach(counted.low, counted.high, steps)) else object
    return counted._replace(counts=counted.counts.astype(kind, copy=False)), steps


def _checked_penalty(penalty: Penalty) -> Decimal:
    try:
        number = as_decimal(penalty)
    except InputError as error:
        raise InputError(f"the load penalty {error}") from None
    if not (is_ordinary(number) and 0 <= number < TOO_LARGE):
        raise InputError(f"the load penalty must be a finite number, 0 or more, not {number:.6g}")
    return number


def _positions(
    forced: Any, robots: AgentIds, tasks: AgentIds, starts: Integers, columns: NDArray[np.int32] | None
) -> Iterator[int]:
    if not isinstance(forced, Iterable) or isinstance(forced, str):
        raise InputError(f"forced must be a list of (robot, task), not {forced!r:.60}")
    if isinstance(forced, Sized) and length(forced) > MAX_PAIRS:
        raise too_many_pairs(f"{length(forced):,} pairs are forced")
    if not (pairs := list(forced)):
        return
    find_robot, find_task = _finder("robot", robots), _finder("task", tasks)
    for number, pair in enumerate(pairs, 1):
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
            raise InputError(f"forced pair {number}: expected (robot, task), not {pair!r:.60}")
        try:
            robot, task = find_robot(pair[0]), find_task(pair[1])
        except InputError as error:
            raise InputError(f"forced pair {number}: {error}") from None
        start, end = starts[robot : robot + 2].tolist()
        position = start + (task if columns is None else int(columns[start:end].searchsorted(task)))
        if columns is not None and (position == end or columns[position] != task):
            raise InputError(
                f"robot {robots[robot]!r} and task {tasks[task]!r} are forced, but the pair is forbidden; "
                "give it a weight"
            )
        yield position


def _finder(side: str, ids: AgentIds) -> Callable[[object], int]:
    """Agents that were given no ids may also be named by index."""
    index = {name: position for position, name in enumerate(ids)}

    def find(name: object) -> int:
        text = checked_id(side, name)
        if isinstance(ids, NumberedIds) and isinstance(name, int | np.integer) and 0 <= name < len(ids):
            return int(name)
        if text not in index:
            raise InputError(f"unknown {side} {text!r}")
        return index[text]

    return find
