"""Write a release's fixtures. Run this file with that release installed, and name the folder to fill.

It suits the latest release. An earlier one was recorded by this file as it then was.
"""

import asyncio
import contextlib
import json
import pickle
import re
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

import bmatch

SURFACE = Path(__file__).with_name("surface.py")
PROBLEM = """{"format": 1,
 "robots": [{"id": "ada", "capacity": 2, "x": 1, "y": 2}, {"id": "Zoë"}],
 "tasks": [{"id": "dock", "capacity": 2}, {"id": "yard"}, {"id": "gate"}],
 "weights": [[7.5, 6, null], [8, 2.25, 7]]}
"""

CONSTRAINED = """{"format": 1, "load_penalty": 0.5,
 "robots": [{"id": "ada", "capacity": 3}, {"id": "Zoë", "capacity": 2, "minimum": 1}],
 "tasks": [{"id": "dock", "capacity": 2}, {"id": "yard", "minimum": 1}, {"id": "gate"}],
 "weights": [[7.5, 6, 1], [8, 2.25, 7]], "forced": [["ada", "dock"]]}
"""
EXPERIMENT = ("experiment", "all", "--runs", 1, "--max-activations", 20)


def command(*words):
    return python("-m", "bmatch", *words)


def python(*words):
    return subprocess.run([sys.executable, "-P", *map(str, words)], check=True, stdout=subprocess.PIPE).stdout


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        return holder.getsockname()[1]


async def record_deployments(folder, scratch):
    """Without the private keys, which a test issues afresh."""
    for prefix, subject in (("", folder / "problem.json"), ("standing-", "--fleet")):
        for kind in ("compose", "kubernetes"):
            out = scratch / f"{prefix}{kind}"
            command("deploy", kind, subject, "--nodes", 2, "--image", "bmatch:test-released", "--out", out)
            shutil.copytree(out, folder / out.name, ignore=shutil.ignore_patterns("keys", "image-*", ".gitignore"))
    for secrets in folder.glob("*/manifests/secrets.yaml"):
        found = yaml.safe_load_all(secrets.read_text())
        kept = [each | {"data": {}} if "tls.key" in each["data"] else each for each in found]
        header = "".join(re.findall(r"(?m)^#.*\n", secrets.read_text()))  # By which `bmatch deploy` knows its own.
        secrets.write_text(header + yaml.safe_dump_all(kept))


async def record_experiments(folder, scratch):
    command(*EXPERIMENT, "--out", scratch)
    shutil.copytree(scratch, folder / "experiments", ignore=shutil.ignore_patterns("*.png"))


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
    server = asyncio.create_task(bmatch.serve_fleet(state=scratch, listen=address, lease=3, hold=600, stop=stop))
    async with contextlib.AsyncExitStack() as stack:
        fleet = await stack.enter_async_context(bmatch.Fleet(address))

        def robot(name, *tasks):
            return bmatch.Robot(name, value=lambda task: int(task.id in tasks), capacity=9, coordinator=address)

        async def start(worker, task, **options):
            await fleet.submit(task, **options)
            return await anext(worker.jobs())

        hers = "done", "failed", "retried", "half", "running", "planned", "weighed", "beam"
        ada = await stack.enter_async_context(robot("ada", *hers))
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
        await add_terms(fleet, ada, await stack.enter_async_context(robot("dot", "beam")))
        await fleet.plan()
        assert all([(await fleet.task(state)).state == state for state in ("planned", "running", "stalled", "queued")])
        shutil.copytree(scratch, folder / "fleet-killed")
        await fleet.backup(folder / "backup.sqlite")
        seen = {"tasks": await fleet.tasks(), "events": [event async for event in fleet.events(follow=False)]}
        (folder / "fleet.json").write_text(json.dumps(seen, default=vars) + "\n")
    stop.set()
    await server
    shutil.copytree(scratch, folder / "fleet")


async def add_terms(fleet, ada, dot):
    """What came with format 2, and a start that is refused. Priorities keep `ada` from starting "planned"."""
    await fleet.submit("weighed", priority=3, robots=["ada"], after=["done"])
    await fleet.plan()
    await (await anext(ada.jobs())).done({"kg": 2.5})
    await fleet.submit("beam", priority=2, capacity=2, together=True)
    await fleet.plan()
    await asyncio.gather(anext(ada.jobs()), anext(dot.jobs()))
    await fleet.submit("expired", expires_in=0.01)
    await fleet.wait("expired")
    await fleet.submit("next", after=["beam"], expires_in=10**10)
    await fleet.submit("orphan", after=["failed"])
    await fleet.submit("urgent", robots=["eve"])
    await fleet.update("urgent", priority=5, data={"floor": 2})
    reply = await ada._membership.connection.call("Start", ada._start_request(next(ada._counter), "queued"))
    assert not reply.HasField("job")


def record_pickles(folder):
    problem = bmatch.load(folder / "problem.json", minimize=True)
    result = bmatch.solve(problem)
    numbered = bmatch.Problem.from_matrix([[1, 5], [4, 2]])  # Its ids are made when they are first read.
    objects = problem, result, bmatch.explain(problem, result, "Zoë"), numbered
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects))


def record(folder, text, *parts):
    problem, result = folder / "problem.json", folder / "result.json"
    folder.mkdir()
    problem.write_text(text)
    for out in (result, folder / "result.csv"):
        command("solve", problem, "--minimize", "--out", out)
    (folder / "explanation.json").write_bytes(command("explain", problem, result, "Zoë", "--json"))
    record_pickles(folder)
    for part in parts:
        with tempfile.TemporaryDirectory() as scratch:
            asyncio.run(part(folder, Path(scratch)))


if __name__ == "__main__":
    release = Path(sys.argv[1])
    record(release, PROBLEM, record_fleet, record_deployments, record_node, record_experiments)
    record(release / "constrained", CONSTRAINED, record_node)
    (release / "surface.txt").write_bytes(python(SURFACE))
