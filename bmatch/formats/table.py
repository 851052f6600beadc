"""Read a grid of cells as a matrix or as a pair list."""

from collections.abc import Iterable
from decimal import Decimal

from bmatch.formats.draft import DEFAULT_CAPACITY, Draft
from bmatch.formats.grid import Grid, Row
from bmatch.formats.numbers import is_number, parse_number, quote
from bmatch_matching.errors import InputError

_WEIGHT_COLUMN = 2


def read_table(grid: Grid) -> Draft:
    first, *rest = grid.rows
    if grid.width < 2:
        raise InputError(f"{grid.source}: only one column; expected a matrix or a pair list, separated by commas")
    if all(is_number(cell) for cell in first.cells):
        # Taking it for a header would drop a row of weights and still give a plausible answer.
        raise grid.error(first, 0, "the first row is all numbers; add a header: ',t1,t2,...' or 'robot,task,weight'")

    names = [cell.lower() for cell in first.cells]
    if names[:2] in (["robot", "task"], ["task", "robot"]):
        if grid.width != 3:
            raise InputError(f"{grid.source}, row {first.number}: a pair list has 3 columns, not {grid.width}")
        return _read_pairs(grid, rest, robot_column=names.index("robot"))
    if grid.width == 3 and names[0] and rest and all(_is_name(row.cells[1]) for row in rest):
        has_header = not is_number(names[_WEIGHT_COLUMN])
        return _read_pairs(grid, rest if has_header else grid.rows, robot_column=0)
    return _read_matrix(grid)


def _is_name(cell: str) -> bool:
    return bool(cell) and not is_number(cell)


def _read_matrix(grid: Grid) -> Draft:
    header, *body = grid.rows
    draft = Draft(
        robots=_read_labels(grid, "robot", ((row, 0) for row in body)),
        tasks=_read_labels(grid, "task", ((header, column) for column in range(1, grid.width))),
    )
    for robot, row in enumerate(body):
        for column in range(1, grid.width):
            if row.cells[column]:
                draft.add_pair(robot, column - 1, _read_weight(grid, row, column))
    return draft


def _read_pairs(grid: Grid, body: list[Row], *, robot_column: int) -> Draft:
    robots: dict[str, int] = {}
    tasks: dict[str, int] = {}
    first_rows: dict[tuple[int, int], int] = {}
    draft = Draft({}, {})
    for row in body:
        robot = _read_id(grid, row, robot_column, "robot")
        task = _read_id(grid, row, 1 - robot_column, "task")
        pair = robots.setdefault(robot, len(robots)), tasks.setdefault(task, len(tasks))
        if (earlier := first_rows.setdefault(pair, row.number)) != row.number:
            raise grid.error(row, 0, f"the pair {quote(robot)}, {quote(task)} is repeated from row {earlier}")
        draft.add_pair(*pair, _read_weight(grid, row, _WEIGHT_COLUMN))
    draft.robots = dict.fromkeys(robots, DEFAULT_CAPACITY)
    draft.tasks = dict.fromkeys(tasks, DEFAULT_CAPACITY)
    return draft


def _read_labels(grid: Grid, side: str, places: Iterable[tuple[Row, int]]) -> dict[str, int]:
    agents: dict[str, int] = {}
    for row, column in places:
        name = _read_id(grid, row, column, side)
        if name in agents:
            raise grid.error(row, column, f"{side} {quote(name)} is repeated")
        agents[name] = DEFAULT_CAPACITY
    return agents


def _read_id(grid: Grid, row: Row, column: int, side: str) -> str:
    if not row.cells[column]:
        raise grid.error(row, column, f"the {side} id is blank")
    return row.cells[column]


def _read_weight(grid: Grid, row: Row, column: int) -> int | Decimal:
    try:
        return parse_number(row.cells[column])
    except ValueError as error:
        raise grid.error(row, column, f"the weight {error}") from None
