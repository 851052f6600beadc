"""Robots, clients and task nodes of a release, run from the repository's history, work in today's fleet."""

import asyncio
import signal

import pytest

import bmatch
from tests.fleet.conftest import rig
from tests.fleet.rig import next_job, pairs, reaches, said, status_where

pytestmark = pytest.mark.slow

__all__ = ["rig"]

CLIENT = """
import asyncio, sys, bmatch

async def main():
    async with bmatch.Fleet(sys.argv[1]) as fleet:
        await fleet.submit("t1", data={"x": 1})
        plan, why = await fleet.plan(), await fleet.explain("a")
        print(bmatch.Result.__dataclass_fields__.keys() >= {"left_out"}, plan.total, "'t1'" in why, end=" ")
        print((await fleet.status())["status"], (await fleet.cancel("t1")).state)

asyncio.run(main())
"""


async def test_a_released_client(rig, released):
    await rig.up()
    await rig.robot("a", {"t1": 4})
    assert await said(await rig.process("-c", CLIENT, rig.address, env=released)) == "False 4 True core cancelled"


async def test_released_robots_and_new_ones_reach_the_optimum_together(rig, released):
    fleet = await rig.up(task_nodes=2)
    await asyncio.gather(*(rig.worker(name, name, "--idle", env=released) for name in ("old", "older")))
    await rig.robot("new", lambda task: task.data["new"])
    tasks = {f"t{k}": {"old": k * 7 % 11, "older": k * 5 % 13, "new": k * 3 % 7, "pad": "x" * 4000} for k in range(60)}
    for task, data in tasks.items():
        await fleet.submit(task, data=data)
    for _ in range(6):
        robots = ["old", "older", "new"]
        matrix = [[data[robot] for data in tasks.values()] for robot in robots]
        plan = await fleet.plan()
        bmatch.verify(bmatch.Problem.from_matrix(matrix, robots=robots, tasks=tasks), plan)
        await fleet.cancel(task := plan.matches[0].task)
        await fleet.submit(f"{task}+", data=(data := tasks.pop(task) | {"older": 3}))
        tasks[f"{task}+"] = data


async def test_a_released_robot_works_over_tls_and_across_a_restart(rig, released, tmp_path):
    keys = bmatch.issue_certificates(["coordinator", "tasks", "operator", "robot-old", "robot-new"], tmp_path / "keys")
    fleet = await rig.up(keys)
    old, new = (
        await rig.worker("old", 9, "--tls", keys["robot-old"], env=released),
        await rig.robot("new", {"slippery": 1}),
    )
    await fleet.submit("slippery")
    assert await said(old) == "slippery"
    await (await next_job(new)).done()
    await rig.stop("coordinator")
    rig.start_coordinator()
    await fleet.submit("t2")
    assert (await reaches(fleet, "t2", "done")).done == ("old",)


async def test_released_robots_keep_to_priorities_join_teams_and_take_over_from_one_that_never_asks(rig, released):
    fleet = await rig.up(hold=0.5)
    await fleet.submit_many([{"id": "rich", "data": {"w": 99}}, {"id": "urgent", "data": {"w": 1}, "priority": 1}])
    old = await rig.worker("old", "w", env=released)
    assert [await said(old), await said(old)] == ["urgent", "rich"]
    await rig.worker("idler", 50, "--idle", env=released)
    await fleet.submit("t1", data={"w": 1})
    assert await said(old) == "t1"
    new = await rig.robot("new", lambda task: 1)
    await fleet.submit("beam", data={"w": 1}, capacity=2, together=True, robots=["old", "new"])
    await (await next_job(new)).done()
    assert await said(old) == "beam"


async def test_a_released_robot_that_freezes_or_cannot_be_called_holds_nobody_up(rig, released):
    fleet = await rig.up(lease=600, bid_window=0.5)
    frozen, other = await rig.worker("frozen", 9, "--idle", env=released), await rig.robot("other", lambda task: 1)
    await fleet.submit("t1")
    assert pairs(await fleet.plan()) == {("frozen", "t1")}
    await rig.worker("hidden", 8, "--advertise", rig.address, env=released)
    frozen.send_signal(signal.SIGSTOP)
    await fleet.submit("t2")
    for _ in range(2):
        await (await next_job(other)).done()
    assert (await fleet.status())["aside"].keys() == {"frozen", "hidden"}


async def test_a_fleet_with_only_a_released_task_node_gets_a_stand_in(rig, released):
    fleet = await rig.up(task_nodes=0)
    await rig.process("-m", "bmatch", "fleet", "node", "--name", "old", "--coordinator", rig.address, env=released)
    await rig.robot("a", {"t1": 1})
    await fleet.submit("t1")
    assert pairs(await fleet.plan()) == {("a", "t1")}
    status = await status_where(fleet, lambda status: len(status["nodes"]) == 2)
    assert {node["name"]: node["health"] for node in status["nodes"]} == {"old": "outdated", "stand-in": "up"}
