"""Find a matrix's ids among its rows and columns of text, and leave out the notes and addresses."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bmatch.formats.cells.answers import Answer
from bmatch.formats.cells.numbers import quote
from bmatch.formats.cells.sheet import BLANK, Sheet
from bmatch.formats.tables.clues.headings import detail_hint, heads_loads
from bmatch.formats.tables.clues.lines import Line, Lines, number_of
from bmatch.formats.tables.clues.margins import is_word
from bmatch.formats.tables.clues.names import role_of


def sort_out_text(sheet: Sheet) -> Sheet:
    """The ids are brought to the front if they stand elsewhere. The lines keep their numbers in the file."""
    reading = sheet.reading
    if sheet.height > 1 and reading.header is not False:
        order = _order(sheet, sheet.codes.T, "column", reading.labels is None)
        if order != list(range(sheet.width)):
            sheet = sheet.take(columns=np.array(order))
            sheet = _with_last_label(sheet, order.index(0)) if 0 in order[1:] else sheet
    if sheet.width > 1 and reading.labels is not False:
        order = _order(sheet, sheet.codes, "row", reading.header is None)
        if order != list(range(sheet.height)):
            sheet = sheet.take(rows=np.array(order))
    return sheet


def _order(sheet: Sheet, codes: NDArray[np.int32], kind: str, may_move: bool) -> list[int]:
    names, across = sheet.texts(codes[:, 0]), sheet.texts(codes[0, :100])
    lines = Lines(sheet, codes, [k for k, name in enumerate(across) if k and not _is_footer(name)])
    # Most lines of a large matrix are settled by their first cell.
    texts = [
        k
        for k, cell in enumerate(lines.cells_at(0))
        if k and (detail_hint(names[k]) or (number_of(cell) is None and _may_be_text(names[k], cell, sheet)))
        if lines[k].is_text or lines[k].is_phones
    ]
    order = list(range(len(codes)))
    if may_move and is_word(sheet, names[0]) and not (lines[0].is_distinct and _has_words(lines[0])):
        side = "robot" if kind == "column" else "task"
        usable = [k for k in texts if lines[k].is_distinct and not lines[k].is_phones]
        found = [k for k in usable if role_of(names[k]) in ("id", "robot", side) or (not names[k] and kind == "column")]
        if not found and lines[0].is_whole and lines[0].is_distinct and len(lines[0].cells) > 1:
            found = [k for k in usable if detail_hint(names[0]) or (k == 1 and len(codes) > 3 and kind == "column")]
        if found:
            order.insert(0, order.pop(found[0]))
    for k in [0, *texts] if order[0] else texts:
        if k != order[0] and names[k] not in sheet.reading.keep and _is_aside(names[k], lines[k]):
            order.remove(k)
            sheet.reading.ignore.meet(names[k])
            sheet.reading.remarks.append(f"{kind} {quote(names[k])} ignored")
    return order


def _may_be_text(name: str, first: str, sheet: Sheet) -> bool:
    return is_word(sheet, first) or not name or role_of(name) is not None


def _has_words(line: Line) -> bool:
    return len(line.numbers) < len(line.cells) and not all(isinstance(cell, Answer) for cell in line.cells)


def _is_aside(name: str, line: Line) -> bool:
    if line.is_emails or (line.is_text and role_of(name) == "note"):
        return True
    if isinstance(name, Answer):
        return False
    return detail_hint(name) is not None and (line.is_phones or (line.is_text and not line.is_answers))


def _is_footer(name: str) -> bool:
    return heads_loads(name) or role_of(name) == "total"


def _with_last_label(sheet: Sheet, former: int) -> Sheet:
    """`Needed` or `Total` is often typed in the first column, whichever holds the names."""
    if sheet.codes[-1, 0] != BLANK or not _is_footer(sheet.text(int(sheet.codes[-1, former]))):
        return sheet
    codes = sheet.codes.copy()
    codes[-1, [0, former]] = codes[-1, [former, 0]]
    return replace(sheet, codes=codes)
