"""Programs that compute with NumPy hand us its numbers, which JSON and Protobuf do not take for Python's."""

import sys
from typing import Any


def native(value: Any) -> Any:
    """A NumPy scalar or array as Python's own value or list. Anything else comes back as it is."""
    numpy = sys.modules.get("numpy")  # A program that has not imported it holds none of its values.
    if numpy is None or not isinstance(value, numpy.generic | numpy.ndarray):
        return value
    if value.dtype.kind == "f":  # A long double would stay one.
        return value.astype(float).tolist()
    if value.dtype.kind in "mM":  # In nanoseconds, a duration or a date would become a bare number.
        return value.astype(f"{value.dtype.kind}8[us]").tolist()
    return value.tolist()
