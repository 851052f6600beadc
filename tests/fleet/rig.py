"""A fleet whose parts all run in the test's process, on real sockets."""

import asyncio
import contextlib
import subprocess
import sys
from pathlib import Path

import bmatch
from bmatch.cluster.processes import loopback_addresses

WORKER = Path(__file__).with_name("worker.py")


class Rig:
    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        (self.address,) = stack.enter_context(loopback_addresses(1))
        self._running, self._known = {}, set()

    async def up(self, keys=None, *, task_nodes=1, **options):
        self.keys = keys or {}
        self.start_coordinator(**options)
        for name in ["tasks", "tasks-2", "tasks-3"][:task_nodes]:
            self.start_node(name)
        return await self.stack.enter_async_context(bmatch.Fleet(self.address, tls=self.keys.get("operator")))

    def start_node(self, name, **options):
        self._start(name, bmatch.serve_task_node, name, coordinator=self.address, tls=self.keys.get(name), **options)

    def start_coordinator(self, **options):
        settings = {"state": self.folder, "listen": self.address, "nodes": 0, "tls": self.keys.get("coordinator")}
        self._start("coordinator", bmatch.serve_fleet, **settings, **options)

    async def robot(self, name, value, **options):
        """`value` may be a table by task id."""
        worth = value if callable(value) else lambda task: value.get(task.id)
        options.setdefault("tls", self.keys.get(f"robot-{name}"))
        options.setdefault("coordinator", self.address)
        return await self.stack.enter_async_context(bmatch.Robot(name, value=worth, **options))

    def background(self, work):
        """It is cancelled at the end, and an error in it fails the test."""
        task = asyncio.create_task(work)

        async def end():
            task.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await task

        self.stack.push_async_callback(end)

    async def process(self, *arguments, **options):
        """Python, in a process that is killed at the end."""
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        process = await asyncio.create_subprocess_exec(sys.executable, "-P", *map(str, arguments), **pipes, **options)

        async def end():
            with contextlib.suppress(ProcessLookupError):
                process.kill()
            await process.wait()

        self.stack.push_async_callback(end)
        return process

    async def worker(self, name, worth, *options, env=None):
        """worker.py, once it has joined."""
        process = await self.process(WORKER, self.address, name, worth, *options, env=env)
        assert await said(process) == "joined"
        return process

    @contextlib.contextmanager
    def silenced(self, robot):
        """Its heartbeats stop leaving it."""
        connection, gate = robot._membership.connection, asyncio.Event()
        call = connection.call

        async def held(method, request):
            await gate.wait()
            return await call(method, request)

        connection.call = held
        try:
            yield
        finally:
            gate.set()

    async def stop(self, name):
        if name in self._running:
            stop, task = self._running.pop(name)
            stop.set()
            await task

    def _start(self, name, serve, *arguments, **options):
        stop = asyncio.Event()
        if name not in self._known:  # A part that starts again keeps its place in the order of stopping.
            self._known.add(name)
            self.stack.push_async_callback(self.stop, name)
        self._running[name] = (stop, asyncio.create_task(serve(*arguments, stop=stop, **options)))


async def said(process):
    return (await asyncio.wait_for(process.stdout.readline(), 60)).decode().strip()


async def status_where(fleet, condition):
    async with asyncio.timeout(60):
        async for status in fleet.watch(0.02):
            if condition(status):
                return status


def pairs(plan):
    return {(match.robot, match.task) for match in plan.matches}


async def next_job(robot):
    return await asyncio.wait_for(anext(robot.jobs()), 30)


async def reaches(fleet, task, state):
    return await _task_where(fleet, task, lambda status: status.state == state)


async def waits_for(fleet, task, what):
    return await _task_where(fleet, task, lambda status: status.waiting == what)


async def _task_where(fleet, task, condition):
    async with asyncio.timeout(30):
        while not condition(status := await fleet.task(task)):
            await asyncio.sleep(0.02)
    return status
