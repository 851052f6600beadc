"""A robot for `bmatch fleet up`: python examples/robot.py ID [COORDINATOR [KEYS]].

A task is a delivery, with data like {"from": [1, 2], "to": [3, 4]}, or a place to go to, like {"x": 3, "y": 4}.
"""

import asyncio
import contextlib
import math
import sys

import bmatch

SPEED = 50  # Metres a second, so that you need not wait.
RANGE = 100  # Metres.


def stops(task):
    """The pickup and the drop, or just the one place."""
    places = [task.data["from"], task.data["to"]] if "from" in task.data else [task.data]
    return [(place["x"], place["y"]) if isinstance(place, dict) else tuple(place) for place in places]


async def main(id, coordinator="127.0.0.1:7400", keys=None):
    here, bound_for = (0, 0), None  # The second is where its started job ends.

    def seconds_to_reach(task):  # From where it will next be free. None means that this robot cannot do it.
        distance = math.dist(bound_for or here, stops(task)[0])
        return distance / SPEED if distance < RANGE else None

    async def drive(goal, unless):
        nonlocal here
        while here != goal and not unless():
            await asyncio.sleep(1 / SPEED)  # Drive one metre.
            left = math.dist(here, goal)
            here = goal if left <= 1 else tuple(a + (b - a) / left for a, b in zip(here, goal, strict=True))
            if bound_for is None:
                await robot.revalue()  # Its costs change as it moves.
        return here == goal

    async def do(job):
        nonlocal bound_for
        *pickup, goal = stops(job.task)
        if pickup and not await drive(pickup[0], unless=job.withdrawn.is_set):
            return  # The plan has changed on the way.
        if not await job.commit():  # From here on, nobody can outbid it.
            return
        bound_for = goal
        await job.expect(math.dist(here, goal) / SPEED)  # The fleet plans its next task meanwhile.
        arrived = await drive(goal, unless=lambda: job.cancelled)
        bound_for = None
        await (job.done(result={"at": here}) if arrived else job.fail(reason="cancelled on the way"))
        print(f"{id} {'did' if arrived else 'gave up'} {job.task.id} at {here}", flush=True)

    async with bmatch.Robot(
        id, cost=seconds_to_reach, lookahead=True, switch_cost=2 / SPEED, coordinator=coordinator, tls=keys
    ) as robot:
        for job in robot.interrupted:  # An earlier process of this robot died while at it.
            with contextlib.suppress(bmatch.JobRevoked):  # It may have gone to another robot by now.
                await job.fail(retry=True, reason="the robot restarted")
        async for job in robot.jobs(commit="manual"):  # Not started yet: its task is still in the market.
            with contextlib.suppress(bmatch.JobRevoked):
                await do(job)
            bound_for = None


asyncio.run(main(*sys.argv[1:]))
