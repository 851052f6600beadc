"""Replay a log of orders for one fleet size under one policy, and sum up how it went."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from bmatch.replay.dispatch import closest_pair, dispatch, nearest, plain
from bmatch.replay.floors import Floats, Floor, Grid, MappedFloor, OpenFloor
from bmatch.replay.lookahead import Lookahead
from bmatch.replay.shift import RESOLUTION, Shift
from bmatch_matching.errors import InputError
from bmatch_matching.problem.numbers import Integers
from bmatch_proto import costs

Policy: TypeAlias = Literal["nearest", "closest-pair", "plain", "lookahead"]
POLICIES: tuple[Policy, ...] = get_args(Policy)
MAX_ROBOTS = 500  # Up to here `bmatch_proto.costs` keeps its promise.
_MAX_SECONDS = costs.MAX_COST * RESOLUTION
_RULES = {"nearest": nearest, "closest-pair": closest_pair, "plain": plain}


@dataclass(frozen=True)
class Settings:
    speed: float = 1  # Metres a second.
    handling: float = 10  # Seconds for an order, loading and unloading together.
    age_weight: float = 0.1  # This and the next count only under `lookahead`.
    switch_cost: float = 2

    def __post_init__(self) -> None:
        if not 0 < self.speed < math.inf:
            raise InputError(f"--speed: expected a number above 0, not {self.speed:g}")
        for flag, value, most in (
            ("handling", self.handling, 86_400),
            ("age-weight", self.age_weight, costs.MAX_AGE_WEIGHT),
            ("switch-cost", self.switch_cost, 86_400),
        ):
            if not 0 <= value <= most:
                raise InputError(f"--{flag}: expected a number from 0 to {most:,}, not {value:g}")


DEFAULTS = Settings()


@dataclass(frozen=True, eq=False)
class Run:
    """The arrays have an entry for each order, in the order and on the clock of the log."""

    policy: Policy
    robots: int
    at: Floats
    picked_at: Floats  # When its robot reached the pickup.
    done_at: Floats
    robot: Integers
    empty_distance: float  # Of all the robots together, with the drives that they gave up.
    busy_seconds: float  # Driving and handling, likewise.

    @property
    def done(self) -> int:
        return int(np.isfinite(self.done_at).sum())

    @property
    def mean_seconds(self) -> float:
        """From an order to its delivery."""
        return float((self.done_at - self.at).mean())

    @property
    def p95_seconds(self) -> float:
        return float(np.percentile(self.done_at - self.at, 95))

    @property
    def longest_wait_seconds(self) -> float:
        """From an order to its pickup."""
        return float((self.picked_at - self.at).max())

    @property
    def throughput_per_hour(self) -> float:
        return 3600 * self.done / self._span

    @property
    def utilisation(self) -> float:
        return self.busy_seconds / (self.robots * self._span)

    @property
    def _span(self) -> float:
        """From the first order to the last delivery."""
        return max(float(self.done_at.max() - self.at.min()), RESOLUTION)


class Log:
    """Orders on their floor. A map's distances are worked out here, once for all the runs.

    `orders` has the columns at, from_x, from_y, to_x and to_y. `where(k)` names row k in an error.
    """

    def __init__(
        self, orders: ArrayLike, grid: Grid | None = None, where: Callable[[int], str] = lambda k: f"order {k + 1}"
    ) -> None:
        table = np.asarray(orders, np.float64)
        if table.ndim != 2 or table.shape[1] != 5 or not len(table) or not np.isfinite(table).all():
            raise InputError("the orders must be one or more rows of five numbers: at, from_x, from_y, to_x and to_y")
        self.at = table[:, 0]
        self.by_age = np.lexsort(table.T[::-1])  # Places break ties, so that the order of the rows decides nothing.
        self.where: Callable[[int], str] = lambda k: where(int(self.by_age[k]))
        table = table[self.by_age]
        self.floor: Floor = OpenFloor(table) if grid is None else MappedFloor(table, grid, self.where)


def replay(
    orders: Log | ArrayLike,
    robots: int | ArrayLike,
    policy: Policy,
    settings: Settings = DEFAULTS,
    tick: Callable[[], object] = lambda: None,
) -> Run:
    """`robots` is their start places, as rows of x and y, or their number. `tick` is called once for each order.

    Given a number, they start at the drops of orders spread evenly through the log, as if they had just delivered.
    """
    log = orders if isinstance(orders, Log) else Log(orders)
    floor, total = log.floor, len(log.at)
    size = int(robots) if isinstance(robots, int | np.integer) else len(np.asarray(robots))
    if not 1 <= size <= MAX_ROBOTS:
        raise InputError(f"--robots: expected from 1 to {MAX_ROBOTS} robots, not {size}")
    if isinstance(robots, int | np.integer):
        starts = floor.drops[(2 * np.arange(size) + 1) * total // (2 * size)]
    else:
        starts = floor.locate(np.asarray(robots, np.float64), lambda k: f"robot {k + 1}: the start")
    _check_extent(log, settings.speed)

    began = log.at.min()  # The clock counts from here, so that a date loses no precision.
    shift = Shift(log.at[log.by_age] - began, floor, starts, settings.speed, settings.handling, tick)
    if policy == "lookahead":
        Lookahead(shift, settings.age_weight, settings.switch_cost).run()
    else:
        dispatch(shift, _RULES[policy])
    rank = np.argsort(log.by_age)
    picked_at = shift.picked_at[rank] + began
    busy = float(shift.work.sum()) + shift.empty_distance / settings.speed
    done_at = picked_at + shift.work[rank]
    return Run(policy, size, log.at, picked_at, done_at, shift.robot[rank], shift.empty_distance, busy)


def _check_extent(log: Log, speed: float) -> None:
    """If every place is within half the largest cost of the first pickup, no drive costs more than a fleet allows."""
    first = np.zeros(1, np.int64)
    with np.errstate(over="ignore"):
        metres = np.maximum(*(log.floor.distances(places, first) for places in (log.floor.pickups, log.floor.drops)))
    if metres.max() > speed * _MAX_SECONDS / 2:
        raise InputError(
            f"{log.where(int(metres.argmax()))}: this order is over {_MAX_SECONDS / 2 // 86_400:g} days' drive "
            f"from the first pickup, at --speed {speed:g}"
        )
