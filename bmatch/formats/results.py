"""Write a result as JSON, CSV, TSV or XLSX, and read the JSON back."""

import csv
import io
import os
import re
import stat
from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields
from decimal import Decimal
from pathlib import Path

from bmatch.formats.cells.numbers import is_number, quote
from bmatch.formats.parsers.text import decode, name_of, read_bytes
from bmatch.formats.reading import Reading
from bmatch_matching.errors import InputError
from bmatch_matching.problem.numbers import Number, plain
from bmatch_matching.result.result import Match, Result

_HEADER = [field.name for field in fields(Match)]
_TABLES = (".csv", ".tsv", ".xlsx")
_NOT_WRITTEN = (".xls", ".xlsm", ".ods", ".yaml", ".yml", ".npy")
_SPREADSHEET_DIGITS = 15


def check_suffix(path: Path) -> None:
    if path.suffix.lower() in _NOT_WRITTEN:
        raise InputError(f"cannot write {path}: results are saved as .json, .csv, .tsv or .xlsx")


def save(result: Result, path: str | os.PathLike[str]) -> None:
    """Write CSV, TSV or XLSX if the name ends so, and otherwise JSON. The file is replaced whole or not at all."""
    path = Path(path)
    check_suffix(path)
    suffix = path.suffix.lower()
    if suffix == ".xlsx":
        content = _workbook(result)
    elif suffix in _TABLES:
        content = _delimited(result, "," if suffix == ".csv" else "\t")
    else:
        content = f"{result.to_json()}\n".encode()
    try:
        _replace(path, content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def read_result(path: Path) -> Result:
    reading = Reading(name_of(path))
    if path.suffix.lower() in _TABLES:
        raise reading.error("only a JSON result can be read back; save one with --out result.json")
    text = decode(read_bytes(path), reading)
    try:
        return Result.from_json(text)
    except InputError as error:
        raise reading.error(str(error)) from None


def is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file()


def _replace(path: Path, content: bytes) -> None:
    if is_stream(path):  # Renaming over a pipe or a device would replace it.
        path.write_bytes(content)
        return
    target = path.resolve()
    scratch = target.with_name(f".bmatch-{os.urandom(6).hex()}.tmp")
    try:
        with scratch.open("xb") as file:
            if target.exists():
                scratch.chmod(stat.S_IMODE(target.stat().st_mode))
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def _delimited(result: Result, delimiter: str) -> bytes:
    def cell(value: str | Number) -> str:
        if not isinstance(value, str):
            return plain(value)
        return f"'{value}" if re.match(r"\s*[-=+@]|[\t\r]", value) and not is_number(value) else value

    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([_HEADER, *(map(cell, astuple(each)) for each in result.matches)])
    # Without the mark, Excel reads UTF-8 as a code page.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _workbook(result: Result) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:

        def add(name: str, header: Sequence[str], rows: Iterable[Sequence[str | Number]]) -> None:
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, header, book.add_format({"bold": True}))
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, len(header) - 1, 16)
            for row, values in enumerate(rows, 1):
                for column, value in enumerate(values):
                    text = value if isinstance(value, str) else plain(value)
                    # A spreadsheet would round a longer number.
                    if isinstance(value, str) or len(Decimal(value).as_tuple().digits) > _SPREADSHEET_DIGITS:
                        fault = sheet.write_string(row, column, text)
                    else:
                        fault = sheet.write_number(row, column, float(value))
                    if fault:
                        raise InputError(f"{quote(text)} does not fit in row {row + 1} of a sheet; save CSV or JSON")

        add("Matches", _HEADER, map(astuple, result.matches))
        payoffs = ((side[:-1], name, paid) for side, agents in result.payoffs.items() for name, paid in agents.items())
        add("Payoffs", ["side", "id", "payoff"], payoffs)
        objective = "minimize" if result.minimize else "fill" if result.fill else "maximize"
        facts: dict[str, str | Number] = {"status": result.status, "objective": objective, "total": result.total}
        facts |= {"penalty": result.penalty, "load_penalty": result.load_penalty} if result.load_penalty else {}
        facts |= {"unmet": result.unmet} if result.unmet else {}
        facts |= {"offset": result.offset, "rounding": result.rounding}
        add("Summary", ["name", "value"], (facts | ({} if result.gap is None else {"gap": result.gap})).items())
    return content.getvalue()
