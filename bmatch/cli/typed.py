"""Hand commands to Typer."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, get_args

import typer
from typer.core import TyperCommand, TyperGroup

Command = Callable[..., None]


def group(*commands: Command, help: str | None = None, callback: Command | None = None) -> typer.Typer:
    app = typer.Typer(cls=_Group, help=help, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    if callback:
        app.callback()(_translated(callback))
    for command in commands:
        app.command(cls=_Command)(_translated(command))
    return app


def _translated(command: Command) -> Command:
    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        command(**given)

    parameters = []
    for each in inspect.signature(command).parameters.values():
        kind, declared = get_args(each.annotation)
        typers = getattr(typer, declared.kind)(*declared.names, **dict(declared.settings))
        parameters.append(each.replace(annotation=Annotated[kind, typers]))
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper


def _without_types(parameters: list[Any]) -> list[Any]:
    """Typer would show `<bool>` beside a flag, as if it took a value."""
    for each in parameters:
        if getattr(each, "is_flag", False):
            each.metavar = ""
    return parameters


def _with_trace_file(words: list[str], parameters: list[Any]) -> list[str]:
    """Typer has no option whose value may be left out, so `simulate --trace FILE` becomes `--trace-file FILE`.

    With --faults, --trace can stand alone, and the problem may follow it. The next word is then the trace's file only
    if it ends in .jsonl, or if the problem is given elsewhere.
    """
    valued = {flag for each in parameters if not getattr(each, "is_flag", True) for flag in each.opts}
    if "--trace-file" not in valued:
        return words
    end = words.index("--") if "--" in words else len(words)
    loose = [k for k, word in enumerate(words[:end]) if not (k and words[k - 1] in valued)]
    places = [k for k in loose if words[k] == "-" or not words[k].startswith("-")] + list(range(end + 1, len(words)))
    words = list(words)
    for k in loose:
        if words[k].startswith("--trace="):
            words[k] = words[k].replace("--trace", "--trace-file", 1)
        elif words[k] == "--trace" and k + 1 in places:
            names_trace = "--faults" not in words or len(places) > 1 or words[k + 1].endswith(".jsonl")
            words[k] = "--trace-file" if names_trace else "--trace"
    return words


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, _with_trace_file(args, self.params))

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))
