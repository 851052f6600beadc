"""Write a release's fixtures: run this with that release's own Python, and name the folder to fill."""

import asyncio
import contextlib
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

import bmatch

PROBLEM = """{"format": 1,
 "robots": [{"id": "ada", "capacity": 2, "x": 1, "y": 2}, {"id": "Zoë"}],
 "tasks": [{"id": "dock", "capacity": 2}, {"id": "yard"}, {"id": "gate"}],
 "weights": [[7.5, 6, null], [8, 2.25, 7]]}
"""


def command(*words):
    return subprocess.run([sys.executable, "-m", "bmatch", *map(str, words)], check=True, capture_output=True).stdout


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        return holder.getsockname()[1]


async def record_deployments(folder, scratch):
    """Without the private keys, which a test issues afresh."""
    for kind, out in (("compose", folder / "compose"), ("kubernetes", scratch)):
        command("deploy", kind, folder / "problem.json", "--nodes", 2, "--image", "bmatch:test-released", "--out", out)
    secrets = shutil.copytree(scratch / "manifests", folder / "kubernetes/manifests") / "secrets.yaml"
    kept = [
        each | {"data": {}} if "tls.key" in each["data"] else each for each in yaml.safe_load_all(secrets.read_text())
    ]
    secrets.write_text(yaml.safe_dump_all(kept))


async def record_node(folder, scratch):
    command("deploy", "local", folder / "problem.json", "--nodes", 1, "--first-port", 7401, "--out", folder / "local")
    address, stop, roster = f"127.0.0.1:{free_port()}", asyncio.Event(), scratch / "roster.json"
    roster.write_text((folder / "local/roster.json").read_text().replace("127.0.0.1:7401", address))
    serving = bmatch.serve_node(folder / "local/node-1.json", listen=address, state=folder / "state", stop=stop)
    node = asyncio.create_task(serving)
    bmatch.save(await bmatch.serve_coordinator(roster, once=True), folder / "state/result.json")
    stop.set()
    await node


async def record_fleet(folder, scratch):
    """A task in every state, a job in every state, and a drained robot. The second copy is as kill -9 leaves it."""
    address, stop = f"127.0.0.1:{free_port()}", asyncio.Event()
    server = asyncio.create_task(bmatch.serve_fleet(state=scratch, listen=address, lease=1, stop=stop))
    async with contextlib.AsyncExitStack() as stack:
        fleet = await stack.enter_async_context(bmatch.Fleet(address))

        def robot(name, *tasks):
            return bmatch.Robot(name, value=lambda task: int(task.id in tasks), capacity=9, coordinator=address)

        async def start(worker, task, **options):
            await fleet.submit(task, **options)
            return await anext(worker.jobs())

        ada = await stack.enter_async_context(robot("ada", "done", "failed", "retried", "half", "running", "planned"))
        await (await start(ada, "done", data={"x": 1, "note": "Zoë"})).done()
        await (await start(ada, "failed")).fail(reason="too heavy")
        for _ in range(2):
            await (await start(ada, "retried", attempts=2)).fail(retry=True, reason="slipped")
        await (await start(ada, "half", capacity=2)).done()
        await start(ada, "running")
        async with robot("bolt", "stalled", "revoked") as bolt:
            await start(bolt, "stalled")
            await start(bolt, "revoked")
            await fleet.drain("bolt")
        while (await fleet.reassign("revoked")).state != "queued":
            await asyncio.sleep(0.1)
        for task in ("planned", "queued", "cancelled"):
            await fleet.submit(task)
        await fleet.cancel("cancelled")
        await fleet.plan()
        assert all([(await fleet.task(state)).state == state for state in ("planned", "running", "stalled", "queued")])
        shutil.copytree(scratch, folder / "fleet-killed")
    stop.set()
    await server
    shutil.copytree(scratch, folder / "fleet")


def record(folder):
    problem, result = folder / "problem.json", folder / "result.json"
    problem.write_text(PROBLEM)
    command("solve", problem, "--minimize", "--out", result)
    (folder / "explanation.json").write_bytes(command("explain", problem, result, "Zoë", "--json"))
    for part in (record_deployments, record_node, record_fleet):
        with tempfile.TemporaryDirectory() as scratch:
            asyncio.run(part(folder, Path(scratch)))


if __name__ == "__main__":
    record(Path(sys.argv[1]))
