"""A robot for `bmatch fleet up`: python examples/robot.py ID [COORDINATOR [KEYS]].

Tasks have data like {"x": 3, "y": 4}.
"""

import asyncio
import contextlib
import math
import sys

import bmatch


async def main(id, coordinator="127.0.0.1:7400", keys=None):
    here = (0, 0)

    def worth(task):  # None means that this robot cannot do it.
        distance = math.dist(here, (task.data["x"], task.data["y"]))
        return 100 - distance if distance < 100 else None

    async with bmatch.Robot(id, value=worth, coordinator=coordinator, tls=keys) as robot:
        for job in robot.interrupted:  # An earlier process of this robot died while at it.
            with contextlib.suppress(bmatch.JobRevoked):  # It may have gone to another robot by now.
                await job.fail(retry=True, reason="the robot restarted")
        async for job in robot.jobs():  # Already started: nobody can outbid it now.
            goal = (job.task.data["x"], job.task.data["y"])
            while here != goal and not job.cancelled:
                await asyncio.sleep(0.02)  # Drive one step.
                left = math.dist(here, goal)
                here = goal if left <= 1 else tuple(a + (b - a) / left for a, b in zip(here, goal, strict=True))
            with contextlib.suppress(bmatch.JobRevoked):  # Either report has the other tasks valued from here.
                await (job.done(result={"at": here}) if here == goal else job.fail(reason="cancelled on the way"))
                print(f"{id} {'did' if here == goal else 'gave up'} {job.task.id} at {here}", flush=True)


asyncio.run(main(*sys.argv[1:]))
