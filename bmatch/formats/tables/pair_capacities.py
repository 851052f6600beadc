"""Capacities in a column of a pair list."""

import numpy as np
from numpy.typing import NDArray

from bmatch.formats.cells.numbers import parse_capacity, quote
from bmatch.formats.cells.sheet import BLANK, Sheet
from bmatch.formats.tables.headings import limit_hint, limit_owner
from bmatch.formats.tables.lines import Line
from bmatch.formats.tables.names import role_of
from bmatch_matching.numbers import Integers


def whose_capacities(sheet: Sheet, column: int, name: str, owners: dict[str, Integers]) -> str | None:
    """Under an everyday name, they are those of the side whose agents each have one value."""
    reading, role = sheet.reading, role_of(name)
    named, hint = reading.capacities.meet(name), limit_hint(name)
    if role in ("robot capacity", "task capacity"):
        return role.split()[0]
    if role == "capacity" and not (named or reading.columns):
        raise reading.error(f"whose is {quote(name)}? Call the column robot_capacity or task_capacity")
    if not (named or (hint and Line.of(sheet, sheet.codes[:, column]).is_whole)):
        return None
    filled = sheet.codes[:, column] != BLANK
    codes = sheet.codes[filled, column]
    sides = [
        side
        for side, agents in owners.items()
        if len(np.unique(agents[filled] * len(sheet.terms) + codes)) == len(np.unique(agents[filled]))
    ]
    if (owner := limit_owner(name)) in sides:
        sides = [owner]
    if len(sides) == 1 and (named or (hint == "sure" and role != "capacity")):
        return sides[0]
    advice = "call it robot_capacity or task_capacity"
    if named:
        raise reading.error(f"cannot tell whose capacities are in the column {quote(name)}; {advice}")
    if hint == "sure" or (sides and hint == "likely"):
        advice = f"give {reading.capacities.flag(name)}" if len(sides) == 1 else advice
        reading.warnings.append(f"the column {quote(name)} was ignored; if it holds capacities, {advice}")
    return None


def read_capacities(sheet: Sheet, column: int, agents: dict[str, int], owners: NDArray[np.int64]) -> None:
    ids, codes = list(agents), sheet.codes[:, column]
    stated: dict[str, int] = {}
    _, firsts = np.unique(owners * len(sheet.terms) + codes, return_index=True)
    for row in sorted(firsts[codes[firsts] != BLANK].tolist()):
        name = ids[owners[row]]
        try:
            agents[name] = parse_capacity(sheet.text(int(codes[row])), sheet.reading.decimal)
        except ValueError as error:
            raise sheet.error(row, column, str(error)) from None
        if stated.setdefault(name, agents[name]) != agents[name]:
            raise sheet.error(row, column, f"{quote(name)} has capacity {agents[name]} here, and {stated[name]} above")
