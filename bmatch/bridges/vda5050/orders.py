"""The bodies of the messages that the bridge sends. Every id follows from the job, so a restart finds the same."""

import hashlib
import math
import re
from collections.abc import Mapping
from typing import Any

from bmatch import Job
from bmatch.bridges.vda5050.layout import LifAction
from bmatch.bridges.vda5050.routes import Stop, Waypoint, required_in

PREFIX = "bmatch-"
START_TOLERANCE_METRES = 0.5


def order_id(job: Job) -> str:
    """The token names the attempt, and the digest keeps apart ids that differ only in what the standard forbids."""
    digest = hashlib.sha256(f"{job.task.id}\n{job.token}".encode()).hexdigest()[:12]
    return f"{PREFIX}{re.sub(r'[^A-Za-z0-9_.:-]', '_', job.task.id)[:40]}-{digest}"


def action_id(order: str, stop: int) -> str:
    return f"{order}.action{stop}"


def node_id(order: str, stop: int) -> str:
    """For a stop that is not a node of the layout."""
    return f"{order}.stop{stop}"


def order(id: str, waypoints: list[Waypoint], here: tuple[float, float], major: int) -> dict[str, Any]:
    nodes: list[dict[str, Any]] = []
    edges = []
    for k, waypoint in enumerate(waypoints):
        position: dict[str, Any] = {"x": waypoint.point[0], "y": waypoint.point[1], "mapId": waypoint.map}
        if not k:
            reach = round(math.dist(here, waypoint.point) + START_TOLERANCE_METRES, 3)
            position["allowedDeviationXY"] = reach if major < 3 else {"a": reach, "b": reach, "theta": 0}
        elif waypoint.theta is not None:  # On the first node it would have to be facing that way already.
            position["theta"] = math.remainder(waypoint.theta, math.tau)
        name = waypoint.node or (node_id(id, waypoint.stops[-1][0]) if waypoint.stops else f"{id}.start")
        actions = _required(f"{id}.node{k}", waypoint.required)
        actions += [_stop_action(id, number, stop) for number, stop in waypoint.stops if stop.action]
        if k:
            ends = {"startNodeId": nodes[-1]["nodeId"], "endNodeId": name} if major < 3 else {}
            edges.append(_edge(f"{id}.edge{k}", 2 * k - 1, waypoint, major) | ends)
        nodes.append(
            {"nodeId": name, "sequenceId": 2 * k, "released": True, "nodePosition": position, "actions": actions}
        )
    return {"orderId": id, "orderUpdateId": 0, "nodes": nodes, "edges": edges}


def instant_action(kind: str, id: str, blocking: str = "NONE") -> dict[str, Any]:
    return {"actions": [_action(kind, id, blocking, {})]}


def _edge(id: str, sequence: int, to: Waypoint, major: int) -> dict[str, Any]:
    edge = {"edgeId": to.edge.edge_id if to.edge else id, "sequenceId": sequence, "released": True}
    optional: dict[str, Any] = {}
    if terms := to.edge_terms:
        optional["maxSpeed" if major < 3 else "maximumSpeed"] = terms.max_speed
        optional["rotationAllowed"] = terms.rotation_allowed if major < 3 else None
        if terms.vehicle_orientation is not None and abs(terms.vehicle_orientation) <= math.pi:
            optional["orientation"] = terms.vehicle_orientation
            optional["orientationType"] = "GLOBAL" if terms.orientation_type == "GLOBAL" else None
    given = {name: value for name, value in optional.items() if value is not None}
    return {**edge, **given, "actions": _required(id, required_in(terms))}


def _required(prefix: str, actions: list[LifAction]) -> list[dict[str, Any]]:
    return [
        _action(
            each.action_type,
            f"{prefix}.{k}",
            each.blocking_type if each.blocking_type in ("NONE", "SOFT") else "HARD",
            {parameter.key: parameter.value for parameter in each.action_parameters or ()},
        )
        for k, each in enumerate(actions)
    ]


def _stop_action(order: str, number: int, stop: Stop) -> dict[str, Any]:
    return _action(stop.action or "", action_id(order, number), "HARD", stop.parameters)


def _action(kind: str, id: str, blocking: str, parameters: Mapping[str, object]) -> dict[str, Any]:
    listed = [{"key": key, "value": value} for key, value in parameters.items()]
    return {"actionType": kind, "actionId": id, "blockingType": blocking, "actionParameters": listed}
