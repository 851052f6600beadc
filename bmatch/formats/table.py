"""Read a grid of cells as a problem."""

import numpy as np

from bmatch.formats.choices import read_choices
from bmatch.formats.draft import Draft
from bmatch.formats.grid import Grid
from bmatch.formats.headings import detail_hint, is_cost_title
from bmatch.formats.layout import is_pair_list, without_index, word_share
from bmatch.formats.lists import refuse_cut_lists, with_unit_weights
from bmatch.formats.margins import find_table
from bmatch.formats.matrix import read_matrix
from bmatch.formats.names import role_of
from bmatch.formats.numbers import is_numeral, quote
from bmatch.formats.pairs import read_pairs
from bmatch.formats.ticks import with_answers

_TITLE_CELLS = 50


def read_table(sheet: Grid) -> Draft:
    reading = sheet.reading
    refuse_cut_lists(sheet)
    for picks in reading.picks:
        picks.respell(sheet.terms)
    table = find_table(with_answers(sheet))
    grid = with_unit_weights(without_index(_without_ignored(table)))
    if draft := read_choices(grid):
        return draft
    if grid.width == 1 and not is_numeral(last := grid.text(int(grid.codes[-1, 0]))):
        hint = "; name what separates the cells with --delimiter" if reading.delimiter else ""
        raise grid.error(
            grid.height - 1, 0, f"{quote(last)} is all of its row, so this is no matrix or pair list{hint}"
        )
    draft = read_pairs(grid) if is_pair_list(grid) else read_matrix(grid)
    above = sheet.codes[: 0 if reading.range else table.rows[0] - 1]
    for title in filter(is_cost_title, sheet.texts(above[above != 0][:_TITLE_CELLS])):
        reading.warn_of_costs(f"the table is titled {quote(title)}, but is maximized")
    return draft


def _without_ignored(grid: Grid) -> Grid:
    """Columns go before the layout is guessed, if it is clear that the first row names them."""
    reading = grid.reading
    if not reading.ignore or reading.header is False:
        return grid
    names = grid.texts(grid.codes[0])
    cornered = not names[0] or role_of(names[0]) or detail_hint(names[0])
    if not (reading.header or cornered or word_share(grid, names) == 1):
        return grid
    unwanted = np.array([name in reading.ignore for name in names])
    if np.count_nonzero(~unwanted) < 2 or (not names[0] and word_share(grid, names) < 1):
        return grid
    reading.remarks += [f"column {quote(name)} ignored" for name in names if reading.ignore.meet(name)]
    return grid.take(columns=~unwanted)
