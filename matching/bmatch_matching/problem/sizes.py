"""Refuses a problem that is too large before memory is spent on it.

A sparse matrix, a broadcast array, a range or a list that repeats one row can claim any size and take next to no room.
"""

import os
import sys
from collections.abc import Sized

from bmatch_matching.errors import InputError

MAX_AGENTS = 10_000_000  # On each side.
BYTES_PER_PAIR = 12  # A weight and a column: the least that a problem keeps.


def _max_pairs() -> int:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // BYTES_PER_PAIR
    except (AttributeError, ValueError, OSError):  # Not every system tells.
        return 2**31


MAX_PAIRS = _max_pairs()


def length(items: Sized) -> int:
    """`len`, which fails for a long enough range."""
    try:
        return len(items)
    except OverflowError:
        return sys.maxsize


def check_shape(height: int, width: int, *, dense: bool = True) -> None:
    if height > MAX_AGENTS or width > MAX_AGENTS:
        raise InputError(f"the matrix is {height:,}×{width:,}, beyond the limit of {MAX_AGENTS:,} agents on a side")
    if dense and height * width > MAX_PAIRS:
        raise too_many_pairs(f"the matrix is {height:,}×{width:,}")


def too_many_pairs(claim: str) -> InputError:
    return InputError(f"{claim}, and this machine's memory could hold no more than {MAX_PAIRS:,} pairs")
