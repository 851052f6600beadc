"""Read a table as a matrix: a row for each robot, and a column for each task."""

from collections import Counter

import numpy as np

from bmatch.formats.axis import Axis
from bmatch.formats.draft import Draft
from bmatch.formats.edges import find_edges
from bmatch.formats.grid import Grid
from bmatch.formats.headings import cost_words
from bmatch.formats.labels import sort_out_text
from bmatch.formats.names import role_of
from bmatch.formats.numbers import quote
from bmatch.formats.weights import read_weights

_SAMPLE = 50


def read_matrix(grid: Grid) -> Draft:
    reading, grid = grid.reading, sort_out_text(grid)
    header, labels = find_edges(grid)
    reading.remarks += [remark for remark, has in (("no header", header), ("no row labels", labels)) if not has]
    corner = grid.text(int(grid.codes[0, 0])) if header and labels else ""
    if role_of(corner) == "task":
        reading.remarks.append(f"{quote(corner)} in the corner, though rows are robots without --transpose")
    if header and grid.height == 1:
        raise grid.only_a_header()

    rows, columns = Axis(grid, "row", int(header), labels), Axis(grid, "column", int(labels), header)
    for step in (Axis.find_capacities, Axis.drop_total, Axis.drop_strangers):
        step(columns, rows)
        step(rows, columns)
    _warn_of_costs(grid, corner, rows, columns)
    robots, tasks = rows.agents(columns, grid.ordinals), columns.agents(rows, grid.columns)
    width = max(len(columns.kept), 1)

    def place(k: int) -> str:
        return grid.place(rows.kept[k // width], columns.kept[k % width])

    def advise(k: int) -> str:
        return columns.advice(k % width, rows) or rows.advice(k // width, columns)

    cells = grid.codes[rows.kept].take(np.array(columns.kept, np.int64), axis=1).ravel()
    allowed, weights = read_weights(grid.terms, cells, reading, place, advise)
    pairs = np.flatnonzero(allowed)
    row = pairs // width  # Several times faster than divmod.
    column = pairs - row * width
    return Draft("matrix", robots, tasks, row, column, weights, numbered=(not labels, not header))


def _warn_of_costs(grid: Grid, corner: str, *axes: Axis) -> None:
    """One task may be called `time`, but a word that most headings share is their unit."""
    if cost_words(corner):
        grid.reading.warn_of_costs(f"the table is headed {quote(corner)}, but is maximized")
    for axis in axes:
        names = [axis.ids[k] for k in axis.kept[:_SAMPLE]] if axis.ids else []
        for word, uses in Counter(word for name in names for word in cost_words(name)).items():
            name = next(name for name in names if word in cost_words(name))
            if uses > len(names) / 2 and (uses > 1 or axis.kind == "column"):
                grid.reading.warn_of_costs(f"the {axis.kind} {quote(name)} is maximized")
