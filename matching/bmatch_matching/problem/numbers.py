"""Exact arithmetic on users' numbers, and the way back from integers to them.

Every operation names its decimal context, so a program that lowers the ambient precision changes no result.
"""

import decimal
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bmatch_matching.errors import InputError

Number: TypeAlias = int | Decimal
Integers: TypeAlias = NDArray[np.int64]
Amounts: TypeAlias = NDArray[Any]
"""Whole numbers: int64, or Python's own in an array of objects where that is too narrow."""

EXACT = decimal.Context(
    prec=decimal.MAX_PREC,
    rounding=decimal.ROUND_HALF_EVEN,
    Emax=decimal.MAX_EMAX,
    Emin=decimal.MIN_EMIN,
    clamp=0,
    traps=[decimal.InvalidOperation],
)
"""Adds, multiplies and shifts without rounding. Never divide in it: a third has no last digit."""

LIMIT = 2**61
"""Scaled values stay below this, so that a sum of three of them still fits in an int64."""

MAX_PLACES = 400
"""Decimal places kept of a weight. The finest float needs about 340."""

FRACTION_PLACES = 40
"""Places kept, beyond any leading zeros, of a fraction such as a third."""

TOO_LARGE = Decimal("1e309")
"""Just beyond the largest float."""

_ONE = Decimal(1)

COARSE_FROM: dict[type, float] = {np.float16: 2.0**7, np.float32: 2.0**20}
"""From this size on, a narrow float's steps are wider than a tenth. Its shortest decimal may then drop true digits."""


def as_decimal(number: object) -> Decimal:
    """The number that the user meant: a float is its shortest decimal, so 0.1 is one tenth.

    A large float32 or float16 is taken as it is stored: 123456792 prints as 1.2345679e+08, which is another number.
    """
    if isinstance(number, Decimal):
        return number
    if isinstance(number, float):
        return Decimal(str(number))
    if isinstance(number, np.floating):
        coarse = type(number) in COARSE_FROM and abs(number) >= COARSE_FROM[type(number)]
        return Decimal.from_float(float(number)) if coarse else Decimal(str(number))
    if isinstance(number, Fraction):
        return _from_fraction(number)
    if isinstance(number, int | np.integer) and not isinstance(number, bool | np.timedelta64):
        # Converting a vast integer takes quadratic time, and only its size matters for refusing it.
        if int(number).bit_length() > 8192:
            return Decimal("1e2466" if number > 0 else "-1e2466")
        return Decimal(int(number))
    raise InputError(f"{number!r:.40} is not a number")


def _from_fraction(number: Fraction) -> Decimal:
    """Exact if it has a last digit."""
    if abs(number) >= TOO_LARGE:
        return as_decimal(int(number))
    zeros = max(0, number.denominator.bit_length() - number.numerator.bit_length()) // 3
    places = MAX_PLACES if 10**MAX_PLACES % number.denominator == 0 else min(FRACTION_PLACES + zeros, MAX_PLACES)
    return EXACT.normalize(EXACT.scaleb(round(number * 10**places), -places))


def is_ordinary(number: Decimal) -> bool:
    """Whether exact sums with this number are cheap: 1 + 1e-999999999 has a billion digits."""
    reach = 2 * MAX_PLACES
    return number.is_finite() and number.adjusted() < reach and int(number.as_tuple().exponent) > -reach


def tidy(number: Decimal) -> Number:
    """The form that results hold: an int when whole, else a decimal with no trailing zeros."""
    whole = int(number)
    return whole if whole == number else EXACT.normalize(number)


def to_number(count: int, unit: Decimal) -> Number:
    """`count` units, in the user's own terms."""
    return int(count) if unit == _ONE or not count else tidy(EXACT.multiply(int(count), unit))


def plain(number: Number) -> str:
    """All the digits, with no exponent."""
    return format(Decimal(number), "f")


def extremes(numbers: NDArray[Any]) -> tuple[Any, Any]:
    """The least and the greatest, as Python's own numbers. On a small array `min` and `max` take five times as long."""
    return numbers.item(numbers.argmin()), numbers.item(numbers.argmax())


def exact_sum(counts: Amounts) -> int:
    """The sum as a Python integer. NumPy's own would wrap around silently."""
    if len(counts) <= 200:
        return sum(counts.tolist())
    return (int((counts >> 32).sum()) << 32) + int((counts & 0xFFFFFFFF).sum())
