"""How long the others wait for one bad robot, at the default bid window: `python -m benchmarks.fleet.laggards`."""

import asyncio
import contextlib
import itertools
import signal
import tempfile
import time
from pathlib import Path

from benchmarks.measure import print_table
from bmatch_runtime import loop
from tests.fleet.proxy import behind_a_radio
from tests.fleet.rig import Rig, next_job, said


async def timed(fleet, robot, task: str) -> float:
    """From the submit to the robot's report."""
    began = time.perf_counter()
    await fleet.submit(task, data={})
    await (await next_job(robot)).done()
    return time.perf_counter() - began


async def frozen(rig: Rig) -> str:
    fleet = await rig.up(lease=30)
    best, other = await rig.worker("best", 9), await rig.robot("other", lambda task: 1)
    await fleet.submit("first")
    await said(best)
    await fleet.plan()
    best.send_signal(signal.SIGSTOP)
    return f"{sum([await timed(fleet, other, f't{k}') for k in range(6)]):.2f} s for six tasks in a row"


async def slow(rig: Rig) -> str:
    fleet = await rig.up()
    await rig.worker("quick", 1)
    best = await rig.worker("best", 9, "--delay", 0.4)
    began = time.perf_counter()
    await fleet.submit("t1")
    await said(best)
    return f"It has done the task {time.perf_counter() - began:.2f} s after the submit"


async def far(rig: Rig) -> str:
    fleet, _, address = await behind_a_radio(rig, 0.3, 20 * 10**6)
    near = await rig.robot("near", lambda task: 1 if task.id.startswith("quick") else None)
    for number in range(4990):
        await fleet.submit(f"t{number}", data=f"{number:4000}")
    await fleet.plan()
    began, waits = time.perf_counter(), []

    async def join() -> float:
        robot = await rig.robot("far", lambda task: 1 if task.id == "t7" else None, coordinator=address, capacity=2)
        await anext(robot.jobs())
        return time.perf_counter() - began

    joining = asyncio.create_task(join())
    for number in itertools.count():
        waits.append(await timed(fleet, near, f"quick-{number}"))
        if joining.done() and time.perf_counter() > began + joining.result() + 5:
            break
    return f"Work after {joining.result():.0f} s; the longest of {len(waits)} tasks of another took {max(waits):.2f} s"


async def _run(case) -> str:
    async with contextlib.AsyncExitStack() as stack:
        return await case(Rig(Path(stack.enter_context(tempfile.TemporaryDirectory())), stack))


def report() -> None:
    cases = {
        "The best is frozen, with `--lease 30`": frozen,
        "The best takes 0.4 s for a value": slow,
        "One joins at 300 ms and 20 Mbit/s, with 4,990 tasks of 4 kB open": far,
    }
    print_table("Robot | Then", ((name, loop.run(_run(case))) for name, case in cases.items()))


if __name__ == "__main__":
    report()
