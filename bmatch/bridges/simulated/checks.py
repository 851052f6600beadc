"""What a vehicle demands of an order, and what each version calls the failures."""

import math
from enum import Enum
from typing import Any

Json = dict[str, Any]

DEFAULT_REACH = 0.1
NUMBER = (int, float)
HEADER = {"headerId": int, "timestamp": str, "version": str, "manufacturer": str, "serialNumber": str}


class Objection(Enum):
    """The errorType in 2.x and in 3.0. Where 2.x names none, the nearest that it has stands in."""

    MALFORMED = "validationError", "VALIDATION_FAILURE"
    ACTION = "orderError", "INVALID_ORDER_ACTION"
    BUSY = "orderError", "OTHER_ORDER_ACTIVE"
    UNAVAILABLE = "orderError", "MOBILE_ROBOT_NOT_AVAILABLE"
    MAP = "orderError", "UNKNOWN_MAP_ID"
    FAR = "noRouteError", "START_NODE_OUT_OF_RANGE"
    NO_ROUTE = "noRouteError", "NO_ROUTE_TO_TARGET"
    OUTDATED = "orderUpdateError", "OUTDATED_ORDER_UPDATE"
    CANCELLED = "orderUpdateError", "ORDER_UPDATE_FOLLOWING_CANCEL"
    DISJOINT = "orderUpdateError", "VALIDATION_FAILURE"
    NOTHING_TO_CANCEL = "noOrderToCancel", "NO_ORDER_TO_CANCEL"
    INSTANT = "instantActionError", "INVALID_INSTANT_ACTION"


class ObjectionError(Exception):
    def __init__(self, objection: Objection, description: str) -> None:
        super().__init__(description)
        self.objection = objection


def demand(holds: object, description: str, objection: Objection = Objection.MALFORMED) -> None:
    if not holds:
        raise ObjectionError(objection, description)


def demand_fields(value: Any, **fields: type | tuple[type, ...]) -> None:
    demand(isinstance(value, dict), f"expected an object with {', '.join(fields)}")
    for name, kinds in fields.items():
        found = value.get(name)
        demand(type(found) in (kinds if isinstance(kinds, tuple) else (kinds,)), f"{name} is missing or mistyped")
        demand(not isinstance(found, float) or math.isfinite(found), f"{name} is not finite")


def check_actions(actions: list[Any], blocking: set[str]) -> None:
    for action in actions:
        demand_fields(action, actionId=str, actionType=str, blockingType=str)
        demand(action["blockingType"] in blocking, f"blockingType {action['blockingType']} is not allowed here")


def check_form(order: Any, major: int) -> None:
    demand_fields(order, **HEADER, orderId=str, orderUpdateId=int, nodes=list, edges=list)
    demand(order["orderId"] and order["orderUpdateId"] >= 0, "orderId is empty or orderUpdateId is negative")
    nodes, edges = order["nodes"], order["edges"]
    demand(len(nodes) == len(edges) + 1, "there must be one node more than there are edges")
    for node in nodes:
        demand_fields(node, nodeId=str, sequenceId=int, released=bool, actions=list)
        demand("nodePosition" in node, f"node {node['nodeId']} has no position", Objection.NO_ROUTE)
        _check_position(node["nodePosition"], major)
    for edge, start, end in zip(edges, nodes, nodes[1:], strict=False):
        demand_fields(edge, edgeId=str, sequenceId=int, released=bool, actions=list)
        demand(edge["released"] == end["released"], "an edge and the node it leads to are released together")
        if major == 2:
            ends = edge.get("startNodeId"), edge.get("endNodeId")
            demand(ends == (start["nodeId"], end["nodeId"]), f"edge {edge['edgeId']} does not join its neighbours")
    path = path_of(order)
    demand(all(part["sequenceId"] == n for n, part in enumerate(path, path[0]["sequenceId"])), "sequenceIds skip")
    released = [part["released"] for part in path]
    demand(released[0] and released == sorted(released, reverse=True), "the base must come first, in one piece")
    actions = [action for part in path for action in part["actions"]]
    check_actions(actions, {"NONE", "SOFT", "HARD"} | ({"SINGLE"} if major == 3 else set()))
    demand(len({action["actionId"] for action in actions}) == len(actions), "two actions share an actionId")


def _check_position(position: Any, major: int) -> None:
    demand_fields(position, x=NUMBER, y=NUMBER, mapId=str)
    if "allowedDeviationXY" not in position:
        return
    if major == 2:
        demand_fields(position, allowedDeviationXY=NUMBER)
    else:
        demand_fields(position["allowedDeviationXY"], a=NUMBER, b=NUMBER, theta=NUMBER)


def path_of(order: Json) -> list[Json]:
    """Nodes and edges in the order in which they are met."""
    path = [order["nodes"][0]]
    for pair in zip(order["edges"], order["nodes"][1:], strict=True):
        path += pair
    return path


def within_reach(position: Json, x: float, y: float) -> bool:
    allowed = position.get("allowedDeviationXY", 0)
    a, b, theta = (allowed["a"], allowed["b"], allowed["theta"]) if isinstance(allowed, dict) else (allowed, allowed, 0)
    dx, dy = x - position["x"], y - position["y"]
    along, across = dx * math.cos(theta) + dy * math.sin(theta), dy * math.cos(theta) - dx * math.sin(theta)
    return math.hypot(along / (a or DEFAULT_REACH), across / (b or DEFAULT_REACH)) <= 1
