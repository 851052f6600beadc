"""Limits on what a fleet is given."""

import json

from bmatch_matching.errors import InputError
from bmatch_proto.fleet_terms import MAX_CAPACITY, MAX_DATA_BYTES, MAX_ID_LENGTH

_MAX_DEPTH = 32


def check_id(kind: str, name: object) -> None:
    if not isinstance(name, str) or not 0 < len(name) <= MAX_ID_LENGTH or not _is_utf8(name):
        raise InputError(f"a {kind}'s id must be text of 1 to {MAX_ID_LENGTH} characters, not {name!r:.60}")


def check_count(owner: str, what: str, count: object, least: int) -> None:
    if type(count) is not int or not least <= count <= MAX_CAPACITY:
        raise InputError(f"{owner}: {what} must be a whole number from {least} to {MAX_CAPACITY}, not {count!r:.40}")


def encode_data(owner: str, data: object) -> str:
    """One text per value, so that a repeated submission can be told from a different one."""
    try:
        text = json.dumps(data, ensure_ascii=False, allow_nan=False, sort_keys=True, separators=(",", ":"))
        size = len(text.encode())
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"{owner}: the data cannot be written as JSON: {error}") from None
    if size > MAX_DATA_BYTES:
        raise InputError(f"{owner}: the data takes {size:,} bytes, and the limit is {MAX_DATA_BYTES:,}")
    if _depth(data) > _MAX_DEPTH:
        raise InputError(f"{owner}: the data is nested more than {_MAX_DEPTH} deep")
    return text


def tidy_data(owner: str, text: str) -> str:
    try:
        data = json.loads(text or "null")
    except (ValueError, RecursionError) as error:
        raise InputError(f"{owner}: the data is not JSON: {error}") from None
    return encode_data(owner, data)


def _depth(data: object) -> int:
    depth, level = 0, [data]
    while containers := [each for each in level if isinstance(each, dict | list | tuple)]:
        level = [item for each in containers for item in (each.values() if isinstance(each, dict) else each)]
        depth += 1
    return depth


def _is_utf8(text: str) -> bool:
    return not any("\ud800" <= char <= "\udfff" for char in text)
