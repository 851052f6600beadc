"""Coordinators with their HTTP routes, on real sockets."""

import asyncio
import contextlib
import json
import random
import sqlite3
import sys

import aiohttp

import bmatch
from bmatch.cluster.configs import config_files
from bmatch.cluster.placement import place
from bmatch.cluster.processes import loopback_addresses
from bmatch_coordinator.fleet.storage.storage import Storage
from bmatch_matching.reductions.market import Market

TOKEN = "a-token-for-tests"

# It takes one job and keeps it.
ROBOT = """
import asyncio, sys, bmatch

async def main(name, coordinator):
    worth = lambda task: 100 - task.data["x"]
    async with bmatch.Robot(name, value=worth, coordinator=coordinator, data={"x": 0, "y": 0}) as robot:
        async for job in robot.jobs():
            await asyncio.Event().wait()

asyncio.run(main(*sys.argv[1:]))
"""


def scattered(robots, tasks):
    """Agents on a floor, where each task is worth more to a nearer robot and is open to the nearest four."""
    rng = random.Random(1)

    def agents(prefix, count, capacity):
        spots = [(rng.randrange(160), rng.randrange(90)) for _ in range(count)]
        return [{"id": f"{prefix}{k}", "capacity": capacity, "x": x, "y": y} for k, (x, y) in enumerate(spots)]

    problem = {"robots": agents("r", robots, 8), "tasks": agents("t", tasks, 1), "weights": []}
    for task in problem["tasks"]:
        near = sorted((abs(r["x"] - task["x"]) + abs(r["y"] - task["y"]), r["id"]) for r in problem["robots"])
        problem["weights"] += [{"robot": name, "task": task["id"], "weight": 300 - far} for far, name in near[:4]]
    return problem


class Served:
    def __init__(self, folder, stack):
        self.folder, self.stack, self._running = folder, stack, {}
        *self.addresses, self.http = stack.enter_context(loopback_addresses(3))
        self.url = f"http://{self.http}"

    def serve(self, name, part, *arguments, **options):
        stop = asyncio.Event()
        self._running[name] = (stop, asyncio.create_task(part(*arguments, stop=stop, **options)))
        self.stack.push_async_callback(self.stop, name)

    async def stop(self, name):
        if name in self._running:
            stop, task = self._running.pop(name)
            stop.set()
            await task

    async def request(self, method, path, **options):
        async with aiohttp.request(method, self.url + path, **options) as response:
            return response.status, await response.json()

    async def text(self, path):
        async with aiohttp.request("GET", self.url + path) as response:
            return response.status, await response.text()

    async def overview(self, until=lambda overview: True):
        async with asyncio.timeout(120):
            while True:
                with contextlib.suppress(aiohttp.ClientConnectionError):
                    _, overview = await self.request("GET", "/api/overview")
                    if until(overview):
                        return overview
                await asyncio.sleep(0.05)


class Fixed(Served):
    async def start(self, document, nodes=("node-1", "node-2"), **options):
        (self.folder / "problem.json").write_text(json.dumps(document))
        self.problem = bmatch.load(self.folder / "problem.json", **options)
        for name, text in config_files(*place(self.problem, Market.of(self.problem), self.addresses)).items():
            (self.folder / name).write_text(text)
        for name in nodes:
            self.start_node(name)
        self.serve("coordinator", bmatch.serve_coordinator, self.folder / "roster.json", http=self.http)
        return await self.overview(lambda overview: len(nodes) < 2 or overview["status"] == "core")

    def start_node(self, name):
        self.serve(name, bmatch.serve_node, self.folder / f"{name}.json", listen=self.addresses[int(name[-1]) - 1])


class LiveFleet(Served):
    async def start(self, **rules):
        self.address = self.addresses[0]
        options = {
            "listen": self.address,
            "nodes": 0,
            "http": self.http,
            "token": TOKEN,
            "lease": 3,
            "hold": 600,
            **rules,
        }
        self.serve("coordinator", bmatch.serve_fleet, state=self.folder / "state", **options)
        self.serve("node", bmatch.serve_task_node, "node-1", coordinator=self.address)
        self.client = await self.stack.enter_async_context(bmatch.Fleet(self.address))
        await self.overview(lambda overview: overview["nodes"])
        return self

    async def post(self, action, headers=None, **options):
        headers = {"Authorization": f"Bearer {TOKEN}", **(headers or {})}
        return await self.request("POST", f"/api/{action}", headers=headers, **options)

    async def robot_process(self, name):
        process = await asyncio.create_subprocess_exec(sys.executable, "-c", ROBOT, name, self.address)

        async def end():
            if process.returncode is None:
                process.kill()
            await process.wait()

        self.stack.push_async_callback(end)
        return process

    async def robot(self, name, value, **options):
        robot = bmatch.Robot(name, value=value, coordinator=self.address, **options)
        return await self.stack.enter_async_context(robot)

    async def worker(self, name, value=lambda task: 1, commit="auto", **options):
        """A robot that asks for work, and the queue of the jobs that it has started."""
        robot, jobs = await self.robot(name, value, **options), asyncio.Queue()

        async def work():
            async for job in robot.jobs(commit=commit):
                jobs.put_nowait(job)

        working = asyncio.create_task(work())
        self.stack.push_async_callback(asyncio.wait, [working])
        self.stack.callback(working.cancel)
        return jobs

    def fill_disk(self, monkeypatch):
        """Every write to the ledger fails from now on, until `monkeypatch` is undone."""
        transaction = Storage.transaction

        @contextlib.contextmanager
        def failing(storage):
            with transaction(storage):
                raise sqlite3.OperationalError("database or disk is full")
            yield

        monkeypatch.setattr(Storage, "transaction", failing)
