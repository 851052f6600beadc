"""Read a sheet of cells as a problem."""

import numpy as np

from bmatch.formats.cells.numbers import is_numeral, quote
from bmatch.formats.cells.sheet import Sheet
from bmatch.formats.draft import Draft
from bmatch.formats.tables.choices import read_choices
from bmatch.formats.tables.clues.headings import detail_hint, is_cost_title
from bmatch.formats.tables.clues.margins import find_table
from bmatch.formats.tables.clues.names import role_of
from bmatch.formats.tables.layout import is_pair_list, without_index, word_share
from bmatch.formats.tables.matrix.matrix import read_matrix
from bmatch.formats.tables.pairs.lists import refuse_cut_lists, with_unit_weights
from bmatch.formats.tables.pairs.pairs import read_pairs
from bmatch.formats.tables.ticks import with_answers

_TITLE_CELLS = 50


def read_table(whole: Sheet) -> Draft:
    reading = whole.reading
    refuse_cut_lists(whole)
    for picks in reading.picks:
        picks.respell(whole.terms)
    table = find_table(with_answers(whole))
    sheet = with_unit_weights(without_index(_without_ignored(table)))
    if draft := read_choices(sheet):
        return draft
    if sheet.width == 1 and not is_numeral(last := sheet.text(int(sheet.codes[-1, 0]))):
        hint = "; name what separates the cells with --delimiter" if reading.delimiter else ""
        raise sheet.error(
            sheet.height - 1, 0, f"{quote(last)} is all of its row, so this is no matrix or pair list{hint}"
        )
    draft = read_pairs(sheet) if is_pair_list(sheet) else read_matrix(sheet)
    above = whole.codes[: 0 if reading.range else table.rows[0] - 1]
    for title in filter(is_cost_title, whole.texts(above[above != 0][:_TITLE_CELLS])):
        reading.warn_of_costs(f"the table is titled {quote(title)}, but is maximized")
    return draft


def _without_ignored(sheet: Sheet) -> Sheet:
    """Columns go before the layout is guessed, if it is clear that the first row names them."""
    reading = sheet.reading
    if not reading.ignore or reading.header is False:
        return sheet
    names = sheet.texts(sheet.codes[0])
    cornered = not names[0] or role_of(names[0]) or detail_hint(names[0])
    if not (reading.header or cornered or word_share(sheet, names) == 1):
        return sheet
    unwanted = np.array([name in reading.ignore for name in names])
    if np.count_nonzero(~unwanted) < 2 or (not names[0] and word_share(sheet, names) < 1):
        return sheet
    reading.remarks += [f"column {quote(name)} ignored" for name in names if reading.ignore.meet(name)]
    return sheet.take(columns=~unwanted)
