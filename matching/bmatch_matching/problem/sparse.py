"""The entries of a SciPy sparse matrix. A pair that is stored several times weighs their sum.

SciPy adds them in the matrix's own type, where int8 100 + 100 is -56 and float32 16777216 + 1 is 16777216.
"""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bmatch_matching.problem.numbers import EXACT, Integers, as_decimal, extremes
from bmatch_matching.problem.singles import widened
from bmatch_matching.problem.units import SHORT_PLACES


def exact_entries(matrix: Any, summed: Any) -> NDArray[Any]:
    """What `summed.data` should be, where `summed` is `matrix` by rows with its duplicates added up."""
    cells: NDArray[Any] = summed.data
    if matrix.nnz == len(cells) or cells.dtype.kind not in "iuf" or (stored := matrix.tocoo()).nnz == len(cells):
        return cells
    if cells.dtype.kind in "iu" and _reach(stored.data) <= np.iinfo(cells.dtype).max:
        return cells
    keys = stored.row.astype(np.int64) * matrix.shape[1] + stored.col
    order = np.argsort(keys)
    entries, starts = stored.data[order], np.flatnonzero(np.diff(keys[order], prepend=-1))
    if entries.dtype.kind == "f":
        return _float_sums(entries, starts)
    return np.add.reduceat(entries.astype(np.int64 if _reach(entries) < 2**63 else object), starts)


def _reach(entries: NDArray[Any]) -> int:
    """No sum of them is larger in size."""
    least, greatest = extremes(entries)
    return int(max(-least, greatest)) * len(entries)


def _float_sums(entries: NDArray[Any], starts: Integers) -> NDArray[Any]:
    """Added as the decimals that they stand for. Only a long fraction is cut, to the digits of a double."""
    numbers = widened(entries) if entries.dtype.itemsize < 8 else entries
    ends = np.append(starts[1:], len(entries))
    with np.errstate(over="ignore", invalid="ignore"):
        sums = np.add.reduceat(numbers, starts)
    beyond_floats = {}
    for k in np.flatnonzero((ends - starts > 1) & np.logical_and.reduceat(np.isfinite(entries), starts)).tolist():
        total = EXACT.normalize(reduce(EXACT.add, map(as_decimal, numbers[starts[k] : ends[k]])))
        sums[k] = float(total)
        if int(total.as_tuple().exponent) >= -SHORT_PLACES and as_decimal(sums[k]) != total:
            beyond_floats[k] = total
    if beyond_floats:
        sums = sums.astype(object)
        sums[list(beyond_floats)] = list(beyond_floats.values())
    return sums
