"""Parse JSON and YAML into lists, dicts and text. Every scalar stays as it was written, so `no` and `007` survive."""

import json
import re
from dataclasses import dataclass
from typing import Any

from bmatch.formats.cells.numbers import quote
from bmatch.formats.limits import MAX_ALIASED_VALUES, MAX_DEPTH
from bmatch.formats.reading import Reading

_TOO_DEEP = f"nested more than {MAX_DEPTH} deep"


def parse_json(text: str, reading: Reading) -> Any:
    def to_object(fields: list[tuple[str, Any]]) -> dict[str, Any]:
        # The standard parser keeps the last of two equal keys, which would hide a whole list of weights.
        found = dict(fields)
        if len(found) < len(fields):
            seen: dict[str, int] = {}
            name = next(name for k, (name, _) in enumerate(fields) if seen.setdefault(name, k) != k)
            raise reading.error("given twice in one object", f"field {quote(name)}")
        return found

    try:
        return json.loads(
            text, parse_int=str, parse_float=str, parse_constant=str, object_pairs_hook=to_object, strict=False
        )
    except json.JSONDecodeError as error:
        raise reading.error(f"not valid JSON: {error.msg}", f"line {error.lineno}, column {error.colno}") from None
    except RecursionError:
        raise reading.error(_TOO_DEEP) from None


@dataclass
class _Open:
    """A list or mapping whose end has not come yet. A mapping's keys and values alternate."""

    items: list[Any]
    anchor: str | None = None
    size: int = 1  # Values in it, were every alias written out.
    number_end: Any = None  # Where the last item ended, if it was a bare number.
    tight: str = ""  # Two such numbers with nothing but a comma between them.
    spaced: bool = False  # Two with more.


def parse_yaml(text: str, reading: Reading) -> Any:
    """Built from the parser's events, so that the limits hold as it goes and no tag can construct anything."""
    import yaml

    stack, aliased = [_Open([])], 0
    anchors: dict[str | None, tuple[Any, int]] = {}
    value: Any
    try:
        for event in yaml.parse(text, Loader=getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
            place = f"line {event.start_mark.line + 1}" if event.start_mark else ""
            if isinstance(event, yaml.CollectionStartEvent):
                stack.append(_Open([], event.anchor))
                if len(stack) > MAX_DEPTH + 1:
                    raise reading.error(_TOO_DEEP, place)
                continue
            if isinstance(event, yaml.ScalarEvent):
                value, size = anchors[event.anchor] = event.value, 1
                _note_comma(stack[-1], event)
            elif isinstance(event, yaml.AliasEvent):
                if event.anchor not in anchors:
                    raise reading.error(f"the alias *{event.anchor} refers to nothing before it", place)
                value, size = anchors[event.anchor]
                if (aliased := aliased + size) > MAX_ALIASED_VALUES:
                    raise reading.error(f"its aliases stand for more than {MAX_ALIASED_VALUES:,} values", place)
            elif isinstance(event, yaml.CollectionEndEvent):
                done = stack.pop()
                is_list = isinstance(event, yaml.SequenceEndEvent)
                _check_commas(done, is_list, reading, place)
                value, size = anchors[done.anchor] = (
                    done.items if is_list else _mapping(done, reading, place),
                    done.size,
                )
            else:
                continue
            stack[-1].items.append(value)
            stack[-1].size += size
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f"line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        raise reading.error(f"not valid YAML: {error.problem}", place) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise reading.error(f"not valid YAML: {str(error).splitlines()[0]}") from None
    documents = [document for document in stack[0].items if document != ""]
    if len(documents) != 1:
        raise reading.error(f"expected one YAML document, not {len(documents)}")
    return documents[0]


def _note_comma(within: _Open, event: Any) -> None:
    is_number = not event.style and bool(re.fullmatch(r"[-+]?[0-9.]+%?", event.value))
    if is_number and within.number_end and within.number_end.line == event.start_mark.line:
        if event.start_mark.column == within.number_end.column + 1:
            within.tight = within.tight or f"{within.items[-1]},{event.value}"
        else:
            within.spaced = True
    within.number_end = event.end_mark if is_number else None


def _check_commas(done: _Open, is_list: bool, reading: Reading, place: str) -> None:
    """Between brackets a comma always separates, so `{x: 1,5}` has the keys x and 5, and `[1,5, 2]` has three items."""
    if not done.tight:
        return
    advice = "write a decimal point, or put a space after each comma"
    if is_list and done.spaced and not any(advice in warning for warning in reading.warnings):
        reading.warnings.append(f"in {place}, {quote(done.tight)} was read as two numbers; {advice}")
    for before, key, value in (
        () if is_list else zip(done.items[1::2], done.items[2::2], done.items[3::2], strict=False)
    ):
        if value == "" and isinstance(key, str) and key[:1].isdigit():
            raise reading.error(f"YAML splits {quote(f'{before},{key}')} at the comma; write a decimal point", place)


def _mapping(done: _Open, reading: Reading, place: str) -> dict[str, Any]:
    own: dict[str, Any] = {}
    for key, value in zip(done.items[::2], done.items[1::2], strict=True):
        if not isinstance(key, str):
            raise reading.error("a key must be text, not a list or a mapping", f"before {place}")
        if key in own:
            raise reading.error(f"the key {quote(key)} is given twice", f"before {place}")
        own[key] = value
    bases = own.get("<<", [])
    bases = bases if isinstance(bases, list) else [bases]
    if "<<" not in own or not all(isinstance(base, dict) for base in bases):
        return own
    del own["<<"]
    return {key: value for fields in (*reversed(bases), own) for key, value in fields.items()}
