"""From text to a grid of cells that remember where they came from."""

import csv
import io
from dataclasses import dataclass
from typing import NamedTuple

from bmatch_matching.errors import InputError


class Row(NamedTuple):
    number: int  # As an editor counts: from 1, blank rows included.
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    """At least one row. Every row has the same width, and no cell has space around it."""

    source: str
    rows: list[Row]

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    def error(self, row: Row, column: int, message: str) -> InputError:
        """The error for `row.cells[column]`."""
        return InputError(f"{self.source}, row {row.number}, column {column + 1}: {message}")


def read_grid(text: str, source: str) -> Grid:
    """Split comma-separated text into cells, leaving out blank rows."""
    rows: list[Row] = []
    number = 0
    try:
        for number, raw in enumerate(csv.reader(io.StringIO(text, newline=""), strict=True), start=1):
            cells = [cell.strip() for cell in raw]
            if any(cells):
                rows.append(Row(number, cells))
    except csv.Error as error:
        raise InputError(f"{source}, row {number + 1}: not valid CSV: {error}") from None
    if not rows:
        raise InputError(f"{source}: every cell is blank")

    # Padding a short row would turn a lost comma into weights silently shifted to the wrong tasks.
    width = len(rows[0].cells)
    for row in rows:
        if len(row.cells) != width:
            raise InputError(f"{source}, row {row.number}: {len(row.cells)} cells, but the first row has {width}")
    return Grid(source, rows)
