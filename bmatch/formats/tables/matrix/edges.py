"""Guess whether a matrix's first row and first column hold ids. Where the cells leave real doubt, the user is asked."""

import re

import numpy as np
from numpy.typing import NDArray

from bmatch.formats.cells.numbers import is_number, is_numeral, quote
from bmatch.formats.cells.sheet import Sheet
from bmatch.formats.tables.clues.headings import heads_loads
from bmatch.formats.tables.clues.margins import is_word
from bmatch.formats.tables.clues.names import role_of
from bmatch.formats.tables.layout import as_ids, counts_up, word_share
from bmatch_matching.errors import InputError

_SAMPLE = 2000


def find_edges(sheet: Sheet) -> tuple[bool, bool]:
    """Whether a matrix's first row is a header, and whether its first column holds labels."""
    header, labels = sheet.reading.header, sheet.reading.labels
    corner = sheet.text(int(sheet.codes[0, 0]))
    top, side = (
        [cell for cell in sheet.texts(edge[1:_SAMPLE]) if not _is_margin(sheet, cell)]
        for edge in (sheet.codes[0], sheet.codes[:, 0])
    )
    top_words, side_words = word_share(sheet, top), word_share(sheet, side)
    if header is None and (top_words > 0.5 or (not top and sheet.width > 1)):
        header = True
    if labels is None and side_words > 0.5:
        labels = True
    if header is None and _is_typed(sheet, sheet.codes):
        sheet.reading.remarks.append("numbers stored as text in the first row are its header")
        header = True
    if labels is None and _is_typed(sheet, sheet.codes.T):
        if header and not side_words:
            labels = True
        elif not side_words:
            sheet.reading.warnings.append("the first column is text, but was read as weights; for ids give --labels")
    if header is None and labels is None and not (top_words or side_words):
        if sheet.height == 1 and role_of(corner) == "id":
            return True, True
        if sheet.width == 1 or sheet.height == 1:
            return (is_word(sheet, corner), False) if sheet.width == 1 else (False, is_word(sheet, corner))
        both = _both_numbered(sheet, corner, top, side)
        return both, both
    if header is None:
        header = _is_edge(sheet, "header", corner, top, side, labels)
    if labels is None:
        labels = _is_edge(sheet, "labels", corner, side, top, header)
    return header, labels


def _is_margin(sheet: Sheet, name: str) -> bool:
    """Whether it heads a line that is no agent, and so says nothing of how the agents are named."""
    reading = sheet.reading
    if name in reading.keep:
        return False
    return heads_loads(name) or role_of(name) == "total" or reading.names_loads(name)


def _is_typed(sheet: Sheet, codes: NDArray[np.int32]) -> bool:
    """Whether a workbook stores the first line's numbers as text, and those of the others as numbers."""
    if not sheet.lettered or min(codes.shape) < 2:
        return False
    edge = [sheet.terms[code] for code in codes[0, 1:_SAMPLE].tolist()]
    inner = [sheet.terms[code] for code in codes[1:20, 1:20].ravel().tolist()]
    texts = [cell for cell in edge if isinstance(cell, str) and is_numeral(cell)]
    if len(set(texts)) < len(edge) or isinstance(sheet.terms[codes[0, 0]], float):
        return False
    return any(isinstance(cell, float) for cell in inner) and not any(
        isinstance(cell, str) and is_numeral(cell) for cell in inner
    )


def _is_edge(
    sheet: Sheet, option: str, corner: str, edge: list[str], across: list[str], has_other: bool | None
) -> bool:
    """Whether `edge`, which is mostly numbers, holds ids. `across` is the other edge."""
    if has_other is False:
        return word_share(sheet, [corner, *edge]) == 1  # A stray word will be named as a bad weight.
    if not corner or _names_a_side(corner) or any(re.match("0[0-9]", cell) for cell in edge):
        return True
    if word_share(sheet, edge):
        if len(set(edge)) < len(edge) or (across and _stem(corner) == _stem(across[0])):
            return False  # The word will be named as a bad weight.
        raise _doubt(sheet, option)
    numbers = as_ids(edge)
    if not numbers or (across and _stem(corner) == _stem(across[0])):
        return False
    inner = [float(cell) for cell in sheet.texts(sheet.codes[1:20, 1:20].ravel()) if is_number(cell)]
    apart = inner and min(numbers) > 10 * max(map(abs, inner)) > 0
    if apart or counts_up(numbers) or (len(numbers) > 2 and numbers == sorted(numbers)):
        raise _doubt(sheet, option)
    if len(numbers) > 1:
        line = "row" if option == "header" else "column"
        sheet.reading.warnings.append(f"the numbers in the first {line} were read as weights; for ids give --{option}")
    return False


def _both_numbered(sheet: Sheet, corner: str, top: list[str], side: list[str]) -> bool:
    """Nothing but the corner is a word."""
    columns, rows = as_ids(top), as_ids(side)
    if corner and not is_word(sheet, corner):
        for numbers in (as_ids([corner, *top]), as_ids([corner, *side])):
            if counts_up(numbers) and len(numbers) >= (3 if numbers[0] == 0 else 5):
                advice = "give --header or --no-header, and --labels or --no-labels"
                raise sheet.error(0, 0, f"an edge of the table counts up, so it could be ids or weights; {advice}")
        if [corner, *top] == ["0", "1"] and not {*sheet.texts(sheet.codes[:_SAMPLE].ravel())} <= {"0", "1", ""}:
            sheet.reading.warnings.append("the first row, 0 and 1, was read as weights; for a header give --header")
        return False
    if _names_a_side(corner):
        return True
    if not columns or not rows:
        return False
    if (counts_up(columns) and counts_up(rows)) or (corner and columns == sorted(columns) and rows == sorted(rows)):
        return True
    raise sheet.error(
        0,
        0,
        "the first row and column could be ids or weights; give --header --labels, or --no-header --no-labels",
    )


def _doubt(sheet: Sheet, option: str) -> InputError:
    edge, cell = ("row", sheet.codes[0, -1]) if option == "header" else ("column", sheet.codes[-1, 0])
    example = quote(sheet.text(int(cell)))
    return sheet.error(
        0, 0, f"the first {edge}, with {example}, could be ids or weights; give --{option} or --no-{option}"
    )


def _names_a_side(corner: str) -> bool:
    return any(role_of(part) for part in re.split(r"[\\/|×]", corner))


def _stem(label: str) -> str:
    """What `r1` and `r2`, or `Team A` and `Team B`, have in common."""
    return re.sub(r"[0-9]+$|\b[A-Za-z]$", "#", label)
