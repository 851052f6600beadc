"""Apply a capacity or minimum option to one side of a problem."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Literal

from bmatch.formats.cells.numbers import is_numeral, parse_capacity, quote
from bmatch.formats.cells.sheet import Sheet
from bmatch.formats.files import read_sheet
from bmatch.formats.parsers.text import STANDARD_INPUT, name_of
from bmatch.formats.reading import Reading
from bmatch.formats.tables.clues.headings import limit_hint, minimum_hint
from bmatch.formats.tables.clues.margins import find_table
from bmatch.formats.tables.clues.names import role_of
from bmatch_matching.errors import InputError

CapacityOption = int | str | os.PathLike[str] | Sequence[int] | Mapping[str, int]

Load = Literal["capacity", "minimum"]

_PLURAL = {"capacity": "capacities", "minimum": "minimums"}
_ZERO_HEADER = "below the header 0"


def resolve_loads(
    option: CapacityOption | None, side: str, stated: Mapping[str, int], problem: Reading, what: Load
) -> int | Sequence[int] | Mapping[str, int]:
    """Lay `option` over those `stated` in the file. `Problem` checks values that come from Python."""
    if option is None:
        return stated
    if isinstance(option, str) and is_numeral(option):
        try:
            return parse_capacity(option, ".", what)
        except ValueError as error:
            raise InputError(f"--{side}-{what}: {error}") from None
    if isinstance(option, Mapping):
        return {**stated, **{name: each for name, each in option.items() if name not in problem.ignore}}
    if not isinstance(option, str | os.PathLike):
        return option

    path, sheet = Path(option), None
    if not os.path.exists(path) and "#" in str(path):  # noqa: PTH110 - Path.exists raises for a very long name.
        name, _, sheet = str(path).rpartition("#")
        path = Path(name)
    if str(path) != STANDARD_INPUT and not os.path.exists(path):  # noqa: PTH110
        raise InputError(f"--{side}-{what}: {quote(str(option), limit=200)} is neither a number nor a file")
    reading = Reading(name_of(path), sheet=sheet, decimal=problem.decimal, pad=True)
    if problem.encoding and path.suffix.lower() not in (".xlsx", ".npy"):
        reading.encoding = problem.encoding
    given = _read_table(find_table(read_sheet(path, reading)), side, list(stated), problem.ignore, what)
    problem.warnings += [f"in {reading.source}: {warning}" for warning in reading.warnings]
    how = f", {_ZERO_HEADER}" if _ZERO_HEADER in reading.remarks else ""
    problem.remarks.append(f"{len(given):,} of {len(stated):,} {side} {_PLURAL[what]} from {reading.source}{how}")
    return {**stated, **given}


def _read_table(sheet: Sheet, side: str, ids: list[str], ignored: Container[str], what: Load) -> dict[str, int]:
    alike = defaultdict(list)
    for name in ids:
        alike[_likeness(name)].append(name)
    known, first = set(ids), sheet.texts(sheet.codes[0])
    id_column, column = _columns(sheet, side, first, what)
    is_agent = id_column is not None and _likeness(first[id_column]) in alike
    # pandas heads a series without a name so.
    zero = id_column is None and first == ["0"] and bool(sheet.reading.delimiter or sheet.lettered)
    if zero and sheet.height == len(ids):
        sheet.reading.warnings.append(
            f"the 0 in row {sheet.rows[0]} was read as the {what} of {quote(ids[0])}; if it is a header, a {what} "
            f"is missing, and if not, put the header {what!r} above it"
        )
    headed = (
        role_of(first[column])
        or minimum_hint(first[column])
        or not first[0]
        or not (is_agent or is_numeral(first[column]))
    )
    if headed or (zero and sheet.height == len(ids) + 1):
        if sheet.height == 1:
            raise sheet.only_a_header()
        if zero:
            sheet.reading.remarks.append(_ZERO_HEADER)
        sheet = sheet.take(slice(1, None))
    if id_column is None and sheet.height != len(ids):
        raise sheet.reading.error(f"{sheet.height} {_PLURAL[what]} without ids, but there are {len(ids)} {side}s")

    capacities: dict[str, int] = {}
    for row, text in enumerate(sheet.texts(sheet.codes[:, column])):
        name = ids[row] if id_column is None else sheet.text(int(sheet.codes[row, id_column]))
        found = [name] if name in known else alike[_likeness(name)]
        if not found and name in ignored:
            continue
        if len(found) != 1:
            fault = f"{quote(name)} could be {' or '.join(map(quote, found))}" if found else ""
            raise sheet.error(row, id_column or 0, fault or f"the problem has no {side} {quote(name)}")
        if found[0] in capacities:
            raise sheet.error(row, id_column or 0, f"{side} {quote(name)} is repeated")
        try:
            capacities[found[0]] = parse_capacity(text, sheet.reading.decimal, what)
        except ValueError as error:
            raise sheet.error(row, column, str(error)) from None
    return capacities


def _columns(sheet: Sheet, side: str, first: list[str], what: Load) -> tuple[int | None, int]:
    """Those of the ids, if there are any, and of the numbers."""
    if sheet.width == 1:
        return None, 0
    roles = [role_of(name) for name in first]
    limits = [k for k, role in enumerate(roles) if role in ("capacity", f"{side} capacity")]
    limits = limits or [k for k, name in enumerate(first) if limit_hint(name) == "sure"]
    if what == "minimum":
        limits = [k for k, name in enumerate(first) if minimum_hint(name)] or (limits if sheet.width == 2 else [])
    if sheet.width == 2:
        return (1, 0) if limits == [0] else (0, 1)
    names = [k for k, role in enumerate(roles) if role == side] or [k for k, role in enumerate(roles) if role == "id"]
    if len(limits) != 1 or not names:
        raise sheet.reading.error(f"a {what} table has two columns, or calls two of its {sheet.width} id and {what}")
    return names[0], limits[0]


def _likeness(name: str) -> str | Decimal:
    """What a spreadsheet would keep of an id: 1, 1.0 and 001 are all 1."""
    if re.fullmatch(r"[0-9]{1,40}([.,]0+)?", name):
        return Decimal(name.replace(",", "."))
    return unicodedata.normalize("NFC", name)
