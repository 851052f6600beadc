"""Numbers as people write them, read exactly."""

import re
from decimal import Decimal, InvalidOperation

# Python's own parsers also take `1_0`, `nan` and `inf`, none of which is a weight.
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)

# The range of a double. Beyond it, scaling to integers could take any amount of memory.
_MAX_EXPONENT = 324
_SHORT_INTEGER_DIGITS = 18


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def parse_number(text: str) -> int | Decimal:
    """Raises `ValueError` with a message that a caller can put after the place."""
    if text.isascii() and text.isdigit() and len(text) <= _SHORT_INTEGER_DIGITS:
        return int(text)
    if not is_number(text):
        raise ValueError(f"{quote(text)} is not a number")
    try:
        value = Decimal(text)
    except InvalidOperation:
        raise ValueError(f"{quote(text)} is out of range") from None
    if abs(value.adjusted()) > _MAX_EXPONENT:
        raise ValueError(f"{quote(text)} is out of range")
    return int(value) if value == value.to_integral_value() else value


def parse_capacity(text: str) -> int:
    """Raises `ValueError` as `parse_number` does."""
    value = parse_number(text)
    if not isinstance(value, int) or value < 0:
        raise ValueError(f"a capacity is a whole number, 0 or more, not {text}")
    return value


def quote(text: str, limit: int = 60) -> str:
    """A user's value, short enough for a one-line message."""
    return repr(text if len(text) <= limit else text[:limit] + "...")
