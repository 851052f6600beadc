"""A pair list whose cells name several agents at once, as `dock|yard`."""

from dataclasses import replace
from itertools import product

import numpy as np

from bmatch.formats.cells.numbers import is_numeral, quote
from bmatch.formats.cells.sheet import BLANK, Sheet
from bmatch.formats.limits import MAX_CELLS

_BAR = "|"
_SAMPLE = 100


def refuse_cut_lists(sheet: Sheet) -> None:
    """Lists of numbers can make the bar look like the delimiter. The true one is in every row equally often."""
    if sheet.reading.delimiter != _BAR or sheet.reading.range:
        return
    rows = [sheet.texts(codes[:_SAMPLE]) for codes in sheet.codes[:_SAMPLE] if codes.any()]
    for sign, name in ((",", ","), (";", "';'"), ("\t", "tab")):
        counts = {sum(cell.count(sign) for cell in row) for row in rows}
        cut = all(sign in row[0].replace(f"{sign} ", "") and not is_numeral(row[0]) for row in rows)
        if len(counts) == 1 and cut and (min(counts) > 1 or not any(rows[0][1:])):
            row = next((row for row in rows if any(row[1:])), rows[0])
            line = quote(_BAR.join(filter(None, row)))
            raise sheet.reading.error(f"the bars in {line} look like a list inside a cell; give --delimiter {name}")


def with_unit_weights(sheet: Sheet) -> Sheet:
    """Two columns, of which the second lists what each robot can do, become a pair list."""
    if sheet.width != 2 or sheet.reading.lists is False or not (row := _first_list(sheet, 1)):
        return sheet
    if not sheet.reading.lists:
        message = f"{quote(sheet.text(int(sheet.codes[row[0], 1])))} is a list; --lists makes each a pair of weight 1"
        raise sheet.error(row[0], 1, message)
    reading = sheet.reading
    reading.layout = "pairs"
    if reading.header is None:
        listed = {part for cell in sheet.texts(sheet.codes[1:, 1]) for part in _parts(cell)}
        reading.header = row[0] > 0 and sheet.text(int(sheet.codes[0, 1])) not in listed
    weights = np.full((sheet.height, 1), len(sheet.terms), np.int32)
    weights[0] += reading.header
    codes, columns = np.hstack([sheet.codes, weights]), np.r_[sheet.columns, sheet.columns[-1] + 1]
    return replace(sheet, terms=[*sheet.terms, "1", "weight"], codes=codes, columns=columns)


def split_lists(sheet: Sheet, chosen: list[int], names: list[str]) -> Sheet:
    """A bar may be part of an id, so a cell is split unasked only if its parts are ids or have a weight each."""
    reading = sheet.reading
    listing = {k: rows[0] for k in chosen[:2] if reading.lists is not False and (rows := _first_list(sheet, k))}
    for k, row in list(listing.items()):
        column = f"column {quote(names[k]) if names[k] else sheet.columns[k]}"
        ids = set(sheet.texts(np.unique(sheet.codes[:, k])))
        alone = any(part in ids for cell in ids if _BAR in cell for part in _parts(cell))
        if reading.lists or alone or _first_list(sheet, chosen[2]):
            reading.remarks.append(f"lists in {column} split")
        else:
            example = quote(sheet.text(int(sheet.codes[row, k])))
            advice = "if it lists several, give --lists, and otherwise --no-lists"
            reading.warnings.append(f"{example} in {column} was read as one id; {advice}")
            del listing[k]
    return _split(sheet, chosen, set(listing)) if listing else sheet


def _first_list(sheet: Sheet, column: int) -> list[int]:
    """Its row, if there is one."""
    codes = sheet.codes[:, column]
    lists = [code for code in np.flatnonzero(np.bincount(codes)).tolist() if _BAR in sheet.text(code)]
    return [int(np.isin(codes, lists).argmax())] if lists else []


def _parts(cell: str) -> list[str]:
    return [part.strip() for part in cell.split(_BAR)]


def _split(sheet: Sheet, chosen: list[int], listing: set[int]) -> Sheet:
    numbers: dict[str, int] = {}

    def codes_of(row: int, column: int, split: bool) -> list[int]:
        code = int(sheet.codes[row, column])
        if not split or _BAR not in sheet.text(code):
            return [code]
        parts = _parts(sheet.text(code))
        return [numbers.setdefault(part, len(sheet.terms) + len(numbers)) if part else BLANK for part in parts]

    rows: list[int] = []
    cells: list[tuple[int, int, int]] = []
    for row in range(sheet.height):
        robots, tasks = ([*filter(None, codes_of(row, k, k in listing))] or [BLANK] for k in chosen[:2])
        weights, count = codes_of(row, chosen[2], True), len(robots) * len(tasks)
        if (len(rows) + count) * sheet.width > MAX_CELLS:
            raise sheet.error(row, chosen[0], f"the lists make more than {MAX_CELLS:,} cells")
        if len(weights) > 1 and (len(weights) != count or min(len(robots), len(tasks)) > 1):
            raise sheet.error(row, chosen[2], f"{len(weights)} weights for {count} pairs")
        weights *= count // len(weights)
        cells += [(*pair, weight) for pair, weight in zip(product(robots, tasks), weights, strict=True)]
        rows += [row] * count
    longer = sheet.take(np.array(rows))
    longer.codes[:, chosen] = cells
    return replace(longer, terms=[*sheet.terms, *numbers])
