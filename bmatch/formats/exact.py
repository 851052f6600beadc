"""From numbers as a program writes them to an array that loses none of their digits."""

import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bmatch.formats.grid import Term
from bmatch.formats.numbers import is_number, parse_number, quote
from bmatch.formats.reading import Reading
from bmatch_matching.errors import InputError
from bmatch_matching.numbers import LIMIT

_EXACT_LENGTH = 15  # A decimal this short survives being a float.
_LONG_SAMPLE = 10_000

Blame = Callable[[int, str], InputError]


def to_exact(
    plain: list[str], floats: NDArray[np.float64], cells: list[Term], reading: Reading, blame: Blame
) -> NDArray[Any]:
    """Floats where each stands for its decimal exactly, and otherwise Decimals. NaN forbids."""
    marks = [parse_number(mark) for mark in reading.forbidden if is_number(mark) and math.isfinite(float(mark))]
    for k in np.flatnonzero(np.isin(floats, np.array(marks, np.float64))).tolist():
        if len(plain[k]) <= _EXACT_LENGTH or Decimal(plain[k]) in marks:
            floats[k], plain[k] = np.nan, "nan"

    size, faithful = np.abs(floats), True
    for k in np.flatnonzero((size >= 2**53) | (size < 1e-300)).tolist():
        try:
            number = parse_number(plain[k])
        except ValueError:
            number = LIMIT
        if not -LIMIT < number < LIMIT:
            hint = "if it forbids the pair, name it in --forbidden"
            raise blame(k, f"the weight {quote(str(cells[k]))} is out of range; {hint}")
        faithful &= not number
    # Beyond a sample, long decimals are too many to keep exactly anyway, and the problem reports their rounding.
    long = np.flatnonzero(np.fromiter(map(len, plain), np.int32, len(plain)) > _EXACT_LENGTH)[:_LONG_SAMPLE]
    if faithful and all(_is_float(plain[k]) for k in long.tolist()):
        return floats
    return np.array([math.nan if text == "nan" else parse_number(text) for text in plain], object)


def _is_float(text: str) -> bool:
    """Whether it is a float's shortest decimal, or that float spelt out, as in 1.000000000000000056e-01."""
    written, nearest = Decimal(text), float(text)
    digits = len(written.as_tuple().digits)
    return written == Decimal(repr(nearest)) or (digits > 16 and written == Decimal(f"{nearest:.{digits - 1}e}"))
