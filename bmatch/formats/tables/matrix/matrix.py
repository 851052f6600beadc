"""Read a table as a matrix: a row for each robot, and a column for each task."""

from collections import Counter

import numpy as np

from bmatch.formats.cells.numbers import quote
from bmatch.formats.cells.sheet import Sheet
from bmatch.formats.cells.weights import read_weights
from bmatch.formats.draft import Draft
from bmatch.formats.tables.clues.headings import cost_words
from bmatch.formats.tables.clues.names import role_of
from bmatch.formats.tables.matrix.axis import Axis
from bmatch.formats.tables.matrix.edges import find_edges
from bmatch.formats.tables.matrix.labels import sort_out_text

_SAMPLE = 50


def read_matrix(sheet: Sheet) -> Draft:
    reading, sheet = sheet.reading, sort_out_text(sheet)
    header, labels = find_edges(sheet)
    reading.remarks += [remark for remark, has in (("no header", header), ("no row labels", labels)) if not has]
    corner = sheet.text(int(sheet.codes[0, 0])) if header and labels else ""
    if role_of(corner) == "task":
        reading.remarks.append(f"{quote(corner)} in the corner, though rows are robots without --transpose")
    if header and sheet.height == 1:
        raise sheet.only_a_header()

    rows, columns = Axis(sheet, "row", int(header), labels), Axis(sheet, "column", int(labels), header)
    for step in (Axis.find_minimums, Axis.find_capacities, Axis.drop_total, Axis.drop_non_weights):
        step(columns, rows)
        step(rows, columns)
    _warn_of_costs(sheet, corner, rows, columns)
    robots, robot_minimums = rows.agents(columns, sheet.ordinals)
    tasks, task_minimums = columns.agents(rows, sheet.columns)
    width = max(len(columns.kept), 1)

    def place(k: int) -> str:
        return sheet.place(rows.kept[k // width], columns.kept[k % width])

    def advise(k: int) -> str:
        return columns.advice(k % width, rows) or rows.advice(k // width, columns)

    cells = sheet.codes[rows.kept].take(np.array(columns.kept, np.int64), axis=1).ravel()
    allowed, weights = read_weights(sheet.terms, cells, reading, place, advise)
    pairs = np.flatnonzero(allowed)
    row = pairs // width  # Several times faster than divmod.
    column = pairs - row * width
    numbered, minimums = (not labels, not header), (robot_minimums, task_minimums)
    return Draft("matrix", robots, tasks, row, column, weights, numbered=numbered, minimums=minimums)


def _warn_of_costs(sheet: Sheet, corner: str, *axes: Axis) -> None:
    """One task may be called `time`, but a word that most headings share is their unit."""
    if cost_words(corner):
        sheet.reading.warn_of_costs(f"the table is headed {quote(corner)}, but is maximized")
    for axis in axes:
        names = [axis.ids[k] for k in axis.kept[:_SAMPLE]] if axis.ids else []
        for word, uses in Counter(word for name in names for word in cost_words(name)).items():
            name = next(name for name in names if word in cost_words(name))
            if uses > len(names) / 2 and (uses > 1 or axis.kind == "column"):
                sheet.reading.warn_of_costs(f"the {axis.kind} {quote(name)} is maximized")
