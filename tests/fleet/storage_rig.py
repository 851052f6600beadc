"""A coordinator in a process of its own, and ways to look at the files that it leaves."""

import asyncio
import contextlib
import shutil
import sqlite3
import sys
import tempfile
from pathlib import Path

import aiohttp

import bmatch
from bmatch.cluster.processes import loopback_addresses

TOKEN = "secret"
FILLER = "x" * 4000


class Coordinator:
    """`bmatch fleet up` at the rig's address. It has no children: the rig starts task nodes."""

    def __init__(self, rig, state=None, prefix=()):
        self.rig, self.state, self.prefix = rig, state or rig.folder / "state", prefix
        self.file = self.state / "fleet.sqlite"
        self._output = rig.folder / "coordinator.out"
        (self.http,) = rig.stack.enter_context(loopback_addresses(1))
        self.process = None
        rig.keys = {}
        rig.stack.push_async_callback(self.kill)

    @property
    def log(self):
        return self._output.read_text()

    async def start(self, *options):
        port = self.rig.address.rpartition(":")[2]
        command = [*self.prefix, sys.executable, "-P", "-m", "bmatch", "fleet", "up", "--nodes", 0, "--port", port]
        command += ["--state", self.state, "--http", self.http, "--token", TOKEN, *options]
        with self._output.open("w") as output:
            self.process = await asyncio.create_subprocess_exec(*map(str, command), stdout=output, stderr=output)

    async def up(self, *options):
        await self.start(*options)
        await until(lambda: "The fleet is up" in self.log or self.process.returncode is not None)
        assert self.process.returncode is None, self.log
        return await self.rig.stack.enter_async_context(bmatch.Fleet(self.rig.address))

    async def kill(self):
        if self.process is not None:
            with contextlib.suppress(ProcessLookupError):
                self.process.kill()
            await self.process.wait()

    async def ask(self, path, body=None):
        url, headers = f"http://{self.http}{path}", {"Authorization": f"Bearer {TOKEN}"}
        async with aiohttp.request("GET" if body is None else "POST", url, json=body, headers=headers) as reply:
            return reply.status, await reply.text()

    async def health_becomes(self, status):
        async with asyncio.timeout(30):
            while (reply := await self.ask("/healthz"))[0] != status:
                await asyncio.sleep(0.02)
        return reply[1]


async def until(condition, seconds=60):
    async with asyncio.timeout(seconds):
        while not condition():
            await asyncio.sleep(0.02)


def ids_in_a_copy_of(file):
    """None if the copy is torn, as one can be that is made while the file changes."""
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copy(file, Path(folder, "copy"))
        with contextlib.suppress(sqlite3.DatabaseError), contextlib.closing(sqlite3.connect(copy)) as database:
            return {id for (id,) in database.execute("SELECT id FROM tasks")}


@contextlib.asynccontextmanager
async def restored(file):
    """A client of a new fleet that was given nothing but this file."""
    with tempfile.TemporaryDirectory() as state, loopback_addresses(1) as (address,):
        shutil.copy(file, Path(state, "fleet.sqlite"))
        stop = asyncio.Event()
        server = asyncio.create_task(bmatch.serve_fleet(state=state, listen=address, nodes=0, lease=600, stop=stop))
        try:
            async with bmatch.Fleet(address) as fleet:
                yield fleet
        finally:
            stop.set()
            await server


async def history(fleet, after=0):
    return [event async for event in fleet.events(after, follow=False)]
