"""A user's value, an amount or a list, short enough for a one-line message."""

import json
from collections.abc import Sequence


def quote(text: str, limit: int = 60) -> str:
    return repr(text if len(text) <= limit else text[:limit] + "...")


def count(amount: int, singular: str, plural: str | None = None) -> str:
    return f"{amount:,} {singular if amount == 1 else plural or singular + 's'}"


def listed(names: Sequence[str], most: int) -> str:
    """As in "a, b and 3 more"."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def describe(value: object) -> str:
    """In JSON's words, where it has any."""
    match value:
        case str():
            return quote(value)
        case list():
            return "a list" if value else "an empty list"
        case dict():
            return "an object"
        case bool() | None:
            return json.dumps(value)
        case _:
            return f"{value!r:.60}"
