"""One vehicle's robot in the fleet: it says where the vehicle is, whether it can work, and what tasks are worth."""

import asyncio
import contextlib
import inspect
import logging
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import bmatch
from bmatch.bridges.vda5050 import orders
from bmatch.bridges.vda5050.errand import Errand, cancel_order
from bmatch.bridges.vda5050.forecast import Forecast, seconds_to_first_stop
from bmatch.bridges.vda5050.routes import Whereabouts, find_route, read_stops
from bmatch.bridges.vda5050.vehicle import Hindrance, Vehicle

log = logging.getLogger("bmatch")

REWARD = 100_000  # Less a metre for each metre, so that doing a task is better than leaving it.
MOVED_METRES = 0.2
LOOK_SECONDS = 1.0
JOIN_SECONDS = 5
PATIENCE_SECONDS = 10**8  # A job's report must outlast any absence of the coordinator.


class VehicleView(NamedTuple):
    """What a `--value` function is given beside the task. Looking ahead, a busy vehicle is where its order ends."""

    id: str
    manufacturer: str
    serial: str
    x: float
    y: float
    map: str
    battery: float | None
    distance: float  # To the task's first stop.


class VehicleAgent:
    def __init__(self, vehicle: Vehicle, value: Callable[..., Any] | None, **connection: Any) -> None:
        self._vehicle, self._custom = vehicle, value
        self._gives_costs = vehicle.site.lookahead and value is None
        self._robot = bmatch.Robot(
            vehicle.id,
            value=None if self._gives_costs else self._value,
            cost=self._value if self._gives_costs else None,
            lookahead=vehicle.site.lookahead,
            patience=PATIENCE_SECONDS,
            **connection,
        )
        self._errand: Errand | None = None
        self._forecast: Forecast | None = None
        self._told: Hindrance | None = None
        self._valued_at: Any = None
        self._takes_view = value is not None and len(inspect.signature(value).parameters) > 1

    async def run(self) -> None:
        late = "%r has not joined yet, as the fleet does not answer; is `bmatch fleet up` running at --coordinator?"
        warning = asyncio.get_running_loop().call_later(JOIN_SECONDS, log.warning, late, self._vehicle.id)
        try:
            await self._work(warning.cancel)
        finally:
            warning.cancel()

    async def _work(self, on_joined: Callable[[], object]) -> None:
        async with self._robot as robot, asyncio.TaskGroup() as group:
            on_joined()
            interrupted = robot.interrupted
            await self._tell()
            group.create_task(self._watch())
            for job in interrupted:
                await self._do(job, is_new=False)
            while True:
                await self._stop_orphans()
                with contextlib.suppress(TimeoutError):  # A start that is granted meanwhile is kept for the next turn.
                    async with asyncio.timeout(LOOK_SECONDS):
                        job = await anext(robot.jobs())
                    await self._do(job, is_new=True)

    async def _do(self, job: bmatch.Job, *, is_new: bool) -> None:
        self._errand = Errand(self._vehicle, job, self._robot.take_up, is_new=is_new)
        try:
            if not is_new:
                await self._robot.take_up(job)
            if self._vehicle.site.lookahead:
                self._forecast = Forecast(self._vehicle, job)
                self._vehicle.announce()
            await self._errand.run()
        except bmatch.JobRevoked as error:
            log.warning("%r: %s", self._vehicle.id, error)
        finally:
            self._errand = self._forecast = None

    async def _stop_orphans(self) -> None:
        """An order of ours that has no job was given to another vehicle while this one was away."""
        if (state := self._vehicle.state) and state.busy_with.startswith(orders.PREFIX):
            await cancel_order(self._vehicle, state.busy_with)

    async def _watch(self) -> None:
        while True:
            if self._vehicle.absence():
                await self._vehicle.ask_for_state()
            if not (await self._tell() or await self._tell_the_time()):
                await self._vehicle.news(LOOK_SECONDS)

    async def _tell(self) -> bool:
        """Returns whether it had to wait for the coordinator, and so may have missed news."""
        vehicle, robot = self._vehicle, self._robot
        hindrance, here, state = vehicle.hindrance(), vehicle.whereabouts(), vehicle.last_state
        battery = state.battery if state and state.battery is not None and math.isfinite(state.battery) else None
        robot.data = {"battery": battery} | (
            {"x": here.point[0], "y": here.point[1], "map": here.map[:200]} if here else {}
        )
        if not (hindrance or self._errand) and state and state.is_busy:
            hindrance = Hindrance("it has yet to stop an order that is no longer its own")
        speed = vehicle.top_speed if self._gives_costs else None
        terms = here and (here.map, here.kind, speed, round(battery or 0) if self._custom else None)
        moved = here and self._valued_at and math.dist(here.point, self._valued_at[0]) > MOVED_METRES
        outdated = here and not (hindrance or self._errand) and (moved or terms != (self._valued_at or [None] * 2)[1])
        if hindrance == self._told and not outdated:
            return False
        self._told, self._valued_at = hindrance, here and (here.point, terms)
        await (robot.pause(hindrance.reason, stalled=hindrance.stalls, alert=True) if hindrance else robot.resume())
        return True

    async def _tell_the_time(self) -> bool:
        """Of the order's end. Returns the same as `_tell`."""
        if self._forecast is None or (seconds := self._forecast.correction()) is None:
            return False
        await self._forecast.job.expect(seconds)
        return True

    def _next_free_at(self) -> Whereabouts | None:
        """An order that fails leaves the vehicle where it stands."""
        if self._forecast and self._errand and not self._errand.is_ending:
            return self._forecast.end()
        return self._vehicle.whereabouts()

    def _value(self, task: bmatch.Task) -> Any:
        """Or its cost, if the robot gives costs."""
        vehicle, stops = self._vehicle, read_stops(task.data)
        if (here := self._next_free_at()) is None or (vehicle.hindrance() and self._told is None):
            self._valued_at = None  # The fleet is about to hear why. If that is over first, it must ask again.
            return None
        distance, waypoints = find_route(stops, here, vehicle.site.layout)
        if self._gives_costs:
            return seconds_to_first_stop(here.point, waypoints, vehicle.top_speed)
        if self._custom is None:
            return max(REWARD - distance, 1)
        battery = vehicle.last_state.battery if vehicle.last_state else None
        view = VehicleView(vehicle.id, vehicle.manufacturer, vehicle.serial, *here.point, here.map, battery, distance)
        return self._custom(task, view) if self._takes_view else self._custom(task)
