"""The game that the agents actually play: a problem without the pairs and copies that can never be used."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bmatch_matching.errors import InputError
from bmatch_matching.numbers import LIMIT, Amounts, Integers, as_decimal, is_ordinary, plain, tidy
from bmatch_matching.problem import Problem, starts_of, too_wide, value_fits


@dataclass(frozen=True, eq=False)
class Market:
    """Pairs of positive value between agents that have a copy, laid out by robot as in `Problem`.

    No capacity exceeds the number of neighbours. That is the paper's Assumption 1: a copy with nobody left to propose
    to would never lower its aspiration.
    """

    unit: Decimal
    offset: int
    robot_capacity: Integers
    task_capacity: Integers
    starts: Integers
    columns: NDArray[np.int32]
    values: Amounts

    @classmethod
    def of(cls, problem: Problem, epsilon: int | float | Decimal | None = None) -> Self:
        """`epsilon` asks for a finer grid than the problem's own; it must divide every weight."""
        starts, columns, values = problem.starts, problem.columns, problem.values
        useful = values > 0
        if not problem.robot_capacity.all():
            useful &= np.repeat(problem.robot_capacity > 0, np.diff(starts))
        if not problem.task_capacity.all():
            useful &= (problem.task_capacity > 0)[columns]
        if not useful.all():
            starts = starts - np.searchsorted(np.flatnonzero(~useful), starts)
            columns, values = columns[useful], values[useful]
        if problem.wide and problem.offset < LIMIT and value_fits(values.max(initial=0), len(problem.robots)):
            values = values.astype(np.int64)  # The huge pairs were all of no use.
        if values.dtype == object and epsilon is not None:
            raise too_wide(problem, "--epsilon")
        unit, factor = (problem.unit, 1) if epsilon is None else _refine(problem, epsilon)
        if factor > 1:
            if not value_fits(int(values.max(initial=1)) * factor, len(problem.robots)):
                raise InputError(f"epsilon {epsilon} is too small for exact 64-bit arithmetic on these weights")
            values = values * factor
        robots, tasks = len(problem.robots), len(problem.tasks)
        task_degrees = robots if len(columns) == robots * tasks else np.bincount(columns, minlength=tasks)
        return cls(
            unit=unit,
            offset=problem.offset * factor,
            robot_capacity=np.minimum(problem.robot_capacity, np.diff(starts)),
            task_capacity=np.minimum(problem.task_capacity, task_degrees),
            starts=starts,
            columns=columns,
            values=values,
        )

    @property
    def wide(self) -> bool:
        """Whether it is beyond 64 bits, and so beyond the agents and the compiled loops."""
        return bool(self.values.dtype == object)

    def row(self, robot: int) -> tuple[NDArray[np.int32], Amounts]:
        """A robot's neighbours in order, and the value of each."""
        span = slice(self.starts[robot], self.starts[robot + 1])
        return self.columns[span], self.values[span]

    def column(self, task: int) -> tuple[NDArray[np.int32], Amounts]:
        """A task's neighbours in order, and the value of each."""
        starts, rows, values = self._by_task
        span = slice(starts[task], starts[task + 1])
        return rows[span], values[span]

    @cached_property
    def _by_task(self) -> tuple[Integers, NDArray[np.int32], Amounts]:
        robots, tasks = len(self.robot_capacity), len(self.task_capacity)
        # NumPy sorts 16-bit keys in linear time.
        order = np.argsort(self.columns.astype(np.uint16) if tasks <= 2**16 else self.columns, kind="stable")
        rows = np.repeat(np.arange(robots, dtype=np.int32), np.diff(self.starts))
        return starts_of(np.bincount(self.columns, minlength=tasks)), rows[order], self.values[order]


def _refine(problem: Problem, epsilon: int | float | Decimal) -> tuple[Decimal, int]:
    """The new unit, and how many of it make the problem's."""
    unit = as_decimal(epsilon)
    if not is_ordinary(unit) or unit <= 0:
        raise InputError(f"epsilon must be a positive number of ordinary size, not {unit}")
    factor = Fraction(problem.unit) / Fraction(unit) if problem.offset or problem.weights.any() else Fraction(1)
    if factor.denominator != 1:
        raise InputError(f"epsilon {unit} must divide every weight; the largest that does is {plain(problem.unit)}")
    return Decimal(tidy(unit)), factor.numerator
