"""A simulated robot that drives about a floor. It is written on the public API alone, as a user's robot would be."""

import asyncio
import contextlib
import math
import random
import time
from collections.abc import Callable
from typing import Any

import bmatch

WIDTH, DEPTH = 60, 40  # Metres.
REWARD = 150  # More than twice the floor's diagonal, so every task is worth the drive.
TICK_SECONDS = 0.1
FUMBLE_CHANCE = 0.05

Point = tuple[float, float]


def random_place(rng: random.Random) -> dict[str, float]:
    return {"x": round(rng.uniform(0, WIDTH), 1), "y": round(rng.uniform(0, DEPTH), 1)}


def place_of(data: object) -> Point | None:
    """Anyone may submit to the demo's fleet, so a task may name no place on this floor."""
    match data:
        case {"x": int() | float() as x, "y": int() | float() as y} if 0 <= x <= WIDTH and 0 <= y <= DEPTH:
            return x, y
    return None


class DemoCart:
    def __init__(self, start: dict[str, float], speed: float) -> None:
        self.here: Point = (start["x"], start["y"])
        self.bound_for = self.here
        self._speed = speed

    @property
    def data(self) -> dict[str, float]:
        return {"x": round(self.here[0], 1), "y": round(self.here[1], 1)}

    def worth(self, task: "bmatch.Task") -> float | None:
        """The way there leads past the end of the current job."""
        place = place_of(task.data)
        rest = math.dist(self.here, self.bound_for)
        return None if place is None else round(REWARD - rest - math.dist(self.bound_for, place), 1)

    def advance(self, seconds: float) -> None:
        (x, y), (to_x, to_y) = self.here, self.bound_for
        left, step = math.dist(self.here, self.bound_for), self._speed * seconds
        self.here = self.bound_for if step >= left else (x + (to_x - x) * step / left, y + (to_y - y) * step / left)


async def drive(
    id: str, *, speed: float, seed: int | None, ready: Callable[[], object] = lambda: None, **connection: Any
) -> None:
    """Do jobs until cancelled. `connection` is passed on to `bmatch.Robot`."""
    rng = random.Random(None if seed is None else f"{seed}/{id}")
    vehicle = DemoCart(random_place(rng), speed)

    async def do(job: "bmatch.Job") -> None:
        vehicle.bound_for = place_of(job.task.data) or vehicle.here
        await robot.revalue()
        then = time.monotonic()
        while vehicle.here != vehicle.bound_for and not job.cancelled:
            await asyncio.sleep(TICK_SECONDS)
            now = time.monotonic()
            vehicle.advance(now - then)
            robot.data, then = vehicle.data, now
        vehicle.bound_for = vehicle.here
        with contextlib.suppress(bmatch.JobRevoked):  # It is another robot's now.
            if job.cancelled:
                await job.fail(retry=True, reason="called off on the way")
            elif rng.random() < FUMBLE_CHANCE:
                await job.fail(retry=True, reason="dropped the load")
            else:
                await job.done()

    # It starts one job at a time, so its second slot holds the plan for the next.
    async with bmatch.Robot(id, capacity=2, value=vehicle.worth, data=vehicle.data, **connection) as robot:
        ready()
        for job in robot.interrupted:
            with contextlib.suppress(bmatch.JobRevoked):
                await job.fail(retry=True, reason="restarted on the way")
        async for job in robot.jobs():
            await do(job)
