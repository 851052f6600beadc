"""Guess whether a table is a matrix or a pair list.

A wrong guess would give a plausible wrong answer. So where the cells leave real doubt, the user is asked.
"""

import re
from itertools import pairwise

import numpy as np

from bmatch.formats.cells.sheet import BLANK, Sheet
from bmatch.formats.tables.clues.headings import detail_hint, minimum_hint
from bmatch.formats.tables.clues.lines import Line
from bmatch.formats.tables.clues.margins import is_word
from bmatch.formats.tables.clues.names import is_capacity, role_of

_SAMPLE = 2000
_WIDEST_LIST = 30


def word_share(sheet: Sheet, cells: list[str]) -> float:
    filled = [cell for cell in cells if cell]
    return sum(is_word(sheet, cell) for cell in filled) / max(len(filled), 1)


def column_sample(sheet: Sheet, column: int) -> list[str]:
    """Below the first row, if there are others."""
    return sheet.texts(sheet.codes[min(1, sheet.height - 1) : _SAMPLE, column])


def without_index(sheet: Sheet) -> Sheet:
    """pandas and R number the rows in a first column of their own, which is no id if the next column is."""
    if sheet.height < 2 or sheet.width < 3 or sheet.reading.columns or sheet.reading.labels is not None:
        return sheet
    names, numbers = sheet.texts(sheet.codes[0, :5]), as_ids(column_sample(sheet, 0))
    if (names[0] and role_of(names[0]) != "id") or not names[1] or not counts_up(numbers) or numbers[0] > 1:
        return sheet
    is_list = sheet.width == 4 and role_of(names[3]) in ("weight", "cost")
    has_ids = role_of(names[1]) in ("id", "robot", "task") or word_share(sheet, column_sample(sheet, 1)) == 1
    if names[0] in sheet.reading.keep or not (is_list or has_ids) or (sheet.width == 3 and names[0]):
        return sheet
    sheet.reading.remarks.append(f"row numbers in column {sheet.columns[0]} ignored")
    return sheet.take(columns=slice(1, None))


def is_pair_list(sheet: Sheet) -> bool:
    reading = sheet.reading
    if reading.layout or reading.columns:
        return reading.layout in (None, "pairs")
    if reading.labels is not None:
        return False
    first = sheet.texts(sheet.codes[0, :_SAMPLE])
    roles = [role_of(cell) for cell in first] if reading.header is not False else []
    if len(roles) == 2 and set(roles) <= {"robot", "task", "weight", "cost"}:
        advice = "" if "task" in roles else "; for a matrix of one task, give --layout matrix"
        raise sheet.error(0, 0, f"a pair list needs three columns: robot, task and weight{advice}")
    if {"robot", "task"} <= set(roles):
        return True
    stacked = first == ["", "", "0"]  # As pandas heads a series with two levels of ids.
    if sheet.width > 3:
        return bool(roles) and _is_wide_list(sheet, first)
    if sheet.width != 3 or not (first[0] or stacked) or (roles and _is_narrow_matrix(sheet, first)):
        return False
    if roles.count("weight") + roles.count("cost") == 1 and (
        roles[2] in ("weight", "cost") or {"robot", "task"} & {*roles}
    ):
        return True
    if any(map(is_capacity, first)) or "sure" in map(minimum_hint, first):
        return False
    words = [word_share(sheet, column_sample(sheet, column)) > 0.5 for column in range(3)]
    if sheet.height == 1 and word_share(sheet, first) == 1:
        return False
    if words[1] or (words[2] and first[2]):
        return True

    ids = sheet.codes[int(stacked or word_share(sheet, first[1:]) == 1) :, :2]
    distinct = [len(np.unique(column)) for column in ids.T]
    if (ids == BLANK).any() or min(distinct) == len(ids):
        return False
    keys = ids[:, 0].astype(np.int64) * len(sheet.terms) + ids[:, 1]
    whole = all(_integer(cell) is not None for k in (0, 1) if not words[k] for cell in column_sample(sheet, k))
    repeats = distinct[0] < len(ids) if words[0] else max(distinct) < len(ids) or 2 * min(distinct) <= len(ids)
    if whole and repeats and len(np.unique(keys)) == len(keys):
        raise reading.error(
            "this could be a pair list with numbers for ids, or a matrix of three columns; "
            "give --layout pairs or --layout matrix, or add the header robot,task,weight"
        )
    return False


def id_columns(sheet: Sheet, names: list[str]) -> list[int]:
    """Those of text that could hold a pair's robot or task."""
    return [
        k
        for k, name in enumerate(names)
        if role_of(name) != "note" and (line := Line.of(sheet, sheet.codes[1:, k])).is_text and not line.is_emails
    ]


def _repeats(sheet: Sheet, *columns: int) -> int:
    """How many rows are like an earlier one in those columns."""
    cells = sheet.codes[1:_SAMPLE, list(columns)]
    return len(cells) - len(np.unique(cells, axis=0))


def _is_wide_list(sheet: Sheet, names: list[str]) -> bool:
    """Whatever the headings, a matrix names each robot once, and a list names it for each of its pairs."""
    if sheet.width > _WIDEST_LIST or word_share(sheet, names) < 1:
        return False
    roles = [role_of(name) for name in names]
    weighed = "weight" in roles or "cost" in roles
    texts = id_columns(sheet, names)
    repeating = [k for k in texts if _repeats(sheet, k)]
    if texts == [0, 1] and roles[:2] == ["robot", None] and "weight" in roles and not detail_hint(names[1]):
        return True
    if any(roles[k] in ("id", "robot") and k not in repeating for k in texts):
        return False
    if len(repeating) > 1:
        return weighed or not _repeats(sheet, *repeating)
    if not weighed or not _repeats(sheet, 0):
        return False
    if texts:
        return texts[0] == 0
    robots, tasks = (Line.of(sheet, sheet.codes[1:, k]) for k in (0, 1))
    grouped = roles[0] == "robot" or robots.numbers == sorted(robots.numbers)
    return robots.is_whole and tasks.is_whole and grouped and _repeats(sheet, 1) > 0 and not _repeats(sheet, 0, 1)


def _is_narrow_matrix(sheet: Sheet, names: list[str]) -> bool:
    """One task beside two columns about the robot, two tasks before the names, or two that --ignore has left."""
    if word_share(sheet, names) < 1:
        return False
    if [role_of(name) for name in names] == [None, None, "id"] and id_columns(sheet, names) == [2]:
        return not _repeats(sheet, 2)
    if _repeats(sheet, 0):
        return False
    if sheet.reading.ignore.any_met and not role_of(names[1]) and not word_share(sheet, column_sample(sheet, 1)):
        return True
    about = [role_of(name) in ("id", "robot") or detail_hint(name) not in (None, "word") for name in names[:2]]
    roles = {role_of(name) for name in names}
    return all(about) and any(map(detail_hint, names[:2])) and not {"task", "weight", "cost"} & roles


def _integer(cell: str) -> int | None:
    return int(found[1]) if (found := re.fullmatch(r"([0-9]{1,18})(?:[.,]0)?", cell)) else None


def as_ids(cells: list[str]) -> list[int]:
    """The cells as numbers if they are whole and distinct, and otherwise nothing."""
    numbers = [number for number in map(_integer, cells) if number is not None]
    return numbers if len(set(numbers)) == len(cells) else []


def counts_up(numbers: list[int]) -> bool:
    consecutive = bool(numbers) and all(b == a + 1 for a, b in pairwise(numbers))
    return consecutive and (numbers[0] <= 1 or len(numbers) > 2)
