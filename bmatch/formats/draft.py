"""What every reader produces."""

from collections.abc import Container
from dataclasses import dataclass, field, replace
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

    def transposed(self) -> "Draft":
        other = {"robot": "task", "task": "robot"}
        positions = {(other[side], name): place for (side, name), place in self.positions.items()}
        numbered = self.numbered[1], self.numbered[0]
        return Draft(self.kind, self.tasks, self.robots, self.columns, self.rows, self.weights, positions, numbered)

    def without(self, ids: Container[str]) -> "Draft":
        robots, tasks = (np.array([name not in ids for name in side], np.bool_) for side in (self.robots, self.tasks))
        pairs = robots[self.rows] & tasks[self.columns]
        return replace(
            self,
            robots={name: capacity for name, capacity in self.robots.items() if name not in ids},
            tasks={name: capacity for name, capacity in self.tasks.items() if name not in ids},
            rows=(np.cumsum(robots) - 1)[self.rows[pairs]],
            columns=(np.cumsum(tasks) - 1)[self.columns[pairs]],
            weights=self.weights[pairs],
            positions={key: place for key, place in self.positions.items() if key[1] not in ids},
        )

    def name_the_numbered(self) -> None:
        if self.numbered[0]:
            self.robots = {f"r{number}": capacity for number, capacity in self.robots.items()}
        if self.numbered[1]:
            self.tasks = {f"t{number}": capacity for number, capacity in self.tasks.items()}
        self.numbered = (False, False)
