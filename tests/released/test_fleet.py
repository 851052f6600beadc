"""Robots, clients and task nodes of a release, run from the repository's history, work in today's fleet."""

import asyncio
import json
import signal
from pathlib import Path

import pytest

import bmatch
from tests.conftest import RELEASES
from tests.fleet.conftest import rig
from tests.fleet.rig import WORKER, next_job, pairs, reaches, said, status_where
from tests.fleet.storage_rig import Coordinator, ids_in_a_copy_of

pytestmark = pytest.mark.slow

__all__ = ["rig"]

CLIENT = """
import asyncio, sys, bmatch

async def main():
    async with bmatch.Fleet(sys.argv[1]) as fleet:
        await fleet.submit("t1", data={"x": 1})
        plan, why = await fleet.plan(), await fleet.explain("a")
        print(bmatch.__file__.startswith(sys.argv[2]), plan.total, "'t1'" in why, end=" ")
        print((await fleet.status())["status"], (await fleet.cancel("t1")).state)

asyncio.run(main())
"""
# It holds each job until it is given a line.
HOLDER = """
import asyncio, sys, bmatch

async def main():
    async with bmatch.Robot("old", value=lambda task: 1, coordinator=sys.argv[1]) as robot:
        async for job in robot.jobs():
            print(job.task.id, flush=True)
            await asyncio.to_thread(input)
            await job.done()

asyncio.run(main())
"""
SINCE_THE_SECOND = pytest.mark.parametrize("release", RELEASES[1:])


async def test_a_released_client(rig, released):
    await rig.up()
    await rig.robot("a", {"t1": 4})
    client = await rig.process("-c", CLIENT, rig.address, released["PYTHONPATH"].partition(":")[0], env=released)
    assert await said(client) == "True 4 True core cancelled"


@SINCE_THE_SECOND
async def test_a_released_blocking_client_and_robot_make_every_call(rig, released, tmp_path):
    await rig.up(retry_after=0.01)
    program = await rig.process(Path(__file__).with_name("every_call.py"), rig.address, tmp_path / "copy", env=released)
    assert await said(program) == "every call was answered"
    assert ids_in_a_copy_of(tmp_path / "copy") == {"first", "second", "slippery", "held"}


async def test_the_released_command(rig, released):
    async def command(*words):
        process = await rig.process("-m", "bmatch", "fleet", *words, "--coordinator", rig.address, env=released)
        output, _ = await process.communicate()
        assert process.returncode == 0
        return output.decode()

    fleet = await rig.up(hold=600)
    await rig.robot("ada", {"t1": 4})
    await command("submit", "t1", "--data", '{"x": 1}')
    await fleet.plan()
    status, as_json, why = await asyncio.gather(
        command("status"), command("status", "--json"), command("explain", "t1")
    )
    assert "ada" in status and "'ada'" in why and json.loads(as_json)["counts"]["open"] == 1
    assert "cancelled" in await command("cancel", "t1")


async def test_a_released_robot_keeps_its_job_while_the_fleet_is_upgraded(rig, released):
    old = Coordinator(rig, rig.folder, ["env", f"PYTHONPATH={released['PYTHONPATH']}"])
    await old.start("--lease", 600)
    await rig.process("-m", "bmatch", "fleet", "node", "--name", "old", "--coordinator", rig.address, env=released)
    robot = await rig.process("-c", HOLDER, rig.address, env=released)
    async with bmatch.Fleet(rig.address) as fleet:
        await fleet.submit("t1")
    assert await said(robot) == "t1"
    await old.kill()

    fleet = await rig.up()
    await fleet.submit("t2")
    robot.stdin.write(b"\n\n")
    assert [(await reaches(fleet, task, "done")).done for task in ("t1", "t2")] == [("old",), ("old",)]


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


@pytest.mark.parametrize("release", RELEASES[:1])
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


@SINCE_THE_SECOND
async def test_a_released_robot_that_freezes_is_set_aside_and_comes_back(rig, released):
    fleet = await rig.up(lease=600, bid_window=0.5)
    frozen, other = await rig.worker("frozen", 9, env=released), await rig.robot("other", {"t1": 1})
    frozen.send_signal(signal.SIGSTOP)
    await fleet.submit("t1")
    await (await next_job(other)).done()
    frozen.send_signal(signal.SIGCONT)
    await fleet.submit("t2")
    assert await said(frozen) == "t2"


@SINCE_THE_SECOND
async def test_a_released_task_node_plans_beside_a_new_one_and_alone(rig, released):
    fleet = await rig.up()
    await rig.process("-m", "bmatch", "fleet", "node", "--name", "old", "--coordinator", rig.address, env=released)
    await rig.worker("old", "old", "--idle", env=released)
    await rig.robot("new", lambda task: task.data["new"])
    await status_where(fleet, lambda status: [node["health"] for node in status["nodes"]] == ["up", "up"])
    tasks = {f"t{k}": {"old": k * 7 % 11, "new": k * 3 % 7} for k in range(30)}
    await fleet.submit_many({"id": task, "data": data} for task, data in tasks.items())
    matrix = [[data[robot] for data in tasks.values()] for robot in ("old", "new")]
    problem = bmatch.Problem.from_matrix(matrix, robots=["old", "new"], tasks=tasks)
    bmatch.verify(problem, await fleet.plan())
    await rig.stop("tasks")
    bmatch.verify(problem, await fleet.plan())
    assert [node["name"] for node in (await fleet.status())["nodes"] if node["health"] == "up"] == ["old"]


@pytest.mark.parametrize("release", RELEASES[:1])
async def test_a_fleet_with_only_a_released_task_node_gets_a_stand_in(rig, released):
    fleet = await rig.up(task_nodes=0)
    await rig.process("-m", "bmatch", "fleet", "node", "--name", "old", "--coordinator", rig.address, env=released)
    await rig.robot("a", {"t1": 1})
    await fleet.submit("t1")
    assert pairs(await fleet.plan()) == {("a", "t1")}
    status = await status_where(fleet, lambda status: len(status["nodes"]) == 2)
    assert {node["name"]: node["health"] for node in status["nodes"]} == {"old": "outdated", "stand-in": "up"}


async def test_a_released_robot_whose_clock_was_set_back_joins_once_its_name_is_free(rig, released):
    fleet = await rig.up(lease=1)
    (await rig.worker("old", 1, "--idle", env=released)).kill()
    robot = await rig.worker("old", 1, "--clock", -3600, env=released)
    await fleet.submit("t1")
    assert await said(robot) == "t1"


async def test_a_released_robot_with_a_late_clock_is_refused_while_its_name_is_in_use(rig, released):
    fleet, robot = await rig.up(lease=1), await rig.robot("old", lambda task: 1)
    twin = await rig.process(
        WORKER, rig.address, "old", 1, "--clock", -3600, env=released, stderr=asyncio.subprocess.PIPE
    )
    assert b"another process has joined as 'robot-old'" in (await twin.communicate())[1]
    await fleet.submit("t1")
    assert (await next_job(robot)).task.id == "t1"


async def test_a_new_robot_replaces_a_released_one_whose_clock_is_ahead(rig, released):
    fleet = await rig.up(lease=600)
    await rig.worker("a", 1, "--idle", "--clock", 3600, env=released)
    robot = await rig.robot("a", lambda task: 1)
    await fleet.submit("t1")
    assert (await next_job(robot)).task.id == "t1"
