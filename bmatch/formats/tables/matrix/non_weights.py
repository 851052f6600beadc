"""Find the rows or columns of a matrix that hold numbers, but no weights: staff numbers, phone numbers, capacities.

Read as weights, such a *line* (a row or a column) would become an agent, and its large numbers would decide the
matching. But leaving out a real agent is just as wrong. So there are two witnesses, the line's heading and its values,
and a line is left out in silence only where both agree. Take a column X beside three columns of weights below 10:

    X's heading   X's values            verdict          what the reader does
    Phone         40117, 40233, 40871   ids              leaves it out
    ID            4, 6, 4               doubtful ids     leaves it out, and warns: ids do not repeat
    x             40117, 40233, 40871   maybe ids        reads it as weights, and warns
    Phone         4, 6, 4               none             reads it as weights: answering the phone is a task

"maybe capacities" and "maybe minimums" are also read as weights, with a warning. `Axis.drop_non_weights` acts on the
verdicts. The thresholds here are rules of thumb, which the sheets in the tests hold in place.
"""

import math
from statistics import fmean, median_low
from typing import Literal, TypeAlias

from bmatch.formats.tables.clues.headings import Detail, detail_hint, is_choice, limit_hint, minimum_hint
from bmatch.formats.tables.clues.lines import Line, Lines, is_sentinel, number_of
from bmatch.formats.tables.clues.names import role_of

Verdict: TypeAlias = Literal["ids", "doubtful ids", "maybe ids", "maybe capacities", "maybe minimums"]

_PEERS = 12  # A line is compared with about this many others, spread evenly over the matrix.
_GAP = 10  # How many times the weights' size a number must be to stand apart.
# Under each kind of heading, the smallest number that passes for an id. A phone number has five digits or more.
_LEAST: dict[Detail, float] = {"id": 0, "number": 100, "contact": 10_000, "word": math.inf}
_LONG_COUNT = 5  # Fewer weights may count up by chance.
_FEW = 3


class NonWeights:
    """Judges the lines `kept`. Those in `early` come before the agents' names in the file, where weights seldom do."""

    def __init__(self, lines: Lines, names: list[str], kept: list[int], early: set[int]) -> None:
        self._lines, self._names, self._kept, self._early = lines, names, kept, early
        spread = kept[:: math.ceil(len(kept) / _PEERS) or 1]
        self._peers = [k for k in spread if detail_hint(names[k]) != "id" and lines[k].top is not None]

    def verdicts(self) -> dict[int, Verdict]:
        """By line. A line that looks like weights has none."""
        firsts, seconds = self._lines.cells_at(0), self._lines.cells_at(1)
        floor = max(100, 2 * median_low([self._lines[k].top or 0 for k in self._peers] or [0]))
        found: dict[int, Verdict] = {}
        for k in self._kept:
            name, verdict = self._names[k], None
            if hint := detail_hint(name):
                verdict = self._named_ids(k, hint)
            elif k in self._early and role_of(name) == "robot":
                verdict = self._named_ids(k, "number")
            if not verdict and (k in self._early or _may_be_ids(firsts[k], seconds[k], floor)):
                verdict = "maybe ids" if self._unnamed_ids(k) else None
            if not verdict and limit_hint(name) and self._capacities(k):
                verdict = "maybe capacities"
            if not verdict and minimum_hint(name) and (self._capacities(k) or self._is_by_a_limit(k)):
                verdict = "maybe minimums"
            if verdict:
                found[k] = verdict
        # One heading such as `First choice` among the agents: its numbers probably name partners.
        for k in self._kept if len(self._kept) <= 100 else ():
            if is_choice(self._names[k]) and sum(is_choice(self._names[each]) for each in self._kept) == 1:
                found.setdefault(k, "maybe ids")
        return found

    def _others(self, k: int) -> list[Line]:
        return [self._lines[peer] for peer in self._peers if peer != k]

    def _is_apart(self, k: int, gap: float = _GAP) -> bool:
        """Far above the weights. Other lines may be as large, if they look like ids too."""
        least = min(self._lines[k].numbers)
        peers = [peer for peer in self._peers if peer != k]
        large = [peer for peer in peers if gap * (self._lines[peer].top or 0) >= least]
        unnamed = [peer for peer in large if not detail_hint(self._names[peer])]
        return len(peers) - len(large) > len(unnamed) and all(_is_like_ids(self._lines[peer]) for peer in large)

    def _named_ids(self, k: int, hint: Detail) -> Verdict | None:
        """The heading suggests ids, as strongly as `hint` says. The weaker it is, the more the values must show."""
        line = self._lines[k]
        numbers, unique = line.numbers, line.is_whole and line.is_distinct
        if hint == "id":
            if line.is_answers:
                return None
            clear = unique and (self._names[k].casefold() != "index" or line.counts_up or self._is_apart(k))
            return "ids" if clear or not line.cells else "doubtful ids"
        if not numbers or all(map(is_sentinel, numbers)):
            return None
        least, early = min(numbers), k in self._early
        if least >= 100 and self._is_apart(k):
            if len(set(numbers)) == 1 < len(numbers):  # A switchboard, or somebody's own way to say "never".
                return "maybe ids" if least >= _LEAST[hint] and least % 100 else None
            return "ids" if line.is_whole and (least >= _LEAST[hint] or early) else "maybe ids"
        if not unique:
            return None
        if line.counts_up and hint != "contact":
            if early or (hint == "number" and len(numbers) >= _LONG_COUNT):
                return "ids"
            if hint == "number" or (len(numbers) >= _FEW and least <= 1):
                return "maybe ids"
        # Weaker signs: numbers within a tenth of each other, leading zeros, or all a little above the weights.
        close = len(numbers) > 1 and least >= _LEAST[hint] and max(numbers) < 1.1 * least
        padded = any(cell[0] == "0" and cell.isdigit() and len(cell) > 1 for cell in line.cells)
        above = hint == "number" and least >= 10 and self._is_apart(k, 1.2)
        return "maybe ids" if early or close or padded or above else None

    def _unnamed_ids(self, k: int) -> bool:
        """Whether the values alone suggest ids: distinct whole numbers that come early, stand apart or count up."""
        line = self._lines[k]
        if not (line.is_whole and line.is_distinct and len(line.numbers) > 1):
            return False
        if k in self._early and (line.counts_up or len(self._kept) > 2 * len(self._early)):
            return True
        if _is_like_ids(line) and self._is_apart(k, 2 if line.counts_up else _GAP):
            return True
        # In a table of ranks or of products, the other lines are orderly too.
        others = self._others(k)
        orderly = any(sorted(each.numbers) in (each.numbers, each.numbers[::-1], line.numbers) for each in others)
        return line.counts_up and len(line.numbers) >= _LONG_COUNT and bool(others) and not orderly

    def _is_by_a_limit(self, k: int) -> bool:
        """As `min` beside `max`."""
        near = [each for each in (k - 1, k + 1) if each in self._kept and limit_hint(self._names[each])]
        return self._lines[k].is_whole and any(map(self._capacities, near))

    def _capacities(self, k: int) -> bool:
        """Whether the values look like counts of partners: whole numbers, of another size or kind than the weights."""
        line, hint = self._lines[k], limit_hint(self._names[k])
        if hint == "sure":  # It would have been read as capacities, had its values fitted.
            return True
        others = sorted(abs(n) for each in self._others(k) for n in each.numbers if not is_sentinel(n))
        if not line.is_whole or len(line.numbers) < 2 or not others or any(map(is_sentinel, line.numbers)):
            return False
        most, mean = max(line.numbers), fmean(line.numbers)
        at_edge = k in (self._kept[0], self._kept[-1])
        if 4 * sum(n.is_integer() for n in others) < len(others):  # Most weights are fractions, and these are not.
            return hint == "likely" or at_edge
        if hint == "likely":
            return most <= _FEW or most < 0.5 * fmean(others) or min(line.numbers) > 1.5 * others[-1]
        small = most <= _FEW or (len(line.numbers) > 2 and most <= min(10, median_low(others) / 5))
        return at_edge and small and mean > 0 and most <= others[len(others) // 4] and mean < 0.5 * fmean(others)


def _may_be_ids(first: str, second: str, floor: float) -> bool:
    """A quick look at two cells, which spares most lines of a large matrix from being read in full."""
    a, b = number_of(first), number_of(second)
    if a is None or b is None:
        return (a or b or 0) >= floor
    return b == a + 1 or min(a, b) >= floor


def _is_like_ids(line: Line) -> bool:
    """Of about one length, and not the round numbers that stand for a prize or for "never"."""
    numbers = line.numbers
    if not (line.is_whole and line.is_distinct and min(numbers) >= 100 and max(numbers) < 100 * min(numbers)):
        return False
    return not all(is_sentinel(number) or number % 50 == 0 for number in numbers)
