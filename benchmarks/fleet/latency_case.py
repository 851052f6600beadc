"""One case of the fleet's benchmark. It uses only names that the first release had, so it can run on that too.

The robots join, and all the tasks are submitted one after another: that is the burst. Then one task after another is
cancelled, and submitted again under a new id while the clock runs. Every plan's total is checked against `solve`.
"""

import asyncio
import contextlib
import json
import resource
import socket
import subprocess
import sys
import tempfile
import time

import numpy as np
import psutil
import uvloop

import bmatch

PROCESSES = 4
PATIENCE_SECONDS = 600


def weights(family: str, robots: int, tasks: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    if family == "equal":
        return np.full((robots, tasks), 10)
    if family == "product":
        return np.outer(rng.integers(50, 100, robots), rng.integers(1, 100, tasks))
    side = max(32, round(2.5 * tasks**0.5))
    here, there = rng.integers(side, size=(robots, 1, 2)), rng.integers(side, size=(1, tasks, 2))
    return 3 * side - np.abs(here - there).sum(axis=2)


async def host_robots(case: dict, address: str, first: int) -> None:
    matrix = weights(case["family"], case["robots"], case["tasks"])
    async with contextlib.AsyncExitStack() as stack:
        for number in range(first, case["robots"], PROCESSES):
            row = matrix[number].tolist()
            robot = bmatch.Robot(
                f"r{number}", capacity=case["capacity"], value=lambda task, row=row: row[task.data], coordinator=address
            )
            await stack.enter_async_context(robot)
        await asyncio.to_thread(sys.stdin.read)


async def measure(case: dict) -> dict:
    matrix = weights(case["family"], case["robots"], case["tasks"])
    best = bmatch.solve(bmatch.Problem.from_matrix(matrix, robot_capacity=case["capacity"])).total
    async with contextlib.AsyncExitStack() as stack:

        def start(*arguments: object) -> psutil.Process:
            command = [sys.executable, "-P", *map(str, arguments)]
            process = stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=sys.stderr))
            stack.callback(process.kill)
            return psutil.Process(process.pid)

        async def check() -> None:
            if (total := (await fleet.plan()).total) != best:
                sys.exit(f"the plan is worth {total}, and the optimum {best}")

        with socket.create_server(("127.0.0.1", 0)) as holder:
            port = holder.getsockname()[1]
        state, address = stack.enter_context(tempfile.TemporaryDirectory()), f"127.0.0.1:{port}"
        options = ("--port", port, "--state", state, "--nodes", case["nodes"], "--http", "off", "--lease", 30)
        coordinator = start("-m", "bmatch", "fleet", "up", *options)
        fleet = await stack.enter_async_context(bmatch.Fleet(address, patience=PATIENCE_SECONDS))

        async def until_up(side: str, count: int) -> None:
            while sum(each["health"] == "up" for each in (await fleet.status())[side]) < count:
                await asyncio.sleep(0.05)

        await until_up("nodes", case["nodes"])
        began = time.perf_counter()
        hosts = [start(__file__, json.dumps(case), address, first) for first in range(PROCESSES)]
        await until_up("robots", case["robots"])
        await fleet.plan()
        joined = time.perf_counter()
        for number in range(case["tasks"]):
            await fleet.submit(f"t{number}", data=number)
        await check()
        figures = {"join": joined - began, "burst": time.perf_counter() - joined}

        seconds, ids = [], [f"t{number}" for number in range(case["tasks"])]
        for turn in range(case["submits"]):
            number = turn % case["tasks"]
            await fleet.cancel(ids[number])
            await fleet.plan()
            ids[number], began = f"again-{turn}", time.perf_counter()
            await fleet.submit(ids[number], data=number)
            await check()
            seconds.append(time.perf_counter() - began)
        parts = {"coordinator": [coordinator], "node": coordinator.children(), "robots": hosts}
        memory = {name: max(each.memory_info().rss for each in group) / 2**20 for name, group in parts.items()}
    median, tail = np.percentile(seconds or [0], [50, 99]).tolist()
    return figures | {"median": median, "tail": tail, "memory": memory}


if __name__ == "__main__":
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))  # The first release does not do this itself.
    if len(sys.argv) > 2:
        uvloop.run(host_robots(json.loads(sys.argv[1]), sys.argv[2], int(sys.argv[3])))
    else:
        print(json.dumps(uvloop.run(asyncio.wait_for(measure(json.loads(sys.argv[1])), PATIENCE_SECONDS))))
