"""The further columns of a pair list: capacities, minimums, and which pairs are forced."""

import numpy as np
from numpy.typing import NDArray

from bmatch.formats.cells.answers import as_flag
from bmatch.formats.cells.numbers import parse_capacity, quote
from bmatch.formats.cells.sheet import BLANK, Sheet
from bmatch.formats.tables.clues.headings import limit_hint, limit_owner, minimum_hint, minimum_owner
from bmatch.formats.tables.clues.lines import Line
from bmatch.formats.tables.clues.names import role_of
from bmatch_matching.problem.numbers import Integers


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
    sides = _constant_for(sheet, column, owners)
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


def whose_minimums(sheet: Sheet, column: int, name: str, owners: dict[str, Integers]) -> str | None:
    reading, advice = sheet.reading, "call it robot_minimum or task_minimum"
    if not reading.minimums.meet(name) and minimum_hint(name) != "sure":
        if minimum_hint(name):
            reading.warnings.append(f"the column {quote(name)} was ignored; if it holds minimums, {advice}")
        return None
    sides = [owner] if (owner := minimum_owner(name)) else _constant_for(sheet, column, owners)
    if len(sides) != 1:
        raise reading.error(f"cannot tell whose minimums are in the column {quote(name)}; {advice}")
    return sides[0]


def _constant_for(sheet: Sheet, column: int, owners: dict[str, Integers]) -> list[str]:
    filled = sheet.codes[:, column] != BLANK
    codes = sheet.codes[filled, column]
    return [
        side
        for side, agents in owners.items()
        if len(np.unique(agents[filled] * len(sheet.terms) + codes)) == len(np.unique(agents[filled]))
    ]


def forced_rows(sheet: Sheet, column: int) -> list[int]:
    codes, forcing = sheet.codes[:, column], []
    for code in np.unique(codes).tolist():
        if (flag := as_flag(sheet.text(code))) is None:
            row = int((codes == code).argmax())
            raise sheet.error(
                row, column, f"a pair is forced or not: expected yes or no, not {quote(sheet.text(code))}"
            )
        forcing += [code] * flag
    return list(np.flatnonzero(np.isin(codes, forcing)).tolist())


def read_loads(sheet: Sheet, column: int, ids: list[str], owners: NDArray[np.int64], what: str) -> dict[str, int]:
    """Capacities or minimums, for the agents that state one."""
    codes = sheet.codes[:, column]
    stated: dict[str, int] = {}
    _, firsts = np.unique(owners * len(sheet.terms) + codes, return_index=True)
    for row in sorted(firsts[codes[firsts] != BLANK].tolist()):
        name = ids[owners[row]]
        try:
            load = parse_capacity(sheet.text(int(codes[row])), sheet.reading.decimal, what)
        except ValueError as error:
            raise sheet.error(row, column, str(error)) from None
        if stated.setdefault(name, load) != load:
            raise sheet.error(row, column, f"{quote(name)} has {what} {load} here, and {stated[name]} above")
    return stated
