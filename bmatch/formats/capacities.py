"""Apply a capacity option to one side of a problem."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from bmatch.formats.grid import read_grid
from bmatch.formats.numbers import is_number, parse_capacity, quote
from bmatch.formats.text import read_text
from bmatch_matching.errors import InputError

CapacityOption = int | str | os.PathLike[str] | Sequence[int] | Mapping[str, int]


def resolve_capacity(
    option: CapacityOption | None, side: str, stated: Mapping[str, int]
) -> int | Sequence[int] | Mapping[str, int]:
    """Lay `option` over the capacities `stated` in the file. `Problem` checks values that come from Python."""
    if option is None:
        return stated
    if isinstance(option, str) and is_number(option):
        try:
            return parse_capacity(option)
        except ValueError as error:
            raise InputError(f"--{side}-capacity: {error}") from None
    if isinstance(option, str | os.PathLike):
        return {**stated, **_read_capacities(Path(option), side, stated)}
    if isinstance(option, Mapping):
        return {**stated, **option}
    return option


def _read_capacities(path: Path, side: str, known: Mapping[str, int]) -> dict[str, int]:
    if not path.exists():
        raise InputError(f"--{side}-capacity: {quote(str(path), limit=200)} is neither a number nor a file")
    grid = read_grid(read_text(path), str(path))
    if grid.width != 2:
        raise InputError(f"{path}: a capacity table has 2 columns, id and capacity, not {grid.width}")

    first_id, first_capacity = grid.rows[0].cells
    has_header = first_capacity.lower() == "capacity" or not (first_id in known or is_number(first_capacity))
    capacities: dict[str, int] = {}
    for row in grid.rows[1:] if has_header else grid.rows:
        name, capacity = row.cells
        if name not in known:
            raise grid.error(row, 0, f"the problem has no {side} {quote(name)}")
        if name in capacities:
            raise grid.error(row, 0, f"{side} {quote(name)} is repeated")
        try:
            capacities[name] = parse_capacity(capacity)
        except ValueError as error:
            raise grid.error(row, 1, str(error)) from None
    return capacities
