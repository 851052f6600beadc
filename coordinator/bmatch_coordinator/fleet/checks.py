"""Limits on what a fleet is given."""

import json
import math
from collections.abc import Iterable

from bmatch_matching.errors import InputError
from bmatch_proto.fleet_pb2 import SubmitRequest
from bmatch_proto.fleet_terms import DEFAULT_ATTEMPTS, MAX_CAPACITY, MAX_DATA_BYTES, MAX_ID_LENGTH, MAX_PRIORITY
from bmatch_runtime.native import native

_MAX_DEPTH = 32
MAX_LIST_BYTES = 16 * 1024
MAX_REASON_LENGTH = 1000
MAX_SECONDS = 10**10


def submission(
    id: str,
    *,
    capacity: int = 1,
    data: object = None,
    attempts: int = DEFAULT_ATTEMPTS,
    priority: int = 0,
    robots: Iterable[str] | None = None,
    after: Iterable[str] | None = None,
    together: bool = False,
    expires_in: float | None = None,
) -> SubmitRequest:
    """In one form for each meaning, so that a repeat can be told from a different task."""
    check_id("task", id)
    owner = f"task {id!r}"
    check_count(owner, "the capacity", capacity, 1)
    check_count(owner, "attempts", attempts, 1)
    if type(priority) is not int or abs(priority) > MAX_PRIORITY:
        raise InputError(f"{owner}: the priority must be a whole number within ±{MAX_PRIORITY:,}, not {priority!r:.40}")
    if type(together) is not bool:
        raise InputError(f"{owner}: together must be true or false, not {together!r:.40}")
    if expires_in is not None:
        check_seconds(f"{owner}: expires_in", expires_in)
    only = _ids(owner, "robots", "robot", robots)
    if robots is not None and len(only) < capacity:
        raise InputError(
            f"{owner}: it needs {capacity} different robot{'s' * (capacity > 1)}, and robots names {len(only)}"
        )
    return SubmitRequest(
        id=id,
        capacity=capacity,
        data=encode_data(owner, data),
        attempts=attempts,
        priority=priority,
        robots=only,
        after=_ids(owner, "after", "task", after),
        together=together,
        expires_in=expires_in,
    )


def tidy_submission(given: SubmitRequest) -> SubmitRequest:
    check_id("task", given.id)
    return submission(
        given.id,
        capacity=given.capacity,
        data=_decode(f"task {given.id!r}", given.data),
        attempts=given.attempts,
        priority=given.priority,
        robots=given.robots[:] or None,
        after=given.after[:],
        together=given.together,
        expires_in=given.expires_in if given.HasField("expires_in") else None,
    )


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
    if _depth(_decode(owner, text, what)) > _MAX_DEPTH:
        raise InputError(f"{owner}: the {what} is nested more than {_MAX_DEPTH} deep")
    return text


def tidy_data(owner: str, text: str, what: str = "data") -> str:
    return encode_data(owner, _decode(owner, text, what), what)


def _decode(owner: str, text: str, what: str = "data") -> object:
    try:
        return json.loads(text or "null")
    except (ValueError, RecursionError) as error:
        raise InputError(f"{owner}: the {what} is not JSON: {error}") from None


def _ids(owner: str, field: str, kind: str, given: Iterable[str] | None) -> list[str]:
    if isinstance(given, str | bytes) or not isinstance(given, Iterable | None):
        raise InputError(f"{owner}: {field} must be a list of ids, not {given!r:.60}")
    ids = list(() if given is None else given)
    try:
        for id in ids:
            check_id(kind, id)
    except InputError as error:
        raise InputError(f"{owner}: in {field}, {error}") from None
    if (size := sum(len(id.encode()) for id in ids)) > MAX_LIST_BYTES:
        raise InputError(f"{owner}: the ids in {field} take {size:,} bytes, and the limit is {MAX_LIST_BYTES:,}")
    return sorted(set(ids))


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
