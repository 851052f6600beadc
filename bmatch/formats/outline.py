"""The models of a JSON or YAML problem. The parsers leave every number as the text that it was written in."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Annotated, Any, NotRequired

from pydantic import BaseModel, BeforeValidator, ConfigDict, FailFast, Field, TypeAdapter, ValidationError, with_config
from typing_extensions import TypedDict

from bmatch.formats.cells.answers import as_flag
from bmatch.formats.cells.numbers import parse_capacity, parse_number
from bmatch.formats.draft import DEFAULT_CAPACITY
from bmatch.formats.reading import Reading
from bmatch_runtime.validation import expected, fault_in
from bmatch_runtime.wording import describe

MAX_COORDINATE = 10**15


def _numeral(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"expected a number, not {describe(value)}")
    return value.strip()


def _coordinate(value: object) -> float:
    if not -MAX_COORDINATE <= (number := parse_number(_numeral(value))) <= MAX_COORDINATE:
        raise ValueError(f"a coordinate is at most {MAX_COORDINATE:.0e} from 0")
    return float(number)


def _penalty(value: object) -> int | Decimal:
    if (number := parse_number(_numeral(value))) < 0:
        raise ValueError(f"a load penalty is 0 or more, not {number}")
    return number


def _format(value: object) -> int:
    if value != "1":
        raise ValueError(f"this version of bmatch reads format 1, not {describe(value)}")
    return 1


def _two_items(pair: object) -> list[Any]:
    if isinstance(pair, dict) and pair.keys() == {"robot", "task"}:
        return [pair["robot"], pair["task"]]
    if not isinstance(pair, list) or len(pair) != 2:
        raise ValueError(f"expected [robot, task], not {describe(pair)}")
    return pair


_BLANK_IS_EMPTY = BeforeValidator(lambda value: value or [])
Id = Annotated[str, Field(min_length=1), expected("an id")]
Coordinate = Annotated[float | None, BeforeValidator(_coordinate)]
Weight = Annotated[str | bool | None, Field(union_mode="left_to_right"), expected("a number")]
Flag = Annotated[
    bool, BeforeValidator(lambda word: as_flag("" if word is None else str(word))), expected("true or false")
]
Row = Annotated[list[Weight], FailFast()]
ForcedPair = Annotated[tuple[Id, Id], BeforeValidator(_two_items)]


class ListedAgent(BaseModel, extra="forbid"):
    id: Id
    capacity: Annotated[int, BeforeValidator(lambda n: parse_capacity(_numeral(n), "."))] = DEFAULT_CAPACITY
    minimum: Annotated[int, BeforeValidator(lambda n: parse_capacity(_numeral(n), ".", "minimum"))] = 0
    x: Coordinate = None
    y: Coordinate = None


Agent = Annotated[ListedAgent, BeforeValidator(lambda agent: {"id": agent} if isinstance(agent, str) else agent)]


@with_config(ConfigDict(extra="forbid"))
class ListedPair(TypedDict):
    """Not a `BaseModel`, which would be several times slower for a million of them."""

    robot: Id
    task: Id
    weight: Weight
    forced: NotRequired[Flag]


class Outline(BaseModel, extra="forbid"):
    """The weights are checked later and one by one, by `each_checked`, so that they are never held twice."""

    format: Annotated[int, BeforeValidator(_format)] = 1
    robots: Annotated[list[Agent], FailFast()] = []
    tasks: Annotated[list[Agent], FailFast()] = []
    weights: Annotated[list[Any], _BLANK_IS_EMPTY] = []
    forced: Annotated[list[ForcedPair], FailFast(), _BLANK_IS_EMPTY] = []
    load_penalty: Annotated[int | Decimal, BeforeValidator(_penalty)] = 0


def read_outline(tree: dict[str, Any], reading: Reading) -> Outline:
    try:
        return Outline.model_validate(tree)
    except ValidationError as error:
        raise reading.error(*fault_in(error, Outline)) from None


def each_checked(weights: list[Any], shape: Any, reading: Reading) -> Iterator[Any]:
    """`shape` is `ListedPair` or `Row`."""
    try:
        yield from TypeAdapter(Iterable[shape]).validate_python(weights)
    except ValidationError as error:
        raise reading.error(*fault_in(error, shape, "weights")) from None
