"""Read a table as a matrix: a row for each robot, and a column for each task."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from bmatch.formats.draft import DEFAULT_CAPACITY, Draft
from bmatch.formats.grid import Grid
from bmatch.formats.layout import column_sample, find_edges, word_share
from bmatch.formats.names import is_capacity, is_cost, role_of
from bmatch.formats.numbers import parse_capacity, quote, to_plain
from bmatch.formats.weights import read_weights


def read_matrix(grid: Grid) -> Draft:
    reading, grid = grid.reading, _sort_out_text(grid)
    header, labels = find_edges(grid)
    reading.remarks += [remark for remark, has in (("no header", header), ("no row labels", labels)) if not has]
    corner = grid.text(int(grid.codes[0, 0])) if header and labels else ""
    if is_cost(corner) and not reading.minimize:
        reading.warnings.append(f"the table is headed {quote(corner)}, but is maximized; for costs give --minimize")
    if role_of(corner) == "task":
        reading.remarks.append(f"{quote(corner)} in the corner, though rows are robots without --transpose")

    rows = _Axis(grid, "robot", int(header), labels, grid.codes, lambda along, across: (along, across))
    columns = _Axis(grid, "task", int(labels), header, grid.codes.T, lambda along, across: (across, along))
    rows.drop_total(columns)
    columns.drop_total(rows)
    robots, tasks = rows.agents(columns, grid.ordinals), columns.agents(rows, grid.columns)
    width = max(len(columns.kept), 1)

    def place(k: int) -> str:
        return grid.place(rows.kept[k // width], columns.kept[k % width])

    allowed, weights = read_weights(grid.terms, grid.codes[np.ix_(rows.kept, columns.kept)].ravel(), reading, place)
    row, column = np.divmod(np.flatnonzero(allowed), width)
    return Draft("matrix", robots, tasks, row, column, weights, numbered=(not labels, not header))


def _sort_out_text(grid: Grid) -> Grid:
    """Leave out columns of notes, and bring the labels to the front if they stand elsewhere."""
    if grid.height < 2 or grid.reading.header is False:
        return grid
    order, has_labels = list(range(grid.width)), word_share(grid, column_sample(grid, 0)) > 0
    may_move = grid.reading.labels is None and word_share(grid, grid.texts(grid.codes[0, :1])) > 0
    for k, name in list(enumerate(grid.texts(grid.codes[0])))[1:]:
        role = role_of(name) if name else "id"
        if (role == "note" and word_share(grid, column_sample(grid, k)) == 1) or (role == "id" and name and has_labels):
            order.remove(k)
            grid.reading.remarks.append(f"column {quote(name)} ignored")
        elif role in ("id", "robot") and may_move and not has_labels and word_share(grid, column_sample(grid, k)) == 1:
            order.insert(0, order.pop(order.index(k)))
            has_labels = True
    return grid if order == list(range(grid.width)) else grid.take(columns=np.array(order))


class _Axis:
    """The rows of a matrix, or its columns. `lines[k]` is the k-th, and begins with its label if it has one."""

    def __init__(
        self,
        grid: Grid,
        side: str,
        first: int,
        labelled: bool,
        lines: NDArray[np.int32],
        cell: Callable[[int, int], tuple[int, int]],
    ) -> None:
        self._grid, self._side, self._lines, self._cell = grid, side, lines, cell
        self.ids = grid.texts(lines[:, 0]) if labelled else None
        limits = [k for k in range(first, len(lines)) if self.ids and is_capacity(self.ids[k])]
        if len(limits) > 1:
            raise grid.error(*cell(limits[1], 0), f"the capacities are repeated from {grid.place(*cell(limits[0], 0))}")
        self.capacities = limits[0] if limits else None  # The line that holds those of the other side.
        self.kept = [k for k in range(first, len(lines)) if k != self.capacities]

    def drop_total(self, other: "_Axis") -> None:
        """A last line called Total is no agent, if it does hold the sums of the others."""
        if not (self.ids and self.kept):
            return
        name = self.ids[self.kept[-1]]
        if role_of(name) == "capacity" or name.casefold() in ("max", "limit"):
            self._grid.reading.warnings.append(f"{quote(name)} was read as an id; for capacities call it 'capacity'")
        if role_of(name) != "total":
            return
        grid, where = self._grid, self._grid.place(*self._cell(self.kept[-1], 0))
        lines = [grid.texts(self._lines[self.kept, across]) for across in other.kept[:5]]
        for mark in ".,":
            numbers = [[float(to_plain(cell, mark) or 0) for cell in line] for line in lines]
            adds_up = all(abs(sum(line[:-1]) - line[-1]) <= 0.01 * abs(line[-1]) for line in numbers)
            if adds_up and any(line[-1] for line in numbers):
                grid.reading.remarks.append(f"sums at {where} left out")
                self.kept.pop()
                return
        grid.reading.warnings.append(f"{quote(name)} at {where} was read as an id; --range can leave it out")

    def agents(self, other: "_Axis", positions: NDArray[np.int64]) -> dict[str, int]:
        grid, agents = self._grid, {}
        for k in self.kept:
            name = self.ids[k] if self.ids else str(positions[k] - positions[self.kept[0]] + 1)
            if not name:
                raise grid.error(*self._cell(k, 0), f"the {self._side} id is blank; --range can leave the cells out")
            if name in agents:
                raise grid.error(*self._cell(k, 0), f"{self._side} {quote(name)} is repeated")
            agents[name] = DEFAULT_CAPACITY
            if other.capacities is not None and (text := grid.text(int(self._lines[k, other.capacities]))):
                try:
                    agents[name] = parse_capacity(text, grid.reading.decimal)
                except ValueError as error:
                    raise grid.error(*self._cell(k, other.capacities), str(error)) from None
        if other.capacities is not None:
            grid.reading.remarks.append(f"a capacity {'column' if self._side == 'robot' else 'row'}")
        return agents
