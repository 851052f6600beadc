"""A table of cells that remember where they came from.

Each distinct cell is kept once, as a term, and the table holds the terms' numbers. Millions of cells then take four
bytes each, and whatever is asked of a cell is worked out once per term. In a wide table of mostly distinct cells the
look-ups would cost more than they save, so there equal cells may be different terms.
"""

import contextlib
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count, repeat
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bmatch.formats.cells.ranges import Range, column_letters
from bmatch.formats.limits import MAX_CELLS
from bmatch.formats.reading import Reading
from bmatch_matching.errors import InputError
from bmatch_matching.problem.numbers import Integers

Term: TypeAlias = str | float
"""A float is a number that the file stored as one, so no notation applies to it."""
Index: TypeAlias = slice | NDArray[np.bool_] | Integers

BLANK = 0
_MANY_TERMS = 20_000
_WIDE = 100
_PADDING = " \t\r\n\xa0\u2007\u202f\u3000\u200b\ufeff"


@dataclass(frozen=True)
class Sheet:
    reading: Reading
    terms: list[Term]
    codes: NDArray[np.int32]
    rows: Integers  # As an editor counts: from 1, blank rows included.
    columns: Integers
    lengths: Integers  # How many cells each row had in the file.
    ordinals: Integers  # Like `rows`, but counting no line that was entirely empty.
    lettered: bool = False

    @classmethod
    def of(cls, rows: Iterable[Sequence[Term]], reading: Reading, *, lettered: bool = False) -> Self:
        numbers: dict[Term, int] = defaultdict(count(1).__next__, {"": BLANK})
        cells, lengths, width = array("i"), array("q"), 0
        unshared: list[Term] = []  # Numbered from -1 down, until it is known how many the others are.
        for row in rows:
            if len(numbers) > _MANY_TERMS and len(row) > _WIDE:
                fresh = np.arange(-1 - len(unshared), -1 - len(unshared) - len(row), -1, dtype=np.int32)
                if "" in row:
                    fresh[[k for k, cell in enumerate(row) if cell == ""]] = BLANK
                cells.frombytes(fresh.tobytes())
                unshared += row
            else:
                cells.extend(map(numbers.__getitem__, row))
            lengths.append(len(row))
            if len(row) > width:
                width = len(row)
            if len(lengths) * width > MAX_CELLS or len(lengths) > MAX_CELLS:
                raise reading.error(f"the table has more than {MAX_CELLS:,} cells", f"row {len(lengths)}")
        length, flat = np.array(lengths, np.int64), np.array(cells, np.int32)
        raw = [*numbers, *unshared]
        np.subtract(len(numbers) - 1, flat, out=flat, where=flat < 0)
        del numbers, unshared, cells
        if (terms := _tidied(raw)) != raw:
            merged: dict[Term, int] = defaultdict(count().__next__)
            flat = np.array([merged[term] for term in terms], np.int32)[flat]
            terms = list(merged)
        codes = np.zeros((len(length), width), np.int32)
        codes[np.arange(width) < length[:, None]] = flat
        places = np.arange(1, len(length) + 1), np.arange(1, width + 1)
        return cls(reading, terms, codes, *places, length, np.cumsum((length > 1) | codes.any(axis=1)), lettered)

    @property
    def height(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        return len(self.columns)

    def take(self, rows: Index = slice(None), columns: Index = slice(None)) -> Self:
        by_row = {name: getattr(self, name)[rows] for name in ("rows", "lengths", "ordinals")}
        return replace(self, codes=self.codes[rows][:, columns], columns=self.columns[columns], **by_row)

    def trimmed(self) -> Self:
        """Without empty rows and columns."""
        rows, columns = self.codes.any(axis=1), self.codes.any(axis=0)
        return self if rows.all() and columns.all() else self.take(np.asarray(rows), np.asarray(columns))

    def within(self, area: str) -> Self:
        """The cells of a range such as B3:H20, B3: or B:H."""
        top, left, bottom, right = Range.parse(area)
        return self.take((self.rows >= top) & (self.rows <= bottom), (self.columns >= left) & (self.columns <= right))

    def text(self, code: int) -> str:
        term = self.terms[code]
        return term if isinstance(term, str) else repr(term).removesuffix(".0")

    def texts(self, codes: NDArray[np.int32]) -> list[str]:
        return [self.text(code) for code in codes.tolist()]

    def place(self, row: int, column: int) -> str:
        number = int(self.columns[column])
        return f"row {self.rows[row]}, column {column_letters(number) if self.lettered else number}"

    def error(self, row: int, column: int, message: str) -> InputError:
        return self.reading.error(message, self.place(row, column))

    def only_a_header(self) -> InputError:
        return self.reading.error("there is only a header, with no rows below it", f"row {self.rows[0]}")


def _tidied(terms: list[Any]) -> list[Term]:
    with contextlib.suppress(TypeError):  # Millions of terms are worth one look at them all.
        joined = "\0".join(terms)
        if not any(sign in joined for sign in f"{_PADDING}="):
            return terms
        if "=" not in joined:
            return list(map(str.strip, terms, repeat(_PADDING)))
    return [_tidy(term) if isinstance(term, str) else term for term in terms]


def _tidy(cell: str) -> str:
    cell = cell.strip(_PADDING)
    # ="007" is how exports keep a spreadsheet from making a number of an id.
    return cell[2:-1] if cell[:2] == '="' and cell[-1] == '"' and cell.count('"') == 2 else cell
