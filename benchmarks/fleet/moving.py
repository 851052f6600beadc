"""Robots that never rest, beside the second release: `python -m benchmarks.fleet.moving`.

One case runs in a process of its own, on either release. It uses look-ahead where the release has it.
"""

import asyncio
import contextlib
import inspect
import json
import math
import random
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import uvloop

import bmatch

AHEAD = "lookahead" in inspect.signature(bmatch.Robot).parameters
SECOND_RELEASE = "e237eae"


@contextlib.asynccontextmanager
async def running():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
    with tempfile.TemporaryDirectory() as state:
        words = ("fleet", "up", "--port", port, "--state", state, "--http", "off", "--hold", 1000)
        with subprocess.Popen([sys.executable, "-P", "-m", "bmatch", *map(str, words)]) as server:
            try:
                async with bmatch.Fleet(f"127.0.0.1:{port}") as fleet, contextlib.AsyncExitStack() as stack:
                    yield fleet, f"127.0.0.1:{port}", stack
            finally:
                server.terminate()


def start(stack, work) -> None:
    stack.callback(asyncio.create_task(work).cancel)


async def submit_to_offer() -> float:
    """50 robots move and revalue once a second, with 200 tasks open. Each new task lies just where one of them is."""
    rng, offers, seconds = random.Random(0), {}, []
    places = [[rng.uniform(0, 600), rng.uniform(0, 400)] for _ in range(50)]

    async def move(robot, place):
        await asyncio.sleep(rng.random())
        while True:
            place[0] += rng.uniform(-1, 1)
            await asyncio.gather(robot.revalue(), asyncio.sleep(1))

    async def take_offers(robot):
        async for job in robot.jobs(commit="manual"):
            offers[job.task.id] = robot
            await job.withdrawn.wait()

    async with running() as (fleet, address, stack):
        robots = []
        for number, place in enumerate(places):
            cost = lambda task, place=place: 100 + math.dist(place, task.data)  # noqa: E731
            how = {"cost": cost, "lookahead": True} if AHEAD else {"value": lambda task, cost=cost: 1000 - cost(task)}
            robots.append(await stack.enter_async_context(bmatch.Robot(f"r{number}", coordinator=address, **how)))
        await fleet.submit_many({"id": f"t{k}", "data": [rng.uniform(0, 600), rng.uniform(0, 400)]} for k in range(200))
        await fleet.plan()
        for robot, place in zip(robots, places, strict=True):
            start(stack, move(robot, place))
            if AHEAD:
                start(stack, take_offers(robot))
        for turn in range(60):
            await asyncio.sleep(rng.uniform(0.1, 0.2))
            id, began = f"new-{turn}", time.perf_counter()
            await fleet.submit(id, data=places[turn % 50])
            async with asyncio.timeout(30):
                while not (id in offers if AHEAD else any(id in robot.planned for robot in robots)):
                    await asyncio.sleep(0.001)
            seconds.append(time.perf_counter() - began)
            await fleet.cancel(id)
    return statistics.median(seconds)


async def starts_a_second() -> float:
    """20 robots do jobs of 1 s. There are 600 tasks, and each value takes 0.1 s."""
    started = []

    async def value(task):
        return await asyncio.sleep(0.1, random.uniform(1, 100))

    async def work(robot):
        async for job in robot.jobs():
            started.append(time.monotonic())
            await asyncio.sleep(1)
            await job.done()

    async with running() as (fleet, address, stack):
        how = {"value": value, "coordinator": address} | ({"lookahead": True} if AHEAD else {})
        robots = [await stack.enter_async_context(bmatch.Robot(f"r{k}", **how)) for k in range(20)]
        await fleet.submit_many({"id": f"t{k}"} for k in range(600))
        await fleet.plan()
        for robot in robots:
            start(stack, work(robot))
        await asyncio.sleep(16)
    return sum(moment > started[0] + 0.5 for moment in started) / 15.5


def report() -> None:
    from benchmarks import release
    from benchmarks.measure import print_table

    def measure(case, environment=None) -> float:
        command = [sys.executable, "-P", __file__, case.__name__]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        return json.loads(done.stdout) if done.stdout else sys.exit(done.stderr)

    with tempfile.TemporaryDirectory() as folder:
        old = release.environment(SECOND_RELEASE, Path(folder))
        found = {case.__name__: (measure(case, old), measure(case)) for case in (submit_to_offer, starts_a_second)}
    print_table(f"Case | {SECOND_RELEASE} | Now | Ratio", [(name, a, b, b / a) for name, (a, b) in found.items()])


if __name__ == "__main__":
    print(uvloop.run(globals()[sys.argv[1]]())) if sys.argv[1:] else report()
