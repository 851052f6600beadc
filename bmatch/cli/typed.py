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


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))
