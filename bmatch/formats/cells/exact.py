"""From numbers as a program writes them to an array that loses none of their digits."""

import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bmatch.formats.cells.numbers import is_number, parse_number, quote
from bmatch.formats.cells.sheet import Term
from bmatch.formats.reading import Reading
from bmatch_matching.errors import InputError
from bmatch_matching.problem.numbers import TOO_LARGE

_EXACT_LENGTH = 15  # A decimal this short survives being a float.
_LONG_SAMPLE = 10_000

Blame = Callable[[int, str], InputError]


def to_exact(
    plain: list[str], floats: NDArray[np.float64], cells: list[Term], reading: Reading, blame: Blame
) -> NDArray[Any]:
    """Floats where they stand for the decimals exactly, and otherwise objects. NaN forbids."""
    marks = [parse_number(mark) for mark in reading.forbidden if is_number(mark) and math.isfinite(float(mark))]
    for k in np.flatnonzero(np.isin(floats, np.array(marks, np.float64))).tolist():
        if len(plain[k]) <= _EXACT_LENGTH or Decimal(plain[k]) in marks:
            floats[k], plain[k] = np.nan, "nan"

    size, lengths = np.abs(floats), np.fromiter(map(len, plain), np.int32, len(plain))
    extreme = (size >= 2**53) | (size < 1e-300)
    exact: dict[str, int | Decimal | None] = {}
    for k in np.flatnonzero(extreme).tolist():
        if (text := plain[k]) not in exact:
            try:
                number = parse_number(text)
            except ValueError:
                number = TOO_LARGE
            if Decimal(number).copy_abs() >= TOO_LARGE:
                hint = "if it forbids the pair, name it in --forbidden"
                raise blame(k, f"the weight {quote(str(cells[k]))} is out of range; {hint}")
            exact[text] = None if _is_float(text) else number
    # Beyond a sample, long decimals are too many to keep exactly anyway, and the problem reports their rounding.
    long = np.flatnonzero((lengths > _EXACT_LENGTH) & ~extreme)
    if not all(_is_float(plain[k]) for k in long[:_LONG_SAMPLE].tolist()):
        return np.array([math.nan if text == "nan" else parse_number(text) for text in plain], object)
    if not any(exact.values()):
        return floats
    numbers = floats.astype(object)
    numbers[extreme] = np.array([exact[plain[k]] or numbers[k] for k in np.flatnonzero(extreme).tolist()], object)
    return numbers


def _is_float(text: str) -> bool:
    """Whether it is a float's shortest decimal, or that float spelt out, as in 1.000000000000000056e-01.

    A whole number with no exponent means what it says, although 2**63 happens to be a float too.
    """
    written, nearest = Decimal(text), float(text)
    if written == Decimal(repr(nearest)):
        return True
    digits, whole = len(written.as_tuple().digits), "e" not in text.lower() and written == int(written)
    return digits > 16 and not whole and written == Decimal(f"{nearest:.{digits - 1}e}")
