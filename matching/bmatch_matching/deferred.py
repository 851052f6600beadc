"""Fields of a frozen dataclass that are built when they are first read."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

T = TypeVar("T")

_MAKERS = "_makers"


class _DeferredField:
    """Python asks it only for a field that the instance does not hold yet."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type) -> Any:
        if instance is None:
            return self
        held = vars(instance)
        return held.setdefault(self._name, held[_MAKERS][self._name]())


def deferrable(*names: str) -> Callable[[type[T]], type[T]]:
    """Goes above `@dataclass`. A copy or a pickle holds every field, as if none had been put off."""

    def decorate(cls: Any) -> Any:
        for name in names:
            setattr(cls, name, _DeferredField(name))
        cls.__getstate__ = lambda self: {field.name: getattr(self, field.name) for field in fields(self)}
        return cls

    return decorate


def defer(instance: T, **makers: Callable[[], object]) -> T:
    """Replace the named fields of a new instance by what their makers will return."""
    held = vars(instance)
    held[_MAKERS] = makers
    for name in makers:
        del held[name]
    return instance


def maker(instance: object, name: str) -> Callable[[], Any]:
    """A way to read a field later that does not keep the instance alive."""
    held = vars(instance)
    if name not in held:
        return held[_MAKERS][name]  # type: ignore[no-any-return]
    value = held[name]
    return lambda: value
