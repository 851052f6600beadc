"""Rows and columns that the user names in an option."""

import shlex
from collections.abc import Iterable, Sequence
from typing import TypeAlias

Names: TypeAlias = Iterable[str | int] | str | int


class Picks:
    """Remembers which names were met, since one that is misspelt must not pass unnoticed."""

    def __init__(self, option: str, names: Names = ()) -> None:
        self.option = option
        listed = names if isinstance(names, Iterable) and not isinstance(names, str) else [names]
        self._met = {str(name).strip(): False for name in listed}

    def __bool__(self) -> bool:
        return bool(self._met)

    def __contains__(self, name: object) -> bool:
        return name in self._met

    @property
    def any_met(self) -> bool:
        return any(self._met.values())

    def meet(self, name: str) -> bool:
        """Whether it was picked."""
        if name in self._met:
            self._met[name] = True
        return name in self._met

    def unmet(self) -> list[str]:
        return [name for name, met in self._met.items() if not met]

    def respell(self, known: Sequence[object]) -> None:
        """Case matters only where the name is there as it was given."""
        for name in self.unmet():
            if name not in known:
                alike = {each for each in known if isinstance(each, str) and each.casefold() == name.casefold()}
                if len(alike) == 1:
                    self._met[alike.pop()] = self._met.pop(name)

    def flag(self, name: str) -> str:
        """As it would be typed in a shell."""
        return f"--{self.option} {shlex.quote(name)}"
