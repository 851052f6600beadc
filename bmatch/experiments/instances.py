"""The random problems. The paper leaves every range here open, except that of the capacities in `General`."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bmatch_matching.problem.numbers import Integers
from bmatch_matching.problem.problem import Problem

ACCURACY = (1, 2, 3, 4, 5)
ROBOT_CAPACITY = (5, 4, 3, 2, 1)
TASKS = 10
MAX_WEIGHT = 10
MAX_CAPACITY = 3


def robots_and_tasks(rng: np.random.Generator) -> Problem:
    """A weight is the robot's accuracy times the task's value, and the more accurate robot takes fewer tasks."""
    values = rng.integers(1, MAX_WEIGHT + 1, TASKS)
    return Problem.from_matrix(
        np.outer(ACCURACY, values),
        robot_capacity=ROBOT_CAPACITY,
        task_capacity=rng.integers(1, MAX_CAPACITY + 1, TASKS),
    )


@dataclass(frozen=True)
class General:
    """A square problem with independent weights, from which the figures derive their variants."""

    weights: Integers
    capacities: Integers

    @classmethod
    def draw(cls, rng: np.random.Generator, size: int = 9, max_weight: int = MAX_WEIGHT) -> Self:
        return cls(rng.integers(1, max_weight + 1, (size, size)), rng.integers(1, MAX_CAPACITY + 1, (2, size)))

    def problem(self, *, times: int = 1, size: int | None = None) -> Problem:
        """With capacities multiplied by `times`, and only the first `size` agents of each side."""
        robots, tasks = self.capacities[:, :size] * times
        return Problem.from_matrix(self.weights[:size, :size], robot_capacity=robots, task_capacity=tasks)
