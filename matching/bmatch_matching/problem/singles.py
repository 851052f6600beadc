"""Reads a whole array of narrow floats as `as_decimal` reads each. A cast would turn 0.1 into 0.10000000149."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bmatch_matching.problem.numbers import COARSE_FROM


def _by_exponent() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """For each sign and exponent of a float32: the largest power of ten that scales its step to 1 or less, and half
    the scaled step. They are NaN where a double could not hold the scaled number exactly, or the step is above 1.
    """
    scales, reaches = np.full((2, 2, 256), np.nan)
    for bits in range(40):  # After the binary point.
        scale = 10 ** (len(str(2**bits)) - 1)
        scales[:, 150 - bits], reaches[:, 150 - bits] = scale, scale / 2 ** (bits + 1)
    return scales.ravel(), reaches.ravel()


_SCALES, _REACHES = _by_exponent()


def widened(narrow: NDArray[Any]) -> NDArray[Any]:
    """Doubles. If some are too large for a double to print all their digits, objects, with integers for those."""
    coarse = np.abs(narrow) >= COARSE_FROM[narrow.dtype.type]
    if not np.count_nonzero(coarse):
        return _shortest(narrow)
    wide = narrow.astype(np.float64)
    wide[~coarse] = _shortest(narrow[~coarse])
    if not np.count_nonzero(vast := np.isfinite(wide) & (np.abs(wide) >= 2**53)):
        return wide
    numbers = wide.astype(object)
    numbers[vast] = np.fromiter(map(int, wide[vast].tolist()), object)
    return numbers


def _shortest(narrow: NDArray[Any]) -> NDArray[np.float64]:
    """At that scale at most one whole number rounds to the float. If none does, one with a digit more does."""
    if narrow.dtype != np.float32:
        return _by_text(narrow)
    exponents = (narrow.view(np.uint32) >> 23).astype(np.intp)
    scale = _SCALES.take(exponents)
    with np.errstate(invalid="ignore"):
        scaled = narrow * scale
    short = np.rint(scaled)
    suits = np.abs(short - scaled) < _REACHES.take(exponents)
    wide: NDArray[np.float64] = np.where(suits, short * 10, np.rint(scaled * 10)) / (scale * 10)
    if np.count_nonzero(unknown := np.isnan(wide)):
        wide[unknown] = _by_text(narrow[unknown])
    return wide


def _by_text(narrow: NDArray[Any]) -> NDArray[np.float64]:
    distinct, index = np.unique(narrow, return_inverse=True)
    return distinct.astype(str).astype(np.float64)[index]
