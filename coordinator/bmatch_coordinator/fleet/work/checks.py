"""Limits on single values that a fleet is given. Robots use these too, so they do without pydantic."""

import json
import math

from bmatch_matching.errors import InputError
from bmatch_proto.fleet_terms import MAX_CAPACITY, MAX_DATA_BYTES, MAX_ID_LENGTH, MAX_SECONDS
from bmatch_runtime.native import native

_MAX_DEPTH = 32
MAX_REASON_LENGTH = 1000


def check_seconds(what: str, seconds: object) -> float:
    """Returns it as a plain float, also if it was NumPy's."""
    seconds = native(seconds)
    number = seconds if isinstance(seconds, int | float) and not isinstance(seconds, bool) else math.nan
    if not 0 <= number <= MAX_SECONDS:
        raise InputError(f"{what} must be a number of seconds from 0 to {MAX_SECONDS:,}, not {seconds!r:.40}")
    return float(number)


def check_id(kind: str, name: object) -> None:
    if not isinstance(name, str) or not 0 < len(name) <= MAX_ID_LENGTH or not _is_utf8(name):
        raise InputError(f"a {kind}'s id must be text of 1 to {MAX_ID_LENGTH} characters, not {name!r:.60}")


def check_count(owner: str, what: str, count: object, least: int) -> int:
    """Returns it as a plain int, also if it was NumPy's."""
    count = native(count)
    if type(count) is not int or not least <= count <= MAX_CAPACITY:
        raise InputError(f"{owner}: {what} must be a whole number from {least} to {MAX_CAPACITY}, not {count!r:.40}")
    return count


def encode_data(owner: str, data: object, what: str = "data") -> str:
    try:
        text = json.dumps(
            data, ensure_ascii=False, allow_nan=False, sort_keys=True, separators=(",", ":"), default=_as_json
        )
        size = len(text.encode())
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"{owner}: the {what} cannot be written as JSON: {error}") from None
    if size > MAX_DATA_BYTES:
        raise InputError(f"{owner}: the {what} takes {size:,} bytes, and the limit is {MAX_DATA_BYTES:,}")
    if _depth(decode_data(owner, text, what)) > _MAX_DEPTH:
        raise InputError(f"{owner}: the {what} is nested more than {_MAX_DEPTH} deep")
    return text


def tidy_data(owner: str, text: str, what: str = "data") -> str:
    return encode_data(owner, decode_data(owner, text, what), what)


def decode_data(owner: str, text: str, what: str = "data") -> object:
    try:
        return json.loads(text or "null")
    except (ValueError, RecursionError) as error:
        raise InputError(f"{owner}: the {what} is not JSON: {error}") from None


def _as_json(value: object) -> object:
    if (converted := native(value)) is value:
        raise TypeError(f"Object of type {type(value).__name__} is not JSON serializable")
    return converted


def _depth(data: object) -> int:
    depth, level = 0, [data]
    while containers := [each for each in level if isinstance(each, dict | list)]:
        level = [item for each in containers for item in (each.values() if isinstance(each, dict) else each)]
        depth += 1
    return depth


def _is_utf8(text: str) -> bool:
    return not any("\ud800" <= char <= "\udfff" for char in text)
