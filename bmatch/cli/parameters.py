"""A command's options and arguments, declared without importing Typer. `typed` and `shortcuts` both read them."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, Literal, NamedTuple


class Parameter(NamedTuple):
    """What to pass to `typer.Option` or `typer.Argument`."""

    kind: Literal["Option", "Argument"]
    names: tuple[str, ...]
    settings: tuple[tuple[str, Any], ...]  # Not a dict, since an annotation should be hashable.


def option(*names: str, **settings: Any) -> Parameter:
    return Parameter("Option", names, tuple(settings.items()))


def argument(**settings: Any) -> Parameter:
    return Parameter("Argument", (), tuple(settings.items()))


def setting(name: str, help: str, metavar: str | None = None, **limits: Any) -> Parameter:
    """An option that can also be given as a BMATCH_* variable."""
    return option(f"--{name}", envvar=f"BMATCH_{name.upper().replace('-', '_')}", help=help, metavar=metavar, **limits)


def spreads(group: type) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Show Typer the fields of a dataclass in place of the command's parameter of that type."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        shared = inspect.signature(group).parameters
        own = inspect.signature(command).parameters
        name = next(name for name, parameter in own.items() if parameter.annotation is group)
        parameters = [each for key in own for each in (shared.values() if key == name else [own[key]])]

        @functools.wraps(command)
        def wrapper(**given: Any) -> None:
            fields = {key: given.pop(key) for key in shared}
            command(**given, **{name: group(**fields)})

        signature = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in parameters])
        wrapper.__signature__ = signature  # type: ignore[attr-defined]
        wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
        return wrapper

    return decorate
