"""Read a log of orders: any table that `solve` could open, with five named columns somewhere in it."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from bmatch.formats.cells.numbers import is_numeral
from bmatch.formats.cells.sheet import BLANK, Sheet
from bmatch.formats.cells.weights import read_weights
from bmatch.formats.files import read_sheet
from bmatch.formats.reading import Reading
from bmatch.replay.floors import Floats
from bmatch.replay.times import read_times
from bmatch_matching.errors import InputError
from bmatch_runtime.wording import count, listed, quote

COLUMNS = ("at", "from_x", "from_y", "to_x", "to_y")
_HEADER_WITHIN = 100  # Rows.
_MILLISECONDS_SINCE_1970 = 1e11  # As seconds, that would be after the year 5000.
_SERIAL_DAYS = 36_526, 54_789  # The years 2000 to 2050, as a spreadsheet counts days.
_SECONDS = {"ms": 0.001, "millisecond": 0.001, "min": 60, "minute": 60, "h": 3600, "hour": 3600, "d": 86_400}
_SECONDS |= {"day": 86_400, "s": 1, "sec": 1, "second": 1}
_SECONDS |= {f"{unit}s": seconds for unit, seconds in _SECONDS.items()}
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")
_SUMMARY = re.compile(r"((grand|sub) ?)?(totals?|sum|average|mean)\b", re.IGNORECASE)


def read_orders(path: Path, reading: Reading) -> tuple[Floats, Callable[[int], str]]:
    """The orders in the file's order, with the five `COLUMNS`, and a function that names an order's row."""
    whole = read_sheet(path, reading)
    whole = (whole.within(reading.range) if reading.range else whole).trimmed()
    top, columns = _find_header(whole)
    header, body = whole.codes[top, columns], whole.take(slice(top + 1, None))
    sheet = _only_orders(body, columns, header).take(columns=np.array(columns))
    if not sheet.height:
        raise whole.take(slice(top, None)).only_a_header()
    if len(blanks := np.argwhere(sheet.codes == BLANK)):
        row, column = blanks[0]
        raise sheet.error(row, column, f"{COLUMNS[column]} is empty")

    orders, texts = np.empty(sheet.codes.shape), sheet.texts(sheet.codes[:, 0])
    if 2 * sum(map(is_numeral, texts)) >= len(texts):
        orders[:] = _numbers(sheet, 0)
        orders[:, 0] *= _seconds_per_unit(whole.text(header[0]), orders[:, 0], sheet)
    else:
        orders[:, 0] = read_times(texts, lambda row, cause: sheet.error(row, 0, cause), reading.warnings)
        orders[:, 1:] = _numbers(sheet, 1)
    return orders, lambda k: f"{reading.source}, row {sheet.rows[k]}"


def _seconds_per_unit(heading: str, times: Floats, sheet: Sheet) -> float:
    """Seconds, unless the heading says otherwise, as `at (ms)` does."""
    if (found := _UNIT.search(heading)) and (unit := _SECONDS.get(found[1].strip().lower())):
        return unit
    first = quote(sheet.text(sheet.codes[0, 0]))
    if times.min() > _MILLISECONDS_SINCE_1970:
        raise sheet.error(0, 0, f"{first} is too large for seconds; for milliseconds, call the column 'at (ms)'")
    if _SERIAL_DAYS[0] < times.min() < _SERIAL_DAYS[1] and np.ptp(times) < 366 and (times % 1).any():
        sheet.reading.warnings.append(
            f"{first} was read as seconds; if it is a spreadsheet's number for a date, call the column 'at (days)'"
        )
    return 1


def _key(name: str) -> str:
    """`From X (m)` is `from_x`."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", name)).casefold()


def _find_header(sheet: Sheet) -> tuple[int, list[int]]:
    """Its row, and where the `COLUMNS` are in it."""
    expected = f"a log of orders has the columns {', '.join(COLUMNS)}"
    wanted = [_key(name) for name in COLUMNS]
    rows = [[_key(text) for text in sheet.texts(codes)] for codes in sheet.codes[:_HEADER_WITHIN]]
    known = [len(set(keys).intersection(wanted)) for keys in rows]
    if not any(known):
        raise sheet.reading.error(f"no row names the columns; {expected}")
    top = known.index(max(known))
    keys, place = rows[top], f"row {sheet.rows[top]}"
    if missing := [name for name in COLUMNS if _key(name) not in keys]:
        raise sheet.reading.error(f"there is no column {' or '.join(missing)}; {expected}", place)
    if repeated := [name for name in COLUMNS if keys.count(_key(name)) > 1]:
        raise sheet.reading.error(f"more than one column is called {repeated[0]}", place)
    unnamed = np.flatnonzero(sheet.codes[top])[-1] + 1
    if sheet.reading.delimiter and (long := sheet.codes[top + 1 :, unnamed:].any(axis=1)).any():
        row = top + 1 + int(long.argmax())
        if sheet.lengths[row] > sheet.lengths[top]:
            cause = f"it has {sheet.lengths[row]} cells, and the header has {sheet.lengths[top]}"
            raise sheet.reading.error(cause, f"row {sheet.rows[row]}")
    return top, [keys.index(key) for key in wanted]


def _only_orders(body: Sheet, columns: list[int], header: np.ndarray) -> Sheet:
    """Without the header again, as in logs that were joined, and without notes, units and totals."""
    cells = body.codes[:, columns]
    keep = (cells != header).any(axis=1)
    firsts = body.texts(body.codes[np.arange(body.height), (body.codes != BLANK).argmax(axis=1)])
    alone = (body.codes != BLANK).sum(axis=1) == 1
    left_out = []
    for row in np.flatnonzero(keep).tolist():
        text = firsts[row]
        total = row == body.height - 1 and _SUMMARY.match(text)
        units = row == 0 and not any(sign.isdigit() for cell in body.texts(body.codes[0]) for sign in cell)
        if total or units or (alone[row] and not text[0].isdigit() and not is_numeral(text)):
            keep[row] = False
            left_out.append(f"row {body.rows[row]} ({quote(text, 30)})")
    if left_out:
        body.reading.warnings.append(f"left out {count(len(left_out), 'row')} with no order: {listed(left_out, 3)}")
    return body.take(keep)


def _numbers(sheet: Sheet, first: int) -> Floats:
    """The columns from `first` on. One notation must fit them all."""
    codes = sheet.codes[:, first:]
    width = codes.shape[1]
    wrong = [code for code in np.unique(codes).tolist() if not is_numeral(sheet.text(code))]
    if wrong:
        row, column = np.argwhere(np.isin(codes, wrong))[0]
        text = quote(sheet.text(codes[row, column]))
        raise sheet.error(row, first + column, f"{COLUMNS[first + column]} is {text}, which is not a number")
    try:
        _, numbers = read_weights(
            sheet.terms, codes.ravel(), sheet.reading, lambda k: sheet.place(k // width, first + k % width)
        )
    except InputError as error:  # It speaks of a problem's weights.
        raise InputError(str(error).replace(": the weight ", ": ").partition("; if it forbids")[0]) from None
    return numbers.astype(np.float64).reshape(codes.shape)
