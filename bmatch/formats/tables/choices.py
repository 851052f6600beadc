"""Read a table of first, second and third choices. Its cells are the ids of tasks, even where they are numbers."""

import numpy as np
from numpy.typing import NDArray

from bmatch.formats.cells.numbers import parse_capacity, quote
from bmatch.formats.cells.sheet import Sheet
from bmatch.formats.cells.weights import is_mark
from bmatch.formats.draft import DEFAULT_CAPACITY, Draft
from bmatch.formats.tables.clues.headings import (
    choice_rank,
    detail_hint,
    heads_loads,
    is_choice,
    limit_hint,
    minimum_hint,
)
from bmatch.formats.tables.clues.lines import Line
from bmatch.formats.tables.clues.names import role_of
from bmatch.formats.tables.clues.twins import warn_of_twins
from bmatch_matching.errors import InputError

CHOICES_ADVICE = "if the cells name tasks in order of choice, give --layout choices"

_MOST_CHOICES = 200


def read_choices(sheet: Sheet) -> Draft | None:
    """None if the table is something else."""
    reading = sheet.reading
    if reading.layout not in (None, "choices") or reading.columns:
        return None
    sides = ("column", sheet.codes), ("row", sheet.codes.T)
    readings = [_Choices(sheet, kind, codes) for kind, codes in sides if codes.shape[1] <= _MOST_CHOICES]
    if reading.layout and not readings:
        raise reading.error(f"a table of choices has at most {_MOST_CHOICES} columns")
    if reading.layout:
        return next((each for each in readings if each.ranks), readings[0]).read()
    return next((each.read() for each in readings if each.holds_choices()), None)


class _Choices:
    """`codes[k]` is the k-th chooser's line, and each `kind` of line across those holds one choice."""

    def __init__(self, sheet: Sheet, kind: str, codes: NDArray[np.int32]) -> None:
        self._sheet, self._reading, self._kind, self._codes = sheet, sheet.reading, kind, codes
        self._headed = (sheet.reading.header if kind == "column" else sheet.reading.labels) is not False
        self._names = sheet.texts(codes[0]) if self._headed else [""] * codes.shape[1]
        names = self._names
        ranks = {k: rank for k, name in enumerate(names) if (rank := choice_rank(name))}
        self.ranks = {k: rank for k, rank in ranks.items() if names[k] not in sheet.reading.keep}

    def _line(self, k: int) -> Line:
        return Line.of(self._sheet, self._codes[int(self._headed) :, k])

    def _error(self, chooser: int, k: int, message: str) -> InputError:
        return self._sheet.error(*((chooser, k) if self._kind == "column" else (k, chooser)), message)

    def holds_choices(self) -> bool:
        named = [k for k in self.ranks if is_choice(self._names[k])]
        if 1 not in self.ranks.values() or len(self.ranks) < (1 if named and len(self._names) == 2 else 2):
            return False
        if len({self._names[k] for k in self.ranks}) < len(self.ranks):  # The robots of a pair list.
            return False
        lines = [self._line(k) for k in self.ranks]
        if any(line.is_answers for line in lines):
            return False
        numbers = [number for line in lines for number in line.numbers]
        if (2 if named else 4) * len(numbers) < sum(len(line.cells) for line in lines):
            return True
        whole = all(line.is_whole or not line.cells for line in lines)
        if named and (whole or not numbers or sum(len(line.cells) for line in lines) > len(numbers)):
            return True
        # Nobody chooses a task twice, and many choose the same.
        once = all(Line.of(self._sheet, row[list(self.ranks)]).is_distinct for row in self._codes[1:200])
        if named or (whole and once and len(numbers) > len(lines) and _are_few(numbers)):
            first = quote(self._names[min(self.ranks)])
            self._reading.warnings.append(f"the {self._kind} {first} was read as weights; {CHOICES_ADVICE}")
        return False

    def read(self) -> Draft:
        sheet, reading = self._sheet, self._reading
        if not self.ranks:
            self._rank_by_position()
        if len(self._codes) == int(self._headed):
            raise sheet.only_a_header()
        labels, limits, least = self._other_lines()
        choosers: dict[str, int] = {}
        minimums: dict[str, int] = {}
        tasks: dict[str, int] = {}
        pairs: dict[tuple[int, int], int] = {}
        order = sorted(self.ranks, key=self.ranks.__getitem__)
        for row in range(int(self._headed), len(self._codes)):
            cells = [str(cell) for cell in sheet.texts(self._codes[row])]
            name = str(len(choosers) + 1) if labels is None else cells[labels]
            if not name or name in choosers:
                raise self._error(row, labels or 0, f"{quote(name)} is repeated" if name else "the id is blank")
            if row == len(self._codes) - 1 and role_of(name) == "total" and not reading.keep.meet(name):
                reading.remarks.append(f"{quote(name)} ignored")
                break
            for k in order:
                if not is_mark(cells[k], reading):  # A task that is chosen twice keeps its better rank.
                    pairs.setdefault((len(choosers), tasks.setdefault(cells[k], len(tasks))), self.ranks[k])
            choosers[name] = DEFAULT_CAPACITY
            for loads, line, what in ((choosers, limits, "capacity"), (minimums, least, "minimum")):
                if line is not None and cells[line]:
                    try:
                        loads[name] = parse_capacity(cells[line], reading.decimal, what)
                    except ValueError as error:
                        raise self._error(row, line, str(error)) from None
        warn_of_twins(reading, "task", tasks)
        rows, columns = np.array(list(pairs), np.int64).reshape(-1, 2).T
        weights = self._weigh(np.array(list(pairs.values()), np.int64), order[0])
        limited = dict.fromkeys(tasks, DEFAULT_CAPACITY)
        draft = Draft("choices", choosers, limited, rows, columns, weights, numbered=(labels is None, False))
        draft.minimums = minimums, {}
        return draft if self._kind == "column" else draft.transposed()

    def _rank_by_position(self) -> None:
        names, reading = self._names, self._reading
        if reading.header is None and names[0] and not role_of(names[0]):  # A header's words are nobody's choices.
            self._headed = not np.isin(self._codes[0, 1:], self._codes[1:, 1:]).any()
        if not self._headed:
            self._names = names = [""] * len(names)
            reading.remarks.append("no header")
        lines = [
            k
            for k, name in enumerate(names)
            if k >= int(reading.labels is not False) and not reading.names_loads(name)
            if not (detail_hint(name) or heads_loads(name) or role_of(name) == "note")
        ]
        if not lines:
            raise reading.error("--layout choices needs a column of ids, and then one for each choice")
        self.ranks = {k: rank for rank, k in enumerate(lines, 1)}

    def _other_lines(self) -> tuple[int | None, int | None, int | None]:
        """Those of the choosers' ids, of their capacities and of their minimums."""
        names, reading = self._names, self._reading
        for k in [k for k in self.ranks if reading.ignore.meet(names[k])]:
            del self.ranks[k]
        if not self.ranks:
            raise reading.error("--ignore leaves no choices")
        rest = [k for k, name in enumerate(names) if k not in self.ranks and not reading.ignore.meet(name)]
        named = [k for k in rest if reading.minimums.meet(names[k])]
        least = next(iter(named or (k for k in rest if minimum_hint(names[k]) == "sure")), None)
        rest = [k for k in rest if k != least]
        named = [k for k in rest if reading.capacities.meet(names[k])]
        limits = next(iter(named or (k for k in rest if limit_hint(names[k]) == "sure")), None)
        rest = [k for k in rest if k != limits]

        def unfitness(k: int) -> tuple[bool, ...]:
            line = self._line(k)
            return (
                role_of(names[k]) not in ("id", "robot"),
                not line.is_distinct,
                not line.is_text,
                bool(detail_hint(names[k])),
            )

        labels = min(rest, key=unfitness, default=None)
        for line, what in ((limits, "capacity"), (least, "minimum")):
            if line is not None:
                reading.remarks.append(f"a {what} {self._kind}, {quote(names[line])}")
        for k in rest:
            if k == labels:
                continue
            reading.remarks.append(f"{self._kind} {quote(names[k])} ignored")
            if self._line(k).numbers and names[k] and not detail_hint(names[k]):
                advice = f"if it holds capacities give {reading.capacities.flag(names[k])}, or else --ignore it"
                reading.warnings.append(f"the numbers in the {self._kind} {quote(names[k])} were left out; {advice}")
        return labels, limits, least

    def _weigh(self, ranks: NDArray[np.int64], first: int) -> NDArray[np.int64]:
        reading, last = self._reading, max(self.ranks.values())
        scale = f"costs 1 and the last {last}" if reading.minimize else f"weighs {last} and the last 1"
        reading.remarks.append(f"a first choice {scale}")
        if reading.minimize:
            return ranks
        if not reading.layout:  # The file states no weights, so these are a guess.
            reading.warnings.append(
                f"the {self._kind} {quote(self._names[first])} and its like were read as ids in order of choice, and a "
                f"first choice {scale}; for the most matches at the lowest total rank, give --minimize"
            )
        return last + 1 - ranks


def _are_few(numbers: list[float]) -> bool:
    """As the numbers of courses or rooms are, in their count or in their range."""
    return 2 * len(set(numbers)) <= len(numbers) or 100 <= min(numbers) <= max(numbers) < 1.5 * min(numbers)
