"""NumPy's masked arrays. Most ways to convert one drop its mask, and show the numbers that it hid."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def masked_cells(array: object) -> NDArray[np.bool_] | None:
    """None if nothing is masked. A plain array is told apart first, since `numpy.ma` is slow to import."""
    if type(array) is np.ndarray or not isinstance(array, np.ndarray) or not isinstance(array, np.ma.MaskedArray):
        return None
    mask: Any = np.ma.getmask(array)
    return mask if mask.dtype == np.bool_ and mask.any() else None


def cells_of(line: Any) -> list[Any]:
    """A row or column as objects, with None where it is masked. A narrow float stays one, so that 0.1 stays 0.1."""
    if not hasattr(line, "dtype"):
        if not any(issubclass(kind, np.ndarray) for kind in set(map(type, line))):
            return list(line)
        return [None if masked_cells(cell) is not None and not cell.ndim else cell for cell in line]
    if hasattr(line, "isna"):  # From pandas, whose types with a missing value wrap one of NumPy's.
        kind = getattr(line.dtype, "numpy_dtype", line.dtype)
        if not _is_narrow(kind):
            return list(line.astype(object).to_numpy(na_value=None, copy=True))
        line = line.to_numpy(kind, na_value=np.nan, copy=True)
    plain = np.asarray(line)
    cells = plain.tolist() if plain.dtype.kind in "biuf" and not _is_narrow(plain.dtype) else cells_of(list(plain))
    if (hidden := masked_cells(line)) is not None:
        return [None if gone else cell for cell, gone in zip(cells, hidden.tolist(), strict=True)]
    return list(cells)


def _is_narrow(kind: object) -> bool:
    return isinstance(kind, np.dtype) and kind.kind == "f" and kind.itemsize < 8
