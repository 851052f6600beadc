"""From the ids that a user typed to the agent, or the pair, that they mean."""

from collections.abc import Collection, Mapping
from difflib import get_close_matches
from typing import Literal, TypeAlias

from bmatch_matching.errors import InputError

Side: TypeAlias = Literal["robot", "task"]
Ids: TypeAlias = Mapping[str, Collection[str]]
"""The ids under "robots" and "tasks". Capacities and payoffs have this shape."""

SIDES: tuple[Side, Side] = ("robot", "task")
OPPOSITE: dict[Side, Side] = {"robot": "task", "task": "robot"}


def resolve(ids: Ids, agent: str, other: str | None = None) -> tuple[Side, str, str | None]:
    """The side and id of `agent`, and the id of `other` on the opposite side. Either may be `robot:ID` or `task:ID`."""
    first = _readings(ids, agent)
    if other is None:
        if len(first) > 1:
            raise InputError(f"{agent!r} is both a robot and a task; write robot:{agent} or task:{agent}")
        return *first[0], None
    second = _readings(ids, other)
    pairs = [(side, name, partner) for side, name in first for far, partner in second if far != side]
    if not pairs:
        raise InputError(f"{agent!r} and {other!r} are both {first[0][0]}s, but a pair is one robot and one task")
    if len(pairs) > 1 and agent != other:  # One id given twice names the same pair either way round.
        raise InputError(
            f"{agent!r} and {other!r} are each both a robot and a task; write robot:{agent} or task:{agent}"
        )
    return pairs[0]


def unknown(ids: Ids, name: str, sides: tuple[Side, ...] = SIDES) -> InputError:
    """The error for an id that is on none of `sides`, with the ids that look most like it."""
    known = {known.casefold(): known for side in sides for known in ids[f"{side}s"]}
    near = " or ".join(repr(known[match]) for match in get_close_matches(name.casefold(), known, cutoff=0.5))
    return InputError(f"there is no {' or '.join(sides)} {name!r}" + (f"; did you mean {near}?" if near else ""))


def _readings(ids: Ids, text: str) -> list[tuple[Side, str]]:
    prefix, colon, name = text.partition(":")
    named = tuple(side for side in SIDES if colon and side == prefix)
    # The prefix wins, so that every agent has a spelling, even one whose own id begins with "robot:".
    if named and name in ids[f"{prefix}s"]:
        return [(named[0], name)]
    if found := [(side, text) for side in SIDES if text in ids[f"{side}s"]]:
        return found
    raise unknown(ids, name, named) if named else unknown(ids, text)
