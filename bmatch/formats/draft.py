"""What every reader produces."""

from dataclasses import dataclass, field
from decimal import Decimal

DEFAULT_CAPACITY = 1


@dataclass
class Draft:
    """A problem as its file states it, before the options. Pair k is `rows[k]`, `columns[k]`, `weights[k]`."""

    robots: dict[str, int]  # Capacity by id, in file order.
    tasks: dict[str, int]
    rows: list[int] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    weights: list[int | Decimal] = field(default_factory=list)
    positions: dict[tuple[str, str], tuple[float, float]] = field(default_factory=dict)  # By side and id.

    def add_pair(self, robot: int, task: int, weight: int | Decimal) -> None:
        self.rows.append(robot)
        self.columns.append(task)
        self.weights.append(weight)
