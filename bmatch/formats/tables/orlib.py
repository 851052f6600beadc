"""Files that begin with their size, as OR-Library's assignment problems do.

One form gives every cost in row order, wrapped over any number of lines. The other gives a line `i j cost` for each
allowed pair, counting from 1.
"""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from bmatch.formats.cells.sheet import BLANK, Sheet
from bmatch.formats.cells.weights import read_weights
from bmatch.formats.draft import DEFAULT_CAPACITY, Draft
from bmatch.formats.tables.clues.margins import is_word
from bmatch.formats.tables.pairs.pairs import refuse_repeats
from bmatch_matching.problem.numbers import Integers

MAX_SIZE = 1_000_000
_SAMPLE = 50
_SURELY_PAIRS = 4  # With fewer lines, being in order shows nothing.


def read_sized(sheet: Sheet, *, from_sheet: bool) -> Draft | None:
    """None if the first line is not the size of what follows. A spreadsheet's full rectangle never begins with one."""
    reading = sheet.reading
    if reading.header is not None or reading.labels is not None or reading.columns or reading.range:
        return None
    if not (size := _size(sheet)):
        return None
    sheet = sheet.trimmed()
    body, filled = sheet.take(slice(1, None)), sheet.codes[1:] != BLANK
    if not body.height or any(is_word(sheet, cell) for cell in sheet.texts(body.codes[filled][:_SAMPLE])):
        return None
    shape, count = (size[0], size[-1]), np.count_nonzero(filled)
    # Rows of one length are also a plain matrix, whose first row happens to hold these numbers.
    is_table = bool((sheet.lengths >= sheet.columns[-1]).all())
    full = count == shape[0] * shape[1] and count > 1 and reading.layout != "pairs"
    pairs = _pairs(body, filled, shape) if reading.layout != "matrix" and len(size) < sheet.width else None
    if is_table and sheet.codes[0, 0] == BLANK:  # A corner, beside numbered tasks.
        return None
    spaced = not from_sheet and (sheet.width == 1 or reading.delimiter in (" ", "\t"))
    if is_table and len(size) == sheet.width and not spaced:
        return None
    if pairs is not None and full and (body.height < _SURELY_PAIRS or (np.diff(pairs[0]) < 0).any()):
        raise reading.error(
            "after the size, the lines could be a matrix or `i j cost`; give --layout matrix or --layout pairs"
        )
    if pairs is None and not full:
        if is_table or reading.pad:
            return None
        raise reading.error(
            f"if this is the size, {shape[0] * shape[1]:,} numbers must follow, or lines of `i j cost` with i up to "
            f"{shape[0]:,} and j up to {shape[1]:,}; there are {count:,} numbers",
            f"row {sheet.rows[0]}",
        )
    reading.remarks.append(f"the size in row {sheet.rows[0]}")
    if is_table:
        reading.warnings.append(f"row {sheet.rows[0]} was read as the size; if it holds weights, give --no-header")
    if pairs is not None:
        ids = [str(k) for k in range(1, max(shape) + 1)]
        refuse_repeats(reading, ids, ids, *pairs, lambda k: f"row {body.rows[k]}")
        cells = body.codes[filled][2::3]
        return _draft("pair list", body, shape, pairs, cells, lambda k: f"row {body.rows[k]}")
    rows, columns = np.divmod(np.arange(count), shape[1])
    return _draft(
        "matrix", body, shape, (rows, columns), body.codes[filled], lambda k: body.place(*np.argwhere(filled)[k])
    )


def _size(sheet: Sheet) -> list[int]:
    first = next((row for row in sheet.codes[:_SAMPLE] if row.any()), None)
    cells = [] if first is None else sheet.texts(first[first != BLANK][:3])
    whole = len(cells) < 3 and all(re.fullmatch("[1-9][0-9]{0,6}", cell) for cell in cells)
    return [int(cell) for cell in cells] if whole and all(int(cell) <= MAX_SIZE for cell in cells) else []


def _pairs(body: Sheet, filled: NDArray[np.bool_], shape: tuple[int, int]) -> tuple[Integers, Integers] | None:
    """Each line's robot and task, if every line begins with two numbers that are in range."""
    if (filled.sum(axis=1) != 3).any():
        return None
    terms, index = np.unique(body.codes[filled].reshape(-1, 3)[:, :2], return_inverse=True)
    numbers = [int(text) if re.fullmatch("[0-9]{1,7}", text) else 0 for text in body.texts(terms)]
    rows, columns = np.array(numbers, np.int64)[index.reshape(-1, 2)].T - 1
    return (rows, columns) if min(numbers) > 0 and rows.max() < shape[0] and columns.max() < shape[1] else None


def _draft(
    kind: str,
    body: Sheet,
    shape: tuple[int, int],
    pairs: tuple[Integers, Integers],
    cells: NDArray[np.int32],
    place: Callable[[int], str],
) -> Draft:
    allowed, weights = read_weights(body.terms, cells, body.reading, place)
    robots, tasks = (dict.fromkeys(map(str, range(1, count + 1)), DEFAULT_CAPACITY) for count in shape)
    return Draft(kind, robots, tasks, pairs[0][allowed], pairs[1][allowed], weights, numbered=(True, True))
