"""A simulated robot that carries loads about a floor. It uses the public API alone, as a user's robot would."""

import asyncio
import contextlib
import math
import random
import time
from collections.abc import Callable
from typing import Any

import bmatch

WIDTH, DEPTH = 60, 40  # Metres.
REACH = 12  # A load goes at most this far along each axis, so that the default six robots can about keep up.
SWITCH_METRES = 3  # It turns to another pickup only if that saves the fleet more than this.
TICK_SECONDS = 0.1
REVALUE_SECONDS = 0.5
FUMBLE_CHANCE = 0.05

Point = tuple[float, float]


def random_place(rng: random.Random) -> Point:
    return round(rng.uniform(0, WIDTH), 1), round(rng.uniform(0, DEPTH), 1)


def random_delivery(rng: random.Random) -> dict[str, Point]:
    def near(middle: float, edge: float) -> float:
        return round(rng.uniform(max(0, middle - REACH), min(edge, middle + REACH)), 1)

    x, y = random_place(rng)
    return {"from": (x, y), "to": (near(x, WIDTH), near(y, DEPTH))}


def place_of(data: object) -> Point | None:
    """Anyone may submit to the demo's fleet, so a task may name no place on this floor."""
    match data:
        case {"x": int() | float() as x, "y": int() | float() as y} | [int() | float() as x, int() | float() as y]:
            return (x, y) if 0 <= x <= WIDTH and 0 <= y <= DEPTH else None
    return None


def route_of(data: object) -> tuple[Point, Point] | None:
    """The pickup and the drop. A task with a plain `x` and `y` has both there."""
    ends = (data["from"], data.get("to")) if isinstance(data, dict) and "from" in data else (data, data)
    pickup, drop = map(place_of, ends)
    return (pickup, drop) if pickup and drop else None


class DemoCart:
    def __init__(self, start: Point, speed: float) -> None:
        self.here = start
        self.drop: Point | None = None  # Of the load that it carries.
        self._speed = speed

    @property
    def data(self) -> dict[str, float]:
        return {"x": round(self.here[0], 1), "y": round(self.here[1], 1)}

    def cost(self, task: "bmatch.Task") -> float | None:
        """Seconds to the pickup, from where it will next be free."""
        route = route_of(task.data)
        return None if route is None else round(math.dist(self.drop or self.here, route[0]) / self._speed, 2)

    def advance(self, goal: Point, seconds: float) -> None:
        (x, y), (to_x, to_y) = self.here, goal
        left, step = math.dist(self.here, goal), self._speed * seconds
        self.here = goal if step >= left else (x + (to_x - x) * step / left, y + (to_y - y) * step / left)


async def drive(
    id: str, *, speed: float, seed: int | None, ready: Callable[[], object] = lambda: None, **connection: Any
) -> None:
    """Do jobs until cancelled. `connection` is passed on to `bmatch.Robot`."""
    rng = random.Random(None if seed is None else f"{seed}/{id}")
    cart = DemoCart(random_place(rng), speed)

    async def go(goal: Point, unless: Callable[[], bool]) -> bool:
        """Returns whether it got there."""
        then = valued = time.monotonic()
        while cart.here != goal and not unless():
            await asyncio.sleep(TICK_SECONDS)
            now = time.monotonic()
            cart.advance(goal, now - then)
            robot.data, then = cart.data, now
            if cart.drop is None and now >= valued + REVALUE_SECONDS:  # With a load, its costs count from the drop.
                valued = now
                await robot.revalue()
        return not unless()

    async def do(job: "bmatch.Job") -> None:
        pickup, drop = route_of(job.task.data) or (cart.here, cart.here)
        if not (await go(pickup, job.withdrawn.is_set) and await job.commit()):
            await robot.revalue()
            return
        cart.drop = drop
        try:
            await job.expect(math.dist(pickup, drop) / speed)
            arrived = await go(drop, lambda: job.cancelled)
        finally:
            cart.drop = None
        if not arrived:
            await job.fail(retry=True, reason="called off on the way")
        elif rng.random() < FUMBLE_CHANCE:
            await job.fail(retry=True, reason="dropped the load")
        else:
            await job.done()

    async with bmatch.Robot(
        id, cost=cart.cost, lookahead=True, switch_cost=SWITCH_METRES / speed, data=cart.data, **connection
    ) as robot:
        ready()
        for job in robot.interrupted:
            with contextlib.suppress(bmatch.JobRevoked):
                await job.fail(retry=True, reason="restarted on the way")
        async for job in robot.jobs(commit="manual"):
            with contextlib.suppress(bmatch.JobRevoked):  # It is another robot's now.
                await do(job)
