"""The rows of a matrix or its columns: which are agents, and what the others hold."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from bmatch.formats.cells.numbers import parse_capacity, quote, to_plain
from bmatch.formats.cells.sheet import Sheet
from bmatch.formats.draft import DEFAULT_CAPACITY
from bmatch.formats.tables.choices import CHOICES_ADVICE
from bmatch.formats.tables.clues.headings import limit_hint, minimum_hint
from bmatch.formats.tables.clues.lines import Lines
from bmatch.formats.tables.clues.names import is_capacity, role_of
from bmatch.formats.tables.matrix.non_weights import NonWeights

_SAMPLE = 50


class Axis:
    """The k-th line begins with its label if it has one. `kept` are those still taken for agents."""

    def __init__(self, sheet: Sheet, kind: Literal["row", "column"], first: int, labelled: bool) -> None:
        self._sheet, self._reading, self.kind = sheet, sheet.reading, kind
        self._side = "robot" if kind == "row" else "task"
        self._codes, self._numbers = (sheet.codes, sheet.rows) if kind == "row" else (sheet.codes.T, sheet.columns)
        self.ids = sheet.texts(self._codes[:, 0]) if labelled else None
        self.kept = list(range(first, len(self._codes)))
        self.capacities: int | None = None  # The line that holds those of the other side.
        self.minimums: int | None = None
        for k, name in self._named():
            if self._reading.ignore.meet(name):
                self._drop(k, name)

    def _named(self) -> list[tuple[int, str]]:
        return [(k, self.ids[k]) for k in self.kept] if self.ids else []

    def _cell(self, along: int, across: int) -> tuple[int, int]:
        return (along, across) if self.kind == "row" else (across, along)

    def _lines(self, other: "Axis") -> Lines:
        return Lines(self._sheet, self._codes, other.kept)

    def _drop(self, k: int, name: str) -> None:
        self.kept.remove(k)
        self._reading.remarks.append(f"{self.kind} {quote(name)} ignored")

    def find_minimums(self, other: "Axis") -> None:
        """A bare `min` could be someone, so it counts only beside capacities that it stays within."""
        reading, lines, names = self._reading, self._lines(other), dict(self._named())

        def is_within(k: int, near: int) -> bool:
            if near not in names or not (names[near] in reading.capacities or limit_hint(names[near]) == "sure"):
                return False
            return lines[k].is_whole and max(lines[k].numbers) <= max(lines[near].numbers, default=1)

        found = [k for k, name in names.items() if reading.minimums.meet(name)] or [
            k
            for k, name in names.items()
            if (hint := minimum_hint(name)) and not reading.keep.meet(name) and name not in reading.capacities
            if hint == "sure" or is_within(k, k - 1) or is_within(k, k + 1)
        ]
        self.minimums = self._take_one(found, "minimums")

    def find_capacities(self, other: "Axis") -> None:
        reading, lines = self._reading, self._lines(other)
        limits = [k for k, name in self._named() if reading.capacities.meet(name)] or [
            k
            for k, name in self._named()
            if limit_hint(name) == "sure" and not reading.keep.meet(name)
            if is_capacity(name) or not (lines[k].is_answers or any(n % 1 for n in lines[k].numbers))
        ]
        self.capacities = self._take_one(limits, "capacities")

    def _take_one(self, found: list[int], what: str) -> int | None:
        if len(found) > 1:
            earlier = self._sheet.place(*self._cell(found[0], 0))
            message = f"the {what} are repeated from {earlier}; leave one {self.kind} out with --ignore"
            raise self._sheet.error(*self._cell(found[1], 0), message)
        if found:
            self.kept.remove(found[0])
        return found[0] if found else None

    def drop_total(self, other: "Axis") -> None:
        """A last line called Total is no agent, if it does hold the sums of the others."""
        if not (self.ids and self.kept):
            return
        name, reading = self.ids[self.kept[-1]], self._reading
        if role_of(name) != "total" or reading.keep.meet(name):
            return
        sheet, where = self._sheet, self._sheet.place(*self._cell(self.kept[-1], 0))
        # Neither a badge number nor the capacities are summed.
        summed, across = self._plain(other), other._plain(self)[:5]
        lines = [sheet.texts(self._codes[summed, k]) for k in across]
        for mark in ".,":
            numbers = [[float(to_plain(cell, mark) or 0) for cell in line] for line in lines]
            adds_up = all(abs(sum(line[:-1]) - line[-1]) <= 0.01 * abs(line[-1]) for line in numbers)
            if adds_up and any(line[-1] for line in numbers):
                reading.remarks.append(f"sums at {where} left out")
                self.kept.pop()
                return
        reading.warnings.append(
            f"{quote(name)} at {where} was read as an id; {reading.ignore.flag(name)} leaves it out"
        )

    def _plain(self, other: "Axis") -> list[int]:
        verdicts = self._non_weights(other).verdicts() if self.ids else {}
        return [k for k in self.kept if verdicts.get(k) not in ("ids", "doubtful ids") or k == self.kept[-1]]

    def _non_weights(self, other: "Axis") -> NonWeights:
        early = {k for k in self.kept if self._numbers[k] < self._numbers[0]}
        names_last = len(early) == len(self.kept) and len(early) > 1
        return NonWeights(self._lines(other), self.ids or [], self.kept, set() if names_last else early)

    def drop_non_weights(self, other: "Axis") -> None:
        if not self.ids:
            return
        reading = self._reading
        for k, verdict in self._non_weights(other).verdicts().items():
            name = self.ids[k]
            if reading.keep.meet(name):
                continue
            line, keep = f"the {self.kind} {quote(name)}", reading.keep.flag(name)
            if verdict in ("ids", "doubtful ids"):
                self._drop(k, name)
            if verdict == "doubtful ids":
                reading.warnings.append(f"{line} was taken for ids and left out; if it holds weights, give {keep}")
            elif verdict == "maybe ids":
                advice = f"give {reading.ignore.flag(name)} to leave it out, or --keep it"
                reading.warnings.append(f"{line} was read as weights, but looks like ids; {advice}")
            elif verdict in ("maybe capacities", "maybe minimums"):
                picks = reading.capacities if verdict == "maybe capacities" else reading.minimums
                advice = f"if it holds {picks.option} give {picks.flag(name)}, or else --ignore or --keep it"
                reading.warnings.append(f"{line} was read as weights; {advice}")

    def advice(self, position: int, other: "Axis") -> str:
        """The way out, if it is not just one cell of that line that is no number."""
        reading, lines, k = self._reading, self._lines(other), self.kept[position]
        line, sample = lines[k], self.kept[:_SAMPLE]
        if not self.ids or not (line.is_text or line.is_answers):
            return ""
        numeric = [each for each in sample if lines[each].numbers]
        if line.is_answers and 0 < 2 * len(numeric) < len(sample) and all(lines[each].is_whole for each in numeric):
            name = self.ids[numeric[0]]
            options = f"{reading.ignore.flag(name)}, or for capacities {reading.capacities.flag(name)}"
            return f"in a can/cannot table the {self.kind} {quote(name)} cannot hold weights, so give {options}"
        if len(set(line.cells)) < 2 and (line.is_answers or len(line.cells) < 2):
            return ""
        if not numeric and not any(lines[each].is_answers for each in sample):
            choosers = other._lines(self)
            once = all(choosers[each].is_distinct for each in other.kept[:_SAMPLE])
            return CHOICES_ADVICE if self.kind == "column" and once else ""
        pairs = "; for a pair list give --columns ROBOT,TASK,WEIGHT" if self.kind == "column" and not position else ""
        return (
            f"if the {self.kind} {quote(self.ids[k])} holds no weights, give {reading.ignore.flag(self.ids[k])}{pairs}"
        )

    def agents(self, other: "Axis", positions: NDArray[np.int64]) -> tuple[dict[str, int], dict[str, int]]:
        """Their capacities, and the minimums that are stated."""
        sheet, agents, minimums = self._sheet, {}, dict[str, int]()
        for k in self.kept:
            name = str(self.ids[k] if self.ids else positions[k] - positions[self.kept[0]] + 1)
            if not name:
                # A range around a line in the middle would cut off agents too.
                hint = "; --range can leave the cells out" if k == len(self._codes) - 1 else ""
                raise sheet.error(*self._cell(k, 0), f"the {self._side} id is blank{hint}")
            if name in agents:
                may_be_list = self.kind == "row" and sheet.width > 3
                hint = "; for a pair list give --columns ROBOT,TASK,WEIGHT" if may_be_list else ""
                raise sheet.error(*self._cell(k, 0), f"{self._side} {quote(name)} is repeated{hint}")
            agents[name] = DEFAULT_CAPACITY
            for loads, line, what in ((agents, other.capacities, "capacity"), (minimums, other.minimums, "minimum")):
                if line is not None and (text := sheet.text(int(self._codes[k, line]))):
                    try:
                        loads[name] = parse_capacity(text, sheet.reading.decimal, what)
                    except ValueError as error:
                        raise sheet.error(*self._cell(k, line), str(error)) from None
        for line, what in ((other.capacities, "capacity"), (other.minimums, "minimum")):
            if other.ids and line is not None:
                name = other.ids[line]
                called = "" if is_capacity(name) or name.casefold() == what else f", {quote(name)}"
                sheet.reading.remarks.append(f"a {what} {other.kind}{called}")
        return agents, minimums
