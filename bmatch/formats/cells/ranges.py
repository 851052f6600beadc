"""Places in a sheet, as a spreadsheet writes them."""

import re
from typing import NamedTuple, Self

from bmatch.formats.limits import MAX_CELLS
from bmatch_matching.errors import InputError

_CORNER = r"\$?([A-Z]{0,5})\$?([1-9][0-9]{0,8})?"


class Range(NamedTuple):
    """Counted from 1, with both ends included."""

    top: int = 1
    left: int = 1
    bottom: int = MAX_CELLS + 1
    right: int = MAX_CELLS + 1

    @classmethod
    def parse(cls, area: str | None) -> Self:
        """B3:H20, B3: or B:H; None is the whole sheet."""
        if not area:
            return cls()
        found = re.fullmatch(f"{_CORNER}(?::{_CORNER})?", area.strip().upper())
        if not found or not any(found.groups()):
            raise InputError(f"--range: expected cells such as B3:H20, or B3 for all from there on, not {area!r}")
        left, top, right, bottom = found.groups()
        given = (int(top or 0), column_number(left), int(bottom or 0), column_number(right or ""))
        return cls(*(edge or whole for edge, whole in zip(given, cls(), strict=True)))

    def holds(self, row: int, column: int) -> bool:
        return self.top <= row <= self.bottom and self.left <= column <= self.right


def column_number(letters: str) -> int:
    """A is 1."""
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def column_letters(number: int) -> str:
    return column_letters((number - 1) // 26) + chr(65 + (number - 1) % 26) if number else ""
