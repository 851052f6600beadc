"""Run a command in its usual forms without Typer, which imports pydantic and would slow a node's or `solve`'s start."""

import inspect
import os
from collections.abc import Callable
from enum import Enum
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

_HARMLESS = {"help", "metavar", "rich_help_panel", "show_default", "envvar"}


def arguments_for(command: Callable[..., None], words: list[str]) -> dict[str, Any] | None:
    """What Typer would pass to `command`. None leaves the words to Typer: help, a mistake or a rarer option."""
    parameters = inspect.signature(command).parameters
    flags, places, texts = {}, [], {}
    for name, parameter in parameters.items():
        declared = get_args(parameter.annotation)[1]
        if declared.kind == "Argument":
            places.append(name)
        else:
            flags[declared.names[0] if declared.names else f"--{name.replace('_', '-')}"] = name
        if text := os.environ.get(dict(declared.settings).get("envvar", "")):
            texts[name] = text
    given = {name: each.default for name, each in parameters.items() if each.default is not each.empty}
    rest = iter(words)
    try:
        for word in rest:
            flag, equals, text = word.partition("=")
            if not word.startswith("-"):
                texts[places.pop(0)] = word
            elif get_args(parameters[flags[flag]].annotation)[0] is bool:
                given[flags[word]] = True  # With `=` it is not found, and is left to Typer.
            else:
                texts[flags[flag]] = text if equals else next(rest)
        given |= {name: _converted(text, *get_args(parameters[name].annotation)) for name, text in texts.items()}
    except (LookupError, StopIteration, ValueError):
        return None
    return given if len(given) == len(parameters) else None


def _converted(text: str, kind: Any, declared: Any) -> Any:
    if type(None) in get_args(kind):
        kind = get_args(kind)[0]
    if dict(declared.settings).keys() <= _HARMLESS:
        if get_origin(kind) is Literal and text in get_args(kind):
            return text
        if kind in (str, Path) or (get_origin(kind) is None and issubclass(kind, Enum)):
            return kind(text)
    raise ValueError("only Typer can read this")
