"""Split text into cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from bmatch.formats.cells.numbers import is_numeral
from bmatch.formats.cells.ranges import Range
from bmatch.formats.cells.sheet import Sheet
from bmatch.formats.reading import Reading
from bmatch_matching.errors import InputError

_NAMES = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}  # In order of preference.
_BLOCK_CHARACTERS = 2**20
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_CHARACTERS = 2**18
_SAMPLE_ROWS = 100
_SAMPLE_CELLS = 50


def read_delimited(text: str, reading: Reading) -> Sheet:
    if declared := _SEP_LINE.match(text):
        text = text[declared.end() :]
    delimiter = _chosen(reading.delimiter or (declared and declared[1])) or _guess(text[:_SAMPLE_CHARACTERS], reading)
    reading.delimiter = delimiter
    if delimiter != ",":
        reading.remarks.append(f"{_NAMES.get(delimiter, repr(delimiter))}-separated")

    def rows() -> Iterator[list[str]]:
        number = 0
        try:
            for number, row in enumerate(_split(text, delimiter), 1):  # noqa: B007 - the error names it.
                yield row
        except csv.Error as error:
            raise reading.error(f"not valid CSV: {error}; is a quote left open?", f"row {number + 1}") from None

    area = Range.parse(reading.range)  # What lies beyond it must not count against the limit on cells.
    return Sheet.of((row[: area.right] for row in islice(rows(), area.bottom)) if reading.range else rows(), reading)


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)


def _lines(text: str) -> Iterator[str]:
    """In blocks, because StringIO takes four bytes a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(text)
        yield from io.StringIO(text[start:end], newline="")
        start = end


def _chosen(option: str | None) -> str | None:
    delimiter = {"\\t": "\t", **{name: sign for sign, name in _NAMES.items()}}.get(option or "", option)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(f"--delimiter: expected one character, 'tab' or 'space', not {option!r}")
    return delimiter


def _guess(sample: str, reading: Reading) -> str:
    """The right delimiter leaves the most text in cells that are numbers: `1,5;2,5` has more at `;` than at `,`."""

    def score(delimiter: str) -> tuple[int, int]:
        try:
            rows = [row for row in islice(filter(None, _split(sample, delimiter)), _SAMPLE_ROWS) if len(row) > 1]
        except csv.Error:
            return 0, 0
        cells = (cell.strip() for row in rows for cell in row[:_SAMPLE_CELLS])
        return sum(len(cell) for cell in cells if is_numeral(cell)), len(rows)

    scores = {delimiter: score(delimiter) for delimiter in _NAMES}
    spaced = scores.pop(" ")
    if reading.decimal == "," and '"' not in sample:
        del scores[","]
    best = max(scores, key=scores.__getitem__)
    # Ids and titles have spaces too, so spaces separate only where nothing else does, or between bare numbers.
    bare = spaced > scores[best] and all(is_numeral(word) and word[-1] != "," for word in sample.split()[:1000])
    # But a table of words has no numbers to go by, and a cell may hold a list such as 1|2|3 that the header lacks.
    even = next((sign for sign in "\t;," if sign in scores and _splits_evenly(sample, sign)), None)
    if even and best == "|" and scores[even][1] > scores[best][1]:
        return even
    if bare or (spaced[0] and not scores[best][0] and not (even and scores[even][1] >= spaced[1] - 1)):
        return " "
    return best if scores[best][1] else "," if "," in scores else ";"


def _splits_evenly(sample: str, delimiter: str) -> bool:
    try:
        widths = {len(row) for row in islice(_split(sample, delimiter), _SAMPLE_ROWS) if len(row) > 1}
    except csv.Error:
        return False
    return len(widths) == 1 and min(widths) > 2
