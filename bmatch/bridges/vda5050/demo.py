"""Simulated vehicles of both versions, and pick-and-drop tasks for them."""

import asyncio
import itertools
import random
import secrets
from collections.abc import Callable
from typing import Any

import bmatch
from bmatch.bridges.simulated.vehicle import SimulatedVehicle

VEHICLES = 4
WIDTH, DEPTH = 30, 20
MANUFACTURER = "bmatch-demo"  # The demo's bridge leaves every other vehicle on the broker alone.


async def show(client: dict[str, Any], coordinator: str, tasks: int | None, say: Callable[[str], object]) -> None:
    rng, run, numbers = random.Random(), secrets.token_hex(2), itertools.count(1)

    def place() -> dict[str, Any]:
        return {"x": rng.randrange(WIDTH), "y": rng.randrange(DEPTH)}

    async def keep_one_going(fleet: bmatch.Fleet) -> None:
        while (number := next(numbers)) <= (number if tasks is None else tasks):
            stops = [place() | {"action": "pick"}, place() | {"action": "drop"}]
            status = await fleet.wait((await fleet.submit(f"{run}-{number}", data={"stops": stops})).id)
            say(f"Task {status.id}: {status.state} by {', '.join(status.done + status.failed) or 'nobody'}")

    async with bmatch.Fleet(coordinator) as fleet, asyncio.TaskGroup() as group:
        made = [
            SimulatedVehicle(f"agv{k + 1}", major=2 + k % 2, manufacturer=MANUFACTURER, speed=5, **place())
            for k in range(VEHICLES)
        ]
        driving = [group.create_task(vehicle.run(**client)) for vehicle in made]
        await asyncio.gather(*(keep_one_going(fleet) for _ in range(VEHICLES + 1)))
        for each in driving:
            each.cancel()
