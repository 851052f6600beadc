"""Find the table in a sheet: below its title, above its notes, and with every row whole."""

from dataclasses import replace

import numpy as np

from bmatch.formats.cells.numbers import is_numeral, quote
from bmatch.formats.cells.sheet import BLANK, Sheet
from bmatch.formats.cells.weights import is_mark
from bmatch.formats.tables.clues.names import role_of

_TITLE_ROWS = 30


def is_word(sheet: Sheet, text: str) -> bool:
    """Whether it cannot be a weight."""
    return not is_numeral(text) and not is_mark(text, sheet.reading)


def find_table(sheet: Sheet) -> Sheet:
    """With --range the user has said where it is."""
    reading = sheet.reading
    sheet = (sheet.within(reading.range) if reading.range else sheet).trimmed()
    if not sheet.height:
        raise reading.error(f"every cell{f' in {reading.range}' if reading.range else ''} is blank")
    if not reading.range:
        if (end := _end(sheet)) < sheet.height:
            first = quote(sheet.text(int(sheet.codes[end].max())))
            reading.warnings.append(f"row {sheet.rows[end]}, {first}, was skipped as a note; --range overrules that")
            sheet = sheet.take(slice(end)).trimmed()
        if title := _title_rows(sheet):
            reading.remarks.append(f"starts at row {sheet.rows[title]}")
            if any(map(is_numeral, sheet.texts(sheet.codes[:title, :50].ravel()))):
                reading.warnings.append(f"numbers above row {sheet.rows[title]} were skipped; --range overrules that")
            sheet = sheet.take(slice(title, None)).trimmed()
    return _whole_rows(sheet)


def _is_lone_word(sheet: Sheet, row: int) -> bool:
    return np.count_nonzero(sheet.codes[row]) == 1 and is_word(sheet, sheet.text(int(sheet.codes[row].max())))


def _title_rows(sheet: Sheet) -> int:
    filled = sheet.codes != BLANK
    last_use = sheet.height - 1 - filled[::-1].argmax(axis=0)
    lone = 0  # Leading rows that hold one word each.
    for row in range(min(sheet.height - 1, _TITLE_ROWS)):
        used = np.flatnonzero(last_use >= row)
        if len(used) > 1 and filled[row, used[1:]].all():  # As a header is, but for its corner.
            corner, *rest = sheet.texts(sheet.codes[row, used[:50]])
            over_labels = not corner and is_word(sheet, sheet.text(int(sheet.codes[row + 1, used[0]])))
            return row if over_labels or all(is_word(sheet, cell) for cell in rest) else lone
        if lone == row and _is_lone_word(sheet, row):
            lone += 1
    return lone if sheet.width > 1 else 0


def _end(sheet: Sheet) -> int:
    """Notes are lone words, further below the table than its rows are apart."""
    end = start = sheet.height
    while start > 2 and sheet.height - start < _TITLE_ROWS and _is_lone_word(sheet, start - 1):
        start -= 1
        if sheet.rows[start] - sheet.rows[start - 1] > np.diff(sheet.rows[:start]).min():
            end = start
    return end


def _whole_rows(sheet: Sheet) -> Sheet:
    """Padding a short row would turn a lost delimiter into weights silently shifted to the wrong tasks."""
    lengths, needed = sheet.lengths, int(sheet.columns[-1])
    if _lacks_corner(sheet):
        codes = sheet.codes.copy()
        codes[0] = np.roll(codes[0], 1)
        sheet.reading.remarks.append("header without a corner")
        sheet = replace(sheet, codes=codes, lengths=np.r_[needed, lengths[1:]])
    short = np.flatnonzero(sheet.lengths < needed)
    if not len(short) or sheet.reading.pad:
        return sheet
    row = int(short[0])
    if row == 0:
        row = int((sheet.lengths >= needed).argmax())
        message = f"{lengths[row]} cells, but row {sheet.rows[0]} has {lengths[0]}"
        advice = "quote a cell that holds the delimiter, or say where the table is with --range"
    else:
        message = f"{lengths[row]} cells, but the table has {needed}"
        # Spaces leave no trace of where a blank was, and a short row without a label may be the rest of a wrapped one.
        labelled = all(is_word(sheet, cell) for cell in sheet.texts(sheet.codes[short[:_TITLE_ROWS], 0]))
        advice = "give every row a cell for each column, with - for a forbidden pair"
        if labelled and sheet.reading.delimiter != " ":
            advice = "if the missing ones are the last, --pad forbids them"
    raise sheet.reading.error(f"{message}; {advice}", f"row {sheet.rows[row]}")


def _lacks_corner(sheet: Sheet) -> bool:
    """R and aligned text begin the header with its first task."""
    if sheet.height < 2 or sheet.lengths[0] >= sheet.lengths[1:].min() or sheet.codes[0, -1]:
        return False
    header, labels = sheet.texts(sheet.codes[0, :-1]), sheet.texts(sheet.codes[1:20, 0])
    if not all(header) or role_of(header[0]):  # Then the rows are too long, as an unquoted decimal comma makes them.
        return False
    if all(is_word(sheet, cell) for cell in header):
        return is_word(sheet, labels[0]) or labels == [str(k + 1) for k in range(len(labels))]
    return is_numeral(header[0]) and is_word(sheet, labels[0])
