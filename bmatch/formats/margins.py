"""Find the table in a sheet: below its title, above its notes, and with every row whole."""

from dataclasses import replace

import numpy as np

from bmatch.formats.grid import BLANK, Grid
from bmatch.formats.names import role_of
from bmatch.formats.numbers import is_numeral, quote
from bmatch.formats.weights import is_mark

_TITLE_ROWS = 30


def is_word(grid: Grid, text: str) -> bool:
    """Whether it cannot be a weight."""
    return not is_numeral(text) and not is_mark(text, grid.reading)


def find_table(grid: Grid) -> Grid:
    """With --range the user has said where it is."""
    reading = grid.reading
    grid = (grid.within(reading.range) if reading.range else grid).trimmed()
    if not grid.height:
        raise reading.error(f"every cell{f' in {reading.range}' if reading.range else ''} is blank")
    if not reading.range:
        if (end := _end(grid)) < grid.height:
            first = quote(grid.text(int(grid.codes[end].max())))
            reading.warnings.append(f"row {grid.rows[end]}, {first}, was skipped as a note; --range overrules that")
            grid = grid.take(slice(end)).trimmed()
        if title := _title_rows(grid):
            reading.remarks.append(f"starts at row {grid.rows[title]}")
            if any(map(is_numeral, grid.texts(grid.codes[:title, :50].ravel()))):
                reading.warnings.append(f"numbers above row {grid.rows[title]} were skipped; --range overrules that")
            grid = grid.take(slice(title, None)).trimmed()
    return _whole_rows(grid)


def _is_lone_word(grid: Grid, row: int) -> bool:
    return np.count_nonzero(grid.codes[row]) == 1 and is_word(grid, grid.text(int(grid.codes[row].max())))


def _title_rows(grid: Grid) -> int:
    filled = grid.codes != BLANK
    last_use = grid.height - 1 - filled[::-1].argmax(axis=0)
    lone = 0  # Leading rows that hold one word each.
    for row in range(min(grid.height - 1, _TITLE_ROWS)):
        used = np.flatnonzero(last_use >= row)
        if len(used) > 1 and filled[row, used[1:]].all():  # As a header is, but for its corner.
            corner, *rest = grid.texts(grid.codes[row, used[:50]])
            over_labels = not corner and is_word(grid, grid.text(int(grid.codes[row + 1, used[0]])))
            return row if over_labels or all(is_word(grid, cell) for cell in rest) else lone
        if lone == row and _is_lone_word(grid, row):
            lone += 1
    return lone if grid.width > 1 else 0


def _end(grid: Grid) -> int:
    """Notes are lone words, further below the table than its rows are apart."""
    end = start = grid.height
    while start > 2 and grid.height - start < _TITLE_ROWS and _is_lone_word(grid, start - 1):
        start -= 1
        if grid.rows[start] - grid.rows[start - 1] > np.diff(grid.rows[:start]).min():
            end = start
    return end


def _whole_rows(grid: Grid) -> Grid:
    """Padding a short row would turn a lost delimiter into weights silently shifted to the wrong tasks."""
    lengths, needed = grid.lengths, int(grid.columns[-1])
    if _lacks_corner(grid):
        codes = grid.codes.copy()
        codes[0] = np.roll(codes[0], 1)
        grid.reading.remarks.append("header without a corner")
        grid = replace(grid, codes=codes, lengths=np.r_[needed, lengths[1:]])
    short = np.flatnonzero(grid.lengths < needed)
    if not len(short) or grid.reading.pad:
        return grid
    row = int(short[0])
    if row == 0:
        row = int((grid.lengths >= needed).argmax())
        message = f"{lengths[row]} cells, but row {grid.rows[0]} has {lengths[0]}"
        advice = "quote a cell that holds the delimiter, or say where the table is with --range"
    else:
        message = f"{lengths[row]} cells, but the table has {needed}"
        # Spaces leave no trace of where a blank was, and a short row without a label may be the rest of a wrapped one.
        labelled = all(is_word(grid, cell) for cell in grid.texts(grid.codes[short[:_TITLE_ROWS], 0]))
        advice = "give every row a cell for each column, with - for a forbidden pair"
        if labelled and grid.reading.delimiter != " ":
            advice = "if the missing ones are the last, --pad forbids them"
    raise grid.reading.error(f"{message}; {advice}", f"row {grid.rows[row]}")


def _lacks_corner(grid: Grid) -> bool:
    """R and aligned text begin the header with its first task."""
    if grid.height < 2 or grid.lengths[0] >= grid.lengths[1:].min() or grid.codes[0, -1]:
        return False
    header, labels = grid.texts(grid.codes[0, :-1]), grid.texts(grid.codes[1:20, 0])
    if not all(header) or role_of(header[0]):  # Then the rows are too long, as an unquoted decimal comma makes them.
        return False
    if all(is_word(grid, cell) for cell in header):
        return is_word(grid, labels[0]) or labels == [str(k + 1) for k in range(len(labels))]
    return is_numeral(header[0]) and is_word(grid, labels[0])
