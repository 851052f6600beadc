"""One robot of the soak: `python robot.py ID CAPACITY COORDINATOR LOG`. It ends when standard input closes.

It may be killed between any two lines, so it logs a report before sending it and the answer after it arrives. A report
that has no answer in the log is settled by the robot's next process, before that takes any new job.
"""

import asyncio
import math
import os
import random
import sys
import threading
from pathlib import Path

from audit import ANSWERS, Log, read_log

import bmatch


async def main(id: str, capacity: str, coordinator: str, path: str) -> None:
    history = read_log(Path(path))
    log, here = Log(Path(path)), (random.uniform(0, 100), random.uniform(0, 100))
    reports = {(line["task"], line["token"]): line["outcome"] for line in history if line["event"] == "report"}
    answered = {(line["task"], line["token"]) for line in history if line["event"] in ANSWERS}

    def worth(task) -> int:
        return 200 - round(math.dist(here, (task.data["x"], task.data["y"])))

    async def report(job, outcome: str) -> None:
        log.write("report", outcome=outcome, task=job.task.id, token=job.token)
        try:
            await (job.done() if outcome == "done" else job.fail(retry=outcome == "failed"))
        except bmatch.JobRevoked:
            outcome = "revoked"
        log.write(outcome, task=job.task.id, token=job.token)

    async def do(job) -> None:
        nonlocal here
        data = job.task.data
        await asyncio.sleep(data["seconds"])
        here = (data["x"], data["y"])
        slipped = data["flaky"] and random.random() < 0.5
        await report(job, "failed" if slipped else "abandoned" if data["hopeless"] else "done")

    async with bmatch.Robot(id, capacity=int(capacity), value=worth, coordinator=coordinator) as robot:
        interrupted = list(robot.interrupted)
        held = {(job.task.id, job.token) for job in interrupted}
        for task, token in reports.keys() - answered - held:
            # No longer ours: the report arrived, or else the job was taken away. Only the fleet knows which.
            async with bmatch.Fleet(coordinator, patience=300) as fleet:
                status = await fleet.task(task)
            answer = "done" if id in status.done else "abandoned" if id in status.failed else "released"
            log.write(answer, task=task, token=token, asked=True)
        log.write("joined", capacity=int(capacity))
        for job in interrupted:
            # It is stalled, and may go to another robot at any moment: report work that was finished, and do no more.
            log.write("resume", task=job.task.id, token=job.token)
            await report(job, reports.get((job.task.id, job.token), "failed"))
        async with asyncio.TaskGroup() as jobs:
            async for job in robot.jobs():
                log.write("start", task=job.task.id, token=job.token)
                jobs.create_task(do(job))


def exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=exit_with_parent, daemon=True).start()
    asyncio.run(main(*sys.argv[1:]))
