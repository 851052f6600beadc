"""Read a table as a pair list: a row for each allowed pair."""

from collections.abc import Callable

import numpy as np

from bmatch.formats.cells.answers import is_answer
from bmatch.formats.cells.numbers import quote
from bmatch.formats.cells.sheet import BLANK, Sheet
from bmatch.formats.cells.weights import read_weights
from bmatch.formats.draft import DEFAULT_CAPACITY, Draft
from bmatch.formats.reading import Reading
from bmatch.formats.tables.choices import CHOICES_ADVICE
from bmatch.formats.tables.clues.headings import cost_words, detail_hint, heads_loads, is_forced
from bmatch.formats.tables.clues.lines import Line
from bmatch.formats.tables.clues.margins import is_word
from bmatch.formats.tables.clues.names import role_of
from bmatch.formats.tables.clues.twins import warn_of_twins
from bmatch.formats.tables.layout import column_sample, id_columns, word_share
from bmatch.formats.tables.pairs.columns import forced_rows, read_loads, whose_capacities, whose_minimums
from bmatch.formats.tables.pairs.lists import split_lists
from bmatch_matching.problem.numbers import Integers

_ASK = "name the three with --columns ROBOT,TASK,WEIGHT"


def read_pairs(sheet: Sheet) -> Draft:
    reading = sheet.reading
    reading.refuse("a pair list", "labels")
    if sheet.width < 3:
        raise reading.error(f"a pair list has 3 columns, robot, task and weight, not {sheet.width}")
    names = sheet.texts(sheet.codes[0])
    robot, task, weight = chosen = _named_columns(sheet, names) if reading.columns else _guess_columns(sheet, names)
    if _has_header(sheet, names, chosen):
        if sheet.height == 1:
            raise sheet.only_a_header()
        sheet = sheet.take(slice(1, None))
        reading.remarks.append(f"columns {', '.join(quote(names[k]) for k in chosen)}")
        if cost_words(names[weight]) or names[weight].casefold() == "choice":
            reading.warn_of_costs(f"the column {quote(names[weight])} is maximized")
        elif detail_hint(names[weight]) not in (None, "word") and not (
            reading.columns or reading.keep.meet(names[weight])
        ):
            reading.warnings.append(
                f"the column {quote(names[weight])} was read as the weights, but looks like ids; {_ASK}"
            )
    else:
        reading.remarks.append("no header")
        names = [""] * sheet.width
    if (
        sheet.height
        and BLANK in sheet.codes[-1, [robot, task]]
        and role_of(sheet.text(int(sheet.codes[-1, 0]))) == "total"
    ):
        reading.remarks.append(f"total in row {sheet.rows[-1]} left out")
        sheet = sheet.take(slice(-1))

    sheet = split_lists(sheet, chosen, names)
    (robots, rows), (tasks, columns) = _agents(sheet, robot, "robot"), _agents(sheet, task, "task")
    owners, agents = {"robot": rows, "task": columns}, {"robot": robots, "task": tasks}
    minimums: dict[str, dict[str, int]] = {"robot": {}, "task": {}}
    forced: list[tuple[str, str]] = []
    for k in sorted(set(range(sheet.width)) - set(chosen)):
        if is_forced(names[k]):
            robot_ids, task_ids = list(robots), list(tasks)
            forced += [(robot_ids[rows[row]], task_ids[columns[row]]) for row in forced_rows(sheet, k)]
        elif side := whose_minimums(sheet, k, names[k], owners):
            minimums[side] |= read_loads(sheet, k, list(agents[side]), owners[side], "minimum")
            reading.remarks.append(f"minimums in column {sheet.columns[k]}")
        elif side := whose_capacities(sheet, k, names[k], owners):
            agents[side] |= read_loads(sheet, k, list(agents[side]), owners[side], "capacity")
            reading.remarks.append(f"capacities in column {sheet.columns[k]}")
        else:
            reading.remarks.append(f"column {sheet.columns[k]} ignored")
    refuse_repeats(reading, list(robots), list(tasks), rows, columns, lambda k: f"row {sheet.rows[k]}")
    codes = sheet.codes[:, weight]

    def advise(_: int) -> str:
        line = Line.of(sheet, codes)
        varied = line.is_text and not line.is_answers and len(set(line.cells)) > 1
        return CHOICES_ADVICE if varied and len(robots) == sheet.height else ""

    allowed, weights = read_weights(sheet.terms, codes, reading, lambda k: sheet.place(k, weight), advise)
    least = minimums["robot"], minimums["task"]
    return Draft("pair list", robots, tasks, rows[allowed], columns[allowed], weights, minimums=least, forced=forced)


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


def _named_columns(sheet: Sheet, names: list[str]) -> list[int]:
    folded, numbers = [name.casefold() for name in names], [str(number) for number in sheet.columns.tolist()]
    chosen = []
    for name in sheet.reading.columns or ():
        among = numbers if name in numbers else folded
        if among.count(name.casefold()) != 1:
            known = ", ".join(map(quote, names[:10]))
            raise sheet.reading.error(f"--columns: {quote(name)} is not the name or number of one column: {known}")
        chosen.append(among.index(name.casefold()))
    if len(set(chosen)) < 3:
        raise sheet.reading.error("--columns names one column twice")
    return chosen


def _guess_columns(sheet: Sheet, names: list[str]) -> list[int]:
    roles = [role_of(name) if sheet.reading.header is not False else None for name in names]
    if word_share(sheet, names) < 1:  # Ids may happen to be such names.
        roles = [None] * len(names)
    found = [
        [k for k, role in enumerate(roles) if role in wanted] for wanted in (["robot"], ["task"], ["weight", "cost"])
    ]
    if sheet.width == 3:
        found = [columns if len(columns) == 1 else [] for columns in found]
    rest = [
        k for k, role in enumerate(roles) if not any(k in each for each in found) and "capacity" not in (role or "")
    ]
    if sheet.width > 3:
        rest = [
            k for k in rest if not (heads_loads(names[k]) or is_forced(names[k]) or sheet.reading.names_loads(names[k]))
        ]
    if not found[2]:
        numeric = [
            k for k in rest if word_share(sheet, column_sample(sheet, k)) < 0.5 and (names[k] or sheet.width == 3)
        ]
        found[2] = (numeric or rest)[-1:] if sheet.width == 3 else numeric
        rest = [k for k in rest if k not in found[2]]
    if sheet.width > 3:  # Only if the columns of text are just enough.
        texts = [k for k in id_columns(sheet, names) if k in rest]
        if len(texts) > found[:2].count([]):  # Tags come in lists, and may be missing.
            texts = [k for k in texts if all(cell and "|" not in cell for cell in column_sample(sheet, k))]
        rest = texts if len(texts) == found[:2].count([]) else []
    for side in (0, 1):
        if not found[side] and rest:
            found[side] = [rest.pop(0)]
    for what, columns in zip(("robots", "tasks", "weights"), found, strict=True):
        if len(columns) != 1:
            known = ", ".join(map(quote, names[:10]))
            raise sheet.reading.error(f"cannot tell which of {known} holds the {what}; {_ASK}", f"row {sheet.rows[0]}")
    return [columns[0] for columns in found]


def _has_header(sheet: Sheet, names: list[str], chosen: list[int]) -> bool:
    if sheet.reading.header is not None:
        return sheet.reading.header
    if [names[k] for k in chosen] == ["0", "1", "2"] and word_share(sheet, column_sample(sheet, chosen[0])) > 0.5:
        return True  # As pandas writes it.
    if [role_of(names[k]) if names[k] else "" for k in chosen[:2]] in (["robot", "task"], ["", ""]):
        return True
    if names[chosen[2]] == "0" and names[chosen[0]].startswith("level_"):
        return True
    if is_answer(names[chosen[2]]) and Line.of(sheet, sheet.codes[:, chosen[2]]).is_answers:
        return False
    # Ids that come again below are a pair's, and then the word beside them is a bad weight.
    recurs = any((sheet.codes[1:, k] == sheet.codes[0, k]).any() for k in chosen[:2])
    return is_word(sheet, names[chosen[2]]) and (not recurs or any(role_of(names[k]) for k in chosen))


def _agents(sheet: Sheet, column: int, side: str) -> tuple[dict[str, int], Integers]:
    """Capacities by id in order of appearance, and each row's agent."""
    codes = sheet.codes[:, column]
    if (codes == BLANK).any():
        raise sheet.error(int((codes == BLANK).argmax()), column, f"the {side} id is blank")
    distinct, first = np.unique(codes, return_index=True)
    index: dict[str, int] = {}
    lookup = np.zeros(len(sheet.terms), np.int64)
    for code in distinct[first.argsort()].tolist():
        lookup[code] = index.setdefault(str(sheet.text(code)), len(index))  # A number and a text can be one id.
    warn_of_twins(sheet.reading, side, index)
    return dict.fromkeys(index, DEFAULT_CAPACITY), lookup[codes]
