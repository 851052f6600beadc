"""The robots and the orders during one replay. A policy decides who does what, and this keeps the books."""

from collections.abc import Callable

import numpy as np

from bmatch.replay.floors import Floats, Floor, Places
from bmatch_matching.problem.numbers import Integers
from bmatch_matching.solver.scaling import CoreFinder

RESOLUTION = 0.001  # Seconds. A fleet's default.


class Shift:
    """Robot r will be at `place[r]`, with nothing on board, at the time `ready[r]`. Orders are numbered by age."""

    def __init__(
        self, at: Floats, floor: Floor, starts: Places, speed: float, handling: float, tick: Callable[[], object]
    ) -> None:
        self.at, self.floor, self.speed, self._tick = at, floor, speed, tick
        self.place, self.ready = starts.copy(), np.full(len(starts), at[0])
        self.work = handling + floor.distances(floor.drops, np.arange(len(at))) / speed  # From pickup to delivery.
        self.picked_at, self.robot = np.full(len(at), np.nan), np.full(len(at), -1)
        self.empty_distance = 0.0
        self.arrived = self.taken = 0

    @property
    def over(self) -> bool:
        return self.taken == len(self.at)

    @property
    def next_arrival(self) -> float:
        return float(self.at[self.arrived]) if self.arrived < len(self.at) else np.inf

    def admit(self, now: float) -> Integers:
        """The orders that have come since the last call."""
        first, self.arrived = self.arrived, int(self.at.searchsorted(now, side="right"))
        return np.arange(first, self.arrived)

    def costs(self, places: Places, orders: Integers) -> Integers:
        """The drive from each place to each pickup, in steps of the resolution."""
        metres = self.floor.distances(places[:, None], orders)
        metres *= 1 / (self.speed * RESOLUTION)
        return np.rint(metres, out=metres).astype(np.int64)

    def take(self, robot: int, order: int, now: float) -> None:
        """For good: the robot drives what is left of the way to the pickup, and delivers."""
        metres = float(self.floor.distances(self.place[[robot]], np.array([order]))[0])
        self.empty_distance += metres
        self.picked_at[order], self.robot[order] = max(now, self.ready[robot]) + metres / self.speed, robot
        self.place[robot], self.ready[robot] = self.floor.drops[order], self.picked_at[order] + self.work[order]
        self.taken += 1
        self._tick()


def optimum(weights: Integers) -> tuple[Integers, Integers]:
    """The rows and columns of the one-to-one matching with the highest total. Every weight is above 0."""
    height, width = weights.shape
    if min(height, width) == 1:
        pairs = np.array([weights.argmax()])
    else:
        rows = np.arange(height + 1) * width, np.zeros(0, np.int32), weights.ravel()  # No columns: all are allowed.
        pairs, _ = CoreFinder(rows, 1, 0, np.ones(height, np.int64), np.ones(width, np.int64)).core()
    return pairs // width, pairs % width
