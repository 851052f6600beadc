"""Read the JSON form of a problem."""

import json
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError

from bmatch.formats.draft import DEFAULT_CAPACITY, Draft
from bmatch.formats.numbers import parse_capacity, parse_number, quote
from bmatch_matching.errors import InputError

MAX_COORDINATE = 10**15


@dataclass(frozen=True, slots=True)
class _Numeral:
    """A JSON number as written: it never passes through a float, and is judged where its place is known."""

    text: str


def _describe(value: object) -> str:
    match value:
        case _Numeral(text):
            return text
        case str():
            return f"the text {quote(value)}"
        case list():
            return "a list"
        case dict():
            return "an object"
        case _:
            return json.dumps(value)


def _numeral(value: object) -> str:
    if not isinstance(value, _Numeral):
        raise ValueError(f"expected a number, not {_describe(value)}")
    return value.text


def _id(value: object) -> str:
    if isinstance(value, _Numeral) and value.text.isdigit():
        return value.text
    if not isinstance(value, str) or not value:
        raise ValueError(f"expected an id, not {_describe(value)}")
    value.encode()  # JSON can spell a lone surrogate, which no message can carry; the error is a ValueError.
    return value


def _format(value: object) -> int:
    if value != _Numeral("1"):
        raise ValueError(f"this version of bmatch reads format 1, not {_describe(value)}")
    return 1


def _coordinate(value: object) -> float:
    number = parse_number(_numeral(value))
    if not -MAX_COORDINATE <= number <= MAX_COORDINATE:
        raise ValueError(f"a coordinate is at most {MAX_COORDINATE:.0e} from 0")
    return float(number)


_Id = Annotated[str, PlainValidator(_id)]
_Coordinate = Annotated[float | None, PlainValidator(_coordinate)]


class _Model(BaseModel):
    model_config = ConfigDict(extra="forbid")


class _Agent(_Model):
    id: _Id
    capacity: Annotated[int, PlainValidator(lambda value: parse_capacity(_numeral(value)))] = DEFAULT_CAPACITY
    x: _Coordinate = None
    y: _Coordinate = None


class _Pair(_Model):
    robot: _Id
    task: _Id
    weight: Annotated[int | Decimal, PlainValidator(lambda value: parse_number(_numeral(value)))]


class _Document(_Model):
    format: Annotated[int, PlainValidator(_format)] = 1
    robots: list[_Agent]
    tasks: list[_Agent]
    weights: list[_Pair] = []


_ITEMS: dict[int | str, type[_Model]] = {"robots": _Agent, "tasks": _Agent, "weights": _Pair}


def read_document(text: str, source: str) -> Draft:
    try:
        return _to_draft(_Document.model_validate(_parse(text)))
    except ValidationError as error:
        raise InputError(f"{source}, {_explain(error)}") from None
    except InputError as error:
        raise InputError(f"{source}, {error}") from None


def _parse(text: str) -> Any:
    try:
        return json.loads(
            text, parse_int=_Numeral, parse_float=_Numeral, parse_constant=_Numeral, object_pairs_hook=_to_object
        )
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError("top level: nested too deeply") from None


def _to_object(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    # The standard parser keeps the last of two equal keys, which would hide a whole list of weights.
    found: dict[str, Any] = {}
    for name, value in fields:
        if name in found:
            raise InputError(f"field {quote(name)}: given twice in one object")
        found[name] = value
    return found


def _explain(error: ValidationError) -> str:
    # A misspelt field is both unknown and missing, and the misspelling is the one to show.
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    place = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in fault["loc"]).removeprefix(".")
    match fault["type"]:
        case "extra_forbidden":
            model = _ITEMS.get(fault["loc"][0], _Document)
            reason = f"unknown field; the fields here are {', '.join(model.model_fields)}"
        case "missing":
            reason = "this field is missing"
        case "list_type":
            reason = f"expected a list, not {_describe(fault['input'])}"
        case "model_type":
            reason = f"expected an object, not {_describe(fault['input'])}"
        case _:
            reason = fault["msg"].removeprefix("Value error, ")
    return f"{place or 'top level'}: {reason}"


def _to_draft(document: _Document) -> Draft:
    robots = _index(document.robots, "robot")
    tasks = _index(document.tasks, "task")
    draft = Draft(
        robots={robot.id: robot.capacity for robot in document.robots},
        tasks={task.id: task.capacity for task in document.tasks},
    )
    for side, agents in (("robot", document.robots), ("task", document.tasks)):
        for place, agent in enumerate(agents):
            if agent.x is not None and agent.y is not None:
                draft.positions[side, agent.id] = (agent.x, agent.y)
            elif agent.x is not None or agent.y is not None:
                raise InputError(f"{side}s[{place}]: a position needs both x and y")
    first_places: dict[tuple[str, str], int] = {}
    for place, pair in enumerate(document.weights):
        if pair.robot not in robots:
            raise InputError(f"weights[{place}].robot: unknown robot {quote(pair.robot)}")
        if pair.task not in tasks:
            raise InputError(f"weights[{place}].task: unknown task {quote(pair.task)}")
        if (earlier := first_places.setdefault((pair.robot, pair.task), place)) != place:
            names = f"{quote(pair.robot)}, {quote(pair.task)}"
            raise InputError(f"weights[{place}]: the pair {names} is repeated from weights[{earlier}]")
        draft.add_pair(robots[pair.robot], tasks[pair.task], pair.weight)
    return draft


def _index(agents: list[_Agent], side: str) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, agent in enumerate(agents):
        if places.setdefault(agent.id, place) != place:
            raise InputError(f"{side}s[{place}].id: {side} {quote(agent.id)} is repeated")
    return places
