"""A command's options and arguments, declared without importing Typer. `typed` and `shortcuts` both read them."""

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
