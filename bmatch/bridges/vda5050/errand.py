"""One job on one vehicle: send its order, follow it, and report.

Nothing is concluded from silence. A job is offered again only when a state shows that the vehicle has not begun it,
or has dropped it before any action.
"""

import math
import re
import time
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from bmatch import Cannot, Job
from bmatch.bridges.vda5050 import orders
from bmatch.bridges.vda5050.reports import Report, VehicleError
from bmatch.bridges.vda5050.routes import SAME_PLACE_METRES, Stop, find_route, read_stops
from bmatch.bridges.vda5050.vehicle import Vehicle

MAX_SENDS = 10
LOOK_SECONDS = 0.2  # A cancellation is not announced.
SETTLE_SECONDS = 3  # A vehicle may clear its lists before it reports the last node.
_NOT_NOW = ("OTHER_ORDER_ACTIVE", "MOBILE_ROBOT_NOT_AVAILABLE")
_REJECTION = re.compile(r"order|validation|route|start_?node|map_?id|unsupported|memory|not_?available", re.IGNORECASE)


class Ending(NamedTuple):
    reason: str | None = None  # None if it is done.
    retry: bool = False


async def cancel_order(vehicle: Vehicle, order: str) -> None:
    """Returns once a later state shows that the vehicle is not at it, or after `MAX_SENDS` tries that it could hear."""
    sends, sent_at, seen = 0, -float("inf"), vehicle.reports
    while True:
        state = None if vehicle.absence() else vehicle.state
        if state and vehicle.reports > seen and state.busy_with != order:
            return
        if state and time.monotonic() >= sent_at + vehicle.site.resend_after:
            if sends == MAX_SENDS:
                return
            sends, sent_at = sends + 1, time.monotonic()
            id, blocking = f"{order}.cancel", "HARD" if vehicle.major < 3 else "NONE"
            heard = any(each.action_id == id and not each.is_over for each in state.action_states or ())
            if not heard and (state.order_id == order or not state.is_busy):  # Never somebody else's.
                await vehicle.send("instantActions", orders.instant_action("cancelOrder", id, blocking))
        await vehicle.news(LOOK_SECONDS)


class Errand:
    def __init__(self, vehicle: Vehicle, job: Job, confirm: Callable[[Job], Awaitable[None]], *, is_new: bool) -> None:
        """`confirm` raises JobRevoked if the job has gone to another."""
        self.order = orders.order_id(job)
        self.is_ending = False  # The outcome is known, and only the report is left.
        self._vehicle, self._job, self._confirm = vehicle, job, confirm
        self._message: dict[str, Any] | None = None
        self._stops: list[Stop] = []
        self._old_errors: set[VehicleError] = set()
        self._finished: set[str] = set()
        self._is_new, self._accepted, self._acted = is_new, False, False
        self._sends, self._sent_at, self._seen_when_sent = 0, -float("inf"), 0
        self._idle_since: float | None = None

    @property
    def _may_have_it(self) -> bool:
        return bool(self._sends) or not self._is_new

    async def run(self) -> None:
        try:
            self._stops = read_stops(self._job.task.data)
            ending = await self._follow()
        except Cannot as refusal:
            ending = Ending(str(refusal), retry=True)
        self.is_ending = True
        if ending.reason is None:
            await self._job.done(result={"orderId": self.order})
            return
        state = self._vehicle.state
        if self._may_have_it and (state is None or state.busy_with == self.order):
            await cancel_order(self._vehicle, self.order)
        await self._job.fail(retry=ending.retry, reason=ending.reason)

    async def _follow(self) -> Ending:
        vehicle, stalled = self._vehicle, False
        while True:
            hindrance = vehicle.hindrance()
            if hindrance and not self._may_have_it:
                return Ending(f"the vehicle did not begin: {hindrance.reason}", retry=True)
            stalls = bool(hindrance and hindrance.stalls)
            if stalled and not stalls and not vehicle.absence():
                await self._confirm(self._job)
                stalled = False
            stalled |= stalls
            if not vehicle.absence() and (state := vehicle.state) and (ending := await self._step(state)):
                return ending
            await vehicle.news(LOOK_SECONDS)

    async def _step(self, state: Report) -> Ending | None:
        if state.order_id == self.order:
            self._accepted = True
            if ending := self._judge(state):
                return ending
        elif self._accepted:
            return self._dropped(state)
        if self._job.cancelled:
            if self._may_have_it:
                await cancel_order(self._vehicle, self.order)
            state = self._vehicle.state or state
            finished = state.order_id == self.order and self._judge(state) == Ending()
            return Ending() if finished else Ending("it was cancelled")
        return None if self._accepted else await self._deliver(state)

    async def _deliver(self, state: Report) -> Ending | None:
        vehicle = self._vehicle
        if rejections := [error for error in state.errors or () if self._rejects(error)]:
            words = "; ".join(map(str, rejections))
            return Ending(f"the vehicle rejected the order: {words}", rejections[0].error_type in _NOT_NOW)
        if time.monotonic() < self._sent_at + vehicle.site.resend_after:
            return None
        hindrance, start = vehicle.hindrance(), vehicle.whereabouts()
        if self._sends == MAX_SENDS or hindrance or start is None:
            if self._sends and vehicle.reports <= self._seen_when_sent:
                await vehicle.ask_for_state(vehicle.site.resend_after)
                return None
            errors = "; ".join(map(str, state.errors or ()))
            lost = f"the order was sent {MAX_SENDS} times, and its state does not show it{errors and '; ' + errors}"
            return Ending(f"the vehicle did not begin: {hindrance.reason if hindrance else lost}", retry=True)
        if self._message is None:
            waypoints = find_route(self._stops, start, vehicle.site.layout).waypoints
            self._message = orders.order(self.order, waypoints, start.point, vehicle.major)
            self._old_errors = set(state.errors or ())
        self._sends, self._sent_at, self._seen_when_sent = self._sends + 1, time.monotonic(), vehicle.reports
        await vehicle.send("order", self._message)
        return None

    def _rejects(self, error: VehicleError) -> bool:
        """A 2.x vehicle need not name the order, and its warnings about earlier ones stand until it takes one."""
        if named := [each for each in error.references() if each.startswith(orders.PREFIX)]:
            return any(each.startswith(self.order) for each in named)
        is_fresh = self._sends and error not in self._old_errors and not error.references("orderId")
        return bool(is_fresh and _REJECTION.search(error.error_type))

    def _judge(self, state: Report) -> Ending | None:
        own = [each for each in state.action_states or () if each.action_id.startswith(self.order)]
        own = [each for each in own if each.action_id != f"{self.order}.cancel"]
        self._finished |= {each.action_id for each in own if each.action_status == "FINISHED"}
        self._acted |= any(each.action_status not in ("WAITING", "FAILED") for each in own)
        if failed := next((each for each in own if each.action_status in ("FAILED", "RETRIABLE")), None):
            if self._job.cancelled:
                return Ending("it was cancelled")
            errors = [str(error) for error in state.errors or () if failed.action_id in error.references()]
            words = [*filter(None, (failed.action_result, failed.result_description)), *errors]
            words = words or [str(error) for error in state.errors or ()] or [f"its mode is {state.operating_mode}"]
            return Ending(f"the action {failed.action_type or failed.action_id} failed: {'; '.join(words)}")
        if state.is_busy:
            self._idle_since = None
            critical = [error for error in state.errors_of("CRITICAL") if error not in self._old_errors]
            return Ending(f"the vehicle cannot go on: {critical[0]}") if critical else None
        wanted = {orders.action_id(self.order, k) for k, stop in enumerate(self._stops, 1) if stop.action}
        if wanted <= self._finished and self._is_at_the_end(state):
            return Ending()
        self._idle_since = self._idle_since or time.monotonic()
        return self._dropped(state) if time.monotonic() > self._idle_since + SETTLE_SECONDS else None

    def _is_at_the_end(self, state: Report) -> bool:
        if self._message:
            last = self._message["nodes"][-1]
            return state.last_node_id == last["nodeId"] and state.last_node_sequence_id in (None, last["sequenceId"])
        # An earlier process sent the order, from a place that is not known now.
        stop, layout = self._stops[-1], self._vehicle.site.layout
        ends = [orders.node_id(self.order, len(self._stops))]
        if layout and (stop.node or stop.station):
            ends = [stop.node] if stop.node else layout.stations.get(stop.station or "", [])
        elif layout and (node := layout.nodes.get(state.last_node_id or "")):
            return math.dist(node.point, (stop.x or 0, stop.y or 0)) <= SAME_PLACE_METRES
        return state.last_node_id in ends

    def _dropped(self, state: Report) -> Ending:
        words = [f"its mode is {state.operating_mode}", *map(str, state.errors or ())]
        # What it did while its states were not heard is unknown, unless it has no actions to do.
        harmless = not any(stop.action for stop in self._stops) or (state.order_id == self.order and not self._acted)
        return Ending(f"the vehicle dropped the order before its end: {'; '.join(words)}", harmless)
