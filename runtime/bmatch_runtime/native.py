"""Programs that compute with NumPy hand us its numbers, which JSON and Protobuf do not take for Python's."""

import sys
from typing import Any


def native(value: Any) -> Any:
    """A NumPy scalar or array as Python's own number, flag, text or list. Anything else comes back as it is."""
    numpy = sys.modules.get("numpy")  # A program that has not imported it holds none of its values.
    if numpy is None or not isinstance(value, numpy.generic | numpy.ndarray):
        return value
    if value.dtype.kind == "f":  # A long double would stay one.
        return value.astype(float).tolist()
    return value.tolist() if value.dtype.kind in "biuUTO" else value  # A date or a duration would lose its unit.
