"""A robot for `bmatch fleet up`: python examples/robot.py ID [COORDINATOR]. Tasks have data like {"x": 3, "y": 4}."""

import asyncio
import math
import sys

import bmatch


async def main(id, coordinator="127.0.0.1:7400"):
    here = (0, 0)

    def worth(task):  # None means that this robot cannot do it.
        distance = math.dist(here, (task.data["x"], task.data["y"]))
        return 100 - distance if distance < 100 else None

    async with bmatch.Robot(id, value=worth, coordinator=coordinator) as robot:
        async for job in robot.jobs():  # Already started: nobody can outbid it now.
            goal = (job.task.data["x"], job.task.data["y"])
            await asyncio.sleep(math.dist(here, goal) / 50)  # Drive there.
            here = goal
            await job.done()  # The other tasks are valued again, from the new place.
            print(f"{id} did {job.task.id} at {here}", flush=True)


asyncio.run(main(*sys.argv[1:]))
