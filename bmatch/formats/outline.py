"""The fields of a JSON or YAML document and of its agents, checked one by one."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from bmatch.formats.cells.numbers import parse_capacity, parse_number
from bmatch.formats.draft import DEFAULT_CAPACITY
from bmatch.formats.reading import Reading
from bmatch.formats.records import describe

T = TypeVar("T")

MAX_COORDINATE = 10**15
_SIDES = ("robots", "tasks")


class ListedAgent(NamedTuple):
    id: str
    capacity: int = DEFAULT_CAPACITY
    minimum: int = 0
    x: float | None = None
    y: float | None = None


class Outline(NamedTuple):
    """A side that the document does not list is None. The weights are left unchecked."""

    robots: list[ListedAgent] | None
    tasks: list[ListedAgent] | None
    weights: list[Any]
    forced: list[tuple[str, str]]
    load_penalty: int | Decimal


def read_outline(tree: dict[str, Any], reading: Reading) -> Outline:
    def checked(check: Callable[[object], T], value: object, place: str) -> T:
        try:
            return check(value)
        except ValueError as error:
            raise reading.error(str(error), place) from None

    def agent(item: object, place: str) -> ListedAgent:
        fields = checked(_agent_fields, item, place)
        if "id" not in fields:
            raise reading.error("this field is missing", f"{place}.id")
        given = [name for name in ListedAgent._fields if name in fields]
        return ListedAgent(**{name: checked(_CHECKS[name], fields[name], f"{place}.{name}") for name in given})

    def agents(side: str) -> list[ListedAgent]:
        return [agent(item, f"{side}[{k}]") for k, item in enumerate(checked(_list, tree[side], side))]

    _refuse_unknown(tree, reading)  # First: a misspelt field is also a missing one, and the misspelling says more.
    checked(_format, tree.get("format", "1"), "format")
    robots, tasks = (agents(side) if side in tree else None for side in _SIDES)
    pairs = enumerate(checked(_list, tree.get("forced") or [], "forced"))
    forced = [checked(_pair, pair, f"forced[{k}]") for k, pair in pairs]
    penalty = checked(_penalty, tree.get("load_penalty", "0"), "load_penalty")
    return Outline(robots, tasks, checked(_list, tree.get("weights") or [], "weights"), forced, penalty)


def _refuse_unknown(tree: dict[str, Any], reading: Reading) -> None:
    def refuse(fields: dict[str, Any], known: tuple[str, ...], prefix: str) -> None:
        for name in fields:
            if name not in known:
                raise reading.error(f"unknown field; the fields here are {', '.join(known)}", prefix + name)

    for side in _SIDES:
        for k, item in enumerate(tree[side] if isinstance(tree.get(side), list) else ()):
            if isinstance(item, dict):
                refuse(item, ListedAgent._fields, f"{side}[{k}].")
    refuse(tree, ("format", *Outline._fields), "")


def _list(value: object) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError(f"expected a list, not {describe(value)}")
    return value


def _agent_fields(value: object) -> dict[str, Any]:
    if not isinstance(value, str | dict):
        raise ValueError(f"expected an object, not {describe(value)}")
    return {"id": value} if isinstance(value, str) else value


def _scalar(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"expected a number, not {describe(value)}")
    return value.strip()


def _id(value: object) -> str:
    if not isinstance(value, str) or not value:
        raise ValueError(f"expected an id, not {describe(value)}")
    return value


def _pair(value: object) -> tuple[str, str]:
    if isinstance(value, dict) and value.keys() == {"robot", "task"}:
        value = [value["robot"], value["task"]]
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError(f"expected [robot, task], not {describe(value)}")
    return _id(value[0]), _id(value[1])


def _penalty(value: object) -> int | Decimal:
    if (number := parse_number(_scalar(value))) < 0:
        raise ValueError(f"a load penalty is 0 or more, not {number}")
    return number


def _format(value: object) -> int:
    if value != "1":
        raise ValueError(f"this version of bmatch reads format 1, not {describe(value)}")
    return 1


def _coordinate(value: object) -> float:
    number = parse_number(_scalar(value))
    if not -MAX_COORDINATE <= number <= MAX_COORDINATE:
        raise ValueError(f"a coordinate is at most {MAX_COORDINATE:.0e} from 0")
    return float(number)


_CHECKS: dict[str, Callable[[object], Any]] = {
    "id": _id,
    "capacity": lambda value: parse_capacity(_scalar(value), "."),
    "minimum": lambda value: parse_capacity(_scalar(value), ".", "minimum"),
    "x": _coordinate,
    "y": _coordinate,
}
