"""A robot in a process of its own, on names that every release has. It says what it does, a line at a time."""

import argparse
import asyncio
import time

import bmatch

parser = argparse.ArgumentParser()
for name in ("coordinator", "id", "worth"):
    parser.add_argument(name)
parser.add_argument("--idle", action="store_true", help="start nothing")
parser.add_argument("--delay", type=float, default=0, help="seconds for which each value blocks")
parser.add_argument("--advertise")
parser.add_argument("--tls")
parser.add_argument("--clock", type=int, default=0, help="seconds by which its clock is wrong")
given = parser.parse_args()
time.time_ns = lambda true=time.time_ns: true() + given.clock * 10**9


def value(task):
    """The worth is a number, or the key under which a task's data has it."""
    time.sleep(given.delay)
    if task.failures:
        return None
    return float(given.worth) if given.worth[0].isdigit() else task.data.get(given.worth)


async def main():
    settings = {"coordinator": given.coordinator, "advertise": given.advertise, "tls": given.tls}
    async with bmatch.Robot(given.id, value=value, **settings) as robot:
        print("joined", flush=True)
        if given.idle:
            await asyncio.Event().wait()
        async for job in robot.jobs():
            await (job.fail(retry=True) if job.task.id == "slippery" else job.done())
            print(job.task.id, flush=True)


asyncio.run(main())
