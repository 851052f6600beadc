"""What the heading of a row or column suggests, beyond the usual names. Any of these words could also be an id."""

import re
from functools import lru_cache
from typing import Literal, TypeAlias

from bmatch.formats.tables.clues.names import is_capacity, role_of

Detail: TypeAlias = Literal["id", "number", "contact", "word"]
"""From the surest to the least sure: `Staff ID`, `badge`, `phone`, `code`."""
Limit: TypeAlias = Literal["sure", "likely", "word"]
"""Likewise: `Max tasks`, `seats`, `load`."""


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_WORD = re.compile(r"[^\W\d_]+|[0-9]+(?:st|nd|rd|th)?|[#№]")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")

_PEOPLE = _set("people staff member user emp personnel crew volunteer tutor teacher doctor guard helper candidate ta")
_DUTIES = _set("load workload shift assignment review case match visit trip slot course class ticket client patient")
_PLACES = _set("slot seat place spot position space bed berth size count qty quantity number")

_ID_ENDINGS = _set("id uid no nr num number # №")
_ID_SIGNS = _set("# № no. nr. n° nº s/n s.no s.no. sno uid uuid guid ssn")
_NUMBERS = _set("serial badge nr num number ref seq sn sl sr payroll matric zip zipcode postcode postal passport")
_CONTACTS = _set("phone telephone tel mobile cell cellphone fax ext extension pager email mail contact telefon")
_DETAILS = _ID_ENDINGS | _set("code key tag label name surname row roll pin card account reference address timestamp")

_MOST = _set("max maximum most upto limit cap quota capacity allowed")
_LEAST = _set("min minimum minimums minima minimal least atleast")
_NEEDS = _set("needed required wanted")
_COUNTS = _set("number num no nr n # many count available need needs requires open")
_FILLERS = _set("of per at up to how the each total can take do")
_SURE_LIMITS = _NEEDS | _set("quota headcount vacancies openings bedarf")
_LIKELY_LIMITS = _set("limit cap maximum slot seat place spot position qty quantity requirement need anzahl plätze")
_LIMIT_WORDS = _set("max load workload count size available availability staff staffing people unit stock req")

_COSTS = _set(
    "dist km kilometers kilometres miles meters metres min mins hours hrs seconds secs ms ranking rankings ranked "
    "delay lateness latency eta wait effort expense expenses fee fees loss error errors risk regret penalties "
    "kosten coût costo coste dauer minuten entfernung"
)
_LOWER_IS_BETTER = re.compile(r"(low|small|less|few)\w* (is |are |= ?)?(better|best)|\b1 ?(=|is) ?(best|first|top)")
_NO_COST = re.compile(r"sav(ed|ing)|(full|part).?time|\btime.?(slot|zone|stamp)|\b(time|min)\W*[0-9]")

_CHOICES = _set("choice pref preference pick wish rank ranked favorite favourite wahl wunsch choix voeu vœu opción")
_ORDINALS = {
    word: rank
    for words in ("first second third fourth fifth sixth seventh eighth ninth tenth", "one two three four five", "top")
    for rank, word in enumerate(words.split(), 1)
}


@lru_cache(maxsize=2**13)
def _words(heading: str) -> tuple[str, ...]:
    return tuple(_WORD.findall(_HUMP.sub(" ", heading[:100]).casefold()))


def _among(word: str, vocabulary: frozenset[str]) -> bool:
    return word in vocabulary or word.removesuffix("s") in vocabulary or word.removesuffix("es") in vocabulary


def _side_of(word: str) -> str | None:
    role = "robot" if _among(word, _PEOPLE) else "task" if _among(word, _DUTIES) else role_of(word)
    return role if role in ("robot", "task") else None


def detail_hint(heading: str) -> Detail | None:
    """Whether it may head something that identifies an agent."""
    if heading.casefold() in _ID_SIGNS:
        return "id"
    if heading[-1:].isdigit() or not (words := _words(heading)):  # `phone 2` is one of several tasks.
        return None
    if role_of(heading) == "id" and not words[0].startswith(("label", "name")):
        return "id"
    owned = len(words) > 1 and (_side_of(words[0]) or words[-2] in _NUMBERS | _CONTACTS | {"id", "roll"})
    if (owned and words[-1] in _ID_ENDINGS) or (words[0].endswith("id") and _side_of(words[0][:-2])):
        return "id"
    if not _NUMBERS.isdisjoint(words):
        return "number"
    if not _CONTACTS.isdisjoint(words):
        return "contact"
    return "word" if words[-1] in _DETAILS or role_of(heading) == "id" else None


def limit_hint(heading: str) -> Limit | None:
    """Whether it may head capacities. `Max hours` counts no partners, and `Max Weber` is someone."""
    if is_capacity(heading):
        return "sure"
    if heading[-1:].isdigit():
        return None
    words = [word for word in _words(heading) if word not in _FILLERS]
    if _words(heading)[:2] in (("can", "take"), ("can", "do"), ("up", "to")):
        return "likely"
    if len(words) == 1:
        word = words[0]
        if word in _SURE_LIMITS or (word.startswith("max") and _side_of(word[3:])):
            return "sure"
        if _among(word, _LIKELY_LIMITS) or word == "many":
            return "likely"
        return "word" if _among(word, _LIMIT_WORDS) or (word.endswith("s") and _side_of(word)) else None
    if not words:
        return None
    bounds = [word for word in words if word in _MOST or word in _NEEDS]
    rest = [word for word in words if word not in bounds and word not in _COUNTS]
    counted = all(_side_of(word) or _among(word, _PLACES) for word in rest)
    if bounds:
        return "sure" if counted else "word" if heading.istitle() and words[0] == "max" else "likely"
    if counted and len(rest) < len(words) and words[-1] not in _ID_ENDINGS:
        return "sure" if rest and words[0] not in ("open", "count") else "likely"
    return "word" if _among(words[-1], _PLACES) or words[-1] in _SURE_LIMITS else None


def minimum_hint(heading: str) -> Limit | None:
    """Whether it may head minimum loads. `Min` alone may be someone, or minutes, and `Min score` counts no partners."""
    if heading[-1:].isdigit():
        return None
    words = [word for word in _words(heading) if word not in _FILLERS]
    rest = [word for word in words if word not in _LEAST]
    if len(rest) != len(words) - 1:
        return None
    if words == ["min"]:
        return "word"
    counting = _COUNTS | _NEEDS | {"capacity"}
    return "sure" if all(_side_of(word) or _among(word, _PLACES) or word in counting for word in rest) else None


def heads_loads(heading: str) -> bool:
    """Capacities or minimums, and so no agent."""
    return "sure" in (limit_hint(heading), minimum_hint(heading))


def is_forced(heading: str) -> bool:
    return _words(heading) in (("forced",), ("force",), ("is", "forced"))


def minimum_owner(heading: str) -> str | None:
    """`robot_minimum` and `Min tasks` are both a robot's."""
    words = _words(heading)
    return (_side_of(words[0]) if words and words[-1] in _LEAST else None) or limit_owner(heading)


def limit_owner(heading: str) -> str | None:
    """`Max tasks` limits a robot, and `Workers needed` a task."""
    words = _words(heading)
    if "per" in words[:-1]:
        return _side_of(words[words.index("per") + 1])
    counted = next((_side_of(word) for word in words if word.endswith("s") or word in _DUTIES | _PEOPLE), None)
    if counted:
        return "robot" if counted == "task" else "task"
    return None if _NEEDS.isdisjoint(words) else "task"


def cost_words(heading: str) -> set[str]:
    """What says that lower is better, in `total_cost`, `Travel time` or `dock (km)`."""
    words = _words(heading)
    found = {word for word in words if word in _COSTS or role_of(word) == "cost"}
    if len(words) > 1 and (phrase := _LOWER_IS_BETTER.search(heading[:200].casefold())):
        return {phrase[0]}
    return found if found and not _NO_COST.search(heading[:100].casefold()) else set()


def is_cost_title(title: str) -> bool:
    """A title says more than a heading, so `Scores by time of day` is none."""
    found = cost_words(title)
    return any(" " in each for each in found) or (bool(found) and "weight" not in map(role_of, _words(title)))


def is_choice(heading: str) -> bool:
    """`2nd choice` and `pref_2`, where `2nd` and `Option 2` could be tasks."""
    return choice_rank(heading) is not None and any(_among(word, _CHOICES) for word in _words(heading))


def choice_rank(heading: str) -> int | None:
    words = _words(heading)
    if len(words) == 2 and _among(words[0], _CHOICES) and re.fullmatch("[a-j]", words[1]):
        return ord(words[1]) - ord("a") + 1
    if not any(_among(word, _CHOICES) for word in words):
        rest = [word for word in words if word not in ("option", "priority")]
        if len(rest) != 1 or (len(words) == 1 and rest[0].isdigit()):
            return None
    for word in words:
        if word in _ORDINALS:
            return _ORDINALS[word]
        if found := re.fullmatch("([1-9][0-9]?)(?:st|nd|rd|th)?", word):
            return int(found[1])
    return None
