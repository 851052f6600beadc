# cython: language_level=3, boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: infer_types=True, annotation_typing=False
"""Scratch arrays for the loops: bare pointers when compiled, and lists of Python's own integers when not."""

from typing import Any, TypeAlias

import cython

Cells: TypeAlias = list[int]


def viewed(array: Any) -> Any:
    """A NumPy array for the loops. Interpreted, it gives Python's own integers, which never wrap."""
    return array if cython.compiled else memoryview(array)


class Workspace:
    """Its arrays live as long as it does. One costs a tenth of a NumPy array, which matters to a small problem."""

    def __init__(self) -> None:
        self.blocks: list[bytearray] = []

    def zeros(self, count: int) -> Cells:
        if cython.compiled:
            block = bytearray(8 * count)
            self.blocks.append(block)
            return cython.cast(cython.p_longlong, cython.cast(cython.p_char, block))  # type: ignore[no-any-return]
        else:
            return [0] * count
