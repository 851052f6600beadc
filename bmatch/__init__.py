"""Robots and tasks agree on the best many-to-many assignment, and on a stable split of its value.

The public names are listed in __init__.pyi. Each is imported on first use: every node process imports this package,
and must start fast and stay small.
"""

from importlib import import_module as _import

_STUB = __spec__.loader.get_data(__file__.rpartition(".")[0] + ".pyi").decode()
_HOMES = {words[3]: words[1] for words in map(str.split, _STUB.splitlines()) if words[:1] == ["from"]}

__all__ = ["__version__"]
__all__ += _HOMES


def __getattr__(name: str) -> object:
    if name == "__version__":
        value = _import("importlib.metadata").version("bmatch")
    elif name == "blocking":
        value = _import("bmatch.blocking")
    elif name in _HOMES:
        value = getattr(_import(_HOMES[name]), name)
    else:
        raise AttributeError(f"module 'bmatch' has no attribute {name!r}")
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
