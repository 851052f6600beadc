"""The CPU and memory of a deployed fleet's parts, from which its resource requests are set."""

import asyncio
import contextlib
import random
import tempfile
import time
from pathlib import Path

import psutil

import bmatch
from benchmarks.measure import peak_mib, print_table
from bmatch.bridges.simulated.vehicle import SimulatedVehicle
from bmatch_runtime import loop
from tests.bridges.mosquitto import Mosquitto
from tests.fleet.rig import Rig, status_where

VEHICLES, TASKS_A_SECOND, SECONDS = 40, 2, 60


async def measure(rig: Rig) -> list[list[str]]:
    rng, broker = random.Random(0), Mosquitto(rig.folder)

    def place() -> dict[str, int]:
        return {"x": rng.randrange(60), "y": rng.randrange(40)}

    names = ["coordinator", "node-1", "operator", *(f"robot-bmatch/{k}" for k in range(VEHICLES))]
    keys = bmatch.issue_certificates(names, rig.folder / "keys")
    await broker.start()
    rig.stack.push_async_callback(broker.stop)
    port, home = rig.address.rpartition(":")[2], f"--coordinator={rig.address}"
    commands = {
        "Coordinator": ["fleet", "up", "--nodes=0", "--http=off", f"--port={port}", f"--state={rig.folder}"],
        "Task node": ["fleet", "node", "--name=node-1", home],
        "Bridge": ["bridge", "vda5050", f"--broker=mqtt://127.0.0.1:{broker.port}", home],
    }
    parts = {}
    for (name, command), tls in zip(
        commands.items(), [keys["coordinator"], keys["node-1"], rig.folder / "keys"], strict=True
    ):
        parts[name] = psutil.Process((await rig.process("-m", "bmatch", *command, f"--tls={tls}")).pid)
    for k in range(VEHICLES):
        rig.background(SimulatedVehicle(str(k), **place()).run(**broker.client))
    fleet = await rig.stack.enter_async_context(bmatch.Fleet(rig.address, tls=keys["operator"]))
    await status_where(fleet, lambda status: len(status["robots"]) == VEHICLES)

    began, ids = time.monotonic(), [f"t{k}" for k in range(SECONDS * TASKS_A_SECOND)]
    for part in parts.values():
        part.cpu_percent()
    for k, id in enumerate(ids):
        await fleet.submit(id, data={"stops": [place() | {"action": "pick"}, place() | {"action": "drop"}]})
        await asyncio.sleep(began + (k + 1) / TASKS_A_SECOND - time.monotonic())
    rows = [[name, f"{10 * part.cpu_percent():.0f}", f"{peak_mib(part.pid):.0f}"] for name, part in parts.items()]
    for id in ids:
        if (state := (await fleet.wait(id, timeout=300)).state) != "done":
            raise SystemExit(f"{id} is {state}")
    return rows


def report() -> None:
    async def main() -> list[list[str]]:
        async with contextlib.AsyncExitStack() as stack:
            return await measure(Rig(Path(stack.enter_context(tempfile.TemporaryDirectory())), stack))

    print_table("Part | Millicores | Peak MiB", loop.run(main()))
