"""Who does what first: priority, age, turns, pins, predecessors, teams, retries and holds."""

import asyncio
from collections import Counter

import pytest

import bmatch
from tests.fleet.rig import next_job, pairs, reaches, status_where, waits_for
from tests.pace import first_quick
from tests.waiting import until


def by_data(task):
    return task.data


def working(rig, robot, log, before=None):
    async def work():
        async for job in robot.jobs():
            if before:
                await before(job)
            log.append((robot.id, job.task.id))
            await job.done()

    rig.background(work())


@pytest.mark.parametrize("task_nodes", [1, 2])
async def test_one_robot_goes_by_priority_then_value_then_age(rig, task_nodes):
    fleet = await rig.up(task_nodes=task_nodes)
    await status_where(fleet, lambda status: len(status["nodes"]) == task_nodes)
    robot = await rig.robot("a", by_data, capacity=3)
    tasks = {"rich": (0, 10**6), "old": (0, 5), "low": (-1, 10**9), "poor": (2, 0.01), "young": (0, 5), "mid": (1, 1)}
    for id, (priority, value) in tasks.items():
        await fleet.submit(id, priority=priority, data=value)
    await fleet.plan()
    order = []
    for _ in tasks:
        order.append((job := await next_job(robot)).task.id)
        await job.done()
    assert order == ["poor", "mid", "rich", "old", "young", "low"]


async def test_a_start_waits_for_the_values_of_a_higher_priority_that_is_already_submitted(rig):
    fleet, asked, release = await rig.up(bid_window=60), asyncio.Event(), asyncio.Event()

    async def value(task):
        if task.id == "urgent":
            await release.wait()
        elif robot.planned:  # Its last look before a start.
            asked.set()
        return 1

    robot = await rig.robot("a", value)
    await fleet.submit("ordinary")
    await until(lambda: robot.planned)
    await fleet.submit("urgent", priority=1)
    starting = asyncio.create_task(next_job(robot))
    await asked.wait()
    assert (await fleet.task("ordinary")).state == "planned"
    release.set()
    assert (await starting).task.id == "urgent"


async def test_equal_robots_take_turns(rig, fleet):
    log = []
    for name in "abc":
        working(rig, await rig.robot(name, lambda task: 1), log)
    for number in range(12):
        await fleet.submit(f"t{number}")
        await fleet.wait(f"t{number}")
    assert Counter(robot for robot, _ in log) == dict.fromkeys("abc", 4)


@pytest.mark.parametrize("task_nodes", first_quick([1, 3]))
async def test_under_endless_arrivals_equal_tasks_are_done_in_order(rig, task_nodes):
    fleet, log = await rig.up(task_nodes=task_nodes), []
    await status_where(fleet, lambda status: len(status["nodes"]) == task_nodes)
    robot = await rig.robot("a", lambda task: 1)
    await fleet.submit_many({"id": f"t{number}"} for number in range(3))
    await fleet.plan()
    working(rig, robot, log, lambda job: fleet.submit_many({"id": f"{job.task.id}{twin}"} for twin in "ab"))
    await until(lambda: len(log) >= 20)
    assert [task for _, task in log[:20]] == [task.id for task in await fleet.tasks(limit=20)]


async def test_a_waiting_task_is_promoted_past_newer_ones(rig):
    fleet = await rig.up(promote_after=0.1)
    await rig.robot("a", by_data)
    await fleet.submit("old", data=1)
    await status_where(fleet, lambda status: status["tasks"][0]["priority"] >= 5)
    await fleet.submit("new", data=1000, priority=2)
    assert pairs(await fleet.plan()) == {("a", "old")}


async def test_a_pinned_task_is_shown_only_to_its_robots_who_may_join_later(rig, fleet):
    seen = []
    await rig.robot("other", lambda task: seen.append(task.id) or 99)
    await fleet.submit("t1", robots=["late"])
    assert "among robot 'late'" in (await waits_for(fleet, "t1", "nobody")).reason
    await rig.robot("late", lambda task: 1)
    assert (pairs(await fleet.plan()), seen) == ({("late", "t1")}, [])
    assert "only for other robots" in await fleet.explain("other", "t1")
    await fleet.update("t1", robots=None)
    assert pairs(await fleet.plan()) == {("other", "t1")}


async def test_an_update_reaches_the_robots_until_the_task_has_started(rig, fleet):
    robot = await rig.robot("a", by_data)
    await fleet.submit_many([{"id": "t1", "data": 5}, {"id": "t2", "data": 3}])
    await until(lambda: robot.planned == ("t1",))
    await fleet.update("t1", data=1)
    assert pairs(await fleet.plan()) == {("a", "t2")}
    assert (await fleet.update("t1", priority=1)).priority == 1
    assert ((job := await next_job(robot)).task.id, job.task.data) == ("t1", 1)
    await fleet.update("t1", priority=1)
    await fleet.submit("t1", data=5)
    with pytest.raises(bmatch.FleetError, match="cannot be updated: it has started"):
        await fleet.update("t1", priority=2)


async def test_a_task_waits_for_its_predecessors_and_fails_with_them(rig, fleet):
    robot = await rig.robot("a", lambda task: len(task.id), capacity=9)
    chain = [
        {"id": "ccc", "after": ["bb"]},
        {"id": "bb", "after": ["a"]},
        {"id": "a"},
        {"id": "dddd", "after": ["ccc", "a"]},
    ]
    assert (await fleet.submit_many(chain))[0].reason == "it waits for task 'bb'"
    assert pairs(await fleet.plan()) == {("a", "a")}
    assert "waits for task 'a'" in await fleet.explain("bb")
    await (await next_job(robot)).done()
    await (await next_job(robot)).fail(reason="jammed")
    assert {task.id: task.reason for task in await fleet.tasks("failed")} == {
        "bb": "jammed",
        "ccc": "it waits for task 'bb', which ended as failed",
        "dddd": "it waits for task 'ccc', which ended as failed",
    }
    assert (await fleet.submit("late", after=["bb"])).state == "failed"
    assert (await fleet.submit("free", after=["a"])).state == "queued"


async def test_a_task_expires_unless_it_has_started(rig, fleet):
    robot = await rig.robot("a", {"started": 1})
    await fleet.submit("started", expires_in=60)
    await fleet.submit_many([{"id": "soon", "expires_in": 0.05}, {"id": "next", "after": ["soon"]}])
    await fleet.submit("spared", expires_in=60)
    assert (await fleet.update("spared", expires_in=None)).expires_at is None
    await next_job(robot)
    assert (await fleet.wait("soon")).state == "expired"
    assert "ended as expired" in (await fleet.wait("next")).reason
    assert (await fleet.task("started")).expires_at is None


async def test_a_team_starts_only_when_all_of_it_asks(rig, fleet):
    first = await rig.robot("a", lambda task: 1)
    await fleet.submit("beam", capacity=2, together=True)
    assert "fewer than 2 robots" in (await waits_for(fleet, "beam", "nobody")).reason
    second = await rig.robot("b", lambda task: 1)
    waiting = asyncio.create_task(next_job(first))
    await until(lambda: first._work.starting)
    assert (await fleet.task("beam")).running == ()
    jobs = [await next_job(second), await waiting]
    events = [event async for event in fleet.events(follow=False)]
    assert [job.task.id for job in jobs] == ["beam", "beam"]
    assert sorted(event.robot for event in events if event.kind == "started") == ["a", "b"]


async def test_two_teams_that_want_the_same_robots_both_get_done(rig, fleet):
    log = []
    await fleet.submit_many({"id": id, "capacity": 2, "together": True} for id in ("first", "second"))
    robots = [await rig.robot("a", {"first": 1, "second": 9}), await rig.robot("b", {"first": 9, "second": 1})]
    for robot in robots:
        working(rig, robot, log)
    await fleet.wait("second", timeout=60)
    assert [task for _, task in log] == ["first", "first", "second", "second"]


@pytest.mark.parametrize("hold", [0, 600])
async def test_a_team_lets_others_by_at_first_and_then_keeps_its_robots(rig, hold):
    fleet = await rig.up(hold=hold)
    busy = await rig.robot("busy", lambda task: 1)
    await fleet.submit("long")
    await next_job(busy)
    await rig.robot("free", lambda task: 1)
    await fleet.plan()
    await fleet.submit("beam", capacity=2, together=True)
    await fleet.submit("small")
    assert pairs(await fleet.plan()) == ({("free", "small")} if hold else set())
    assert ("keeps robot 'free'" in (await waits_for(fleet, "beam", "team")).reason) == (not hold)


async def test_a_robot_that_never_asks_does_not_hold_up_a_team_for_good(rig):
    fleet, log = await rig.up(hold=0.2, lease=1), []
    await rig.robot("idler", lambda task: 9)
    await fleet.submit("beam", capacity=2, together=True)
    for name in "ab":
        working(rig, await rig.robot(name, lambda task: 1), log)
    assert sorted((await fleet.wait("beam", timeout=60)).done) == ["a", "b"]


async def test_a_plan_is_held_only_until_another_robot_asks(rig):
    fleet = await rig.up(hold=0, lease=1)
    idler, other = await rig.robot("idler", lambda task: 9), await rig.robot("other", {"t1": 1})
    await fleet.submit("t1")
    await fleet.submit("stale", robots=["nobody"], expires_in=0.5)
    await fleet.wait("stale")
    assert pairs(await fleet.plan()) == {("idler", "t1")}
    assert (await next_job(other)).task.id == "t1"
    await fleet.submit("t2")
    assert (await next_job(idler)).task.id == "t2"


async def test_a_retry_pauses_and_prefers_another_robot(rig):
    fleet = await rig.up(retry_after=0.2)
    best, worst = await rig.robot("best", {"t1": 9}), await rig.robot("worst", {"t1": 1})
    await fleet.submit("t1")
    for robot, failures in [(best, 0), (worst, 0), (best, 1)]:
        job = await next_job(robot)
        assert job.task.failures == failures
        await job.fail(retry=True, reason=f"{robot.id} slipped")
    status = await reaches(fleet, "t1", "planned")
    assert [robot for robot, _ in status.failures] == ["best", "worst", "best"]
    await fleet.plan()
    assert "has failed at it" in await fleet.explain("best", "t1")
    times = [event.time async for event in fleet.events(follow=False) if event.kind in ("started", "retried")]
    assert times[2] - times[1] >= 0.19 and times[4] - times[3] >= 0.39


async def test_the_pause_before_a_retry_outlasts_the_coordinator(rig):
    fleet = await rig.up(retry_after=600)
    robot = await rig.robot("a", {"t1": 1})
    await fleet.submit("t1")
    await (await next_job(robot)).fail(retry=True, reason="slipped")
    await rig.stop("coordinator")
    rig.start_coordinator(retry_after=600)
    status = await fleet.task("t1")
    assert (status.waiting, status.reason) == ("retry", "it waits 600 s for a retry, since robot 'a' failed: slipped")


async def test_explain_knows_of_priority_and_age(rig, fleet):
    await rig.robot("a", by_data, capacity=2)
    await fleet.submit_many([{"id": "urgent", "data": 1, "priority": 2}, {"id": "old", "data": 5}])
    await fleet.submit_many([{"id": "young", "data": 5}, {"id": "rich", "data": 900, "priority": -1}])
    await fleet.plan()
    assert "whatever the values" in await fleet.explain("a", "rich")
    assert "the older task goes first" in await fleet.explain("a", "young")
    assert "robot 'a': task 'urgent', of priority 2" in await fleet.explain("rich")
    about_robot = await fleet.explain("a")
    assert all(f"'{id}'" in about_robot for id in ("urgent", "old", "young", "rich"))
    for agent in ("a", "urgent", "old", "young", "rich"):
        assert "does not account" not in await fleet.explain(agent)
