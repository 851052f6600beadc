"""Nobody waits for the slowest. Leases and windows are so long or so short that no test depends on speed."""

import asyncio
import signal

import pytest

import bmatch
from bmatch.fleet.robot import valuer
from tests.fleet.proxy import Radio, behind_a_radio
from tests.fleet.rig import next_job, pairs, reaches, said, status_where
from tests.waiting import until

pytestmark = pytest.mark.slow

FOR_EVER = 600


async def running(rig, **options):
    """A fleet whose task node is at work."""
    fleet = await rig.up(**options)
    await fleet.submit("first")
    await fleet.plan()
    await fleet.cancel("first")
    return fleet


async def test_the_others_go_on_past_a_frozen_robot_which_is_named_and_comes_back(rig):
    fleet = await rig.up(lease=FOR_EVER, bid_window=0.5)
    best, other = await rig.worker("best", 9), await rig.robot("other", lambda task: 1)
    await fleet.plan()
    best.send_signal(signal.SIGSTOP)
    for task in "abcdef":
        await fleet.submit(task)
        await (await next_job(other)).done()
    status = await status_where(fleet, lambda status: status["aside"] == {"best": "it does not answer"})
    assert (status["robots"][0]["health"], status["robots"][0]["aside"]) == ("up", "it does not answer")
    async with bmatch.Fleet(rig.address, patience=0) as impatient:
        with pytest.raises(bmatch.FleetUnavailable, match="robot 'best' is set aside, as it does not answer"):
            await impatient.plan()
    await fleet.submit("g")
    best.send_signal(signal.SIGCONT)
    assert await said(best) == "g"
    assert ((await fleet.plan()).left_out, (await fleet.status())["aside"]) == ((), {})


async def test_a_killed_robot_loses_its_plan_without_waiting_for_its_lease(rig):
    fleet = await rig.up(lease=FOR_EVER, bid_window=FOR_EVER)
    best, other = await rig.worker("best", 9, "--idle"), await rig.robot("other", lambda task: 1)
    await fleet.submit("t1")
    assert pairs(await fleet.plan()) == {("best", "t1")}
    best.kill()
    assert (await next_job(other)).task.id == "t1"


async def test_a_task_waits_for_a_slow_value_and_no_other_task_does(rig):
    fleet, planned = await running(rig, bid_window=FOR_EVER), asyncio.Event()

    async def ask_the_path_planner(task):
        if task.id == "far":
            await planned.wait()
        return {"far": 9}.get(task.id)

    slow, quick = await rig.robot("slow", ask_the_path_planner), await rig.robot("quick", lambda task: 1, capacity=2)
    await fleet.submit("far")
    await fleet.submit("near")
    assert (await next_job(quick)).task.id == "near"
    assert (await fleet.task("far")).state == "queued"
    planned.set()
    assert (await next_job(slow)).task.id == "far"


async def test_values_are_awaited_several_at_a_time_while_heartbeats_go_on(rig):
    fleet, waiting, go = await running(rig, lease=0.5, bid_window=0.1), set(), asyncio.Event()

    async def value(task):
        waiting.add(task.id)
        await go.wait()
        return 1

    robot = await rig.robot("a", value, concurrency=4)
    await fleet.plan()
    for task in range(9):
        await fleet.submit(f"t{task}")
    for _ in range(8):  # Two leases.
        await robot._membership.news.wait()
    status = await fleet.status()
    assert (len(waiting), status["robots"][0]["health"]) == (4, "up")
    assert status["aside"] == {"a": "it is slow to value new tasks"}
    go.set()
    assert (await fleet.plan()).total == 1


async def test_a_value_that_never_comes_counts_as_cannot(rig, fleet, monkeypatch, caplog):
    monkeypatch.setattr(valuer, "VALUE_TIMEOUT_SECONDS", 0.1)
    await rig.robot("a", lambda task: asyncio.Event().wait())
    await fleet.submit("t1")
    assert not (await fleet.plan()).matches
    assert "cannot value task 't1'" in caplog.text


async def test_a_robot_that_always_misses_the_window_gets_work_while_tasks_keep_coming(rig):
    fleet = await rig.up(bid_window=0.01)
    slow = await rig.worker("slow", 1, "--delay", 0.1)

    async def keep_coming():
        for number in range(1000):
            await fleet.submit(f"t{number}")
            await asyncio.sleep(0.15)

    arrivals = asyncio.create_task(keep_coming())
    try:
        assert len({await said(slow) for _ in range(2)}) == 2
    finally:
        arrivals.cancel()


async def test_a_robot_whose_link_drops_dials_again_and_keeps_its_job(rig):
    fleet, radio, address = await behind_a_radio(rig, 0.02, 10**8, lease=FOR_EVER)
    robot = await rig.robot("a", lambda task: 1, capacity=2, coordinator=address)
    await fleet.submit("t1")
    job = await next_job(robot)
    await radio.drop()
    await fleet.submit("t2")
    assert (await next_job(robot)).task.id == "t2"
    await job.done()
    await reaches(fleet, "t1", "done")


async def test_a_robot_that_reaches_no_task_node_is_told_so_and_holds_up_no_plan(rig, caplog):
    fleet = await rig.up(task_nodes=0, lease=1)
    rig.start_node("tasks", advertise="0.0.0.0")
    await Radio(rig.stack, 0, 10**9).forward(address := rig.address.replace("127.0.0.1", "127.0.0.2"), rig.address)
    await rig.robot("walled", {"t1": 9}, coordinator=address)
    await rig.robot("a", {"t1": 1})
    await fleet.submit("t1")
    plan = await fleet.plan()
    assert (pairs(plan), plan.left_out) == ({("a", "t1")}, ("walled",))
    assert (await fleet.status())["unreachable"] == ["robot walled"]
    await until(lambda: "robot-walled gets no work: it cannot reach task node 'tasks'" in caplog.text)


async def test_a_robot_on_a_poor_link_joins_a_full_fleet_and_nobody_waits_for_it(rig):
    fleet, radio, address = await behind_a_radio(rig, 0.3, 20 * 10**6, bid_window=FOR_EVER)
    near = await rig.robot("near", lambda task: 1 if task.id.startswith("quick") else None)
    await fleet.submit_many({"id": f"t{number}", "data": f"{number:4000}"} for number in range(4990))
    await fleet.plan()
    far = await rig.robot("far", lambda task: 1 if task.id == "t7" else None, coordinator=address)
    for number in range(3):
        await fleet.submit(f"quick-{number}")
        await (await next_job(near)).done()
    assert radio.carried < 4990 * 4000
    assert (await fleet.status())["aside"] == {"far": "it is still valuing the open tasks"}
    assert (await asyncio.wait_for(anext(far.jobs()), 120)).task.id == "t7"
    assert radio.carried > 4990 * 4000
