"""Read a table as a pair list: a row for each allowed pair."""

import unicodedata
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from bmatch.formats.draft import DEFAULT_CAPACITY, Draft
from bmatch.formats.grid import BLANK, Grid
from bmatch.formats.layout import column_sample, word_share
from bmatch.formats.margins import is_word
from bmatch.formats.names import is_cost, role_of
from bmatch.formats.numbers import parse_capacity, quote
from bmatch.formats.reading import Reading
from bmatch.formats.weights import read_weights
from bmatch_matching.numbers import Integers

_ASK = "name the three with --columns ROBOT,TASK,WEIGHT"


def read_pairs(grid: Grid) -> Draft:
    reading = grid.reading
    reading.refuse("a pair list", "labels")
    if grid.width < 3:
        raise reading.error(f"a pair list has 3 columns, robot, task and weight, not {grid.width}")
    names = grid.texts(grid.codes[0])
    robot, task, weight = chosen = _named_columns(grid, names) if reading.columns else _guess_columns(grid, names)
    if _has_header(grid, names, chosen):
        grid = grid.take(slice(1, None))
        reading.remarks.append(f"columns {', '.join(quote(names[k]) for k in chosen)}")
        if is_cost(names[weight]) and not reading.minimize:
            reading.warnings.append(f"the column {quote(names[weight])} is maximized; for costs give --minimize")
    else:
        reading.remarks.append("no header")
        names = [""] * grid.width
    if grid.height and BLANK in grid.codes[-1, [robot, task]] and role_of(grid.text(int(grid.codes[-1, 0]))) == "total":
        reading.remarks.append(f"total in row {grid.rows[-1]} left out")
        grid = grid.take(slice(-1))

    (robots, rows), (tasks, columns) = _agents(grid, robot, "robot"), _agents(grid, task, "task")
    for k in sorted(set(range(grid.width)) - set(chosen)):
        if (role := role_of(names[k])) == "capacity" and not reading.columns:
            raise reading.error(f"whose is {quote(names[k])}? Call the column robot_capacity or task_capacity")
        if role in ("robot capacity", "task capacity"):
            _read_capacities(grid, k, *((robots, rows) if role == "robot capacity" else (tasks, columns)))
            reading.remarks.append(f"capacities in column {grid.columns[k]}")
        else:
            reading.remarks.append(f"column {grid.columns[k]} ignored")
    refuse_repeats(reading, list(robots), list(tasks), rows, columns, lambda k: f"row {grid.rows[k]}")
    allowed, weights = read_weights(grid.terms, grid.codes[:, weight], reading, lambda k: grid.place(k, weight))
    return Draft("pair list", robots, tasks, rows[allowed], columns[allowed], weights)


def refuse_repeats(
    reading: Reading,
    robots: list[str],
    tasks: list[str],
    rows: Integers,
    columns: Integers,
    place: Callable[[int], str],
) -> None:
    keys = rows * len(tasks) + columns
    order = np.argsort(keys, kind="stable")
    repeats = order[1:][np.diff(keys[order]) == 0]
    if len(repeats):
        k = int(repeats.min())
        pair = f"{quote(robots[rows[k]])}, {quote(tasks[columns[k]])}"
        raise reading.error(f"the pair {pair} is repeated from {place(int((keys == keys[k]).argmax()))}", place(k))


def _named_columns(grid: Grid, names: list[str]) -> list[int]:
    folded, numbers = [name.casefold() for name in names], [str(number) for number in grid.columns.tolist()]
    chosen = []
    for name in grid.reading.columns or ():
        among = numbers if name in numbers else folded
        if among.count(name.casefold()) != 1:
            known = ", ".join(map(quote, names[:10]))
            raise grid.reading.error(f"--columns: {quote(name)} is not the name or number of one column: {known}")
        chosen.append(among.index(name.casefold()))
    if len(set(chosen)) < 3:
        raise grid.reading.error("--columns names one column twice")
    return chosen


def _guess_columns(grid: Grid, names: list[str]) -> list[int]:
    roles = [role_of(name) if grid.reading.header is not False else None for name in names]
    if word_share(grid, names) < 1:  # Ids may happen to be such names.
        roles = [None] * len(names)
    found = [
        [k for k, role in enumerate(roles) if role in wanted] for wanted in (["robot"], ["task"], ["weight", "cost"])
    ]
    if grid.width == 3:
        found = [columns if len(columns) == 1 else [] for columns in found]
    rest = [
        k for k, role in enumerate(roles) if not any(k in each for each in found) and "capacity" not in (role or "")
    ]
    if not found[2]:
        numeric = [k for k in rest if word_share(grid, column_sample(grid, k)) < 0.5 and (names[k] or grid.width == 3)]
        found[2] = (numeric or rest)[-1:] if grid.width == 3 else numeric
        rest = [k for k in rest if k not in found[2]]
    for side in (0, 1):
        if not found[side] and grid.width == 3 and rest:
            found[side] = [rest.pop(0)]
    for what, columns in zip(("robots", "tasks", "weights"), found, strict=True):
        if len(columns) != 1:
            known = ", ".join(map(quote, names[:10]))
            raise grid.reading.error(f"cannot tell which of {known} holds the {what}; {_ASK}", f"row {grid.rows[0]}")
    return [columns[0] for columns in found]


def _has_header(grid: Grid, names: list[str], chosen: list[int]) -> bool:
    if grid.reading.header is not None:
        return grid.reading.header
    if [names[k] for k in chosen] == ["0", "1", "2"] and word_share(grid, column_sample(grid, chosen[0])) > 0.5:
        return True  # As pandas writes it.
    if [role_of(names[k]) if names[k] else "" for k in chosen[:2]] in (["robot", "task"], ["", ""]):
        return True
    if names[chosen[2]] == "0" and names[chosen[0]].startswith("level_"):
        return True
    # Ids that come again below are a pair's, and then the word beside them is a bad weight.
    recurs = any((grid.codes[1:, k] == grid.codes[0, k]).any() for k in chosen[:2])
    return is_word(grid, names[chosen[2]]) and (not recurs or any(role_of(names[k]) for k in chosen))


def _agents(grid: Grid, column: int, side: str) -> tuple[dict[str, int], Integers]:
    """Capacities by id in order of appearance, and each row's agent."""
    codes = grid.codes[:, column]
    if (codes == BLANK).any():
        raise grid.error(int((codes == BLANK).argmax()), column, f"the {side} id is blank")
    distinct, first = np.unique(codes, return_index=True)
    index: dict[str, int] = {}
    lookup = np.zeros(len(grid.terms), np.int64)
    for code in distinct[first.argsort()].tolist():
        lookup[code] = index.setdefault(grid.text(code), len(index))  # A number and a text can be one id.
    _warn_of_twins(grid.reading, side, index)
    return dict.fromkeys(index, DEFAULT_CAPACITY), lookup[codes]


def _warn_of_twins(reading: Reading, side: str, ids: Iterable[str]) -> None:
    """An id is typed again for each of its pairs, and a slip makes a second agent."""
    spellings: dict[str, str] = {}
    for name in ids:
        likeness = " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
        if (twin := spellings.setdefault(likeness, name)) != name:
            reading.warnings.append(f"{twin!a:.60} and {name!a:.60} are spelt differently, so they are two {side}s")
            return


def _read_capacities(grid: Grid, column: int, agents: dict[str, int], owners: NDArray[np.int64]) -> None:
    ids, codes = list(agents), grid.codes[:, column]
    stated: dict[str, int] = {}
    _, firsts = np.unique(owners * len(grid.terms) + codes, return_index=True)
    for row in sorted(firsts[codes[firsts] != BLANK].tolist()):
        name = ids[owners[row]]
        try:
            agents[name] = parse_capacity(grid.text(int(codes[row])), grid.reading.decimal)
        except ValueError as error:
            raise grid.error(row, column, str(error)) from None
        if stated.setdefault(name, agents[name]) != agents[name]:
            raise grid.error(row, column, f"{quote(name)} has capacity {agents[name]} here, and {stated[name]} above")
