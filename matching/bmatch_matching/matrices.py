"""The matrices that a problem can be built from. pandas and SciPy are known by their methods, and never imported."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bmatch_matching.errors import InputError
from bmatch_matching.grid import Weights
from bmatch_matching.numbers import Integers


class Shaped(Protocol):
    @property
    def shape(self) -> Any: ...


Matrix: TypeAlias = Shaped | Sequence[Sequence[int | float | Decimal | None]]


class Rows(NamedTuple):
    """The allowed pairs, laid out as in `Problem`."""

    shape: tuple[int, int]
    starts: Integers
    columns: NDArray[np.int32]
    weights: Weights


def is_frame(weights: object) -> bool:
    return all(hasattr(weights, name) for name in ("index", "columns", "dtypes", "to_numpy"))


def frame_labels(frame: Any) -> tuple[list[str], list[str]]:
    return list(map(str, frame.index)), list(map(str, frame.columns))


def read_matrix(weights: Any, worst: float) -> Rows:
    """`worst` is the infinity that forbids a pair."""
    if hasattr(weights, "tocsr") and len(weights.shape) == 2 and not is_frame(weights):
        sparse = weights.tocsr(copy=True)
        sparse.sum_duplicates()  # Which also sorts each row.
        (height, width), cells = sparse.shape, sparse.data
        starts, columns = sparse.indptr.astype(np.int64), sparse.indices.astype(np.int32)
    else:
        matrix = _as_matrix(weights)
        (height, width), cells = matrix.shape, matrix.ravel()
        starts, columns = (
            np.arange(height + 1, dtype=np.int64) * width,
            np.tile(np.arange(width, dtype=np.int32), height),
        )
    allowed = _allowed(cells, worst)
    if allowed is not None and not allowed.all():
        kept = np.flatnonzero(allowed)
        starts, columns, cells = np.searchsorted(kept, starts), columns[kept], cells[kept]
    return Rows((height, width), starts, columns, cells.tolist() if cells.dtype == object else cells)


def _as_matrix(weights: Any) -> NDArray[Any]:
    if is_frame(weights):
        kinds = set(weights.dtypes)
        # A common type would make floats of large integers, and has no place for pandas' own missing value.
        uniform = len(kinds) == 1 and all(isinstance(kind, np.dtype) and kind.kind in "iuf" for kind in kinds)
        weights = (
            weights.to_numpy() if uniform else weights.astype(object).to_numpy(dtype=object, na_value=None, copy=True)
        )
    if isinstance(weights, np.ma.MaskedArray):
        weights = weights.tolist()  # Masked cells become None.
    # Objects, because NumPy would make floats of large integers that share a list with a float.
    matrix = np.asarray(weights) if hasattr(weights, "__array__") else np.array(weights, dtype=object)
    if matrix.shape == (0,):
        return matrix.reshape(0, 0)
    if matrix.ndim == 1 and all(isinstance(row, list | tuple | np.ndarray) for row in matrix):
        for number, row in enumerate(matrix, 1):
            if len(row) != len(matrix[0]):
                raise InputError(f"row {number} of the matrix has {len(row)} weights, but row 1 has {len(matrix[0])}")
    if matrix.ndim != 2:
        raise InputError("the weights must be a matrix, with one row per robot and one column per task")
    return matrix


def _allowed(cells: NDArray[Any], worst: float) -> NDArray[np.bool_] | None:
    """Which cells are pairs; None if the array's type cannot forbid any."""

    def is_pair(cell: object) -> bool:
        if isinstance(cell, Decimal):
            return cell.is_finite() or not (cell.is_nan() or float(cell) == worst)
        if isinstance(cell, float | np.floating):
            return bool(cell == cell and cell != worst)
        return cell is not None

    if cells.dtype == object:
        return np.fromiter(map(is_pair, cells), np.bool_, len(cells))
    return np.asarray(~np.isnan(cells) & (cells != worst)) if cells.dtype.kind == "f" else None
