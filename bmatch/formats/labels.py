"""Find a matrix's ids among its rows and columns of text, and leave out the notes and addresses."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bmatch.formats.answers import Answer
from bmatch.formats.grid import BLANK, Grid
from bmatch.formats.headings import detail_hint, limit_hint
from bmatch.formats.lines import Line, Lines, number_of
from bmatch.formats.margins import is_word
from bmatch.formats.names import role_of
from bmatch.formats.numbers import quote


def sort_out_text(grid: Grid) -> Grid:
    """The ids are brought to the front if they stand elsewhere. The lines keep their numbers in the file."""
    reading = grid.reading
    if grid.height > 1 and reading.header is not False:
        order = _order(grid, grid.codes.T, "column", reading.labels is None)
        if order != list(range(grid.width)):
            grid = grid.take(columns=np.array(order))
            grid = _with_last_label(grid, order.index(0)) if 0 in order[1:] else grid
    if grid.width > 1 and reading.labels is not False:
        order = _order(grid, grid.codes, "row", reading.header is None)
        if order != list(range(grid.height)):
            grid = grid.take(rows=np.array(order))
    return grid


def _order(grid: Grid, codes: NDArray[np.int32], kind: str, may_move: bool) -> list[int]:
    names, across = grid.texts(codes[:, 0]), grid.texts(codes[0, :100])
    lines = Lines(grid, codes, [k for k, name in enumerate(across) if k and not _is_footer(name)])
    # Most lines of a large matrix are settled by their first cell.
    texts = [
        k
        for k, cell in enumerate(lines.cells_at(0))
        if k and (detail_hint(names[k]) or (number_of(cell) is None and _may_be_text(names[k], cell, grid)))
        if lines[k].is_text or lines[k].is_phones
    ]
    order = list(range(len(codes)))
    if may_move and is_word(grid, names[0]) and not (lines[0].is_distinct and _has_words(lines[0])):
        side = "robot" if kind == "column" else "task"
        usable = [k for k in texts if lines[k].is_distinct and not lines[k].is_phones]
        found = [k for k in usable if role_of(names[k]) in ("id", "robot", side) or (not names[k] and kind == "column")]
        if not found and lines[0].is_whole and lines[0].is_distinct and len(lines[0].cells) > 1:
            found = [k for k in usable if detail_hint(names[0]) or (k == 1 and len(codes) > 3 and kind == "column")]
        if found:
            order.insert(0, order.pop(found[0]))
    for k in [0, *texts] if order[0] else texts:
        if k != order[0] and names[k] not in grid.reading.keep and _is_aside(names[k], lines[k]):
            order.remove(k)
            grid.reading.ignore.meet(names[k])
            grid.reading.remarks.append(f"{kind} {quote(names[k])} ignored")
    return order


def _may_be_text(name: str, first: str, grid: Grid) -> bool:
    return is_word(grid, first) or not name or role_of(name) is not None


def _has_words(line: Line) -> bool:
    return len(line.numbers) < len(line.cells) and not all(isinstance(cell, Answer) for cell in line.cells)


def _is_aside(name: str, line: Line) -> bool:
    if line.is_emails or (line.is_text and role_of(name) == "note"):
        return True
    if isinstance(name, Answer):
        return False
    return detail_hint(name) is not None and (line.is_phones or (line.is_text and not line.is_answers))


def _is_footer(name: str) -> bool:
    return limit_hint(name) == "sure" or role_of(name) == "total"


def _with_last_label(grid: Grid, former: int) -> Grid:
    """`Needed` or `Total` is often typed in the first column, whichever holds the names."""
    if grid.codes[-1, 0] != BLANK or not _is_footer(grid.text(int(grid.codes[-1, former]))):
        return grid
    codes = grid.codes.copy()
    codes[-1, [0, former]] = codes[-1, [former, 0]]
    return replace(grid, codes=codes)
