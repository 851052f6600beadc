"""How long a vehicle needs for a route, and where and when its order will end. Only `--lookahead` uses this."""

import contextlib
import math
import time

from bmatch import Cannot, Job
from bmatch.bridges.vda5050 import orders
from bmatch.bridges.vda5050.routes import Waypoint, Whereabouts, find_route, read_stops
from bmatch.bridges.vda5050.vehicle import Vehicle

DEFAULT_METRES_PER_SECOND = 1.0
ACTION_SECONDS = 5.0
MAX_SECONDS = 86_400.0
PROGRESS_SECONDS = 0.5  # Less may be noise in the position of a vehicle that stands still.
DRIFT_SECONDS = 1.0  # Less is not worth valuing every task again.


def driving_seconds(start: tuple[float, float], waypoints: list[Waypoint], top_speed: float | None) -> float:
    """Each leg is driven at the lower of the vehicle's top speed and the edge's limit, as far as they are known."""
    seconds = 0.0
    for waypoint in waypoints:
        limits = (top_speed, waypoint.edge_terms.max_speed if waypoint.edge_terms else None)
        speed = min((each for each in limits if each and 0 < each < math.inf), default=DEFAULT_METRES_PER_SECOND)
        seconds, start = seconds + math.dist(start, waypoint.point) / speed, waypoint.point
    return min(seconds, MAX_SECONDS)


def seconds_to_first_stop(start: tuple[float, float], waypoints: list[Waypoint], top_speed: float | None) -> float:
    first = next(k for k, waypoint in enumerate(waypoints) if waypoint.stops)
    return driving_seconds(start, waypoints[: first + 1], top_speed)


class Forecast:
    """Of one job on one vehicle."""

    def __init__(self, vehicle: Vehicle, job: Job) -> None:
        self.job = job
        self._vehicle, self._order = vehicle, orders.order_id(job)
        self._waypoints: list[Waypoint] = []
        self._least_left = self._ends_at = math.inf

    def end(self) -> Whereabouts | None:
        """Where the order leaves the vehicle, if that is known."""
        if not (waypoints := self._route()) or (here := self._vehicle.whereabouts()) is None:
            return None
        return Whereabouts(waypoints[-1].point, waypoints[-1].map, waypoints[-1].node, here.kind)

    def correction(self) -> float | None:
        """The seconds that are left, if the fleet should hear them.

        Only progress earns a new time. A blocked vehicle that went on saying "two more seconds" would keep its next
        task for ever. This way it overruns, and the fleet gives that task to another.
        """
        left = self._seconds_left()
        if not left or left > self._least_left - PROGRESS_SECONDS:  # At 0, the job's report says it all.
            return None
        self._least_left, ends_at = left, time.monotonic() + left
        if abs(ends_at - self._ends_at) < DRIFT_SECONDS:
            return None
        self._ends_at = ends_at
        return left

    def _route(self) -> list[Waypoint]:
        """An order from before a restart began elsewhere, but ends as this route does, and only its end is used."""
        if not self._waypoints and (here := self._vehicle.whereabouts()):
            with contextlib.suppress(Cannot):
                self._waypoints = find_route(read_stops(self.job.task.data), here, self._vehicle.site.layout).waypoints
        return self._waypoints

    def _seconds_left(self) -> float | None:
        state, here, ahead = self._vehicle.state, self._vehicle.whereabouts(), self._route()
        if state is None or here is None or not ahead:
            return None
        actions = {orders.action_id(self._order, k) for each in ahead for k, stop in each.stops if stop.action}
        if state.order_id == self._order:
            ahead = ahead[max(len(ahead) - len(state.node_states or ()), 0) :]
            actions -= {each.action_id for each in state.action_states or () if each.is_over}
        return driving_seconds(here.point, ahead, self._vehicle.top_speed) + ACTION_SECONDS * len(actions)
