"""A B-matching problem as the user stated it, checked and put on a grid of integers."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bmatch_matching.errors import InputError
from bmatch_matching.grid import Weights, to_grid
from bmatch_matching.numbers import LIMIT, Integers, Number, exact_sum, to_number

Capacity: TypeAlias = int | Sequence[int] | NDArray[Any] | Mapping[str, int]
Matrix: TypeAlias = NDArray[Any] | Sequence[Sequence[int | float | Decimal | None]]


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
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
    weights: Integers
    unit: Decimal
    fill: bool
    minimize: bool
    offset: int
    """The reward per match that makes one more match always worth more; 0 without `fill` or `minimize`."""
    rounding: Number
    """How far rounding the weights can have moved a total; 0 if they are exact."""
    positions: Mapping[tuple[str, str], tuple[float, float]] = field(default_factory=dict)
    """The x and y of some agents, by ("robot", id) or ("task", id). They are only drawn, and decide nothing."""

    def __post_init__(self) -> None:
        for array in (self.robot_capacity, self.task_capacity, self.starts, self.columns, self.weights):
            array.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Problem: {len(self.robots)} robots, {len(self.tasks)} tasks, {len(self.columns)} pairs>"

    @cached_property
    def values(self) -> Integers:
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
    ) -> Self:
        """Robots in rows, tasks in columns. NaN, None or an infinitely bad number forbids a pair."""
        matrix = _as_matrix(weights)
        height, width = matrix.shape
        robot_ids = _ids("robot", (f"r{i + 1}" for i in range(height)) if robots is None else robots)
        task_ids = _ids("task", (f"t{j + 1}" for j in range(width)) if tasks is None else tasks)
        if len(robot_ids) != height or (len(task_ids) != width and height):
            raise InputError(
                f"the matrix is {height}×{width}, but there are {len(robot_ids)} robots and {len(task_ids)} tasks"
            )
        cells = matrix.ravel()
        columns = np.tile(np.arange(width, dtype=np.int32), height)
        starts = np.arange(height + 1, dtype=np.int64) * width
        allowed = _allowed(cells, np.inf if minimize else -np.inf)
        if allowed is not None and not allowed.all():
            cells, columns = cells[allowed], columns[allowed]
            starts = starts_of(allowed.reshape(height, width).sum(axis=1))
        kept = cells.tolist() if cells.dtype == object else cells
        return cls._build(robot_ids, task_ids, starts, columns, kept, robot_capacity, task_capacity, fill, minimize)

    @classmethod
    def from_pairs(
        cls,
        pairs: Iterable[tuple[str, str, int | float | Decimal]],
        *,
        robot_capacity: Capacity = 1,
        task_capacity: Capacity = 1,
        robots: Iterable[str] | None = None,
        tasks: Iterable[str] | None = None,
        fill: bool = False,
        minimize: bool = False,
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
        robot_ids, rows = _indices("robot", robot_names, robots)
        task_ids, columns = _indices("task", task_names, tasks)
        return cls.from_indices(
            robot_ids,
            task_ids,
            rows,
            columns,
            weights,
            robot_capacity=robot_capacity,
            task_capacity=task_capacity,
            fill=fill,
            minimize=minimize,
        )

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
    ) -> Self:
        """Pair k joins `robots[rows[k]]` and `tasks[columns[k]]`. The pairs may come in any order."""
        robot_ids, task_ids = _ids("robot", robots), _ids("task", tasks)
        row = _positions("robot", rows, len(robot_ids), len(weights))
        column = _positions("task", columns, len(task_ids), len(weights))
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
        return cls._build(
            robot_ids, task_ids, starts, column.astype(np.int32), weights, robot_capacity, task_capacity, fill, minimize
        )

    @classmethod
    def _build(
        cls,
        robots: tuple[str, ...],
        tasks: tuple[str, ...],
        starts: Integers,
        columns: NDArray[np.int32],
        weights: Weights,
        robot_capacity: Capacity,
        task_capacity: Capacity,
        fill: bool,
        minimize: bool,
    ) -> Self:
        robot_limits = _capacities("robot", robots, robot_capacity)
        task_limits = _capacities("task", tasks, task_capacity)

        def offset_for(low: int, high: int) -> int:
            # An augmenting path adds at most one pair per agent of the smaller side, and removes one fewer. With this
            # reward it gains even when it swaps the best pairs for the worst.
            worst = -high if minimize else low
            return max(0, min(len(robots), len(tasks)) * (high - low) - worst + 1) if fill or minimize else 0

        def fits(low: int, high: int) -> bool:
            best = -low if minimize else high
            return max(-low, high) < LIMIT and value_fits(offset_for(low, high) + best, len(robots))

        def place(k: int) -> str:
            return f"robot {robots[row_of(starts, k)]!r}, task {tasks[columns[k]]!r}"

        counts, unit, error = to_grid(weights, fits, place)
        offset = offset_for(int(counts.min()), int(counts.max())) if len(counts) and (fill or minimize) else 0
        most_matches = min(exact_sum(robot_limits), exact_sum(task_limits), len(counts))
        rounding = to_number(most_matches, error)
        return cls(
            robots, tasks, robot_limits, task_limits, starts, columns, counts, unit, fill, minimize, offset, rounding
        )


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


def _as_matrix(weights: Matrix) -> NDArray[Any]:
    if isinstance(weights, np.ma.MaskedArray):
        weights = weights.tolist()  # Masked cells become None.
    # Objects, because NumPy would make floats of large integers that share a list with a float.
    matrix = np.asarray(weights) if hasattr(weights, "__array__") else np.array(weights, dtype=object)
    if matrix.shape == (0,):
        return matrix.reshape(0, 0)
    if matrix.ndim == 1 and all(isinstance(row, list | tuple | np.ndarray) for row in matrix):
        for number, row in enumerate(matrix, 1):
            if len(row) != len(matrix[0]):
                raise InputError(f"row {number} of the matrix has {len(row)} weights, but row 1 has {len(matrix[0])}")
    if matrix.ndim != 2:
        raise InputError("the weights must be a matrix, with one row per robot and one column per task")
    return matrix


def _allowed(cells: NDArray[Any], worst: float) -> NDArray[np.bool_] | None:
    """Which cells are pairs; None if the array's type cannot forbid any."""

    def is_pair(cell: object) -> bool:
        if isinstance(cell, Decimal):
            return cell.is_finite() or not (cell.is_nan() or float(cell) == worst)
        if isinstance(cell, float | np.floating):
            return bool(cell == cell and cell != worst)
        return cell is not None

    if cells.dtype == object:
        return np.fromiter(map(is_pair, cells), np.bool_, len(cells))
    return np.asarray(~np.isnan(cells) & (cells != worst)) if cells.dtype.kind == "f" else None


def _id(side: str, name: object) -> str:
    if isinstance(name, bool) or not isinstance(name, str | int | np.integer) or name == "":
        raise InputError(f"a {side} id must be a non-empty string, not {name!r:.40}")
    text = str(name)
    try:
        text.encode()  # A lone surrogate would fail only when the result is written, after all the work.
    except UnicodeEncodeError:
        raise InputError(f"the {side} id {text!r:.40} is not valid Unicode") from None
    return text


def _ids(side: str, names: Iterable[str]) -> tuple[str, ...]:
    ids = tuple(_id(side, name) for name in names)
    if len(set(ids)) < len(ids):
        raise InputError(f"{side} {Counter(ids).most_common(1)[0][0]!r} is listed twice")
    return ids


def _indices(side: str, names: list[str], known: Iterable[str] | None) -> tuple[tuple[str, ...], list[int]]:
    if set(map(type, names)) != {str}:
        names = [_id(side, name) for name in names]
    ids = _ids(side, dict.fromkeys(names) if known is None else known)
    index = {name: position for position, name in enumerate(ids)}
    try:
        return ids, [index[name] for name in names]
    except KeyError as error:
        raise InputError(f"pair {names.index(error.args[0]) + 1}: unknown {side} {error.args[0]!r}") from None


def _positions(side: str, indices: ArrayLike, agents: int, pairs: int) -> Integers:
    array = np.asarray(indices)
    if array.shape != (pairs,) or (pairs and array.dtype.kind not in "iu"):
        raise InputError(f"expected one whole {side} index for each of the {pairs} weights")
    if pairs and (array.min() < 0 or array.max() >= agents):
        k = int(((array < 0) | (array >= agents)).argmax())
        raise InputError(f"pair {k + 1}: there is no {side} with index {array[k]}")
    return array.astype(np.int64, copy=False)


def _capacities(side: str, ids: tuple[str, ...], capacity: Capacity) -> Integers:
    if isinstance(capacity, np.ndarray):
        capacity = capacity.tolist()
    if isinstance(capacity, Mapping):
        given = {_id(side, name): limit for name, limit in capacity.items()}
        if unknown := given.keys() - set(ids):
            raise InputError(f"a capacity is given for unknown {side} {min(unknown)!r}")
        capacity = [given.get(name, 1) for name in ids]
    if isinstance(capacity, str) or not isinstance(capacity, Sequence):
        return np.full(len(ids), _capacity(f"every {side}", capacity), np.int64)
    if len(capacity) != len(ids):
        raise InputError(f"there are {len(ids)} {side}s but {len(capacity)} {side} capacities")
    return np.array([_capacity(f"{side} {name!r}", n) for name, n in zip(ids, capacity, strict=True)], np.int64)


def _capacity(owner: str, limit: object) -> int:
    if isinstance(limit, float) and limit.is_integer():
        limit = int(limit)
    if isinstance(limit, bool) or not isinstance(limit, int | np.integer):
        raise InputError(f"the capacity of {owner} must be a whole number, not {limit!r:.40}")
    if abs(int(limit)) >= 2**63:
        raise InputError(f"the capacity of {owner} does not fit in 64 bits")
    if limit < 0:
        raise InputError(f"the capacity of {owner} must not be negative, but is {limit}")
    return int(limit)
