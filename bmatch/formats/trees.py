"""Parse JSON and YAML into lists, dicts and text. Every scalar stays as it was written, so `no` and `007` survive."""

import json
from dataclasses import dataclass
from typing import Any

from bmatch.formats.limits import MAX_ALIASED_VALUES, MAX_DEPTH
from bmatch.formats.numbers import quote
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
            elif isinstance(event, yaml.AliasEvent):
                if event.anchor not in anchors:
                    raise reading.error(f"the alias *{event.anchor} refers to nothing before it", place)
                value, size = anchors[event.anchor]
                if (aliased := aliased + size) > MAX_ALIASED_VALUES:
                    raise reading.error(f"its aliases stand for more than {MAX_ALIASED_VALUES:,} values", place)
            elif isinstance(event, yaml.CollectionEndEvent):
                done = stack.pop()
                is_list = isinstance(event, yaml.SequenceEndEvent)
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
