"""A user's value, short enough for a one-line message."""

import json


def quote(text: str, limit: int = 60) -> str:
    return repr(text if len(text) <= limit else text[:limit] + "...")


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
