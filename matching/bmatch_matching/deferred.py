"""Fields of a frozen dataclass that are built when they are first read."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar


class _Storage:
    __slots__ = ("__dict__", "__weakref__", "_makers")
    _makers: dict[str, Callable[[], Any]]


held: Callable[[object], dict[str, Any]] = vars(_Storage)["__dict__"].__get__
"""The fields that an instance has so far."""
_set_makers = vars(_Storage)["_makers"].__set__


class Deferring(_Storage):
    """`vars`, a copy and a pickle hold every field, as if none had been put off."""

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        for name in getattr(self, "_makers", ()):
            getattr(self, name)
        return held(self)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    if not TYPE_CHECKING:  # Which would then let any name pass.

        def __getattr__(self, name: str) -> Any:
            """A descriptor would not do: msgspec would take the field for unset, and leave it out."""
            if name != "_makers" and name in getattr(self, "_makers", ()):
                return held(self).setdefault(name, self._makers[name]())
            return object.__getattribute__(self, name)


T = TypeVar("T", bound=Deferring)


def deferred(cls: type[T], fields: dict[str, Any], makers: dict[str, Callable[[], Any]]) -> T:
    """An instance that has `fields` now, and the rest from their makers. Its `__init__` is not called."""
    instance = object.__new__(cls)
    held(instance).update(fields)
    _set_makers(instance, makers)
    return instance


def maker(instance: Deferring, name: str) -> Callable[[], Any]:
    """A way to read a field later that does not keep the instance alive."""
    if name not in held(instance):
        return instance._makers[name]
    value = getattr(instance, name)
    return lambda: value
