"""From a task's data to the way that one vehicle would drive. Whatever cannot be driven raises `Cannot`."""

import math
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, Field, ValidationError

from bmatch import Cannot
from bmatch.bridges.vda5050.layout import Coordinate, Layout, LifAction, LifEdge, Properties, properties_for
from bmatch_runtime.validation import expected, fault_in

ON_NODE_METRES = 0.5  # A vehicle this near to a node of the layout begins there.
SAME_PLACE_METRES = 0.05
_NO_PROPERTIES = Properties.model_validate({"vehicleTypeId": ""})
Name = Annotated[str, Field(min_length=1), expected("a name")]
Parameter = Annotated[str | int | float | bool | list[Any] | dict[str, Any], expected("a value")]


class Stop(BaseModel, strict=True):
    x: Coordinate | None = None
    y: Coordinate | None = None
    theta: Annotated[float, Field(ge=-1e6, le=1e6), expected("an angle in radians")] | None = None
    map: Name | None = None
    node: Name | None = None
    station: Name | None = None
    action: Name | None = None
    parameters: dict[str, Parameter] = {}


class _Stops(BaseModel, strict=True):
    stops: Annotated[list[Stop], Field(min_length=1)]


class Whereabouts(NamedTuple):
    point: tuple[float, float]
    map: str
    last_node: str | None
    kind: str | None  # Its type in the layout, if that is known.


@dataclass
class Waypoint:
    point: tuple[float, float]
    map: str
    node: str | None = None  # Its id in the layout.
    theta: float | None = None
    edge: LifEdge | None = None  # That which leads here.
    edge_terms: Properties | None = None
    required: list[LifAction] = field(default_factory=list)
    stops: list[tuple[int, Stop]] = field(default_factory=list)


class Route(NamedTuple):
    distance: float  # To the first stop.
    waypoints: list[Waypoint]


def read_stops(data: object) -> list[Stop]:
    try:
        several = isinstance(data, dict) and "stops" in data
        stops = _Stops.model_validate(data).stops if several else [Stop.model_validate(data)]
    except ValidationError as error:
        raise Cannot(f"its data is not a stop or a list of `stops`: {fault_in(error, _Stops)}") from None
    for number, stop in enumerate(stops, 1):
        if not (stop.node or stop.station or None not in (stop.x, stop.y)):
            raise Cannot(f"stop {number} needs `x` and `y`, a `node` or a `station`")
    return stops


def find_route(stops: list[Stop], start: Whereabouts, layout: Layout | None) -> Route:
    if layout is not None:
        return _along(layout, stops, start)
    waypoints = [Waypoint(start.point, start.map)]
    for number, stop in enumerate(stops, 1):
        if stop.x is None or stop.y is None:
            raise Cannot(f"stop {number} names a node or a station, and the bridge was given no --layout")
        if stop.map not in (None, start.map):
            raise Cannot(f"stop {number} is on the map {stop.map!r}, and the vehicle on {start.map!r}")
        waypoints.append(Waypoint((stop.x, stop.y), start.map, theta=stop.theta, stops=[(number, stop)]))
    return Route(math.dist(start.point, waypoints[1].point), waypoints)


def _along(layout: Layout, stops: list[Stop], start: Whereabouts) -> Route:
    first = layout.nodes.get(start.last_node or "")
    if first is None or first.map_id not in (None, start.map) or math.dist(first.point, start.point) > ON_NODE_METRES:
        first = layout.nearest(start.point, start.map)
    if first is None:
        raise Cannot(f"the layout has no node on the vehicle's map, {start.map!r}")
    waypoints = [Waypoint(start.point, start.map)] * (math.dist(first.point, start.point) > ON_NODE_METRES)
    waypoints.append(_at(layout, first.node_id, start, None))
    here, distance = first.node_id, math.dist(start.point, first.point)
    for number, (stop, node) in enumerate(zip(stops, _choose_nodes(layout, stops, here, start), strict=True), 1):
        if waypoints[-1].node is None:  # The last stop was off the track.
            waypoints.append(_at(layout, here, start, None))
        waypoints += [_at(layout, edge.end_node_id, start, edge) for edge in layout.path(here, node, start.kind)]
        leg = layout.ways_from(here, start.kind)[node][0]
        if not (stop.node or stop.station) and stop.x is not None and stop.y is not None:
            if (beyond := math.dist((stop.x, stop.y), waypoints[-1].point)) > SAME_PLACE_METRES:
                waypoints.append(Waypoint((stop.x, stop.y), waypoints[-1].map))
            leg += beyond
        waypoints[-1].stops.append((number, stop))
        waypoints[-1].theta = waypoints[-1].theta if stop.theta is None else stop.theta
        here, distance = node, distance + leg * (number == 1)
    return Route(distance, waypoints)


def _choose_nodes(layout: Layout, stops: list[Stop], first: str, start: Whereabouts) -> list[str]:
    """One for each stop, so that the whole way is shortest: a station may have several."""
    tours: list[tuple[float, list[str]]] = [(0, [first])]
    for number, stop in enumerate(stops, 1):
        longer = []
        for node in _candidates(layout, stop, number, start):
            reached = ((length, tour, layout.ways_from(tour[-1], start.kind)) for length, tour in tours)
            if options := [(length + ways[node][0], [*tour, node]) for length, tour, ways in reached if node in ways]:
                longer.append(min(options))
        if not longer:
            kind = f" for the type {start.kind!r}" if start.kind else ""
            raise Cannot(f"the layout has no way{kind} from {tours[0][1][-1]!r} to stop {number}")
        tours = longer
    return min(tours)[1][1:]


def _candidates(layout: Layout, stop: Stop, number: int, start: Whereabouts) -> list[str]:
    if stop.node:
        found, missing = [stop.node] * (stop.node in layout.nodes), f"node {stop.node!r}"
    elif stop.station:
        found, missing = layout.stations.get(stop.station, []), f"station {stop.station!r}"
    else:
        node = layout.nearest((stop.x, stop.y), stop.map or start.map)
        found, missing = [node.node_id] if node else [], f"node on the map {stop.map or start.map!r}"
    if not found:
        raise Cannot(f"stop {number}: the layout has no {missing}")
    return found


def _at(layout: Layout, id: str, start: Whereabouts, edge: LifEdge | None) -> Waypoint:
    node = layout.nodes[id]
    terms = properties_for(start.kind, node.vehicle_type_node_properties) or _NO_PROPERTIES
    edge_terms = properties_for(start.kind, edge.vehicle_type_edge_properties) if edge else None
    theta = terms.theta if terms.theta is not None and abs(terms.theta) <= math.pi else None  # Some files have degrees.
    return Waypoint(node.point, node.map_id or start.map, id, theta, edge, edge_terms, required_in(terms))


def required_in(terms: Properties | None) -> list[LifAction]:
    return [action for action in (terms and terms.actions) or () if action.requirement_type == "REQUIRED"]
