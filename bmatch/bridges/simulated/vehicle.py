"""A vehicle that takes VDA 5050 orders and drives them in straight lines."""

import asyncio
import copy
import math
import time
from typing import Any, TypeVar

from bmatch.bridges.simulated import checks, messages
from bmatch.bridges.simulated.checks import Json, Objection, ObjectionError, demand
from bmatch.bridges.simulated.progress import ActionProgress, OrderProgress
from bmatch.bridges.simulated.radio import TICK, VehicleRadio

HEARTBEAT_SECONDS = 30
FAREWELL_SECONDS = 2
LOG_LENGTH = 1000
STANDING_LENGTH = 20
DRIVING_MODES = ("AUTOMATIC", "SEMIAUTOMATIC")
ORDER_MODES = (*DRIVING_MODES, "INTERVENED")

T = TypeVar("T")


class SimulatedVehicle:
    """Its public attributes may be read and changed while it runs. The logs keep their latest entries."""

    def __init__(
        self,
        serial: str,
        *,
        major: int = 2,
        manufacturer: str = "bmatch",
        x: float = 0,
        y: float = 0,
        map_id: str = "floor",
        speed: float = 2,
        action_seconds: float = 0.5,
        series: str | None = None,
    ) -> None:
        if major not in (2, 3):
            raise ValueError(f"major must be 2 or 3, not {major}")
        self.serial, self.major, self.manufacturer, self.series = serial, major, manufacturer, series
        self.x, self.y, self.map_id = x, y, map_id
        self.speed, self.action_seconds = speed, action_seconds
        self.battery: float = 90
        self.mode = "AUTOMATIC"
        self.paused = False
        self.errors: list[Json] = []
        self.failing_actions: dict[str, str] = {}
        self.supported_actions = {"pick", "drop"}
        self.drop_orders = 0
        self.accepted: list[str] = []
        self.performed: list[tuple[str, float, float]] = []
        self.visited: list[str] = []
        self.rejected: list[str] = []
        self._radio = VehicleRadio(major, manufacturer, serial)
        self._order = OrderProgress()
        self._instant: list[ActionProgress] = []
        self._warnings: list[tuple[Objection, Json]] = []
        self._theta = 0.0
        self._reported: Json = {}
        self._reported_at = 0.0

    @property
    def busy(self) -> bool:
        return self._order.active

    async def run(self, **client: Any) -> None:
        """Run until cancelled. The keyword arguments go to `aiomqtt.Client`."""
        sheet = messages.factsheet(self.major, self.series, self.speed, self.supported_actions) if self.series else None
        self._radio.closing = False
        radio = asyncio.create_task(self._radio.run(client, sheet, self.report, self._hear))
        try:
            now = time.monotonic()
            while not radio.done():
                await asyncio.sleep(TICK)
                before, now = now, time.monotonic()
                self._tick(now - before)
            radio.result()
        finally:
            self._radio.closing = True
            try:
                await asyncio.wait([radio], timeout=FAREWELL_SECONDS)
            finally:
                radio.cancel()

    def cut(self) -> None:
        """Lose the radio, but drive on."""
        self._radio.cut = True

    def mend(self) -> None:
        self._radio.cut = False

    def report(self) -> None:
        """Send a state now."""
        self._follow_mode()
        self._reported, self._reported_at = self._events(), time.monotonic()
        position = {"x": self.x, "y": self.y, "theta": self._theta, "mapId": self.map_id}
        self._radio.outbox.append(self._reported | messages.readings(self.major, position, self.battery))

    def _events(self) -> Json:
        """The part of the state in which any change must be reported."""
        return messages.order_fields(self.major, self._order, self._instant) | {
            "driving": self._may_work() and not self._order.due_action() and bool(self._order.next_position()),
            "paused": self.paused,
            "operatingMode": self.mode,
            "errors": copy.deepcopy(self.errors) + [error for _, error in self._warnings],
        }

    def _has_error(self, *levels: str) -> bool:
        return any(error.get("errorLevel") in levels for error in self.errors)

    def _may_work(self) -> bool:
        return self.mode in DRIVING_MODES and not self.paused and not self._has_error("CRITICAL", "FATAL")

    def _follow_mode(self) -> None:
        if self.mode in ORDER_MODES:
            if self.major == 3 and not self._has_error("FATAL"):
                self._withdraw(Objection.UNAVAILABLE)
            return
        if self.busy:
            self._order.cancel()
        if self.mode != "MANUAL":
            self._order.last_node = ""

    def _tick(self, seconds: float) -> None:
        self._follow_mode()
        if self._may_work():
            if action := self._order.due_action():
                self._act(action, seconds)
            elif target := self._order.next_position():
                self._drive(target, seconds)
        if self._events() != self._reported or time.monotonic() + 2 * TICK >= self._reported_at + HEARTBEAT_SECONDS:
            self.report()

    def _act(self, action: ActionProgress, seconds: float) -> None:
        if action.status == "WAITING":
            action.status = "RUNNING"
            return
        action.seconds += seconds
        if action.seconds < self.action_seconds:
            return
        if action.type in self.failing_actions:
            action.status, action.result = "FAILED", self.failing_actions[action.type]
        else:
            action.status = "FINISHED"
            _note(self.performed, (action.type, self.x, self.y))

    def _drive(self, target: Json, seconds: float) -> None:
        dx, dy, step = target["x"] - self.x, target["y"] - self.y, self.speed * seconds
        if distance := math.hypot(dx, dy):
            # Cut short, because the schemas' bounds on an angle are a little inside pi.
            self._theta = math.trunc(math.atan2(dy, dx) * 1e4) / 1e4
        if distance > step:
            self.x, self.y = self.x + dx * step / distance, self.y + dy * step / distance
        else:
            self.x, self.y = target["x"], target["y"]
            self._order.arrive()
            _note(self.visited, self._order.last_node)

    def _hear(self, topic: str, body: Any) -> None:
        if topic == "order" and self.drop_orders > 0:
            self.drop_orders -= 1
            return
        try:
            (self._take_order if topic == "order" else self._take_instant_actions)(body)
        except ObjectionError as error:
            known = body if isinstance(body, dict) else {}
            references = {key: known[key] for key in ("orderId", "orderUpdateId") if key in known}
            _note(self.rejected, self._warn(error.objection, str(error), references))
            self.report()

    def _take_order(self, order: Any) -> None:
        checks.check_form(order, self.major)
        if (order["orderId"], order["orderUpdateId"]) == (self._order.id, self._order.update):
            return
        demand(self.mode in ORDER_MODES, f"the operating mode is {self.mode}", Objection.UNAVAILABLE)
        demand(not self._has_error("FATAL"), "a fatal error stands", Objection.UNAVAILABLE)
        for node in order["nodes"]:
            map_id = node["nodePosition"]["mapId"]
            demand(map_id == self.map_id, f"map {map_id} is unknown", Objection.MAP)
        for kind in (action["actionType"] for part in checks.path_of(order) for action in part["actions"]):
            demand(kind in self.supported_actions, f"action {kind} is not supported", Objection.ACTION)
        if order["orderId"] == self._order.id:
            self._order.extend(order)
        else:
            self._order.begin(order, self.x, self.y)
            _note(self.accepted, self._order.id)
            _note(self.visited, self._order.last_node)
            if self.major == 2:
                self._instant.clear()
        self._warnings.clear()
        self.report()

    def _take_instant_actions(self, message: Any) -> None:
        checks.demand_fields(message, **checks.HEADER, actions=list)
        checks.check_actions(message["actions"], {"NONE", "SOFT", "HARD"} if self.major == 2 else {"NONE"})
        for action in message["actions"]:
            done = ActionProgress(action["actionId"], action["actionType"], status="FINISHED")
            try:
                demand(done.type in ("stateRequest", "cancelOrder"), f"{done.type} is unsupported", Objection.INSTANT)
                self._withdraw(Objection.INSTANT)
                if done.type == "cancelOrder":
                    demand(self.busy, "no order is active", Objection.NOTHING_TO_CANCEL)
                    self._order.cancel()
            except ObjectionError as error:
                done.status, done.result = "FAILED", str(error)
                self._warn(error.objection, str(error), {"actionId": done.id})
            self._instant = [earlier for earlier in self._instant if earlier.id != done.id]
            _note(self._instant, done, STANDING_LENGTH)
        self.report()

    def _warn(self, objection: Objection, description: str, references: Json) -> str:
        kind: str = objection.value[self.major - 2]
        error = {
            "errorType": kind,
            "errorLevel": "WARNING",
            "errorDescription": description,
            "errorReferences": [{"referenceKey": key, "referenceValue": str(to)} for key, to in references.items()],
        }
        if (objection, error) not in self._warnings:
            _note(self._warnings, (objection, error), STANDING_LENGTH)
        return kind

    def _withdraw(self, objection: Objection) -> None:
        self._warnings = [warning for warning in self._warnings if warning[0] is not objection]


def _note(log: list[T], entry: T, length: int = LOG_LENGTH) -> None:
    log.append(entry)
    del log[:-length]
