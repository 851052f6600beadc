"""`bmatch.load`."""

import dataclasses
import os
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from bmatch.formats.capacities import CapacityOption, resolve_loads
from bmatch.formats.cells.numbers import parse_number, quote
from bmatch.formats.draft import Draft
from bmatch.formats.files import read_draft
from bmatch.formats.parsers.text import name_of
from bmatch.formats.picks import Names, Picks
from bmatch.formats.reading import Format, Layout, Reading
from bmatch_matching.errors import InputError, InputWarning
from bmatch_matching.problem.constraints import Penalty
from bmatch_matching.problem.lookup import unknown
from bmatch_matching.problem.numbers import plain
from bmatch_matching.problem.problem import Problem, rounding_note
from bmatch_runtime.wording import count


def load(
    path: str | os.PathLike[str],
    *,
    fill: bool = False,
    minimize: bool = False,
    robot_capacity: CapacityOption | None = None,
    task_capacity: CapacityOption | None = None,
    robot_minimum: CapacityOption | None = None,
    task_minimum: CapacityOption | None = None,
    forced: Iterable[tuple[str, str] | str] = (),
    load_penalty: Penalty | str | None = None,
    transpose: bool = False,
    forbidden: Iterable[str | float] | str | float = (),
    format: Format | None = None,
    layout: Layout | None = None,
    header: bool | None = None,
    labels: bool | None = None,
    columns: Iterable[str | int] | str | None = None,
    sheet: str | int | None = None,
    range: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    pad: bool = False,
    lists: bool | None = None,
    ignore: Names = (),
    keep: Names = (),
    capacities: Names = (),
    minimums: Names = (),
    report: Callable[[str], object] | None = None,
) -> Problem:
    """Read CSV, TSV, XLSX, JSON, YAML or .npy, as a matrix, a pair list or choices. `-` is standard input.

    `fill` asks for as many matches as possible; `minimize` does too, and reads the numbers as costs. A capacity is a
    number for the whole side, a sequence in file order, a mapping from id, or the path of an `id,capacity` table. It
    overrides the file's own; agents that a mapping or table leaves out keep theirs. So does a minimum. `forced`
    adds to the file's forced pairs, each as (robot, task) or "robot,task", and `load_penalty` replaces the file's.
    `ignore` names rows, columns or agents to leave out.

    The other options overrule guesses, as the flags of the same names do. `report` is given a line that says what was
    understood, and then any warnings. Without it that line is logged, and each warning is an `InputWarning`.

    Raises `InputError`, naming the place, for anything that cannot be read or can be read in two ways.
    """
    names = columns.split(",") if isinstance(columns, str) else columns
    marks = forbidden if isinstance(forbidden, Iterable) and not isinstance(forbidden, str) else [forbidden]
    reading = Reading(
        name_of(Path(path)),
        minimize=minimize,
        format=format,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        sheet=None if sheet is None else str(sheet),
        range=range,
        layout=layout,
        header=header,
        labels=labels,
        columns=None if names is None else tuple(str(name).strip() for name in names),
        forbidden=tuple(str(mark).strip() for mark in marks),
        pad=pad,
        lists=lists,
        ignore=Picks("ignore", ignore),
        keep=Picks("keep", keep),
        capacities=Picks("capacities", capacities),
        minimums=Picks("minimums", minimums),
    )
    draft = read_draft(Path(path), reading)
    if transpose:
        draft = draft.transposed()
        reading.remarks.append("transposed")
    draft.name_the_numbered()
    draft = _apply_picks(draft, reading)
    robot_capacities = resolve_loads(robot_capacity, "robot", draft.robots, reading, "capacity")
    task_capacities = resolve_loads(task_capacity, "task", draft.tasks, reading, "capacity")
    least = [
        dict.fromkeys(ids, 0) | stated for ids, stated in zip((draft.robots, draft.tasks), draft.minimums, strict=True)
    ]
    robot_minimums = resolve_loads(robot_minimum, "robot", least[0], reading, "minimum")
    task_minimums = resolve_loads(task_minimum, "task", least[1], reading, "minimum")
    given = [forced] if isinstance(forced, str) else forced
    pairs = [*draft.forced, *(_split_pair(pair, draft) if isinstance(pair, str) else pair for pair in given)]
    penalty = draft.load_penalty if load_penalty is None else _penalty(load_penalty)
    try:
        problem = Problem.from_indices(
            draft.robots,
            draft.tasks,
            draft.rows,
            draft.columns,
            draft.weights,
            robot_capacity=robot_capacities,
            task_capacity=task_capacities,
            fill=fill,
            minimize=minimize,
            robot_minimum=robot_minimums,
            task_minimum=task_minimums,
            forced=pairs,
            load_penalty=penalty,
            warn=False,
        )
    except InputError as error:
        raise reading.error(str(error)) from None
    if problem.rounding:
        reading.remarks.append("weights rounded")
        if not report:  # The command gives the rounding with the result.
            reading.warnings.append(rounding_note(problem))

    (report or _log)(_summary(draft.kind, problem, reading))
    for warning in reading.warnings:
        if report:
            report(f"warning: {reading.source}: {warning}")
        else:
            warnings.warn(f"{reading.source}: {warning}", InputWarning, stacklevel=2)
    return dataclasses.replace(problem, positions=draft.positions)


def _split_pair(text: str, draft: Draft) -> tuple[str, str]:
    """An id may hold commas, so each comma is tried."""
    cuts = [(text[:k].strip(), text[k + 1 :].strip()) for k, sign in enumerate(text) if sign == ","]
    known = [(robot, task) for robot, task in cuts if robot in draft.robots and task in draft.tasks]
    if len(known) == 1:
        return known[0]
    if len(cuts) != 1:
        raise InputError(f"--force: {quote(text)} must name one robot and one task, as ROBOT,TASK")
    (robot, task), ids = cuts[0], {"robots": draft.robots, "tasks": draft.tasks}
    fault = unknown(ids, task, ("task",)) if robot in draft.robots else unknown(ids, robot, ("robot",))
    swapped = "; the robot comes first" if task in draft.robots and robot in draft.tasks else ""
    raise InputError(f"--force: {fault}{swapped}")


def _penalty(given: Penalty | str) -> Penalty:
    if not isinstance(given, str):
        return given
    try:
        return parse_number(given.strip())
    except ValueError as error:
        raise InputError(f"--load-penalty: {error}") from None


def _apply_picks(draft: Draft, reading: Reading) -> Draft:
    """Agents that are not a row or column of their own are left out here, and every name must have found its mark."""
    if not any(reading.picks):
        return draft
    ids = [*draft.robots, *draft.tasks]
    for picks in (reading.ignore, reading.keep):
        picks.respell(ids)
    if unwanted := dict.fromkeys(filter(reading.ignore.meet, ids)):
        draft = draft.without(unwanted)
        reading.remarks.append(f"{', '.join(map(quote, unwanted))} ignored")
    for name in ids:
        reading.keep.meet(name)
    for picks in reading.picks:
        for name in picks.unmet():
            raise reading.error(f"--{picks.option}: there is no row or column {quote(name)}")
    return draft


def _log(line: str) -> None:
    import logging  # The command has no use for it, and starts sooner without.

    logging.getLogger("bmatch").info(line)


def _summary(kind: str, problem: Problem, reading: Reading) -> str:
    robots, tasks = len(problem.robots), len(problem.tasks)
    forbidden = count(robots * tasks - len(problem.weights), "forbidden pair")
    asked = ""
    if constraints := problem.constraints:
        minimums = np.count_nonzero(constraints.robot_minimum) + np.count_nonzero(constraints.task_minimum)
        asked += f", {count(int(minimums), 'minimum')}" if minimums else ""
        asked += f", {count(len(constraints.forced), 'forced pair')}" if len(constraints.forced) else ""
        asked += f", load penalty {plain(problem.load_penalty)}" if constraints.penalty else ""
    guesses = f" ({'; '.join(reading.remarks)})" if reading.remarks else ""
    return f"{reading.source}: {kind}, {count(robots, 'robot')} × {count(tasks, 'task')}, {forbidden}{asked}{guesses}"
