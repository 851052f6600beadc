"""The usual names of a table's rows and columns."""

import re
from functools import lru_cache
from typing import Literal, TypeAlias

Role: TypeAlias = Literal[
    "robot", "task", "weight", "cost", "capacity", "robot capacity", "task capacity", "id", "total", "note"
]

_WORDS: dict[Role, str] = {
    "robot": "robot agent worker reviewer student driver vehicle person employee machine resource "
    "nurse truck from row source",
    "task": "task job paper project item order target destination to column col",
    "weight": "weight score value utility profit benefit reward affinity rating preference bid gain",
    "cost": "cost distance time duration minute price penalty rank",
    "capacity": "capacity capacitie cap slot seat",
    "id": "id name label index unnamed",
    "note": "note comment remark description",
    "total": "total sum grandtotal all summe gesamt somme totaal totale average mean",
}
_CAPACITY_LINES = {"supply", "demand", "kapazität", "capacité", "capacidad"}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}


@lru_cache(maxsize=2**13)
def role_of(header: str) -> Role | None:
    """`Worker ID`, `costs (€)` and `task_capacity` all have one. `task 3` has none."""
    word = re.sub(r"[(\[].*|[\W_]", "", header[:100].casefold()).replace("unnamed0", "unnamed")
    for stem in (word, word.removesuffix("s"), re.sub("(id|name|no|number)s?$", "", word)):
        if stem in _ROLES:
            return _ROLES[stem]
    if owner := re.fullmatch("(.+)capacit(?:y|ies)", word):
        side = _ROLES.get(owner[1].removesuffix("s"))
        return "robot capacity" if side == "robot" else "task capacity" if side == "task" else None
    return None


def is_capacity(header: str) -> bool:
    """In a matrix, where `cap` or `seat` could as well be an id."""
    folded = header.casefold()
    return folded in _CAPACITY_LINES or ("capacit" in folded and "capacity" in (role_of(header) or ""))
