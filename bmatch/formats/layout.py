"""Guess whether a table is a matrix or a pair list, and which of its edges are labels.

A wrong guess would give a plausible wrong answer. So where the cells leave real doubt, the user is asked.
"""

import re
from itertools import pairwise

import numpy as np

from bmatch.formats.grid import BLANK, Grid
from bmatch.formats.margins import is_word
from bmatch.formats.names import is_capacity, role_of
from bmatch.formats.numbers import is_number, quote
from bmatch_matching.errors import InputError

_SAMPLE = 2000


def word_share(grid: Grid, cells: list[str]) -> float:
    filled = [cell for cell in cells if cell]
    return sum(is_word(grid, cell) for cell in filled) / max(len(filled), 1)


def column_sample(grid: Grid, column: int) -> list[str]:
    """Below the first row, if there are others."""
    return grid.texts(grid.codes[min(1, grid.height - 1) : _SAMPLE, column])


def without_index(grid: Grid) -> Grid:
    """pandas and R number the rows in a first column of their own, which is no id if the next column is."""
    if grid.height < 2 or grid.width < 3 or grid.reading.columns or grid.reading.labels is not None:
        return grid
    names, numbers = grid.texts(grid.codes[0, :5]), _ids(column_sample(grid, 0))
    if (names[0] and role_of(names[0]) != "id") or not names[1] or not _counts(numbers) or numbers[0] > 1:
        return grid
    is_list = grid.width == 4 and role_of(names[3]) in ("weight", "cost")
    has_ids = role_of(names[1]) in ("id", "robot", "task") or word_share(grid, column_sample(grid, 1)) == 1
    if not (is_list or has_ids) or (grid.width == 3 and names[0]):
        return grid
    grid.reading.remarks.append(f"row numbers in column {grid.columns[0]} ignored")
    return grid.take(columns=slice(1, None))


def is_pair_list(grid: Grid) -> bool:
    reading = grid.reading
    if reading.layout or reading.columns:
        return reading.layout != "matrix"
    if reading.labels is not None:
        return False
    first = grid.texts(grid.codes[0, :_SAMPLE])
    roles = [role_of(cell) for cell in first] if reading.header is not False else []
    if len(roles) == 2 and set(roles) <= {"robot", "task", "weight", "cost"}:
        advice = "" if "task" in roles else "; for a matrix of one task, give --layout matrix"
        raise grid.error(0, 0, f"a pair list needs three columns: robot, task and weight{advice}")
    if {"robot", "task"} <= set(roles):
        return True
    stacked = first == ["", "", "0"]  # As pandas heads a series with two levels of ids.
    if grid.width != 3 or not (first[0] or stacked):
        return False
    if roles.count("weight") + roles.count("cost") == 1 and (
        roles[2] in ("weight", "cost") or {"robot", "task"} & {*roles}
    ):
        return True
    if any(map(is_capacity, first)):
        return False
    words = [word_share(grid, column_sample(grid, column)) > 0.5 for column in range(3)]
    if grid.height == 1 and word_share(grid, first) == 1:
        return False
    if words[1] or (words[2] and first[2]):
        return True

    ids = grid.codes[int(stacked or word_share(grid, first[1:]) == 1) :, :2]
    distinct = [len(np.unique(column)) for column in ids.T]
    if (ids == BLANK).any() or min(distinct) == len(ids):
        return False
    keys = ids[:, 0].astype(np.int64) * len(grid.terms) + ids[:, 1]
    whole = all(_integer(cell) is not None for k in (0, 1) if not words[k] for cell in column_sample(grid, k))
    repeats = distinct[0] < len(ids) if words[0] else max(distinct) < len(ids) or 2 * min(distinct) <= len(ids)
    if whole and repeats and len(np.unique(keys)) == len(keys):
        raise reading.error(
            "this could be a pair list with numbers for ids, or a matrix of three columns; "
            "give --layout pairs or --layout matrix, or add the header robot,task,weight"
        )
    return False


def find_edges(grid: Grid) -> tuple[bool, bool]:
    """Whether a matrix's first row is a header, and whether its first column holds labels."""
    header, labels = grid.reading.header, grid.reading.labels
    corner = grid.text(int(grid.codes[0, 0]))
    top, side = (
        [cell for cell in grid.texts(edge[1:_SAMPLE]) if not is_capacity(cell) and role_of(cell) != "total"]
        for edge in (grid.codes[0], grid.codes[:, 0])
    )
    top_words, side_words = word_share(grid, top), word_share(grid, side)
    if header is None and (top_words > 0.5 or (not top and grid.width > 1)):
        header = True
    if labels is None and side_words > 0.5:
        labels = True
    if header is None and labels is None and not (top_words or side_words):
        if grid.width == 1 or grid.height == 1:
            return (is_word(grid, corner), False) if grid.width == 1 else (False, is_word(grid, corner))
        both = _both_numbered(grid, corner, top, side)
        return both, both
    if header is None:
        header = _is_edge(grid, "header", corner, top, side, labels)
    if labels is None:
        labels = _is_edge(grid, "labels", corner, side, top, header)
    return header, labels


def _is_edge(grid: Grid, option: str, corner: str, edge: list[str], across: list[str], has_other: bool | None) -> bool:
    """Whether `edge`, which is mostly numbers, holds ids. `across` is the other edge."""
    if has_other is False:
        return word_share(grid, [corner, *edge]) == 1  # A stray word will be named as a bad weight.
    if not corner or _names_a_side(corner) or any(re.match("0[0-9]", cell) for cell in edge):
        return True
    if word_share(grid, edge):
        if len(set(edge)) < len(edge) or (across and _stem(corner) == _stem(across[0])):
            return False  # The word will be named as a bad weight.
        raise _doubt(grid, option)
    numbers = _ids(edge)
    if not numbers or (across and _stem(corner) == _stem(across[0])):
        return False
    inner = [float(cell) for cell in grid.texts(grid.codes[1:20, 1:20].ravel()) if is_number(cell)]
    apart = inner and min(numbers) > 10 * max(map(abs, inner)) > 0
    if apart or _counts(numbers) or (len(numbers) > 2 and numbers == sorted(numbers)):
        raise _doubt(grid, option)
    if len(numbers) > 1:
        line = "row" if option == "header" else "column"
        grid.reading.warnings.append(f"the numbers in the first {line} were read as weights; for ids give --{option}")
    return False


def _both_numbered(grid: Grid, corner: str, top: list[str], side: list[str]) -> bool:
    """Nothing but the corner is a word."""
    columns, rows = _ids(top), _ids(side)
    if corner and not is_word(grid, corner):
        for numbers in (_ids([corner, *top]), _ids([corner, *side])):
            if _counts(numbers) and len(numbers) >= (3 if numbers[0] == 0 else 5):
                advice = "give --header or --no-header, and --labels or --no-labels"
                raise grid.error(0, 0, f"an edge of the table counts up, so it could be ids or weights; {advice}")
        return False
    if _names_a_side(corner):
        return True
    if not columns or not rows:
        return False
    if (_counts(columns) and _counts(rows)) or (corner and columns == sorted(columns) and rows == sorted(rows)):
        return True
    raise grid.error(
        0,
        0,
        "the first row and column could be ids or weights; give --header --labels, or --no-header --no-labels",
    )


def _doubt(grid: Grid, option: str) -> InputError:
    edge, cell = ("row", grid.codes[0, -1]) if option == "header" else ("column", grid.codes[-1, 0])
    example = quote(grid.text(int(cell)))
    return grid.error(
        0, 0, f"the first {edge}, with {example}, could be ids or weights; give --{option} or --no-{option}"
    )


def _names_a_side(corner: str) -> bool:
    return any(role_of(part) for part in re.split(r"[\\/|×]", corner))


def _stem(label: str) -> str:
    """What `r1` and `r2`, or `Team A` and `Team B`, have in common."""
    return re.sub(r"[0-9]+$|\b[A-Za-z]$", "#", label)


def _integer(cell: str) -> int | None:
    return int(found[1]) if (found := re.fullmatch(r"([0-9]{1,18})(?:[.,]0)?", cell)) else None


def _ids(cells: list[str]) -> list[int]:
    """The cells as numbers if they are whole and distinct, and otherwise nothing."""
    numbers = [number for number in map(_integer, cells) if number is not None]
    return numbers if len(set(numbers)) == len(cells) else []


def _counts(numbers: list[int]) -> bool:
    consecutive = bool(numbers) and all(b == a + 1 for a, b in pairwise(numbers))
    return consecutive and (numbers[0] <= 1 or len(numbers) > 2)
