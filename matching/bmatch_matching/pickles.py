"""Keep the pickles of earlier releases loading.

A pickle names a class by its module. `bmatch_matching.result` was a module and is now a package, so an old pickle asks
the package for `Result`. The package imports nothing until that happens.
"""

from collections.abc import Callable
from importlib import import_module


def moved_to(module: str, *classes: str) -> Callable[[str], object]:
    """A `__getattr__` for the place that these classes have left."""

    def find(name: str) -> object:
        if name not in classes:
            raise AttributeError(name)
        return getattr(import_module(f"bmatch_matching.{module}"), name)

    return find
