"""The demo's floor: a process for each simulated robot, and deliveries that arrive at random."""

import asyncio
import contextlib
import itertools
import json
import random
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import bmatch
from bmatch.cluster.processes import Child
from bmatch.demo.robot import random_delivery
from bmatch_runtime.loop import first_of

BACKLOG = 40  # Arrivals pause at this many open tasks, so the demo can be left running.
PAIR_CHANCE = 0.15
URGENT_EVERY = 5
POLL_SECONDS = 0.2
REPORT_SECONDS = 5
FINISHED = ("done", "failed", "cancelled")


@dataclass(frozen=True)
class Floor:
    coordinator: str
    robots: int
    tasks: int | None  # None: they never stop arriving.
    rate: float
    speed: float
    seed: int | None = None
    host: str = "127.0.0.1"
    tls: Path | None = None
    insecure: bool = False

    async def run(self, say: Callable[[str], object]) -> dict[str, int] | None:
        """Return how many of its tasks ended in each state, once all have."""
        async with contextlib.AsyncExitStack() as stack:
            fleet = bmatch.Fleet(self.coordinator, tls=self.tls)
            await stack.enter_async_context(fleet)
            await fleet.status()  # A wrong address is reported once, and not by every robot.
            children = []
            for number in range(1, self.robots + 1):
                id = f"r{number}"
                children.append(Child(f"robot {id}", ["bmatch.demo.child"], self._settings(id)))
                stack.callback(children[-1].close)
            await asyncio.gather(*(child.start() for child in children))
            return await first_of(
                self._dispatch(fleet), _report(fleet, say), *(child.keep_running() for child in children)
            )

    def _settings(self, id: str) -> bytes:
        settings = {
            "id": id,
            "speed": self.speed,
            "seed": self.seed,
            "coordinator": self.coordinator,
            "listen": f"{self.host}:0",
            "tls": None if self.tls is None else str(self.tls.resolve().parent / f"robot-{id}"),
            "insecure": self.insecure,
        }
        return json.dumps(settings).encode()

    async def _dispatch(self, fleet: "bmatch.Fleet") -> dict[str, int]:
        rng = random.Random(self.seed)
        batch = secrets.token_hex(2)  # A fleet remembers finished ids, and would take a second demo's as repeats.
        for number in itertools.islice(itertools.count(1), self.tasks):
            while (await fleet.status())["counts"]["open"] >= BACKLOG:
                await asyncio.sleep(POLL_SECONDS)
            needs_two = rng.random() < PAIR_CHANCE and self.robots != 1
            capacity, priority = 2 if needs_two else 1, 0 if number % URGENT_EVERY else 1
            await fleet.submit(f"{batch}-{number}", capacity=capacity, priority=priority, data=random_delivery(rng))
            await asyncio.sleep(rng.expovariate(self.rate))
        ended = dict.fromkeys(FINISHED, 0)
        for number in range(1, (self.tasks or 0) + 1):
            while (state := (await fleet.task(f"{batch}-{number}")).state) not in FINISHED:
                await asyncio.sleep(POLL_SECONDS)
            ended[state] += 1
        return ended


async def _report(fleet: "bmatch.Fleet", say: Callable[[str], object]) -> None:
    while True:
        status = await fleet.status()
        up = [robot for robot in status["robots"] if robot["health"] == "up"]
        busy, counts = sum(bool(robot["running"] or robot.get("heading")) for robot in up), status["counts"]
        say(f"robots: {len(up)} up, {busy} driving; tasks: {counts['open']} open, {counts['done']} done")
        await asyncio.sleep(REPORT_SECONDS)
