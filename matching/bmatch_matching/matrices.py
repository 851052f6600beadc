"""The matrices that a problem can be built from. pandas and SciPy are known by their methods, and never imported."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bmatch_matching.errors import InputError
from bmatch_matching.numbers import Integers, as_decimal
from bmatch_matching.units import Weights


class Shaped(Protocol):
    @property
    def shape(self) -> Any: ...


Matrix: TypeAlias = Shaped | Sequence[Sequence[int | float | Decimal | Fraction | None]]
Forbidden: TypeAlias = Shaped | Sequence[Sequence[bool]] | int | float | Decimal | Fraction | None


class Rows(NamedTuple):
    """The allowed pairs, laid out as in `Problem`."""

    shape: tuple[int, int]
    starts: Integers
    columns: NDArray[np.int32] | None
    """None stands for `every_column`."""
    weights: Weights


def every_column(height: int, width: int) -> NDArray[np.int32]:
    """The columns of a problem in which every pair is allowed."""
    columns = np.arange(width, dtype=np.int32)[None].repeat(height, axis=0).ravel()
    columns.setflags(write=False)
    return columns


def is_frame(weights: object) -> bool:
    return hasattr(weights, "columns") and all(hasattr(weights, name) for name in ("index", "dtypes", "to_numpy"))


def frame_labels(frame: Any) -> tuple[list[str], list[str]]:
    return list(map(str, frame.index)), list(map(str, frame.columns))


def read_matrix(weights: Any, worst: float, forbidden: Forbidden = None) -> Rows:
    """`worst` is the infinity that forbids a pair."""
    if type(weights) is np.ndarray and weights.ndim == 2 and forbidden is None and _all_numbers(weights):
        return Rows(weights.shape, _even_starts(*weights.shape), None, weights.ravel())
    if hasattr(weights, "tocsr") and len(weights.shape) == 2 and not is_frame(weights):
        sparse = weights.tocsr(copy=True)
        sparse.sum_duplicates()  # Which also sorts each row.
        (height, width), cells = sparse.shape, sparse.data
        starts, columns = sparse.indptr.astype(np.int64), sparse.indices.astype(np.int32)
    else:
        matrix = _plain_lists(weights, mixed=forbidden is None)
        if matrix is None:
            matrix = _as_matrix(weights)
        (height, width), cells = matrix.shape, matrix.ravel()
        starts, columns = _even_starts(height, width), every_column(height, width)
    allowed = _allowed(cells, worst)
    if forbidden is not None:
        if isinstance(forbidden, int | float | Decimal | Fraction | np.number) and not isinstance(forbidden, bool):
            marked = _equal_to(cells, forbidden)
        else:
            marked = _mask(forbidden, weights, (height, width))[np.repeat(np.arange(height), np.diff(starts)), columns]
        allowed = ~marked if allowed is None else allowed & ~marked
    if (can := _as_booleans(cells, allowed)) is not None:
        allowed, cells = can, np.ones(len(cells), np.int64)
    if allowed is not None and not allowed.all():
        kept = np.flatnonzero(allowed)
        starts, columns, cells = np.searchsorted(kept, starts), columns[kept], cells[kept]
    return Rows((height, width), starts, columns, cells.tolist() if cells.dtype.kind == "O" else cells)


def _all_numbers(array: NDArray[Any]) -> bool:
    kind = array.dtype.kind
    return kind in "iu" or (kind == "f" and np.count_nonzero(np.isfinite(array)) == array.size)


def _even_starts(height: int, width: int) -> Integers:
    return np.arange(0, height * width + 1, width, dtype=np.int64) if width else np.zeros(height + 1, np.int64)


def _plain_lists(rows: Any, mixed: bool) -> NDArray[Any] | None:
    """Lists of Python's own numbers as machine numbers, if that changes none. Only `mixed` makes floats of integers."""
    if type(rows) not in (list, tuple) or not set(map(type, rows)) <= {list, tuple} or len(set(map(len, rows))) != 1:
        return None
    kinds = set(map(type, chain.from_iterable(rows)))
    try:
        if kinds in ({int}, {float}):
            cells = np.fromiter(chain.from_iterable(rows), np.int64 if int in kinds else np.float64)
            return cells.reshape(len(rows), -1)
        if mixed and kinds <= {int, float, type(None)}:
            matrix = np.array(rows, np.float64)  # None becomes NaN.
            return None if (np.abs(matrix[np.isfinite(matrix)]) >= 1e15).any() else matrix
    except OverflowError:
        pass
    return None


def _as_matrix(weights: Any) -> NDArray[Any]:
    if is_frame(weights):
        kinds = set(weights.dtypes)
        # A common type would make floats of large integers, and has no place for pandas' own missing value.
        uniform = len(kinds) == 1 and all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in kinds)
        weights = (
            weights.to_numpy() if uniform else weights.astype(object).to_numpy(dtype=object, na_value=None, copy=True)
        )
    if isinstance(weights, np.ma.MaskedArray):
        weights = weights.tolist() if weights.dtype.kind in "biufO" else weights.data  # Masked cells become None.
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


def _equal_to(cells: NDArray[Any], mark: Any) -> NDArray[np.bool_]:
    """A float is compared with the float nearest to `mark`, which is what an array holds for `sys.maxsize`."""
    try:
        exact = as_decimal(mark)
    except InputError as error:
        raise InputError(f"forbidden: {error}") from None

    def is_marked(cell: object) -> bool:
        if isinstance(cell, float | np.floating):
            return bool(cell == type(cell)(float(exact)))
        if isinstance(cell, Decimal | Fraction | int | np.integer) and not isinstance(cell, bool | np.timedelta64):
            return as_decimal(cell) == exact
        return False

    if exact.is_nan():
        return np.zeros(len(cells), np.bool_)
    with np.errstate(over="ignore"):
        if cells.dtype.kind == "f":
            return np.asarray(cells == cells.dtype.type(float(exact)))
        if cells.dtype.kind == "O":
            return np.fromiter(map(is_marked, cells), np.bool_, len(cells))
    if cells.dtype.kind in "iu" and np.iinfo(cells.dtype).min <= exact <= np.iinfo(cells.dtype).max:
        return np.asarray((cells == cells.dtype.type(int(exact))) & (int(exact) == exact))
    return np.zeros(len(cells), np.bool_)


def _mask(mask: Any, weights: Any, shape: tuple[int, int]) -> NDArray[np.bool_]:
    if is_frame(mask) and is_frame(weights) and frame_labels(mask) != frame_labels(weights):
        if list(map(sorted, frame_labels(mask))) != list(map(sorted, frame_labels(weights))):
            raise InputError("forbidden: the mask's labels are not those of the weights")
        mask = mask.loc[weights.index, weights.columns]
    array = np.array(mask.toarray() if hasattr(mask, "toarray") else mask, object if isinstance(mask, list) else None)
    booleans = array.dtype.kind == "b" or set(map(type, array.ravel())) <= {bool, np.bool_}
    if not booleans or array.shape != shape:
        raise InputError(f"forbidden must be one number, or a {shape[0]}×{shape[1]} mask of booleans")
    return array.astype(np.bool_)


def _as_booleans(cells: NDArray[Any], allowed: NDArray[np.bool_] | None) -> NDArray[np.bool_] | None:
    """Which cells say "can", if that is all that the matrix says."""
    if cells.dtype.kind == "b":
        return cells if allowed is None else cells & allowed
    if cells.dtype.kind != "O" or allowed is None or not isinstance(next(iter(cells[allowed]), 0), bool | np.bool_):
        return None
    if not set(map(type, cells[allowed])) <= {bool, np.bool_}:
        return None
    return np.where(allowed, cells, False).astype(np.bool_)


def _allowed(cells: NDArray[Any], worst: float) -> NDArray[np.bool_] | None:
    """Which cells are pairs; None if it is plain that all are."""

    def is_pair(cell: object) -> bool:
        if isinstance(cell, Decimal):
            return cell.is_finite() or not (cell.is_nan() or float(cell) == worst)
        if isinstance(cell, float | np.floating):
            return bool(cell == cell and cell != worst)
        return cell is not None

    if cells.dtype.kind == "O":
        return np.fromiter(map(is_pair, cells), np.bool_, len(cells))
    if cells.dtype.kind != "f" or _all_numbers(cells):
        return None
    return np.asarray(~np.isnan(cells) & (cells != worst))
