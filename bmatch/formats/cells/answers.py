"""Tables that say only who can do what, with TRUE and FALSE, yes and no, or a cross."""

from collections.abc import Sequence

from bmatch.formats.cells.sheet import Term

_CAN = {"true", "t", "yes", "y", "can", "ja", "oui", "sí", "wahr", "vrai", "✓", "✔", "✔\ufe0f", "☑", "✅"}
_CANNOT = {"false", "f", "no", "n", "cannot", "can't", "nein", "non", "falsch", "faux", "✗", "✘", "☐", "❌"}
_CROSSES = {"x", "×"}
ANSWERS = _CAN | _CANNOT | _CROSSES


class Answer(str):
    """Such a word where a weight would stand. Elsewhere `x` and `no` are ids like any other."""


def is_answer(text: str) -> bool:
    return text.casefold() in ANSWERS


def says_can(text: str) -> bool:
    return text.casefold() in _CAN


def as_flag(text: str) -> bool | None:
    """A cell that says yes or no, where a blank is no."""
    word = text.casefold()
    if word in _CAN | _CROSSES | {"1", "1.0", "forced"}:
        return True
    return False if word in _CANNOT | {"", "-", "0", "0.0"} else None


def as_weights(cells: Sequence[Term], marks: set[str]) -> list[Term] | None:
    """1 for can and a blank for cannot, or None unless every cell is an answer or one of the forbidding `marks`."""
    said = set()
    for cell in cells:
        if not isinstance(cell, str):
            return None
        if (word := cell.casefold()) not in marks:
            if word not in ANSWERS:
                return None
            said.add(word)
    if not said or (said & _CROSSES and said & _CAN):  # Beside a tick, a cross may well mean the opposite.
        return None
    allowing = said - _CANNOT
    return ["1" if str(cell).casefold() in allowing else "" for cell in cells]
