"""Puts a problem's weights in whole units.

The counts are exact wherever they can be, in 64 bits or else as Python's own integers, which `tiers` then takes apart.
Only long fractions are rounded, since nearly every matrix of floats would otherwise be slow. How finely depends on the
ordinary weights alone: a huge one is set aside first, and kept whole.
"""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bmatch_matching.errors import InputError
from bmatch_matching.problem.numbers import (
    EXACT,
    FRACTION_PLACES,
    LIMIT,
    MAX_PLACES,
    TOO_LARGE,
    Amounts,
    as_decimal,
    extremes,
    tidy,
)
from bmatch_matching.problem.singles import widened

Weights: TypeAlias = NDArray[Any] | Sequence[int | float | Decimal | Fraction]
Fits: TypeAlias = Callable[[int, int], bool]
Place: TypeAlias = Callable[[int], str]

SHORT_PLACES = 6  # Weights that all have no more places than this are never rounded.
HUGE_RATIO = 100
HUGE_SIZE = 1e5
_FLOAT_DIGITS = 15  # Two decimals this short are never the same float.
_FLOAT_PLACES = 22  # The largest power of ten that is exactly a float.
_SAMPLE = 8
_EXACTLY = Decimal(0)
_SPREAD = 32


class Counted(NamedTuple):
    counts: Amounts
    unit: Decimal
    error: Decimal
    """No weight is further than this from its count times the unit."""
    low: int
    high: int
    """The least and the greatest count."""


def to_units(weights: Weights, fits: Fits, place: Place) -> Counted:
    """Count `weights` in the largest unit that divides them all.

    `fits(lowest, highest)` says whether counts in that range suit 64 bits; `place(k)` names the k-th weight.
    """
    if len(weights) == 0:
        return Counted(np.zeros(0, np.int64), Decimal(1), _EXACTLY, 0, 0)
    counts, unit, error, low, high = _count(_checked(weights, place), fits)
    if not error and _has_endless_fraction(weights):
        error = _unit(1, FRACTION_PLACES)
    return Counted(counts.astype(np.int64 if fits(low, high) else object, copy=False), unit, error, low, high)


def with_amount(counted: Counted, amount: Decimal) -> tuple[Counted, int]:
    """The same weights in a unit that divides `amount` too, and `amount` in that unit."""
    places = max(0, *(-int(each.as_tuple().exponent) for each in (counted.unit, amount)))
    step, whole = (int(EXACT.scaleb(each, places)) for each in (counted.unit, amount))
    divisor = math.gcd(step, whole)
    if (factor := step // divisor) > 1:
        low, high = counted.low * factor, counted.high * factor
        counts = counted.counts.astype(np.int64 if max(-low, high, factor) < LIMIT else object) * factor
        counted = Counted(counts, _unit(divisor, places), counted.error, low, high)
    return counted, whole // divisor


def _has_endless_fraction(weights: Weights) -> bool:
    if isinstance(weights, np.ndarray) and weights.dtype.kind != "O":
        return False
    return any(isinstance(each, Fraction) and as_decimal(each) != each for each in weights)


def _checked(weights: Weights, place: Place) -> NDArray[Any]:
    """Finite numbers in range: integers, doubles, or objects that `as_decimal` reads."""
    if isinstance(weights, np.ndarray) and weights.dtype.kind not in "iufO":
        raise InputError(f"{place(0)}: the weight {weights[0]!r:.40} is not a number: the array holds {weights.dtype}")
    array = weights if isinstance(weights, np.ndarray) and weights.dtype.kind != "O" else _packed(weights)
    if array.dtype.kind in "iu":
        return array
    if array.dtype.kind == "f" and array.dtype.itemsize < 8:
        array = widened(array)
    if array.dtype == np.float64:
        if np.count_nonzero(finite := np.isfinite(array)) < len(array):
            _number(array[k := int(finite.argmin())], k, place)
    else:
        plain = (
            each if isinstance(each, float) and math.isfinite(each) else _number(each, k, place)
            for k, each in enumerate(array)
        )
        array = np.fromiter(plain, object, len(array))
    return array


def _packed(weights: Weights) -> NDArray[Any]:
    """The same numbers as machine numbers, if that loses nothing."""
    kinds = set(map(type, weights))
    if kinds <= {int, float}:
        try:
            array = np.array(weights, np.int64 if kinds == {int} else np.float64)
            if len(kinds) == 1 or np.abs(array).max() < 2**53:
                return array
        except OverflowError:
            pass
    return np.fromiter(weights, object, len(weights))


def _number(weight: object, k: int, place: Place) -> Decimal:
    try:
        number = as_decimal(weight)
    except InputError as error:
        raise InputError(f"{place(k)}: the weight {error}") from None
    if not number.is_finite():
        raise InputError(f"{place(k)}: the weight {number} is not a finite number")
    if number.copy_abs() >= TOO_LARGE:
        raise InputError(
            f"{place(k)}: the weight {number:.6g} is too large, beyond the largest float; "
            "if it forbids the pair, name it in --forbidden (forbidden= in Python)"
        )
    return number


def _count(numbers: NDArray[Any], fits: Fits) -> Counted:
    least, greatest = extremes(numbers)
    if numbers.dtype.kind in "iu":
        return _reduced(numbers.astype(np.int64 if max(-least, greatest) < LIMIT else object), 0, (least, greatest))
    low, high = as_decimal(least), as_decimal(greatest)
    largest = max(low.copy_abs(), high.copy_abs())
    top = largest.adjusted()
    short = _short_floats(numbers, top) if numbers.dtype == np.float64 else None
    if short is not None and _will_do(short, fits):
        return short
    floats = numbers.astype(np.float64, copy=False)
    if (huge := _huge(floats if low >= 0 else np.abs(floats), float(largest))) is not None:
        rest = numbers[~huge]
        return _joined(_count(_packed(rest) if rest.dtype == object else rest, fits), _exactly(numbers[huge]), huge)
    if short is None and _may_be_exact(low, high, numbers, fits) and _will_do(exact := _exactly(numbers), fits):
        return exact
    in_floats = numbers.dtype == np.float64 and -286 <= top < _FLOAT_DIGITS
    for places in range(_FLOAT_DIGITS - 1 - top if in_floats else min(MAX_PLACES, 18 - top), -1, -1):
        if fits(int(EXACT.scaleb(low, places)) - 1, int(EXACT.scaleb(high, places)) + 1):
            counts = np.rint(numbers * float(10**places)) if in_floats else _counts(numbers, places)
            return _reduced(counts.astype(np.int64), places, error=_unit(1, places))
    return _exactly(numbers)  # A whole part is never rounded.


def _will_do(counted: Counted, fits: Fits) -> bool:
    short = int(counted.unit.as_tuple().exponent) >= -SHORT_PLACES
    return not counted.error and (short or fits(counted.low, counted.high))


def _may_be_exact(low: Decimal, high: Decimal, numbers: NDArray[Any], fits: Fits) -> bool:
    """More weights can only make the unit finer, so a sample that will not do proves that rounding is needed."""
    places = divisor = 0
    for k, each in enumerate([low, high, *numbers[:: len(numbers) // _SPREAD + 1].tolist()]):
        number = EXACT.normalize(as_decimal(each))
        finer = max(places, -int(number.as_tuple().exponent))
        if finer > MAX_PLACES:
            return False
        places, divisor = finer, math.gcd(divisor * 10 ** (finer - places), int(EXACT.scaleb(number, finer)))
        if k and places > SHORT_PLACES:
            least, greatest = int(EXACT.scaleb(low, places)), int(EXACT.scaleb(high, places))
            if not fits(least // divisor, greatest // divisor):
                return False
    return True


def _short_floats(weights: NDArray[np.float64], top: int) -> Counted | None:
    """The quick way, for floats of so few digits that float arithmetic counts them exactly.

    The places that the first few need are tried, and then the most there can be. Any that suit give the same unit.
    """
    needed, most = 0, min(_FLOAT_DIGITS - 1 - top, _FLOAT_PLACES)
    if most < 0:
        return None
    sample = weights[:_SAMPLE].tolist()
    for each in sample:
        if not _has_places(each, most):
            return None
    for each in sample:
        while needed < most and not _has_places(each, needed):
            needed += 1
    for places in (needed, most) if needed <= SHORT_PLACES else (most,):
        counts = np.rint(weights * float(10**places))
        if not np.count_nonzero(counts / float(10**places) != weights):
            return _reduced(counts.astype(np.int64), places)
    return None


def _has_places(weight: float, places: int) -> bool:
    scale = float(10**places)
    return round(weight * scale) / scale == weight


def _huge(sizes: NDArray[np.float64], largest: float) -> NDArray[np.bool_] | None:
    """Those above the first leap in size, if they are large in themselves or are the fewer.

    A leap among the smallest few is no reason to call the rest huge: it only means that one weight is nearly 0.
    """
    small = sizes <= largest / HUGE_RATIO
    count = np.count_nonzero(small)
    if count in (0, len(sizes)) or (largest < HUGE_SIZE and 2 * count <= len(sizes)):
        return None
    ladder = np.sort(sizes[small])
    ladder = ladder[ladder.searchsorted(0, side="right") :]
    nonzero = len(ladder) + len(sizes) - count
    if len(ladder) and np.count_nonzero(sizes < float(ladder[-1]) * HUGE_RATIO) == count:
        ladder = np.append(ladder, sizes[~small].min())
    for k in np.flatnonzero(ladder[1:] / HUGE_RATIO >= ladder[:-1]).tolist():
        if ladder[k + 1] >= HUGE_SIZE or 2 * (k + 1) > nonzero:
            return np.asarray(sizes > ladder[k])
    return None


def _exactly(numbers: NDArray[Any]) -> Counted:
    index: Any = slice(None)
    if numbers.dtype != object:
        numbers, index = np.unique(numbers, return_inverse=True)
    decimals = set(map(as_decimal, numbers.tolist()))
    places = max(0, *(-int(EXACT.normalize(each).as_tuple().exponent) for each in decimals))
    counted = _reduced(_counts(numbers, min(places, MAX_PLACES))[index], min(places, MAX_PLACES))
    return counted._replace(error=_unit(1, MAX_PLACES)) if places > MAX_PLACES else counted


def _counts(numbers: NDArray[Any], places: int) -> NDArray[Any]:
    scaled = (EXACT.to_integral_value(EXACT.scaleb(as_decimal(each), places)) for each in numbers.tolist())
    return np.fromiter(map(int, scaled), object, len(numbers))


def _joined(ordinary: Counted, huge: Counted, is_huge: NDArray[np.bool_]) -> Counted:
    places = max(0, *(-int(counted.unit.as_tuple().exponent) for counted in (ordinary, huge)))
    steps = [int(EXACT.scaleb(counted.unit, places)) for counted in (ordinary, huge)]
    divisor = math.gcd(*steps)
    counts = np.empty(len(is_huge), object)
    counts[~is_huge] = ordinary.counts.astype(object) * (steps[0] // divisor)
    counts[is_huge] = huge.counts * (steps[1] // divisor)
    return Counted(counts, _unit(divisor, places), max(ordinary.error, huge.error), *extremes(counts))


def _reduced(
    counts: NDArray[Any], places: int, span: tuple[int, int] | None = None, error: Decimal = _EXACTLY
) -> Counted:
    """Divide out the greatest common divisor. Trying that of a few counts on all is quicker than finding it."""
    low, high = span or extremes(counts)
    divisor = math.gcd(low, high, *counts[:_SAMPLE].tolist())
    while divisor > 1:
        quotients = counts // divisor
        misses = counts[quotients * divisor != counts]
        if not len(misses):
            return Counted(quotients, _unit(divisor, places), error, low // divisor, high // divisor)
        divisor = math.gcd(divisor, *misses[:_SPREAD].tolist())
    return Counted(counts, _unit(divisor or 10**places, places), error, low, high)


@lru_cache(maxsize=64)
def _unit(divisor: int, places: int) -> Decimal:
    return Decimal(tidy(EXACT.scaleb(divisor, -places)))
