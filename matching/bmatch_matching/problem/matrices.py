"""The matrices that a problem can be built from. pandas and SciPy are known by their methods, and never imported."""

from collections.abc import Mapping, Sequence, Sized
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple, Protocol, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from bmatch_matching.errors import InputError
from bmatch_matching.problem.masks import cells_of, masked_cells
from bmatch_matching.problem.numbers import Integers, as_decimal
from bmatch_matching.problem.sizes import MAX_PAIRS, check_shape, length, too_many_pairs
from bmatch_matching.problem.sparse import exact_entries
from bmatch_matching.problem.units import Weights


class Shaped(Protocol):
    @property
    def shape(self) -> Any: ...


Matrix: TypeAlias = Shaped | Sequence[Sequence[int | float | Decimal | Fraction | None]]
Forbidden: TypeAlias = Shaped | Sequence[Sequence[bool]] | int | float | Decimal | Fraction | None

_NO_MATRIX = "the weights must be a matrix, with one row per robot and one column per task"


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
    check_shape(*frame.shape)
    return list(map(str, frame.index)), list(map(str, frame.columns))


def read_matrix(weights: Any, worst: float, forbidden: Forbidden = None) -> Rows:
    """`worst` is the infinity that forbids a pair."""
    if type(weights) is np.ndarray and weights.ndim == 2:
        height, width = weights.shape
        check_shape(height, width)
        if forbidden is None and _all_numbers(weights):
            return Rows((height, width), _even_starts(height, width), None, weights.ravel())
    if _is_sparse(weights):
        if len(weights.shape) != 2:
            raise InputError(_NO_MATRIX)
        check_shape(*weights.shape, dense=False)
        sparse = weights.tocsr(copy=True)
        sparse.sum_duplicates()  # Which also sorts each row.
        (height, width), cells = sparse.shape, exact_entries(weights, sparse)
        # A mark is looked for among floats of the matrix's own type.
        given = sparse.data if sparse.dtype.kind == "f" else cells
        hidden = ~sparse.data if sparse.dtype.kind == "b" else None
        starts, columns = sparse.indptr.astype(np.int64), sparse.indices.astype(np.int32)
    else:
        matrix, hidden = _plain_lists(weights, mixed=forbidden is None), None
        if matrix is None:
            matrix, hidden = _as_matrix(weights)
        height, width = matrix.shape
        given = cells = matrix.ravel()
        starts, columns = _even_starts(height, width), every_column(height, width)
    allowed = _allowed(cells, worst)
    if hidden is not None:
        allowed = ~hidden.ravel() if allowed is None else allowed & ~hidden.ravel()
    if forbidden is not None:
        if isinstance(forbidden, int | float | Decimal | Fraction | np.number) and not isinstance(forbidden, bool):
            marked = _equal_to(given, forbidden)
        else:
            marked = _mask(forbidden, weights, (height, width), np.repeat(np.arange(height), np.diff(starts)), columns)
        allowed = ~marked if allowed is None else allowed & ~marked
    if (can := _as_booleans(cells, allowed)) is not None:
        allowed, cells = can, np.ones(len(cells), np.int64)
    if allowed is not None and not allowed.all():
        kept = np.flatnonzero(allowed)
        starts, columns, cells = np.searchsorted(kept, starts), columns[kept], cells[kept]
    return Rows((height, width), starts, columns, cells.tolist() if cells.dtype.kind == "O" else cells)


def read_list(weights: Any) -> tuple[Weights, NDArray[np.bool_] | None]:
    """The weights of a list of pairs, and which of them are masked, if any are."""
    if not isinstance(weights, Sized) or len(getattr(weights, "shape", (0,))) != 1:
        raise InputError("the weights must be a list, with one for each pair")
    if length(weights) > MAX_PAIRS:
        raise too_many_pairs(f"there are {length(weights):,} weights")
    if isinstance(getattr(weights, "dtype", None), np.dtype):
        return np.asarray(weights), masked_cells(weights)
    return (cells_of(weights) if hasattr(weights, "dtype") else cast(Weights, weights)), None


def _is_sparse(matrix: object) -> bool:
    return hasattr(matrix, "tocsr") and not is_frame(matrix)


def _all_numbers(array: NDArray[Any]) -> bool:
    kind = array.dtype.kind
    return kind in "iu" or (kind == "f" and np.count_nonzero(np.isfinite(array)) == array.size)


def _even_starts(height: int, width: int) -> Integers:
    return np.arange(0, height * width + 1, width, dtype=np.int64) if width else np.zeros(height + 1, np.int64)


def _plain_lists(rows: Any, mixed: bool) -> NDArray[Any] | None:
    """Lists of Python's own numbers as machine numbers, if that changes none. Only `mixed` makes floats of integers."""
    if type(rows) not in (list, tuple) or not set(map(type, rows)) <= {list, tuple} or len(set(map(len, rows))) != 1:
        return None
    check_shape(len(rows), len(rows[0]))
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


def _as_matrix(weights: Any) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
    """With the cells that are masked, if any are."""
    if is_frame(weights):
        kinds = set(weights.dtypes)
        if len(kinds) == 1 and all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in kinds):
            return weights.to_numpy(), None
        # A common type would make floats of large integers, and has no place for pandas' own missing value.
        return _objects([column for _, column in weights.items()], len(weights)).T, None
    if hasattr(weights, "__array__") or hasattr(weights, "shape"):
        matrix = np.asarray(weights)
        if matrix.ndim == 2:
            check_shape(*matrix.shape)
            hidden = masked_cells(weights)
            return (_objects(matrix, matrix.shape[1]) if matrix.dtype == object else matrix), hidden
        if matrix.ndim != 1 or (len(matrix) and matrix.dtype != object):
            raise InputError(_NO_MATRIX)
    elif not _is_line(weights):
        raise InputError(_NO_MATRIX)
    width = _width(weights)
    kinds = {row.dtype if isinstance(row, np.ndarray) and masked_cells(row) is None else None for row in weights}
    if len(kinds) == 1 and (kind := kinds.pop()) is not None and kind.kind in "biuf":
        return np.array(list(weights)), None
    # Objects, because NumPy would make floats of large integers that share a list with a float.
    matrix = _objects(weights, width)
    if matrix.size and _is_line(matrix[0, 0]):
        raise InputError(_NO_MATRIX)
    return matrix, None


def _is_line(thing: Any) -> bool:
    if hasattr(thing, "shape"):
        return len(thing.shape) == 1
    return isinstance(thing, Sized) and hasattr(thing, "__getitem__") and not isinstance(thing, str | bytes | Mapping)


def _width(rows: Any) -> int:
    """The length that they all have."""
    if not length(rows):
        return 0
    if not _is_line(first := next(iter(rows))):
        raise InputError(_NO_MATRIX)
    check_shape(length(rows), width := length(first))
    for number, row in enumerate(rows, 1):
        if not _is_line(row):
            raise InputError(_NO_MATRIX)
        if length(row) != width:
            raise InputError(f"row {number} of the matrix has {length(row)} weights, but row 1 has {width}")
    return width


def _objects(rows: Any, width: int) -> NDArray[Any]:
    return np.fromiter(chain.from_iterable(map(cells_of, rows)), object).reshape(len(rows), width)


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


def _mask(mask: Any, weights: Any, shape: tuple[int, int], rows: Integers, columns: NDArray[np.int32]) -> NDArray[Any]:
    """Which of these cells it marks."""
    if is_frame(mask) and is_frame(weights) and frame_labels(mask) != frame_labels(weights):
        if list(map(sorted, frame_labels(mask))) != list(map(sorted, frame_labels(weights))):
            raise InputError("forbidden: the mask's labels are not those of the weights")
        mask = mask.loc[weights.index, weights.columns]
    refusal = InputError(f"forbidden must be one number, or a {shape[0]}×{shape[1]} mask of booleans")
    if _is_sparse(mask):
        if mask.shape != shape or mask.dtype != np.bool_:
            raise refusal
        marked_rows, marked_columns = mask.nonzero()
        return np.isin(rows * shape[1] + columns, marked_rows.astype(np.int64) * shape[1] + marked_columns)
    try:
        array, hidden = (mask, None) if type(mask) is np.ndarray else _as_matrix(mask)
    except InputError:
        raise refusal from None
    if array.shape != shape or hidden is not None:
        raise refusal
    if array.dtype != np.bool_ and not all(type(cell) in (bool, np.bool_) for cell in array.flat):
        raise refusal
    return np.asarray(array[rows, columns], np.bool_)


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
