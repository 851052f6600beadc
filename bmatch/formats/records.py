"""Tables that were saved as JSON or YAML: a list of rows, a list of records, or weights by robot and then by task."""

import json
from typing import Any

from bmatch.formats.cells.numbers import is_numeral
from bmatch.formats.cells.sheet import Sheet
from bmatch.formats.cells.weights import is_mark
from bmatch.formats.limits import MAX_CELLS
from bmatch.formats.reading import Reading
from bmatch.formats.tables.clues.names import role_of
from bmatch_runtime.wording import describe


def to_sheet(tree: Any, reading: Reading) -> Sheet:
    rows: list[list[Any]]
    if isinstance(tree, dict) and {"robot", "task"} <= set(map(role_of, tree)):  # A pair list, column by column.
        reading.header = True
        rows = [list(tree), *map(list, zip(*_records(list(tree.values()), reading)[1], strict=True))]
    elif isinstance(tree, dict):
        reading.remarks.append("outer keys as rows")
        reading.layout, reading.header, reading.labels = "matrix", True, True
        keys, cells = _records(list(tree.values()), reading)
        rows = [["", *keys], *([name, *row] for name, row in zip(tree, cells, strict=True))]
    elif isinstance(tree, list) and tree and all(isinstance(row, dict) for row in tree):
        reading.header = True
        keys, cells = _records(tree, reading)
        rows = [keys, *cells]
    elif isinstance(tree, list) and tree and all(isinstance(row, list) for row in tree):
        rows = tree
    else:
        raise reading.error(f"expected robots, tasks and weights, or a list of rows, not {describe(tree)}", "top level")

    for k, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            if not isinstance(value, str | bool | None):
                raise reading.error(f"expected an id or a number, not {describe(value)}", f"row {k}, column {column}")
    # A null keeps its row and column in a bare matrix, where a blank could be a margin.
    bare = rows is tree and all(
        _is_weight(value, reading) for row in rows for value in (row if row is rows[0] else row[:2])
    )
    if bare and not (reading.layout in ("pairs", "choices") or reading.columns or reading.header or reading.labels):
        reading.layout, reading.header, reading.labels = "matrix", False, False
    blank = "null" if bare else ""
    return Sheet.of(([blank if value is None else as_text(value) for value in row] for row in rows), reading)


def as_text(value: str | bool) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _is_weight(value: str | bool | None, reading: Reading) -> bool:
    return not isinstance(value, str) or is_numeral(value) or (value != "" and is_mark(value, reading))


def _records(records: list[dict[str, Any]], reading: Reading) -> tuple[list[str], list[list[Any]]]:
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) * len(records) > MAX_CELLS:
        raise reading.error(f"the table has more than {MAX_CELLS:,} cells; list its pairs under weights")
    return keys, [[record.get(key) for key in keys] for record in records]
