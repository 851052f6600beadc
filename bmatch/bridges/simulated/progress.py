"""The order that a vehicle holds, and how far it has come."""

from dataclasses import dataclass

from bmatch.bridges.simulated.checks import Json, Objection, demand, path_of, within_reach


@dataclass
class ActionProgress:
    id: str
    type: str
    sequence: int = 0
    status: str = "WAITING"
    result: str = ""
    seconds: float = 0

    @property
    def open(self) -> bool:
        return self.status in ("WAITING", "RUNNING")


class OrderProgress:
    def __init__(self) -> None:
        self.id = ""
        self.update = 0
        self.last_node = ""
        self.last_sequence = 0
        self.cancelled = False
        self.ahead: list[Json] = []
        self.actions: list[ActionProgress] = []

    @property
    def active(self) -> bool:
        return bool(self.ahead) or any(action.open for action in self.actions)

    def begin(self, order: Json, x: float, y: float) -> None:
        first, *rest = path = path_of(order)
        demand(first["sequenceId"] == 0, "the sequenceIds of a new order start at 0")
        demand(not self.active, f"order {self.id} is still active", Objection.BUSY)
        demand(within_reach(first["nodePosition"], x, y), f"node {first['nodeId']} is out of reach", Objection.FAR)
        self.id, self.update, self.cancelled = order["orderId"], order["orderUpdateId"], False
        self.last_node, self.last_sequence = first["nodeId"], 0
        self.ahead, self.actions = rest, _actions_of(path)

    def extend(self, order: Json) -> None:
        demand(order["orderUpdateId"] > self.update, f"update {self.update} is newer", Objection.OUTDATED)
        demand(not self.cancelled, "the order was cancelled", Objection.CANCELLED)
        first, *rest = path_of(order)
        base = [part for part in self.ahead if part["released"]]
        node, sequence = (base[-1]["nodeId"], base[-1]["sequenceId"]) if base else (self.last_node, self.last_sequence)
        joins = (first["nodeId"], first["sequenceId"]) == (node, sequence)
        demand(joins, f"the update must start at node {node}, sequenceId {sequence}", Objection.DISJOINT)
        self.update = order["orderUpdateId"]
        self.ahead = base + rest
        self.actions = [action for action in self.actions if action.sequence <= sequence] + _actions_of(rest)

    def cancel(self) -> None:
        self.cancelled = True
        self.ahead = []
        for action in self.actions:
            if action.open:
                action.status = "FAILED"

    def due_action(self) -> ActionProgress | None:
        """Actions run one by one at a standstill, which every blockingType permits; an edge's as it is entered."""
        reached = self.last_sequence + (self.next_position() is not None)
        return next((action for action in self.actions if action.open and action.sequence <= reached), None)

    def next_position(self) -> Json | None:
        return self.ahead[1]["nodePosition"] if self.ahead and self.ahead[1]["released"] else None

    def arrive(self) -> None:
        _, node, *self.ahead = self.ahead
        self.last_node, self.last_sequence = node["nodeId"], node["sequenceId"]


def _actions_of(path: list[Json]) -> list[ActionProgress]:
    return [
        ActionProgress(action["actionId"], action["actionType"], part["sequenceId"])
        for part in path
        for action in part["actions"]
    ]
