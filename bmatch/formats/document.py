"""Read a problem from parsed JSON or YAML."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from bmatch.formats.cells.numbers import quote
from bmatch.formats.cells.sheet import Sheet
from bmatch.formats.cells.weights import read_weights
from bmatch.formats.draft import DEFAULT_CAPACITY, Draft
from bmatch.formats.outline import ListedAgent, ListedPair, Outline, Row, each_checked, read_outline
from bmatch.formats.reading import Reading
from bmatch.formats.records import as_text, to_sheet
from bmatch.formats.tables.pairs.pairs import refuse_repeats
from bmatch.formats.tables.table import read_table


def read_document(tree: Any, reading: Reading) -> Draft:
    reading.refuse("JSON or YAML", "delimiter", "sheet")
    reading.decimal = reading.decimal or "."
    if not isinstance(tree, dict) or (tree and all(isinstance(row, dict) for row in tree.values())):
        return read_table(to_sheet(tree, reading))
    reading.refuse(
        "a document with robots, tasks and weights", "range", "layout", "header", "labels", "columns", "lists"
    )
    document = read_outline(tree, reading)
    if "weights" not in tree and (missing := next((key for key in ("robots", "tasks") if key not in tree), None)):
        raise reading.error("this field is missing", missing)
    return _Builder(document, reading).draft()


def read_capacity_tree(tree: Any, reading: Reading) -> Sheet:
    """A mapping from id to capacity, or any table."""
    if isinstance(tree, dict):
        tree = [["id", "capacity"], *map(list, tree.items())]
    return to_sheet(
        [row if isinstance(row, list | dict) else [row] for row in tree] if isinstance(tree, list) else tree, reading
    )


class _Builder:
    def __init__(self, document: Outline, reading: Reading) -> None:
        self._document, self._reading = document, reading
        self._is_matrix = bool(document.weights) and isinstance(document.weights[0], list)
        self._positions: dict[tuple[str, str], tuple[float, float]] = {}
        self._minimums: dict[str, dict[str, int]] = {"robot": {}, "task": {}}
        self._forced = list(document.forced)
        self._agents = {
            "robot": self._read_side("robot", document.robots),
            "task": self._read_side("task", document.tasks),
        }
        self._listed = {side: f"{side}s" in document.model_fields_set for side in self._agents}
        self._index = {side: dict(zip(agents, count())) for side, agents in self._agents.items()}

    def draft(self) -> Draft:
        terms: dict[str, int] = defaultdict(count().__next__)
        cells = self._matrix() if self._is_matrix else self._pairs()
        table = np.fromiter(((row, column, terms[text]) for row, column, text in cells), (np.int64, 3))
        rows, columns, codes = table.T

        def place(k: int) -> str:
            return f"weights[{rows[k]}][{columns[k]}]" if self._is_matrix else f"weights[{k}].weight"

        robots, tasks = self._agents.values()
        refuse_repeats(self._reading, list(robots), list(tasks), rows, columns, lambda k: f"weights[{k}]")
        allowed, weights = read_weights(list(terms), codes.astype(np.int32), self._reading, place)
        kind = "matrix" if self._is_matrix else "pair list"
        numbered = self._is_matrix and not self._listed["robot"], self._is_matrix and not self._listed["task"]
        asked = (self._minimums["robot"], self._minimums["task"]), self._forced, self._document.load_penalty
        return Draft(kind, robots, tasks, rows[allowed], columns[allowed], weights, self._positions, numbered, *asked)

    def _read_side(self, side: str, agents: list[ListedAgent]) -> dict[str, int]:
        capacities: dict[str, int] = {}
        for k, agent in enumerate(agents):
            if agent.id in capacities:
                raise self._reading.error(f"{side} {quote(agent.id)} is repeated", f"{side}s[{k}].id")
            capacities[agent.id] = agent.capacity
            self._minimums[side][agent.id] = agent.minimum
            if agent.x is not None and agent.y is not None:
                self._positions[side, agent.id] = (agent.x, agent.y)
            elif agent.x is not None or agent.y is not None:
                raise self._reading.error("a position needs both x and y", f"{side}s[{k}]")
        return capacities

    def _pairs(self) -> Iterator[tuple[int, int, str]]:
        for k, pair in enumerate(each_checked(self._document.weights, ListedPair, self._reading)):
            yield self._agent("robot", pair["robot"], k), self._agent("task", pair["task"], k), _term(pair["weight"])
            if pair.get("forced"):
                self._forced.append((pair["robot"], pair["task"]))

    def _matrix(self) -> Iterator[tuple[int, int, str]]:
        matrix = self._document.weights
        for side, size in (("robot", len(matrix)), ("task", len(matrix[0]))):
            if not self._listed[side]:
                self._agents[side] = dict.fromkeys(map(str, range(1, size + 1)), DEFAULT_CAPACITY)
        height, width = map(len, self._agents.values())
        if len(matrix) != height:
            raise self._reading.error(f"{len(matrix)} rows for {height} robots", "weights")
        for k, row in enumerate(each_checked(matrix, Row, self._reading)):
            if len(row) != width:
                raise self._reading.error(f"expected a list of {width} weights, one for each task", f"weights[{k}]")
            for column, value in enumerate(row):
                yield k, column, _term(value)

    def _agent(self, side: str, name: str, k: int) -> int:
        index = self._index[side]
        if name not in index:
            if self._listed[side]:
                raise self._reading.error(f"unknown {side} {quote(name)}", f"weights[{k}].{side}")
            index[name], self._agents[side][name] = len(index), DEFAULT_CAPACITY
        return index[name]


def _term(weight: str | bool | None) -> str:
    return "" if weight is None else as_text(weight).strip()
