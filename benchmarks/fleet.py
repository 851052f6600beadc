"""From submit to certified plan, on the maze: `python -m benchmarks.fleet`.

The robots stand still. All 160 tasks are open for the cold start. Then each in turn is cancelled, and submitted again
under a new id while the clock runs.
"""

import argparse
import asyncio
import contextlib
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter

import numpy as np

import bmatch
from benchmarks.floors import Floor
from bmatch.cluster.processes import loopback_addresses
from bmatch_runtime import loop

REWARD = 300  # Above the longest way through the maze, so every pair is worth doing.


async def host_robots(address: str, capacity: int, numbers: list[int]) -> None:
    floor = Floor("maze")
    async with contextlib.AsyncExitStack() as stack:
        for number in numbers:
            steps = floor.distances(floor.robots[number])

            def worth(task: bmatch.Task, steps: dict[int, int] = steps) -> int:
                return REWARD - steps[task.data]

            robot = bmatch.Robot(f"r{number}", capacity=capacity, value=worth, coordinator=address)
            await stack.enter_async_context(robot)
        await asyncio.to_thread(sys.stdin.read)


def greedy(distance: np.ndarray, capacity: int, *, closest_first: bool) -> tuple[int, int]:
    """Matches and total distance, when tasks in order of arrival, or else the closest pairs first, get a free robot."""
    pairs = sorted(np.ndindex(distance.shape), key=lambda pair: (0 if closest_first else pair[1], distance[pair]))
    load, taken = Counter(), {}
    for robot, task in pairs:
        if task not in taken and load[robot] < capacity:
            load[robot] += 1
            taken[task] = int(distance[robot, task])
    return len(taken), sum(taken.values())


async def measure(capacity: int, processes: int, submits: int) -> None:
    floor = Floor("maze")
    distance = np.array([[steps[task] for task in floor.tasks] for steps in map(floor.distances, floor.robots)])
    best = bmatch.solve(bmatch.Problem.from_matrix(REWARD - distance, robot_capacity=capacity)).total
    async with contextlib.AsyncExitStack() as stack:

        def start(*arguments: object) -> None:
            command = [sys.executable, "-m", *map(str, arguments)]
            process = stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)

        (address,) = stack.enter_context(loopback_addresses(1))
        state = stack.enter_context(tempfile.TemporaryDirectory())
        options = ("--port", address.split(":")[1], "--state", state, "--nodes", 0, "--http", "off", "--lease", 30)
        start("bmatch", "fleet", "up", *options)
        fleet = await stack.enter_async_context(bmatch.Fleet(address, patience=300))
        for number, place in enumerate(floor.tasks):
            await fleet.submit(f"t{number}", data=place)
        for first in range(processes):
            numbers = range(first, len(floor.robots), processes)
            start("benchmarks.fleet", "--capacity", capacity, "--coordinator", address, "--robots", *numbers)
        async with asyncio.timeout(300):
            async for status in fleet.watch():
                if len(status["robots"]) == len(floor.robots):
                    break
        start("bmatch", "fleet", "node", "--name", "tasks", "--coordinator", address)  # Only now can planning begin.
        cold = plan = await fleet.plan()

        seconds, costs = [], []
        for number, place in enumerate(floor.tasks[:submits]):
            await fleet.cancel(f"t{number}")
            await fleet.plan()
            began = time.perf_counter()
            await fleet.submit(f"again-{number}", data=place)
            plan = await fleet.plan()
            seconds.append(time.perf_counter() - began)
            costs.append(plan.stats)
            if plan.total != best:
                sys.exit(f"the plan is worth {plan.total}, and the optimum {best}")

    print(f"Capacity {capacity}, {len(floor.robots)} robots in {processes} processes, {len(seconds)} submits")
    print(f"  cold start: {cold.stats.seconds:.2f} s, {cold.stats.messages:,} messages, {cold.stats.rpcs:,} calls")
    median, tail = np.percentile(seconds, [50, 99]) * 1000
    print(f"  submit to plan: median {median:.0f} ms, 99th percentile {tail:.0f} ms")
    for name in ("messages", "rpcs"):
        cost = statistics.median(getattr(stats, name) for stats in costs)
        print(f"  {name}: median {cost:,.0f}, {cost / getattr(cold.stats, name):.1%} of the cold start")
    print(f"  plan: value {plan.total:,}, distance {REWARD * len(plan.matches) - plan.total:,}")
    for name, closest_first in (("nearest robot, in order of arrival", False), ("closest pair first", True)):
        matches, way = greedy(distance, capacity, closest_first=closest_first)
        print(f"  greedy, {name}: value {REWARD * matches - way:,}, distance {way:,}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--capacity", type=int, default=1)
    parser.add_argument("--processes", type=int, default=40, help="how many processes the robots share")
    parser.add_argument("--submits", type=int, default=160)
    parser.add_argument("--coordinator", help=argparse.SUPPRESS)
    parser.add_argument("--robots", type=int, nargs="+", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.robots:
        loop.run(host_robots(given.coordinator, given.capacity, given.robots))
    else:
        loop.run(measure(given.capacity, given.processes, given.submits))
