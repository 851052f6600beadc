"""Tell the answers of a can/cannot table from its ids, so that its layout is found like that of any other."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bmatch.formats.cells.answers import ANSWERS, Answer, is_answer
from bmatch.formats.cells.numbers import is_numeral
from bmatch.formats.cells.sheet import BLANK, Sheet
from bmatch.formats.cells.weights import is_mark
from bmatch.formats.tables.clues.headings import detail_hint, limit_hint, minimum_hint
from bmatch.formats.tables.clues.names import role_of

_SPELLINGS = {spell(word) for word in ANSWERS for spell in (str.lower, str.upper, str.capitalize)}
_EMPTY, _ANSWER, _NUMBER, _WORD = range(4)
_TERMS_PER_LINE = 10  # Ids and details. A table with more distinct cells holds weights.


def with_answers(sheet: Sheet) -> Sheet:
    """Whether they are the only weights is settled later, so a stray one among numbers is still an error."""
    if len(sheet.terms) > _TERMS_PER_LINE * (sheet.height + sheet.width) or _SPELLINGS.isdisjoint(sheet.terms):
        return sheet
    area = sheet.within(sheet.reading.range) if sheet.reading.range else sheet
    filled = area.codes != BLANK
    top = int((filled.sum(axis=1) > 1).argmax()) if filled.size else 0
    table = area.take(slice(top, None)).trimmed()
    if table.width < 2 or not _may_hold_answers(table):
        return sheet
    kinds = np.array([_kind(sheet, sheet.text(code)) for code in range(len(sheet.terms))], np.int8)
    chosen = _choose(table, kinds[table.codes])
    if not chosen.any():
        return sheet
    used = np.unique(table.codes[chosen])
    lookup = np.zeros(len(sheet.terms), np.int32)
    lookup[used] = np.arange(len(sheet.terms), len(sheet.terms) + len(used))
    codes = sheet.codes.copy()
    codes[np.ix_(table.rows - 1, table.columns - 1)] = np.where(chosen, lookup[table.codes], table.codes)
    return replace(sheet, codes=codes, terms=[*sheet.terms, *map(Answer, sheet.texts(used))])


def _may_hold_answers(table: Sheet) -> bool:
    """A quick look, which spares a long pair list the closer one."""
    last = table.texts(table.codes[:, -1][:200])
    return table.width > 3 or _is_aside(table, last[0]) or sum(map(is_numeral, last)) < 100


def _kind(sheet: Sheet, text: str) -> int:
    if is_mark(text, sheet.reading):
        return _EMPTY
    return _ANSWER if is_answer(text) else _NUMBER if is_numeral(text) else _WORD


def _is_aside(table: Sheet, heading: str) -> bool:
    if heading in table.reading.ignore or table.reading.names_loads(heading):
        return True
    return bool(detail_hint(heading) or limit_hint(heading) or minimum_hint(heading) or role_of(heading) == "total")


def _choose(table: Sheet, kinds: NDArray[np.int8]) -> NDArray[np.bool_]:
    chosen: NDArray[np.bool_] = kinds == _ANSWER
    first, reading = table.texts(table.codes[0]), table.reading
    named_side = (kinds[1:, 0] >= _NUMBER).any()
    cornered = bool(role_of(first[0])) or (not first[0] and (named_side or (kinds[0] >= _NUMBER).any()))
    lettered = {"x", "y"} <= {cell.casefold() for cell in first[int(named_side) :]}
    headed = cornered or lettered or (kinds[0, 1:] >= _NUMBER).any() if reading.header is None else reading.header
    if headed:
        chosen[0] = False
    if reading.labels or (reading.labels is None and (named_side or (headed and cornered))):
        chosen[:, 0] = False
    for k in np.flatnonzero(chosen.any(axis=0)).tolist():
        if {"x", "y"} <= {cell.casefold() for cell in table.texts(np.unique(table.codes[chosen[:, k], k]))}:
            chosen[:, k] = False  # Nobody answers with both.
    repeats = len(np.unique(table.codes[:, 0])) < table.height and not chosen[:, 0].any()
    if table.width == 3 and repeats and named_side and table.codes[:, 1].all():  # A pair list, with a task called x.
        chosen[:, 1] = False
    # Likewise if weights follow.
    weighed = (kinds[chosen.any(axis=1)] == _NUMBER).any(axis=0) & (np.cumsum(chosen.any(axis=0)) > 0)
    alone = not chosen[1:].any() and (kinds[1:] == _NUMBER).any()
    if (
        alone
        or not chosen[:, 1:].any()
        or any(not (headed and _is_aside(table, first[k])) for k in np.flatnonzero(weighed).tolist())
    ):
        chosen[:] = False
    return chosen
