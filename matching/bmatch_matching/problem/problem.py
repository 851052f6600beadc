"""A B-matching problem as the user stated it, checked and put on a grid of integers."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bmatch_matching.deferred import Deferring, deferred
from bmatch_matching.errors import InputError, InputWarning
from bmatch_matching.problem.agents import (
    AgentIds,
    Capacity,
    NumberedIds,
    checked_ids,
    checked_indices,
    checked_loads,
    to_indices,
)
from bmatch_matching.problem.constraints import Constraints, Forced, Penalty, Wishes, count_together
from bmatch_matching.problem.matrices import (
    Forbidden,
    Matrix,
    every_column,
    frame_labels,
    is_frame,
    read_list,
    read_matrix,
)
from bmatch_matching.problem.numbers import EXACT, LIMIT, Amounts, Integers, Number, exact_sum, plain, to_number
from bmatch_matching.problem.units import Weights, to_units


@dataclass(frozen=True, eq=False, repr=False)
class Problem(Deferring):
    """Robots, tasks, their capacities, and the weight of each allowed pair. Build one with a `from_` method.

    Robot i may take the tasks `columns[starts[i]:starts[i + 1]]`, which are sorted. `weights` runs beside `columns`,
    and like `offset` it counts multiples of `unit`.
    """

    robots: tuple[str, ...]
    tasks: tuple[str, ...]
    robot_capacity: Integers
    task_capacity: Integers
    starts: Integers
    columns: NDArray[np.int32]
    weights: Amounts
    unit: Decimal
    fill: bool
    minimize: bool
    offset: int
    """The reward per match that makes one more match always worth more; 0 without `fill` or `minimize`."""
    rounding: Number
    """How far rounding the weights can have moved a total; 0 if they are exact."""
    positions: Mapping[tuple[str, str], tuple[float, float]] = field(default_factory=dict)
    """The x and y of some agents, by ("robot", id) or ("task", id). They are only drawn, and decide nothing."""
    constraints: Constraints | None = None
    """None if there is no minimum, forced pair or load penalty."""

    def __post_init__(self) -> None:
        for array in (self.robot_capacity, self.task_capacity, self.starts, self.columns, self.weights):
            array.setflags(write=False)

    def __repr__(self) -> str:
        return f"<Problem: {len(self.robots)} robots, {len(self.tasks)} tasks, {len(self.weights)} pairs>"

    @property
    def wide(self) -> bool:
        """Whether the weights span more than 64 bits can count, so that the problem is solved in tiers."""
        return self.weights.dtype.kind == "O"

    @property
    def robot_minimum(self) -> Integers:
        return self.constraints.robot_minimum if self.constraints else np.zeros_like(self.robot_capacity)

    @property
    def task_minimum(self) -> Integers:
        return self.constraints.task_minimum if self.constraints else np.zeros_like(self.task_capacity)

    @property
    def forced(self) -> tuple[tuple[str, str], ...]:
        pairs = self.constraints.forced.tolist() if self.constraints else []
        return tuple((self.robots[row_of(self.starts, k)], self.tasks[self.columns[k]]) for k in pairs)

    @property
    def load_penalty(self) -> Number:
        return to_number(self.constraints.penalty, self.unit) if self.constraints else 0

    @cached_property
    def values(self) -> Amounts:
        """What each pair has to share: the paper's W."""
        if not self.offset and not self.minimize:
            return self.weights
        values = self.offset - self.weights if self.minimize else self.offset + self.weights
        values.flags.writeable = False
        return values

    @classmethod
    def from_matrix(
        cls,
        weights: Matrix,
        *,
        robot_capacity: Capacity = 1,
        task_capacity: Capacity = 1,
        robots: Iterable[str] | None = None,
        tasks: Iterable[str] | None = None,
        fill: bool = False,
        minimize: bool = False,
        robot_minimum: Capacity = 0,
        task_minimum: Capacity = 0,
        forced: Forced = (),
        load_penalty: Penalty = 0,
        forbidden: Forbidden = None,
    ) -> Self:
        """Robots in rows, tasks in columns. NaN, None or an infinitely bad number forbids a pair.

        So does `forbidden`: a number, or a boolean mask of the same shape. In a matrix of booleans True weighs 1,
        and False forbids.

        A pandas frame gives its labels as ids. A SciPy sparse matrix allows only the pairs that it stores, zeros too.

        Minimums are given as capacities are. `forced` lists (robot, task) by id, or by index where there are no ids.
        A robot's k-th match costs `load_penalty` × (k − 1).
        """
        if is_frame(weights):
            labels = frame_labels(weights)
            robots, tasks = labels[0] if robots is None else robots, labels[1] if tasks is None else tasks
        (height, width), starts, columns, cells = read_matrix(weights, np.inf if minimize else -np.inf, forbidden)
        robot_ids = NumberedIds("r", height) if robots is None else checked_ids("robot", robots)
        task_ids = NumberedIds("t", width) if tasks is None else checked_ids("task", tasks)
        if len(robot_ids) != height or (len(task_ids) != width and height):
            raise InputError(
                f"the matrix is {height}×{width}, but there are {len(robot_ids)} robots and {len(task_ids)} tasks"
            )
        wishes = Wishes(robot_minimum, task_minimum, forced, load_penalty)
        problem = cls._build(
            robot_ids, task_ids, starts, columns, cells, robot_capacity, task_capacity, fill, minimize, wishes
        )
        _warn_of_rounding(problem)
        return problem

    @classmethod
    def from_pairs(
        cls,
        pairs: Iterable[tuple[str, str, int | float | Decimal | Fraction]],
        *,
        robot_capacity: Capacity = 1,
        task_capacity: Capacity = 1,
        robots: Iterable[str] | None = None,
        tasks: Iterable[str] | None = None,
        fill: bool = False,
        minimize: bool = False,
        robot_minimum: Capacity = 0,
        task_minimum: Capacity = 0,
        forced: Forced = (),
        load_penalty: Penalty = 0,
    ) -> Self:
        """Only the listed (robot, task, weight) are allowed. Agents not given are taken in order of appearance."""
        robot_names, task_names, weights = [], [], []
        for number, pair in enumerate(pairs, 1):
            try:
                robot, task, weight = pair
            except (TypeError, ValueError):
                raise InputError(f"pair {number}: expected (robot, task, weight), not {pair!r:.60}") from None
            robot_names.append(robot)
            task_names.append(task)
            weights.append(weight)
        robot_ids, rows = to_indices("robot", robot_names, robots)
        task_ids, columns = to_indices("task", task_names, tasks)
        problem = cls.from_indices(
            robot_ids,
            task_ids,
            rows,
            columns,
            weights,
            robot_capacity=robot_capacity,
            task_capacity=task_capacity,
            fill=fill,
            minimize=minimize,
            robot_minimum=robot_minimum,
            task_minimum=task_minimum,
            forced=forced,
            load_penalty=load_penalty,
            warn=False,
        )
        _warn_of_rounding(problem)
        return problem

    @classmethod
    def from_indices(
        cls,
        robots: Iterable[str],
        tasks: Iterable[str],
        rows: ArrayLike,
        columns: ArrayLike,
        weights: Weights,
        *,
        robot_capacity: Capacity = 1,
        task_capacity: Capacity = 1,
        fill: bool = False,
        minimize: bool = False,
        robot_minimum: Capacity = 0,
        task_minimum: Capacity = 0,
        forced: Forced = (),
        load_penalty: Penalty = 0,
        warn: bool = True,
    ) -> Self:
        """Pair k joins `robots[rows[k]]` and `tasks[columns[k]]`. The pairs may come in any order.

        A pair whose weight is masked is left out. Without `warn`, it is for the caller to tell of any `rounding`.
        """
        robot_ids, task_ids = checked_ids("robot", robots), checked_ids("task", tasks)
        weights, hidden = read_list(weights)
        row = checked_indices("robot", rows, len(robot_ids), len(weights))
        column = checked_indices("task", columns, len(task_ids), len(weights))
        if hidden is not None:
            row, column, weights = row[~hidden], column[~hidden], np.asarray(weights)[~hidden]
        keys = row * len(task_ids) + column
        if (keys[1:] <= keys[:-1]).any():
            order = np.argsort(keys, kind="stable")
            repeats = order[1:][np.diff(keys[order]) == 0]
            if len(repeats):
                k = repeats.min()
                raise InputError(f"robot {robot_ids[row[k]]!r} and task {task_ids[column[k]]!r} are listed twice")
            column = column[order]
            weights = weights[order] if isinstance(weights, np.ndarray) else [weights[k] for k in order.tolist()]
        starts = starts_of(np.bincount(row, minlength=len(robot_ids)))
        wishes, narrow = Wishes(robot_minimum, task_minimum, forced, load_penalty), column.astype(np.int32)
        problem = cls._build(
            robot_ids, task_ids, starts, narrow, weights, robot_capacity, task_capacity, fill, minimize, wishes
        )
        if warn:
            _warn_of_rounding(problem)
        return problem

    @classmethod
    def _build(
        cls,
        robots: AgentIds,
        tasks: AgentIds,
        starts: Integers,
        columns: NDArray[np.int32] | None,
        weights: Weights,
        robot_capacity: Capacity,
        task_capacity: Capacity,
        fill: bool,
        minimize: bool,
        wishes: Wishes,
    ) -> Self:
        robot_limits = checked_loads("robot", robots, robot_capacity)
        task_limits = checked_loads("task", tasks, task_capacity)

        height, width = len(robot_limits), len(task_limits)
        smaller = min(height, width)

        def offset_for(low: int, high: int, steepest: int = 0) -> int:
            # An augmenting path adds at most one pair per agent of the smaller side, and removes one fewer. With this
            # reward it gains even when it swaps the best pairs for the worst, and the busiest robot takes it on.
            worst = -high if minimize else low
            return max(0, smaller * (high - low) - worst + steepest + 1) if fill or minimize else 0

        def fits(low: int, high: int) -> bool:
            best = -low if minimize else high
            return max(-low, high) < LIMIT and value_fits(offset_for(low, high) + best, height)

        def place(k: int) -> str:
            return f"robot {robots[row_of(starts, k)]!r}, task {tasks[k % width if columns is None else columns[k]]!r}"

        constraints, steepest = None, 0
        if wishes.are_plain() or (asked := wishes.checked(robots, tasks, starts, columns)) is None:
            counts, unit, error, low, high = to_units(weights, fits, place)
        else:
            most = int(np.minimum(robot_limits, np.diff(starts)).max(initial=1))
            count = partial(to_units, weights, place=place)
            has_room = partial(value_fits, robots=2 * height)  # There may be as many stand-ins.
            (counts, unit, error, low, high), penalty = count_together(count, asked[3], most, smaller, has_room)
            constraints, steepest = Constraints(*asked[:3], penalty), penalty * (most - 1)
        offset = offset_for(low, high, steepest) if len(counts) else 0
        rounding = to_number(min(exact_sum(robot_limits), exact_sum(task_limits), len(counts)), error) if error else 0
        fields = {"robot_capacity": robot_limits, "task_capacity": task_limits, "starts": starts, "weights": counts}
        makers: dict[str, Any] = {"robots": partial(tuple, robots), "tasks": partial(tuple, tasks)}
        if columns is None:
            makers["columns"] = partial(every_column, height, width)
        else:
            fields["columns"] = columns
        for array in fields.values():
            array.setflags(write=False)
        rules = {"unit": unit, "fill": fill, "minimize": minimize, "offset": offset, "rounding": rounding}
        problem: Any = deferred(Problem, {**fields, **rules, "positions": {}, "constraints": constraints}, makers)
        return problem if cls is Problem else cls(**vars(problem))  # A subclass may have more to set up.


def rounding_note(problem: Problem) -> str:
    return (
        f"the weights have too many digits and were rounded, which moves any total by at most {plain(problem.rounding)}"
    )


def _warn_of_rounding(problem: Problem) -> None:
    if problem.rounding:
        warnings.warn(rounding_note(problem), InputWarning, stacklevel=3)


def too_wide(problem: Problem, what: str) -> InputError:
    """The refusal of something that cannot be done in tiers."""
    k = int(np.abs(problem.weights).argmax()) if len(problem.weights) else None
    if k is None or (problem.constraints and _penalty_is_cause(problem.constraints.penalty, problem.weights)):
        return InputError(f"the load penalty is too large, or has too many digits, beside the weights for {what}")
    weight = Decimal(to_number(problem.weights[k], problem.unit))
    return InputError(
        f"robot {problem.robots[row_of(problem.starts, k)]!r}, task {problem.tasks[problem.columns[k]]!r}: "
        f"the weight {weight.normalize(EXACT):g} is too large beside the others for {what}; "
        "if it forbids the pair, name it in --forbidden (forbidden= in Python)"
    )


def _penalty_is_cause(penalty: int, weights: Amounts) -> bool:
    largest = np.abs(weights).max()
    return bool(penalty > largest or (penalty and np.gcd.reduce(weights) ** 2 > largest))


def value_fits(value: int, robots: int) -> bool:
    """Whether the auction, which multiplies every value by 2 * robots + 4, can still work in int64."""
    return value * (2 * robots + 4) < LIMIT


def starts_of(lengths: NDArray[Any]) -> Integers:
    """Where each row begins when rows of these lengths are laid end to end, and where the last one ends."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def row_of(starts: Integers, k: int) -> int:
    """The robot of the k-th pair."""
    return int(np.searchsorted(starts, k, side="right")) - 1
