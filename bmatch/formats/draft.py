"""What every reader produces."""

from collections.abc import Container
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

DEFAULT_CAPACITY = 1


@dataclass
class Draft:
    """A problem as its file states it, before the options. Pair k is `rows[k]`, `columns[k]`, `weights[k]`."""

    kind: str
    robots: dict[str, int]  # Capacity by id, in file order.
    tasks: dict[str, int]
    rows: NDArray[Any]
    columns: NDArray[Any]
    weights: NDArray[Any]
    positions: dict[tuple[str, str], tuple[float, float]] = field(default_factory=dict)  # By side and id.
    numbered: tuple[bool, bool] = (False, False)  # Whether the robots' and the tasks' ids are only their numbers.
    minimums: tuple[dict[str, int], dict[str, int]] = field(
        default_factory=lambda: ({}, {})
    )  # The robots', the tasks'.
    forced: list[tuple[str, str]] = field(default_factory=list)
    load_penalty: int | Decimal = 0

    def transposed(self) -> "Draft":
        other = {"robot": "task", "task": "robot"}
        positions = {(other[side], name): place for (side, name), place in self.positions.items()}
        return replace(
            self,
            robots=self.tasks,
            tasks=self.robots,
            rows=self.columns,
            columns=self.rows,
            positions=positions,
            numbered=self.numbered[::-1],
            minimums=self.minimums[::-1],
            forced=[pair[::-1] for pair in self.forced],
        )

    def without(self, ids: Container[str]) -> "Draft":
        robots, tasks = (np.array([name not in ids for name in side], np.bool_) for side in (self.robots, self.tasks))
        pairs = robots[self.rows] & tasks[self.columns]

        def rest(loads: dict[str, int]) -> dict[str, int]:
            return {name: load for name, load in loads.items() if name not in ids}

        return replace(
            self,
            robots=rest(self.robots),
            tasks=rest(self.tasks),
            minimums=(rest(self.minimums[0]), rest(self.minimums[1])),
            forced=[(robot, task) for robot, task in self.forced if robot not in ids and task not in ids],
            rows=(np.cumsum(robots) - 1)[self.rows[pairs]],
            columns=(np.cumsum(tasks) - 1)[self.columns[pairs]],
            weights=self.weights[pairs],
            positions={key: place for key, place in self.positions.items() if key[1] not in ids},
        )

    def name_the_numbered(self) -> None:
        robot, task = "r" * self.numbered[0], "t" * self.numbered[1]

        def named(letter: str, loads: dict[str, int]) -> dict[str, int]:
            return {f"{letter}{number}": load for number, load in loads.items()} if letter else loads

        self.robots, self.tasks = named(robot, self.robots), named(task, self.tasks)
        self.minimums = named(robot, self.minimums[0]), named(task, self.minimums[1])
        self.numbered = (False, False)
