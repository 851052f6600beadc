"""Read a problem from a file.

A table goes from bytes to text (`text`), to a grid of cells (`grid`), to a matrix or a pair list (`table`). A JSON
document goes from text to a checked model (`document`). Both end as a `Draft`, to which the options are applied.
"""

import dataclasses
import os
from pathlib import Path

from bmatch.formats.capacities import CapacityOption, resolve_capacity
from bmatch.formats.draft import Draft
from bmatch.formats.grid import read_grid
from bmatch.formats.table import read_table
from bmatch.formats.text import read_text
from bmatch_matching.errors import InputError
from bmatch_matching.problem import Problem

__all__ = ["load"]


def load(
    path: str | os.PathLike[str],
    *,
    fill: bool = False,
    minimize: bool = False,
    robot_capacity: CapacityOption | None = None,
    task_capacity: CapacityOption | None = None,
) -> Problem:
    """Read a JSON problem, a CSV matrix or a CSV pair list.

    `fill` asks for as many matches as possible; `minimize` does too, and reads the numbers as costs. A capacity is a
    number for the whole side, a sequence in file order, a mapping from id, or the path of an `id,capacity` table. It
    overrides the file's own; agents that a mapping or table leaves out keep theirs.

    Raises `InputError`, naming the place, for anything that cannot be read.
    """
    draft = _read_draft(Path(path))
    robot_capacities = resolve_capacity(robot_capacity, "robot", draft.robots)
    task_capacities = resolve_capacity(task_capacity, "task", draft.tasks)
    try:
        problem = Problem.from_indices(
            list(draft.robots),
            list(draft.tasks),
            draft.rows,
            draft.columns,
            draft.weights,
            robot_capacity=robot_capacities,
            task_capacity=task_capacities,
            fill=fill,
            minimize=minimize,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return dataclasses.replace(problem, positions=draft.positions)


def _read_draft(path: Path) -> Draft:
    text = read_text(path)
    if path.suffix.lower() == ".json" or (path.suffix.lower() != ".csv" and text.lstrip().startswith("{")):
        from bmatch.formats.document import read_document  # Tables need not wait for pydantic.

        return read_document(text, str(path))
    return read_table(read_grid(text, str(path)))
