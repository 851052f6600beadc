"""The rows or the columns of a table, and a look at what each one holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bmatch.formats.cells.answers import Answer, is_answer
from bmatch.formats.cells.numbers import to_plain
from bmatch.formats.cells.sheet import Sheet
from bmatch.formats.cells.weights import is_mark

_SAMPLE = 60
_EMAIL = re.compile(r"[^@\s]+@[^@\s]+\.[^@\s]+")
_PHONE = re.compile(r"\+?(?:[ ()./-]*[0-9]){7,15}")
_SENTINEL = re.compile("9{3,}0*|10{3,}|32767|65535|2147483647|4294967295")


def number_of(text: str) -> float | None:
    """Roughly: the file's decimal mark is not known yet."""
    if text.isascii() and text.replace(".", "", 1).isdigit():
        return float(text)
    plain = to_plain(text, ".") or to_plain(text, ",")
    return float(plain) if plain else None


def is_sentinel(number: float) -> bool:
    """As people write "never"."""
    return abs(number) >= 1e15 or (abs(number) >= 999 and bool(_SENTINEL.fullmatch(f"{abs(number):.0f}")))


@dataclass(frozen=True)
class Line:
    """The first cells of a row or column, without those that forbid a pair."""

    cells: list[str]

    @classmethod
    def of(cls, sheet: Sheet, codes: NDArray[np.int32]) -> "Line":
        cells = sheet.texts(codes[:_SAMPLE])
        return cls([cell for cell in cells if isinstance(cell, Answer) or not is_mark(cell, sheet.reading)])

    @cached_property
    def numbers(self) -> list[float]:
        return [number for number in map(number_of, self.cells) if number is not None]

    @property
    def is_answers(self) -> bool:
        return bool(self.cells) and all(map(is_answer, self.cells))

    @property
    def is_text(self) -> bool:
        """A spreadsheet's errors stand where numbers should."""
        if not self.cells or self.numbers or all(isinstance(cell, Answer) for cell in self.cells):
            return False
        return not any(cell.startswith("=") or re.fullmatch("#[A-Z/0]+[!?]?", cell) for cell in self.cells)

    @property
    def is_emails(self) -> bool:
        return bool(self.cells) and all(map(_EMAIL.fullmatch, self.cells))

    @property
    def is_phones(self) -> bool:
        """With at least one that could not be a weight."""
        return len(self.numbers) < len(self.cells) and all(map(_PHONE.fullmatch, self.cells))

    @property
    def is_whole(self) -> bool:
        return 0 < len(self.cells) == len(self.numbers) and all(n >= 0 and n.is_integer() for n in self.numbers)

    @property
    def is_distinct(self) -> bool:
        return len(set(self.cells)) == len(self.cells)

    @property
    def counts_up(self) -> bool:
        return self.is_whole and len(self.numbers) > 1 and all(b == a + 1 for a, b in pairwise(self.numbers))

    @cached_property
    def top(self) -> float | None:
        """The size of its largest ordinary weight."""
        ordinary = [abs(number) for number in self.numbers if not is_sentinel(number)]
        return max(ordinary, default=1 if self.is_answers else None)


class Lines:
    """`codes[k]` is the k-th line, of which the cells at `across` count. Each is looked at only when asked for."""

    def __init__(self, sheet: Sheet, codes: NDArray[np.int32], across: Sequence[int]) -> None:
        self._sheet, self._codes, self._across = sheet, codes, np.array(across[:_SAMPLE], np.int64)
        self._seen: dict[int, Line] = {}

    def __getitem__(self, k: int) -> Line:
        if k not in self._seen:
            self._seen[k] = Line.of(self._sheet, self._codes[k, self._across])
        return self._seen[k]

    def cells_at(self, position: int) -> list[str]:
        """One cell of every line."""
        if position >= len(self._across):
            return [""] * len(self._codes)
        return self._sheet.texts(self._codes[:, self._across[position]])
