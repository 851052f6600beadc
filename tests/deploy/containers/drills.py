"""What an operator does to a deployed fleet, whatever runs it."""

import asyncio
import contextlib
import json
import random
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import bmatch
from bmatch.bridges.simulated.vehicle import SimulatedVehicle
from tests.deploy.containers.project import ROOT
from tests.fleet.storage_rig import history

VEHICLE = "bmatch/$agv 1"
PATIENCE = 180


def free_ports(count):
    """The first of a row, below those that the kernel hands out."""
    for first in random.Random().sample(range(20000, 30000), 100):
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            for port in range(first, first + count):
                stack.enter_context(socket.create_server(("127.0.0.1", port)))
            return first
    pytest.fail("no ports are free")


def runbook(heading):
    """The blocks of commands under it."""
    section = (ROOT / "docs/runbook.md").read_text().partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    return re.findall(r"```sh\n(.*?)```", section, re.DOTALL)


def bridge_options(folder):
    nodes = [{"nodeId": id, "nodePosition": {"x": x, "y": 0}} for x, id in enumerate("ab")]
    edges = [{"edgeId": a + b, "startNodeId": a, "endNodeId": b} for a, b in ("ab", "ba")]
    (layout := folder / "floor.lif.json").write_text(json.dumps({"layouts": [{"nodes": nodes, "edges": edges}]}))
    return ["--vehicle", VEHICLE, "--lif", layout]


class Operator:
    """`folder` is the one that `bmatch deploy` wrote. Blocking steps run in threads, as robots share our loop."""

    def __init__(self, rig, folder, address, variables):
        self._rig, self._folder, self._address = rig, folder, address
        path = f"{Path(sys.executable).parent}:{variables['PATH']}"
        self._variables = variables | {"PATH": path, "BMATCH_COORDINATOR": address}
        self._done = 0

    async def shell(self, commands):
        options = {"cwd": self._folder, "env": self._variables, "capture_output": True, "text": True, "timeout": 600}
        done = await asyncio.to_thread(subprocess.run, ["sh", "-exc", commands], stdin=subprocess.DEVNULL, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    async def connect(self, nodes):
        keys = self._folder / "keys/operator"
        self.fleet = await self._rig.stack.enter_async_context(bmatch.Fleet(self._address, tls=keys, patience=PATIENCE))
        async with asyncio.timeout(PATIENCE):
            while [each["health"] for each in (await self.fleet.status())["nodes"]] != ["up"] * nodes:
                await asyncio.sleep(0.1)

    async def add_robot(self):
        await self.shell(*runbook("Add a robot"))
        keys = self._folder / "keys/robot-r2"
        self.robot = await self._rig.robot(
            "r2", lambda task: task.data.get("worth"), coordinator=self._address, tls=keys
        )

    async def assert_works(self, tasks=4):
        """Several at once, so that every task node holds some."""
        ids = [f"t{self._done + k}" for k in range(tasks)]
        self._done += tasks
        await self.fleet.submit_many({"id": id, "data": {"worth": 1}} for id in ids)
        async with asyncio.timeout(PATIENCE):
            for _ in ids:
                await (await anext(self.robot.jobs())).done()
        assert [(await self.fleet.task(id)).done for id in ids] == [("r2",)] * tasks

    async def assert_a_vehicle_drives(self, **broker):
        vehicle = SimulatedVehicle(VEHICLE.partition("/")[2], speed=50)
        self._rig.background(vehicle.run(**broker))
        await self.fleet.submit("drive", data={"node": "b"})
        assert (await self.fleet.wait("drive", timeout=PATIENCE)).done == (VEHICLE,)
        assert vehicle.x == 1

    async def assert_strangers_are_refused(self):
        robot = [sys.executable, ROOT / "examples/robot.py", "stranger", self._address]
        keyless = await asyncio.to_thread(subprocess.run, robot, capture_output=True, text=True, timeout=PATIENCE)
        assert keyless.returncode == 1 and "refuses a caller without a key" in keyless.stderr
        assert "--operators" in await self.shell("! bmatch fleet submit t --tls keys/node-1 2>&1")
        assert "stranger" not in [each["id"] for each in (await self.fleet.status())["robots"]]

    async def ledger(self):
        tasks = [(task.id, task.done, task.submitted_at) for task in await self.fleet.tasks()]
        return tasks, await history(self.fleet)

    @contextlib.asynccontextmanager
    async def losing_nothing(self):
        """Across the block one task is open, and the robot is at another. Afterwards it does both, and more."""
        running, waiting = f"running-{self._done}", f"waiting-{self._done}"
        await self.fleet.submit(running, data={"worth": 1})
        job = await asyncio.wait_for(anext(self.robot.jobs()), PATIENCE)
        await self.fleet.submit(waiting, data={"worth": 1})
        before = await self.ledger()
        yield
        assert await self.ledger() == before
        await job.done()
        await (await asyncio.wait_for(anext(self.robot.jobs()), PATIENCE)).done()
        assert [(await self.fleet.task(id)).done for id in (running, waiting)] == [("r2",)] * 2
        await self.assert_works()

    async def assert_restores(self, commands):
        before = await self.ledger()
        await self.shell(*runbook("Back up"))
        await self.assert_works()
        await self.shell(commands)
        assert await self.ledger() == before
        await self.assert_works()
