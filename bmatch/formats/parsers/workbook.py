"""Read one sheet of an XLSX workbook.

Calamine reads the values. It gives a blank, which would forbid the pair, for an error such as #DIV/0! and for a formula
that was never calculated, and it reserves the whole rectangle between the first cell and the last. So the sheet's XML
is searched first.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from bmatch.formats.cells.numbers import quote
from bmatch.formats.cells.ranges import Range, column_letters, column_number
from bmatch.formats.cells.sheet import Sheet, Term
from bmatch.formats.limits import MAX_CELLS, MAX_UNPACKED_BYTES
from bmatch.formats.reading import Reading
from bmatch_matching.errors import InputError

_TAG = rb"<(?:\w+:)?"
_FILLED = re.compile(_TAG + rb"""c\s[^<>]*?\br=["']([A-Za-z]{1,9})([0-9]{1,12})["'][^<>]*(?<!/)>""")
_CELL = re.compile(_TAG + rb"c(\s[^<>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")
_VALUE = re.compile(_TAG + rb"v(?:\s[^<>]*)?>([^<]*)<")
_FORMULA = re.compile(_TAG + rb"f[\s/>]")
_ERROR = re.compile(rb"""\bt=["']e["']""")
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_STRING_COUNT = re.compile(rb"""[cC]ount=["']([0-9]{10,})""")
_WORTH_CROPPING = 1_000_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, CalamineError, LookupError, ValueError, EOFError)


def read_workbook(content: bytes, reading: Reading) -> Sheet:
    reading.refuse("a workbook", "delimiter", "encoding")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(part.file_size for part in archive.infolist())
            if unpacked > MAX_UNPACKED_BYTES:
                limit = f"the limit is {MAX_UNPACKED_BYTES // 2**20:,} MiB; save it as CSV"
                raise reading.error(f"the workbook unpacks to {unpacked // 2**20:,} MiB, and {limit}")
            if "xl/workbook.xml" not in archive.namelist():
                raise reading.error("this archive is not an XLSX workbook; save it as XLSX or CSV")
            _check_parts(archive)
            name, part = _choose_sheet(archive, reading)
            reading.source += f", sheet {quote(name)}"
            xml = archive.read(part)
            height, width = _extent(xml)
            if reading.range and height * width > _WORTH_CROPPING:
                xml = _cropped(xml, Range.parse(reading.range))
                content, (height, width) = _repacked(archive, part, xml), _extent(xml)
            if height * width > MAX_CELLS:
                raise reading.error(
                    f"its cells reach row {height:,} and column {column_letters(width)}, beyond the limit of "
                    f"{MAX_CELLS:,}; give both corners of the table with --range, such as A1:H20"
                )
            stale = bool(_RECALCULATE.search(archive.read("xl/workbook.xml")))
            shown = dict(_special_cells(xml, _padded_styles(archive), stale))
        del xml
        sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name(name)
        rows = sheet.to_python(False)
        merged = (first for first, _ in sheet.merged_cell_ranges or ())
        for row, column in merged:
            if row < len(rows) and column < len(rows[row]) and isinstance(rows[row][column], float):
                cell = f"{column_letters(column + 1)}{row + 1}"
                reading.warnings.append(f"the number in the merged cell {cell} counts for that one cell only")
                break
        for (row, column), text in shown.items():
            rows += [[] for _ in range(row - len(rows))]
            rows[row - 1] += [""] * (column - len(rows[row - 1]))
            rows[row - 1][column - 1] = text
    except InputError:
        raise
    except BaseException as error:
        # zipfile raises the last three for a password, an unknown compression and a wild offset.
        damage = (*_DAMAGE, RuntimeError, NotImplementedError, OSError)
        if not isinstance(error, damage) and type(error).__name__ != "PanicException":
            raise
        raise reading.error(f"not a readable XLSX workbook: {error!s:.100}") from None
    width = max(map(len, rows), default=0)
    return Sheet.of(([*map(_term, row), *[""] * (width - len(row))] for row in rows), reading, lettered=True)


def _term(value: object) -> Term:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float) and value - value == 0:
        return value
    return str(value).removesuffix(" 00:00:00") if not isinstance(value, str) else value


def _check_parts(archive: zipfile.ZipFile) -> None:
    """Calamine trusts the sizes that a workbook claims. A part longer than it claims fails its checksum here."""
    if damaged := archive.testzip():
        raise zipfile.BadZipFile(f"{damaged} is damaged")
    for name in archive.namelist():
        if name.lower().endswith("sharedstrings.xml"):
            with archive.open(name) as part:
                if _STRING_COUNT.search(part.read(4096)):
                    raise ValueError("it claims billions of strings")


def _choose_sheet(archive: zipfile.ZipFile, reading: Reading) -> tuple[str, str]:
    """Its name, and that of its part of the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {link.attrib["Id"]: posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))[1:] for link in links}
    sheets, visible = {}, []
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.attrib.items() if key.endswith("}id")), "")
        sheets[sheet.attrib["name"]] = paths[link]
        if sheet.get("state", "visible") == "visible":
            visible.append(sheet.attrib["name"])
    listed = ", ".join(map(quote, list(sheets)[:20]))
    if reading.sheet is not None:
        known = {str(k): name for k, name in enumerate(sheets, 1)} | {name.casefold(): name for name in sheets}
        if reading.sheet.casefold() not in known:
            raise reading.error(f"there is no sheet {quote(reading.sheet)}; there are {listed}")
        visible = [known[reading.sheet.casefold()]]
    if len(visible) > 1:  # Empty sheets and notes in one column hold no table.
        visible = [name for name in visible if _is_wide(archive.read(sheets[name]))] or visible[:1]
    if len(visible) != 1:
        raise reading.error(f"choose one of the sheets {listed} with --sheet")
    return visible[0], sheets[visible[0]]


def _is_wide(xml: bytes) -> bool:
    first = _FILLED.search(xml)
    return first is not None and any(cell[1] != first[1] for cell in _FILLED.finditer(xml))


def _extent(xml: bytes) -> tuple[int, int]:
    letters, numbers = set(), set()
    for cell in _FILLED.finditer(xml):
        letters.add(cell[1])
        numbers.add(cell[2])
    width = max((column_number(each.decode().upper()) for each in letters), default=0)
    return max(map(int, numbers), default=0), width


def _cropped(xml: bytes, area: Range) -> bytes:
    def kept(cell: re.Match[bytes]) -> bytes:
        place = _FILLED.match(cell[0])
        return cell[0] if not place or area.holds(int(place[2]), column_number(place[1].decode().upper())) else b""

    return _CELL.sub(kept, xml)


def _repacked(archive: zipfile.ZipFile, part: str, xml: bytes) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, xml if name == part else archive.read(name))
    return content.getvalue()


def _padded_styles(archive: zipfile.ZipFile) -> dict[bytes, int]:
    """The styles that show 7 as 007, and their widths."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")}
    formats = (codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % k: len(code) for k, code in enumerate(formats) if re.fullmatch("0{2,40}", code)}


def _special_cells(xml: bytes, padded: dict[bytes, int], stale: bool) -> Iterator[tuple[tuple[int, int], str]]:
    """The text to use in place of Calamine's value, by row and column.

    Libraries that cannot calculate store 0 for a formula, and mark the workbook as `stale`.
    """
    if not (padded or _ERROR.search(xml) or _FORMULA.search(xml)):
        return
    for cell in _CELL.finditer(xml):
        attributes, found = dict(_ATTRIBUTE.findall(cell[1])), _VALUE.search(cell[2])
        kind, value = attributes.get(b"t", b"n"), found[1].decode() if found else ""
        if kind == b"e":
            text = value or "#ERROR"
        elif (value == "0" and stale if value else kind != b"str" or not found) and _FORMULA.search(cell[2]):
            text = "=(never calculated: open and save the workbook)"
        elif kind == b"n" and value.isdigit() and attributes.get(b"s") in padded:
            text = value.zfill(padded[attributes[b"s"]])
        else:
            continue
        if not (place := _FILLED.match(cell[0])) or not int(place[2]):
            raise ValueError(f"a cell without an address holds {text}")
        yield (int(place[2]), column_number(place[1].decode().upper())), text
