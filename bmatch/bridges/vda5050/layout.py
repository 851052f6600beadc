"""A track layout in the Layout Interchange Format, and the shortest ways on it. All its layouts form one graph."""

import gzip
import heapq
import json
import math
import zlib
from functools import lru_cache
from pathlib import Path
from typing import Annotated, TypeVar

import msgspec
from pydantic import BaseModel, BeforeValidator, FailFast, Field, ValidationError
from pydantic.alias_generators import to_camel

from bmatch import InputError
from bmatch.bridges.vda5050.reports import MAX_COORDINATE
from bmatch_runtime.validation import expected, fault_in

MAX_FILE_BYTES = 64 * 2**20
CACHED_SOURCES = 512

T = TypeVar("T")
Coordinate = Annotated[
    float,
    Field(strict=True, ge=-MAX_COORDINATE, le=MAX_COORDINATE),
    expected(f"a number within ±{MAX_COORDINATE:.0e}"),
]


def _unquoted(value: object) -> object:
    """Some editors put every value in quotes: "1.5", "true", and even "null"."""
    if not isinstance(value, str):
        return value
    try:
        return float(value)
    except ValueError:
        return None if value.lower() == "null" else value


_Quotable = Annotated[T, BeforeValidator(_unquoted)]
_Number = Annotated[float, Field(strict=True), expected("a number")]


class _Entry(BaseModel, alias_generator=to_camel):
    """Fields that the bridge has no use for are passed over."""


class _Point(_Entry):
    x: _Quotable[Coordinate]
    y: _Quotable[Coordinate]


class _ActionParameter(_Entry):
    key: str
    value: Annotated[str | float | bool, expected("text, a number, true or false")]


class LifAction(_Entry):
    action_type: str
    blocking_type: str = "HARD"
    requirement_type: str | None = None
    action_parameters: _Quotable[list[_ActionParameter] | None] = None


class Properties(_Entry):
    """Of a node or an edge, for one type of vehicle."""

    vehicle_type_id: str
    theta: _Quotable[_Number | None] = None
    vehicle_orientation: _Quotable[_Number | None] = None
    orientation_type: str | None = None
    rotation_allowed: _Quotable[bool | None] = None
    max_speed: _Quotable[_Number | None] = None
    actions: _Quotable[list[LifAction] | None] = None


class LifNode(_Entry):
    node_id: str
    node_position: _Point
    map_id: str | None = None
    vehicle_type_node_properties: list[Properties] = []

    @property
    def point(self) -> tuple[float, float]:
        return self.node_position.x, self.node_position.y


class LifEdge(_Entry):
    edge_id: str
    start_node_id: str
    end_node_id: str
    vehicle_type_edge_properties: list[Properties] = []


class _Station(_Entry):
    station_id: str
    interaction_node_ids: list[str]


class _Level(_Entry):
    nodes: Annotated[list[LifNode], FailFast()]
    edges: Annotated[list[LifEdge], FailFast()] = []
    stations: list[_Station] = []


class _LifFile(_Entry):
    layouts: list[_Level]


def properties_for(kind: str | None, given: list[Properties]) -> Properties | None:
    return next((each for each in given if each.vehicle_type_id == kind), None)


class Layout:
    def __init__(self, path: Path) -> None:
        levels = _read(path).layouts
        self.nodes: dict[str, LifNode] = {}
        for node in (node for level in levels for node in level.nodes):
            if self.nodes.setdefault(node.node_id, node) != node:
                raise InputError(f"{path}: there are two nodes called {node.node_id!r}")
        if not self.nodes:
            raise InputError(f"{path}: there is no node in it")
        edges = [edge for level in levels for edge in level.edges]
        self.stations = {each.station_id: each.interaction_node_ids for level in levels for each in level.stations}
        uses = [(f"edge {edge.edge_id!r}", id) for edge in edges for id in (edge.start_node_id, edge.end_node_id)]
        for user, id in [*uses, *((f"station {name!r}", id) for name, ids in self.stations.items() for id in ids)]:
            if id not in self.nodes:
                raise InputError(f"{path}: {user} names the node {id!r}, and there is none")
        self._leaving: dict[str, list[LifEdge]] = {}
        for edge in edges:
            self._leaving.setdefault(edge.start_node_id, []).append(edge)
        self.kinds = {each.vehicle_type_id for edge in edges for each in edge.vehicle_type_edge_properties}
        self.ways_from = lru_cache(CACHED_SOURCES)(self._ways_from)
        self.nearest = lru_cache(16 * CACHED_SOURCES)(self._nearest)

    def path(self, start: str, end: str, kind: str | None) -> list[LifEdge]:
        ways, edges = self.ways_from(start, kind), []
        while edge := ways[end][1]:
            edges.append(edge)
            end = edge.start_node_id
        return edges[::-1]

    def _nearest(self, point: tuple[float, float], map_id: str | None) -> LifNode | None:
        here = (node for node in self.nodes.values() if map_id is None or node.map_id in (None, map_id))
        return min(here, key=lambda node: math.dist(point, node.point), default=None)

    def _ways_from(self, start: str, kind: str | None) -> dict[str, tuple[float, LifEdge | None]]:
        """The distance to each node that can be reached, and the last edge. With no `kind`, any edge will do."""
        ways: dict[str, tuple[float, LifEdge | None]] = {start: (0, None)}
        queue = [(0.0, start)]
        while queue:
            distance, id = heapq.heappop(queue)
            for edge in self._leaving.get(id, ()) if distance <= ways[id][0] else ():
                end = edge.end_node_id
                further = distance + math.dist(self.nodes[id].point, self.nodes[end].point)
                allowed = kind is None or properties_for(kind, edge.vehicle_type_edge_properties)
                if allowed and further < ways.get(end, (math.inf,))[0]:
                    ways[end] = further, edge
                    heapq.heappush(queue, (further, end))
        return ways


def _read(path: Path) -> _LifFile:
    try:
        with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
        if len(content) > MAX_FILE_BYTES:
            raise InputError(f"{path}: larger than {MAX_FILE_BYTES:,} bytes")
        return _LifFile.model_validate(msgspec.json.decode(content.decode(json.detect_encoding(content))))
    except ValidationError as error:
        raise InputError(f"{path}: not a LIF layout: {fault_in(error, _LifFile)}") from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot unpack it: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{path}: not a LIF layout: {error}") from None
