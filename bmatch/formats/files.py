"""Tell a file's format, and hand it to its reader. Heavy libraries are imported only for the files that need them."""

import re
from pathlib import Path
from typing import Any

from bmatch.formats.cells.sheet import Sheet
from bmatch.formats.draft import Draft
from bmatch.formats.npy import read_npy, read_npy_sheet
from bmatch.formats.parsers.delimited import read_delimited
from bmatch.formats.parsers.text import decode, read_bytes
from bmatch.formats.parsers.trees import parse_json, parse_yaml
from bmatch.formats.reading import Format, Reading
from bmatch.formats.tables.orlib import read_sized
from bmatch.formats.tables.table import read_table

_SUFFIXES: dict[str, Format] = {".csv": "csv", ".tsv": "tsv", ".json": "json", ".yaml": "yaml", ".yml": "yaml"}
_JSON = re.compile(r"""\s*(\{|\[\s*[\[{])""")
_YAML = re.compile(r"^(---\s*$|%YAML|(robots|tasks|weights):(\s|$)|- [\[{-]|- \w+: )", re.MULTILINE)


def read_draft(path: Path, reading: Reading) -> Draft:
    content = _parse(path, reading)
    if isinstance(content, Sheet):
        from_sheet = content.lettered or _suffix(path) in (".csv", ".tsv")
        return read_sized(content, from_sheet=from_sheet) or read_table(content)
    if isinstance(content, bytes):
        return read_npy(content, reading)
    from bmatch.formats.document import read_document

    return read_document(content, reading)


def read_sheet(path: Path, reading: Reading) -> Sheet:
    """For a table of capacities."""
    content = _parse(path, reading)
    if isinstance(content, Sheet):
        return content
    if isinstance(content, bytes):
        return read_npy_sheet(content, reading)
    from bmatch.formats.document import read_capacity_tree

    return read_capacity_tree(content, reading)


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _parse(path: Path, reading: Reading) -> Any:
    """A sheet, the bytes of an array, or a tree. Binary formats are known by their first bytes, whatever the name."""
    content = read_bytes(path)
    if reading.format == "xlsx" or content.startswith(b"PK\3\4"):
        from bmatch.formats.parsers.workbook import read_workbook

        return read_workbook(content, reading)
    if reading.format == "npy" or content.startswith(b"\x93NUMPY"):
        return content
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise reading.error("this is an old or password-protected Excel workbook; save it as plain XLSX or CSV")
    text = decode(content, reading)
    del content
    kind = reading.format or _SUFFIXES.get(_suffix(path))
    kind = kind or ("json" if _JSON.match(text) else "yaml" if _YAML.search(text, 0, 4096) else "csv")
    if kind in ("json", "yaml"):
        return (parse_json if kind == "json" else parse_yaml)(text, reading)
    reading.refuse("a text file", "sheet")
    if reading.format == "tsv":
        reading.delimiter = reading.delimiter or "\t"
    return read_delimited(text, reading)
