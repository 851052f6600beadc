"""How far a robot is from an order's pickup, and where it gets to on the way there: on an open floor, or on a map."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bmatch.formats.parsers.text import decode, name_of, read_bytes
from bmatch.formats.reading import Reading
from bmatch_matching.errors import InputError
from bmatch_matching.problem.numbers import Integers
from bmatch_runtime.wording import quote

Floats: TypeAlias = NDArray[np.float64]
Places: TypeAlias = NDArray[Any]  # Each floor has its own way to write a place as one number.
Grid: TypeAlias = NDArray[np.bool_]  # By row and column: True where a robot may drive.

MAX_TABLE_BYTES = 2**31
_OPEN, _BLOCKED = ".GSE", "@OTW"
_CELLS_AT_ONCE = 2**21  # Of the searches that run side by side.


class Floor(Protocol):
    pickups: Places
    drops: Places

    def locate(self, points: Floats, name: Callable[[int], str]) -> Places:
        """The places of rows of x and y. `name(k)` says in an error which point it was."""

    def distances(self, places: Places, orders: Integers) -> Floats:
        """From places to the orders' pickups. The two arrays are broadcast against each other."""

    def drive(self, places: Places, orders: Integers, metres: Floats) -> tuple[Places, Floats]:
        """Go at least so far towards the pickups, but not past them. Returns the new places and the metres driven."""


class OpenFloor:
    """Robots drive in straight lines. A place is the complex number x + iy."""

    def __init__(self, orders: Floats) -> None:
        self.pickups, self.drops = self.locate(orders[:, 1:3]), self.locate(orders[:, 3:5])

    def locate(self, points: Floats, name: Callable[[int], str] = str) -> Places:
        return points[:, 0] + 1j * points[:, 1]

    def distances(self, places: Places, orders: Integers) -> Floats:
        # In place: with a large fleet, fresh arrays would cost more than the arithmetic.
        across, along = places.real - self.pickups.real[orders], places.imag - self.pickups.imag[orders]
        across *= across
        along *= along
        across += along
        lengths: Floats = np.sqrt(across, out=across)
        return lengths

    def drive(self, places: Places, orders: Integers, metres: Floats) -> tuple[Places, Floats]:
        way = self.pickups[orders] - places
        length = np.abs(way)
        driven = np.minimum(metres, length)
        return places + way * (driven / np.where(length, length, 1)), driven


class MappedFloor:
    """Robots take shortest paths between cells of one metre that share a side.

    A place is the number of an open cell. A table holds the distance from each pickup to every open cell.
    """

    def __init__(self, orders: Floats, grid: Grid, where: Callable[[int], str]) -> None:
        self._grid, self._open = grid, np.pad(grid, 1).ravel()  # With a wall around it, no step leaves the array.
        self._sides = np.array([1, -1, grid.shape[1] + 2, -grid.shape[1] - 2])
        self._cells = np.flatnonzero(self._open)
        numbers = np.cumsum(self._open) - 1
        beside = self._cells[:, None] + self._sides
        self._neighbours = numbers[np.where(self._open[beside], beside, self._cells[:, None])]
        self._kind = np.int16 if len(self._cells) < 2**15 else np.int32

        def pickup(k: int) -> str:
            return f"{where(k)}: the pickup"

        self._origin = orders[0, 1:3]
        self._reached = self._search(self._places(orders[:1, 1:3], pickup))[0]
        self.pickups = self.locate(orders[:, 1:3], pickup)
        self.drops = self.locate(orders[:, 3:5], lambda k: f"{where(k)}: the drop")
        sources, self._row = np.unique(self.pickups, return_inverse=True)
        kind = np.dtype(np.int16 if 2 * int(self._reached.max()) < 2**15 else np.int32)
        if len(sources) * len(self._cells) * kind.itemsize > MAX_TABLE_BYTES:
            raise InputError(
                f"--map: the distances from {len(sources):,} pickups to {len(self._cells):,} cells need more than "
                f"{MAX_TABLE_BYTES // 2**30} GiB; replay a part of the log"
            )
        self._table = np.empty((len(sources), len(self._cells)), kind)
        batch = max(_CELLS_AT_ONCE // len(self._open), 1)
        for first in range(0, len(sources), batch):
            self._table[first : first + batch] = self._search(sources[first : first + batch])

    def locate(self, points: Floats, name: Callable[[int], str]) -> Places:
        places = self._places(points, name)
        cause = f"cannot be reached from the pickup at {_point(self._origin)}"
        _refuse(self._reached[places] < 0, points, name, cause)
        return places

    def distances(self, places: Places, orders: Integers) -> Floats:
        return self._table[self._row[orders], places].astype(np.float64)

    def drive(self, places: Places, orders: Integers, metres: Floats) -> tuple[Places, Floats]:
        """A robot between two cells goes on to the next."""
        driven = np.minimum(np.ceil(metres - 1e-6), self.distances(places, orders))
        places, rows = places.copy(), self._row[orders]
        for step in range(int(driven.max(initial=0))):
            going = np.flatnonzero(driven > step)
            beside = self._neighbours[places[going]]
            places[going] = beside[np.arange(len(going)), self._table[rows[going, None], beside].argmin(axis=1)]
        return places, driven

    def _places(self, points: Floats, name: Callable[[int], str]) -> Places:
        height, width = self._grid.shape
        _refuse((points % 1 != 0).any(axis=1), points, name, "is no cell: on a map, x and y are whole numbers")
        outside = ((points < 0) | (points >= (width, height))).any(axis=1)
        _refuse(outside, points, name, f"is off the map, where x is 0 to {width - 1} and y is 0 to {height - 1}")
        x, y = points.astype(np.int64).T
        _refuse(~self._grid[y, x], points, name, "is blocked on the map; x is the column and y the row, both from 0")
        return np.asarray(self._cells.searchsorted((y + 1) * (width + 2) + x + 1))

    def _search(self, sources: Places) -> NDArray[Any]:
        """Breadth first, from all the sources side by side. A cell that cannot be reached gets -1."""
        steps = np.tile(np.where(self._open, -1, 0).astype(self._kind), len(sources))
        frontier, level = self._cells[sources] + len(self._open) * np.arange(len(sources)), 0
        steps[frontier] = 0
        while len(frontier):
            level += 1
            found = []
            for side in self._sides:
                beside = frontier + side
                found.append(beside[steps[beside] < 0])
                steps[found[-1]] = level
            frontier = np.concatenate(found)
        return steps.reshape(len(sources), -1)[:, self._cells]


def _point(point: Floats) -> str:
    return f"({point[0]:g}, {point[1]:g})"


def _refuse(faulty: NDArray[np.bool_] | np.bool_, points: Floats, name: Callable[[int], str], cause: str) -> None:
    if faulty.any():
        first = int(faulty.argmax())
        raise InputError(f"{name(first)} {_point(points[first])} {cause}")


def read_map(path: Path) -> Grid:
    """The League of Robot Runners' format: lines for `type`, `height` and `width`, the word `map`, then the rows."""
    reading = Reading(name_of(path))
    lines = [line.strip() for line in decode(read_bytes(path), reading).rstrip().splitlines()]
    top = next((k + 1 for k, line in enumerate(lines) if line.lower() == "map"), 0)
    sizes = dict(re.findall(r"^(height|width)\s+([0-9]{1,9})$", "\n".join(lines[:top]).lower(), re.MULTILINE))
    if len(sizes) < 2:
        raise reading.error("a map begins with the lines 'type octile', 'height H', 'width W' and 'map'")
    rows, height, width = lines[top:], int(sizes["height"]), int(sizes["width"])
    if len(rows) != height or not rows:
        raise reading.error(f"its height is given as {height}, but it has {len(rows)} rows")
    for number, row in enumerate(rows, top + 1):
        if len(row) != width:
            raise reading.error(f"the width is given as {width}, but this row has {len(row)} cells", f"line {number}")
        if unknown := set(row) - set(_OPEN + _BLOCKED):
            cause = f"{quote(min(unknown))} is neither open (one of {_OPEN}) nor blocked (one of {_BLOCKED})"
            raise reading.error(cause, f"line {number}")
    return np.array([[cell in _OPEN for cell in row] for row in rows])
