"""What all pydantic models of users' input share: one way to say where the input is wrong, and why.

Importing pydantic takes a tenth of a second, so nothing that a node or a robot needs to start may import this.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, get_args, get_type_hints

from pydantic import BaseModel, GetPydanticSchema, ValidationError
from pydantic_core import core_schema

from bmatch_runtime.wording import describe, quote

_EXPECTED = {  # By the type of pydantic's error.
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "dict_type": "an object",
    "list_type": "a list",
    "model_type": "an object",
    "string_type": "text",
    "string_unicode": "valid Unicode",
    "too_short": "more items",
}


def expected(words: str) -> GetPydanticSchema:
    """Put it last in `Annotated`, and whatever is wrong with the value is told as "expected WORDS, not VALUE"."""
    return GetPydanticSchema(
        lambda source, handler: core_schema.custom_error_schema(handler(source), "expected", custom_error_message=words)
    )


class InputFault(NamedTuple):
    cause: str  # Such as "expected a list, not null".
    place: str  # Such as "robots[2].capacity". Empty if it is the input as a whole.

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}" if self.place else self.cause


def fault_in(error: ValidationError, model: type, within: str = "") -> InputFault:
    """The one fault to tell of. `within` is the place of what was validated, if that was part of something larger."""
    # A misspelt field is also a missing one, and the misspelling says more.
    first = min(error.errors(include_url=False), key=lambda each: each["type"] != "extra_forbidden")
    kind, path = first["type"], first["loc"]
    if kind in ("extra_forbidden", "invalid_key"):
        cause = f"unknown field; the fields here are {', '.join(_fields_at(model, path[:-1]))}"
    elif kind == "missing":
        cause = "this field is missing"
    elif kind == "value_error":
        cause = str(first["ctx"]["error"])
    elif kind == "expected" or kind in _EXPECTED:
        cause = f"expected {_EXPECTED.get(kind, first['msg'])}, not {describe(first['input'])}"
    else:
        cause = first["msg"]
    steps = (f"[{step}]" if isinstance(step, int) else f".{_name(step)}" for step in path)
    return InputFault(cause, (within + "".join(steps)).removeprefix("."))


def _name(field: str) -> str:
    """An unknown field's name is the user's text, and may be of any length and hold anything."""
    shown = quote(field)
    return field if shown == f"'{field}'" and field else shown


def _fields_at(model: Any, path: Sequence[str | int]) -> list[str]:
    """The fields of the model that `path` leads to, through lists and optional values."""
    while arguments := get_args(model):
        model = arguments[0]
    fields = get_type_hints(model)
    if names := [step for step in path if isinstance(step, str)]:
        return _fields_at(fields[names[0]], names[1:])
    return list(model.model_fields if issubclass(model, BaseModel) else fields)
