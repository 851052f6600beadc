"""The game that the agents actually play: a problem without the pairs and copies that can never be used."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bmatch_matching.errors import InputError
from bmatch_matching.problem.numbers import LIMIT, Amounts, Integers, as_decimal, is_ordinary, plain, tidy
from bmatch_matching.problem.problem import Problem, starts_of, too_wide, value_fits
from bmatch_matching.reductions.standins import Game, StandIns, with_stand_ins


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
    stand_ins: StandIns | None = None
    """Only for a problem with constraints. Then there are more agents than it has, and values include bonuses."""

    @classmethod
    def of(cls, problem: Problem, epsilon: int | float | Decimal | None = None) -> Self:
        """`epsilon` asks for a finer grid than the problem's own; it must divide every weight."""
        constraints = problem.constraints
        game, stand_ins = with_stand_ins(problem, constraints) if constraints else (_useful_part(problem), None)
        if game.values.dtype == object and epsilon is not None:
            raise too_wide(problem, "--epsilon")
        unit, factor = (problem.unit, 1) if epsilon is None else _refine(problem, epsilon)
        if factor > 1:
            largest = max(int(game.values.max(initial=1)), stand_ins.largest() if stand_ins else 0)
            if not value_fits(largest * factor, len(game.robot_capacity)):
                raise InputError(f"epsilon {epsilon} is too small for exact 64-bit arithmetic on these weights")
            game, stand_ins = game._replace(values=game.values * factor), stand_ins and stand_ins.scaled(factor)
        return cls(unit, problem.offset * factor, *game, stand_ins)

    def without_stand_ins(self) -> Self:
        """The pairs of the real agents, still with their bonuses."""
        if self.stand_ins is None:
            return self
        robots, tasks = len(self.stand_ins.robot_bonus), len(self.stand_ins.task_bonus)
        kept = np.flatnonzero(self.columns[: self.starts[robots]] < tasks)
        pairs = np.searchsorted(kept, self.starts[: robots + 1]), self.columns[kept], self.values[kept]
        return type(self)(self.unit, self.offset, self.robot_capacity[:robots], self.task_capacity[:tasks], *pairs)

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


def _useful_part(problem: Problem) -> Game:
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
    robots, tasks = len(problem.robots), len(problem.tasks)
    task_degrees = robots if len(columns) == robots * tasks else np.bincount(columns, minlength=tasks)
    capacities = np.minimum(problem.robot_capacity, np.diff(starts)), np.minimum(problem.task_capacity, task_degrees)
    return Game(*capacities, starts, columns, values)


def _refine(problem: Problem, epsilon: int | float | Decimal) -> tuple[Decimal, int]:
    """The new unit, and how many of it make the problem's."""
    unit = as_decimal(epsilon)
    if not is_ordinary(unit) or unit <= 0:
        raise InputError(f"epsilon must be a positive number of ordinary size, not {unit}")
    counted = problem.offset or problem.constraints or problem.weights.any()
    factor = Fraction(problem.unit) / Fraction(unit) if counted else Fraction(1)
    if factor.denominator != 1:
        raise InputError(f"epsilon {unit} must divide every weight; the largest that does is {plain(problem.unit)}")
    return Decimal(tidy(unit)), factor.numerator
