"""Numbers as people write them, read exactly."""

import re
from decimal import Decimal, InvalidOperation

from bmatch_matching.problem.numbers import EXACT
from bmatch_runtime.wording import quote as quote

# Python's own parsers also take `1_0`, `nan` and `inf`.
PLAIN = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
CURRENCY = re.compile("[$€£¥₹]")

_MAX_EXPONENT = 324  # The range of a double. Beyond it, scaling to integers could take any amount of memory.
_MAX_LENGTH = 1000
_PLAIN = re.compile(PLAIN)


def _notation(point: str, grouping: str) -> re.Pattern[str]:
    # Groups of two before the last are India's.
    grouped = rf"[1-9][0-9]{{0,2}}(?P<gap>[{grouping}_' \u2019\xa0\u2009\u202f])(?:[0-9]{{2,3}}(?P=gap))*[0-9]{{3}}"
    sign, money = "[-+\u2212\u2013]?", CURRENCY.pattern
    return re.compile(
        rf"(?P<open>\()?(?P<sign>{sign})(?:{money}\s?(?P<late_sign>{sign}))?(?=[{point}]?[0-9])"
        rf"(?P<whole>{grouped}|[0-9]*)(?:[{point}](?P<fraction>[0-9]*))?(?P<exponent>[eE][+-]?[0-9]+)?"
        rf"(?:\s?(?P<unit>%|{money}))?(?(open)\))"
    )


_NOTATIONS = {".": _notation(".", ","), ",": _notation(",", ".")}


def to_plain(text: str, decimal: str) -> str | None:
    """`1.234,5` as `1234.5`, given the decimal mark. None if it is no number in that notation."""
    found = _NOTATIONS[decimal].fullmatch(text) if len(text) <= _MAX_LENGTH else None
    if not found:
        return None
    signs = found["sign"] + (found["late_sign"] or "") + ("-" if found["open"] else "")
    percent = found["unit"] == "%"
    if len(signs) > 1 or (percent and found["exponent"]):
        return None
    whole = found["whole"].replace(found["gap"], "") if found["gap"] else found["whole"]
    fraction = f".{found['fraction']}" if found["fraction"] else ""
    return f"{'' if signs in '+' else '-'}{whole}{fraction}{'e-2' if percent else found['exponent'] or ''}"


def is_number(text: str) -> bool:
    """Whether it is a number as a program would write it."""
    return _PLAIN.fullmatch(text) is not None


def is_numeral(text: str) -> bool:
    """Whether it is a number in any notation."""
    if text[:1].isalpha():
        return False
    if text.isdigit() and text.isascii():
        return len(text) <= _MAX_LENGTH
    return any(to_plain(text, decimal) for decimal in _NOTATIONS)


def parse_number(text: str) -> int | Decimal:
    """Raises `ValueError` with a message that a caller can put after the place."""
    if not is_number(text):
        raise ValueError(f"{quote(text)} is not a number")
    try:
        value = Decimal(text)
    except InvalidOperation:
        raise ValueError(f"{quote(text)} is out of range") from None
    if abs(value.adjusted()) > _MAX_EXPONENT or len(text) > _MAX_LENGTH:
        raise ValueError(f"{quote(text)} is out of range")
    return int(value) if value == EXACT.to_integral_value(value) else value


def parse_capacity(text: str, decimal: str | None = None, what: str = "capacity") -> int:
    """Raises `ValueError` as `parse_number` does. Only whole readings count, which settles most notations."""
    readings = [parse_number(plain) for mark in decimal or ".," if (plain := to_plain(text, mark))]
    if not readings:
        raise ValueError(f"the {what} {quote(text)} is not a number")
    whole = {value for value in readings if isinstance(value, int) and 0 <= value < 2**63}
    if not whole:
        raise ValueError(f"a {what} is a whole number, 0 or more, not {quote(text)}")
    if len(whole) > 1 or len(set(readings)) > 1:
        raise ValueError(f"the {what} {quote(text)} can be read in two ways; give --decimal . or --decimal ,")
    return whole.pop()
