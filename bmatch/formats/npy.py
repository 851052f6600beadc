"""Read a NumPy array file. It is never unpickled."""

import io
import math
import tokenize
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from bmatch.formats.cells.numbers import is_number
from bmatch.formats.cells.sheet import Sheet
from bmatch.formats.cells.weights import infinitely_good
from bmatch.formats.draft import DEFAULT_CAPACITY, Draft
from bmatch.formats.limits import MAX_CELLS
from bmatch.formats.reading import Reading
from bmatch.formats.tables.table import read_table
from bmatch_matching.errors import InputError
from bmatch_matching.problem.numbers import as_decimal
from bmatch_matching.problem.sizes import MAX_AGENTS


def read_npy(content: bytes, reading: Reading) -> Draft:
    array = _load(content, reading)
    if array.ndim != 2 and not (array.dtype.names and array.ndim == 1):
        raise reading.error(f"the array has shape {array.shape}; a matrix has two dimensions")
    as_table = (
        reading.layout in ("pairs", "choices") or reading.columns or reading.range or reading.header or reading.labels
    )
    if as_table or array.dtype.kind not in "biuf":
        return read_table(_as_sheet(array, reading))

    if max(array.shape) > MAX_AGENTS:
        raise reading.error(f"the array has shape {array.shape}, beyond the limit of {MAX_AGENTS:,} agents on a side")
    if array.dtype.kind == "b":
        reading.remarks.append("can/cannot: 'True' weighs 1")
        array = np.where(array, 1.0, np.nan)
    never = np.inf if reading.minimize else -np.inf
    allowed = (array == array) & (array != never) & ~np.isin(array, _marks(reading, array.dtype))
    rows, columns = np.nonzero(allowed)
    weights = array[allowed]
    if (endless := np.isinf(weights)).any():
        k = int(endless.argmax())
        raise reading.error(infinitely_good(str(weights[k]), reading), f"row {rows[k] + 1}, column {columns[k] + 1}")
    robots, tasks = (dict.fromkeys(map(str, range(1, size + 1)), DEFAULT_CAPACITY) for size in array.shape)
    return Draft("matrix", robots, tasks, rows, columns, weights, numbered=(True, True))


def _marks(reading: Reading, dtype: np.dtype[Any]) -> NDArray[Any]:
    """In the array's own type, since as floats large integers would pass for their neighbours."""
    marks = [mark for mark in reading.forbidden if is_number(mark)]
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return np.array([float(mark) for mark in marks], dtype)
    limits = np.iinfo(dtype)
    near = [Decimal(mark) for mark in marks if 1 <= abs(float(mark)) < 1e20]
    whole = [int(mark) for mark in near if mark == int(mark) and limits.min <= mark <= limits.max]
    return np.array(whole + [0 for mark in marks if float(mark) == 0], dtype)


def read_npy_sheet(content: bytes, reading: Reading) -> Sheet:
    array = _load(content, reading)
    return _as_sheet(array if array.dtype.names else array.reshape(len(array) if array.ndim else 1, -1), reading)


def _load(content: bytes, reading: Reading) -> NDArray[Any]:
    reading.refuse("an array file", "delimiter", "encoding", "sheet")
    stream = io.BytesIO(content)
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        if dtype.hasobject:
            raise reading.error("the array holds Python objects; save it as floats, with NaN for a forbidden pair")
        if dtype.kind not in "biufUSV":
            raise reading.error(f"the array holds {dtype}, and weights are real numbers")
        if math.prod(max(size, 1) for size in shape) > MAX_CELLS:
            raise reading.error(f"the array has shape {shape}, beyond the limit of {MAX_CELLS:,} cells")
        if not 0 < math.prod(shape) * dtype.itemsize <= len(content):
            raise reading.error("the array is empty or cut short")
        array: NDArray[Any] = np.load(io.BytesIO(content), allow_pickle=False)
    except InputError:
        raise
    except (ValueError, TypeError, SyntaxError, EOFError, RecursionError, tokenize.TokenError) as error:
        raise reading.error(f"not a readable .npy file: {error!s:.100}") from None
    return array


def _as_sheet(array: NDArray[Any], reading: Reading) -> Sheet:
    def text(value: object) -> str:
        if isinstance(value, np.float16 | np.float32) and np.isfinite(value):
            value = as_decimal(value)
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value).removesuffix(".0")

    reading.decimal = reading.decimal or "."
    try:
        rows = [[value if isinstance(value, str) else text(value) for value in row] for row in array]
    except (ValueError, SystemError) as error:  # Bytes that are no characters.
        raise reading.error(f"not a readable .npy file: {error!s:.100}") from None
    return Sheet.of([list(array.dtype.names), *rows] if array.dtype.names else rows, reading)
