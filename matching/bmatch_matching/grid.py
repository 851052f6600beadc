"""Puts a problem's weights on one grid of integers: exactly if they fit, else by rounding their fractions."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bmatch_matching.errors import InputError
from bmatch_matching.numbers import EXACT, LIMIT, MAX_PLACES, Integers, as_decimal, tidy

Weights: TypeAlias = NDArray[Any] | Sequence[int | float | Decimal]
Fits: TypeAlias = Callable[[int, int], bool]
Place: TypeAlias = Callable[[int], str]

_FLOAT_DIGITS = 15  # Two decimals this short are never the same float.
_FLOAT_PLACES = 22  # The largest power of ten that is exactly a float.
_SAMPLE = 256


class Grid(NamedTuple):
    counts: Integers
    unit: Decimal
    error: Decimal
    """No weight is further than this from its count times the unit."""


def to_grid(weights: Weights, fits: Fits, place: Place) -> Grid:
    """Count `weights` in the largest unit that divides them all.

    `fits(lowest, highest)` says whether counts in that range are small enough; `place(k)` names the k-th weight.
    """
    if len(weights) == 0:
        return Grid(np.zeros(0, np.int64), Decimal(1), Decimal(0))
    array = weights if isinstance(weights, np.ndarray) and weights.dtype != object else _as_array(weights)
    grid = None
    if array is not None and array.dtype.kind in "iu":
        grid = _from_integers(array, fits, place)
    elif array is not None and array.dtype.kind == "f":
        grid = _from_floats(array, fits, place)
    if grid is None:
        grid = _from_decimals([_checked(weight, k, place) for k, weight in enumerate(weights)], fits, place)
    return grid


def _as_array(weights: Weights) -> NDArray[Any] | None:
    """The same numbers as an array, if that loses nothing."""
    kinds = set(map(type, weights))
    if not kinds <= {int, float}:
        return None
    try:
        array = np.array(weights, np.int64 if kinds == {int} else np.float64)
    except OverflowError:
        return None
    return array if len(kinds) == 1 or np.abs(array).max() < 2**53 else None


def _checked(weight: object, k: int, place: Place) -> Decimal:
    try:
        number = as_decimal(weight)
    except InputError as error:
        raise InputError(f"{place(k)}: the weight {error}") from None
    if not number.is_finite():
        raise InputError(f"{place(k)}: the weight {number} is not a finite number")
    if number.copy_abs() >= LIMIT:
        raise _too_large(number, place(k))
    return number


def _too_large(number: Decimal, where: str) -> InputError:
    return InputError(
        f"{where}: the weight {number:.6g} is too large for exact 64-bit arithmetic on a problem of this size; "
        "scale the weights down, or leave out a pair that is meant to be forbidden"
    )


def _reduced(counts: Integers, places: int, *, rounded: bool = False) -> Grid:
    # The first few weights nearly always have no common divisor, which saves a slow pass over the rest.
    divisor = 1 if np.gcd.reduce(counts[:_SAMPLE]) == 1 else abs(int(np.gcd.reduce(counts))) or 10**places
    if divisor > 1 and counts.any():
        counts = counts // divisor
    return Grid(counts, _unit(divisor, places), _unit(1, places) if rounded else Decimal(0))


def _unit(divisor: int, places: int) -> Decimal:
    return Decimal(tidy(EXACT.scaleb(divisor, -places)))


def _from_integers(weights: NDArray[Any], fits: Fits, place: Place) -> Grid:
    low, high = int(weights.min()), int(weights.max())
    if max(-low, high) < LIMIT:
        grid = _reduced(weights.astype(np.int64), 0)
        if fits(low // int(grid.unit), high // int(grid.unit)):
            return grid
    k = int(weights.argmax() if high >= -low else weights.argmin())
    raise _too_large(Decimal(int(weights[k])), place(k))


def _from_floats(weights: NDArray[Any], fits: Fits, place: Place) -> Grid | None:
    """None when float arithmetic cannot settle the matter and each weight must be read as a decimal."""
    if weights.dtype.itemsize > 8:
        return None
    if weights.dtype.itemsize < 8:  # Widening directly would turn a float32 0.1 into 0.10000000149.
        distinct, index = np.unique(weights, return_inverse=True)
        weights = distinct.astype(str).astype(np.float64)[index]
    low, high = (_checked(weights[k], int(k), place) for k in (weights.argmin(), weights.argmax()))
    finest = _FLOAT_DIGITS - 1 - max(low.copy_abs(), high.copy_abs()).adjusted()
    if finest < 0:
        return None

    sample = weights[:_SAMPLE]
    for places in range(min(finest, _FLOAT_PLACES) + 1):
        scale = float(10**places)
        if (np.rint(sample * scale) / scale != sample).any():
            continue
        counts = np.rint(weights * scale)
        misses = counts / scale != weights
        if misses.any():
            sample = weights[misses][:_SAMPLE]
            continue
        grid = _reduced(counts.astype(np.int64), places)
        if fits(int(grid.counts.min()), int(grid.counts.max())):
            return grid
        break
    else:
        # More weights can only make the grid finer, so a sample that does not fit proves that rounding is needed.
        if finest > 300 or _exactly([low, high, *map(as_decimal, sample)], fits) is not None:
            return None
    coarse = _places_that_fit(low, high, finest, fits)
    if coarse is None:
        return None
    return _reduced(np.rint(weights * float(10**coarse)).astype(np.int64), coarse, rounded=True)


def _from_decimals(weights: list[Decimal], fits: Fits, place: Place) -> Grid:
    grid = _exactly(weights, fits)
    if grid is not None:
        return grid
    largest = max(weights, key=Decimal.copy_abs)
    places = _places_that_fit(min(weights), max(weights), min(MAX_PLACES, 18 - largest.adjusted()), fits)
    if places is None:
        raise _too_large(largest, place(weights.index(largest)))
    counts = [int(EXACT.to_integral_value(EXACT.scaleb(weight, places))) for weight in weights]
    return _reduced(np.array(counts, np.int64), places, rounded=True)


def _exactly(weights: list[Decimal], fits: Fits) -> Grid | None:
    places = max(0, *(-int(EXACT.normalize(weight).as_tuple().exponent) for weight in set(weights)))
    if places > MAX_PLACES:
        return None
    counts = [int(EXACT.scaleb(weight, places)) for weight in weights]
    divisor = math.gcd(*counts) or 1
    if not fits(min(counts) // divisor, max(counts) // divisor):
        return None
    return Grid(np.array([count // divisor for count in counts], np.int64), _unit(divisor, places), Decimal(0))


def _places_that_fit(low: Decimal, high: Decimal, finest: int, fits: Fits) -> int | None:
    for places in range(finest, -1, -1):
        if fits(int(EXACT.scaleb(low, places)) - 1, int(EXACT.scaleb(high, places)) + 1):
            return places
    return None
