"""Costs, next tasks, and jobs that wait for a commit."""

import asyncio
import math
import random
from decimal import Decimal

import pytest

import bmatch
import bmatch.blocking
from tests.fleet.rig import next_job, pairs, reaches, status_where, waits_for
from tests.waiting import until

FOR_EVER = 600


async def join(rig, name, cost, **options):
    """`cost` may be a table by task id."""
    function = cost if callable(cost) else lambda task: cost.get(task.id)
    return await rig.stack.enter_async_context(bmatch.Robot(name, cost=function, coordinator=rig.address, **options))


async def offered(robot):
    return await asyncio.wait_for(anext(robot.jobs(commit="manual")), 30)


async def busy(rig, fleet, name, cost, seconds=None, **options):
    """A robot that looks ahead, and its job."""
    robot = await join(rig, name, {f"own-{name}": 0} | cost, lookahead=True, **options)
    await fleet.submit(f"own-{name}")
    job = await next_job(robot)
    if seconds is not None:
        await job.expect(seconds)
    return robot, job


async def test_as_many_tasks_as_possible_are_planned_at_the_least_cost(rig, fleet):
    await join(rig, "a", {"t1": 1, "t2": 900_000})
    await join(rig, "b", {"t1": 5000.5, "t3": math.inf})
    await fleet.submit_many({"id": id} for id in ("t1", "t2", "t3"))
    plan = await fleet.plan()
    assert (pairs(plan), plan.total, plan.minimize) == ({("a", "t2"), ("b", "t1")}, Decimal("905000.5"), True)
    assert "cost 1." in await fleet.explain("a", "t1")


@pytest.mark.parametrize("seed", range(3))
async def test_the_plan_is_the_optimum_of_costs_and_times_until_free(rig, seed):
    fleet, rng = await rig.up(task_nodes=2), random.Random(seed)
    tasks, ends = [f"t{k}" for k in range(rng.choice((2, 6)))], {"a": 3000, "b": 7000, "c": 0, "d": 0}
    table = {robot: {task: 1000 * rng.randint(0, 9) for task in tasks} for robot in ends}
    for robot, seconds in ends.items():
        await (busy(rig, fleet, robot, table[robot], seconds) if seconds else join(rig, robot, table[robot]))
    await fleet.submit_many({"id": task} for task in tasks)
    matrix = [[table[robot][task] + ends[robot] for task in tasks] for robot in ends]
    best = bmatch.solve(bmatch.Problem.from_matrix(matrix, minimize=True))
    plan = await fleet.plan()
    assert len(plan.matches) == len(best.matches) and best.total - 400 < plan.total <= best.total


@pytest.mark.slow
async def test_the_time_until_a_robot_is_free_is_counted_down_without_new_values(rig, fleet):
    asked = []
    robot, _ = await busy(rig, fleet, "a", {}, 4)
    await robot.revalue(cost=lambda task: asked.append(task.id) or 1)
    await join(rig, "b", {"t1": 2.5})
    await fleet.submit("t1")
    assert pairs(await fleet.plan()) == {("b", "t1")}
    await until(lambda: robot.planned == ("t1",))
    assert asked == ["t1"]


async def test_a_next_task_starts_without_new_values_and_is_not_bound_by_hold(rig):
    fleet, never = await rig.up(hold=0, bid_window=0.1), asyncio.Event()
    robot, job = await busy(rig, fleet, "a", {"t1": 1, "t2": 2}, 5)
    other = await join(rig, "b", {"t1": 100})
    rig.background(next_job(other))
    await fleet.submit_many([{"id": "t2"}, {"id": "t1", "priority": 1}])
    assert pairs(await fleet.plan()) == {("a", "t1")}
    assert (await fleet.status())["robots"][0]["next"] == ["t1"]

    async def slow(task):
        return 1 if task.id == "t1" else await never.wait()

    await robot.revalue(cost=slow)
    await job.done()
    assert (await next_job(robot)).task.id == "t1"


async def test_a_heartbeat_that_overtakes_a_report_costs_no_next_task(rig, fleet):
    robot, job = await busy(rig, fleet, "a", {"t1": 1}, 5)
    await fleet.plan()
    rig.background(next_job(await join(rig, "b", {"t1": 100}, lookahead=True)))
    await fleet.submit("t1")
    connection, gate = robot._membership.connection, asyncio.Event()
    call = connection.call

    async def held(method, *arguments, **options):
        if method == "Finish":
            await robot._membership.beat()
            await fleet.plan()
            gate.set()
        return await call(method, *arguments, **options)

    connection.call = held
    await job.done()
    assert gate.is_set() and (await fleet.task("t1")).planned == ("a",)


@pytest.mark.parametrize("seconds", [None, 0.05], ids=["never says", "overruns"])
async def test_a_robot_that_is_not_free_in_time_keeps_no_task_from_another(rig, seconds):
    fleet = await rig.up(hold=0.1)
    await busy(rig, fleet, "a", {"t1": 1}, seconds)
    await fleet.submit("t1")
    assert (await next_job(await join(rig, "b", {"t1": 100}))).task.id == "t1"
    assert (await fleet.status())["attention"]["late"]["count"] == bool(seconds)


async def test_a_busy_robot_with_costs_keeps_no_task_from_a_free_one_with_values(rig):
    fleet = await rig.up(lease=1)
    await busy(rig, fleet, "a", {"t1": 1}, FOR_EVER)
    await fleet.submit("t1")
    assert (await next_job(await rig.robot("b", {"t1": 1}))).task.id == "t1"


async def test_a_job_that_is_not_committed_stays_in_the_market(rig, fleet):
    first = await join(rig, "a", {"t1": 100, "t2": 300}, switch_cost=5)
    await fleet.submit("t1")
    job = await offered(first)
    assert ((await fleet.task("t1")).state, job.token) == ("planned", "")
    await join(rig, "nearly", {"t1": 97})
    assert pairs(await fleet.plan()) == {("a", "t1")} and not job.withdrawn.is_set()
    better = await join(rig, "b", {"t1": 90})
    await asyncio.wait_for(job.withdrawn.wait(), 30)
    assert not await job.commit()
    with pytest.raises(bmatch.JobRevoked, match="was withdrawn"):
        await job.done()
    job = await offered(better)
    assert await job.commit() and await job.commit()
    status = await fleet.task("t1")
    assert (status.running, status.started_at >= status.submitted_at) == (("b",), True)
    await job.done()
    assert not job.withdrawn.is_set()


@pytest.mark.parametrize("change", ["cancel", "update", "better", "pause"])
async def test_a_job_is_withdrawn_when_its_task_or_its_robot_changes(rig, fleet, change):
    robot = await join(rig, "a", {"t1": 100, "t2": 1})
    await fleet.submit("t1", data=1)
    job = await offered(robot)
    changes = {"cancel": lambda: fleet.cancel("t1"), "update": lambda: fleet.update("t1", data=2)}
    await (changes | {"better": lambda: fleet.submit("t2"), "pause": lambda: robot.pause("charging")})[change]()
    await asyncio.wait_for(job.withdrawn.wait(), 30)
    if change in ("update", "better"):
        task = (await offered(robot)).task
        assert (task.id, task.data) == (("t1", 2) if change == "update" else ("t2", None))


async def test_a_commit_that_races_an_update_starts_nothing(rig, fleet):
    robot = await join(rig, "a", {"t1": 100})
    await fleet.submit("t1", data=1)
    job = await offered(robot)
    _, started = await asyncio.gather(fleet.update("t1", data=2), job.commit(), return_exceptions=True)
    assert (await fleet.task("t1")).data == (1 if started else 2)


async def test_a_job_outlasts_a_restart_of_the_fleet_before_its_commit(rig, fleet):
    robot = await join(rig, "a", {"t1": 100})
    await fleet.submit("t1")
    job = await offered(robot)
    await rig.stop("coordinator")
    committing = asyncio.create_task(job.commit())
    rig.start_coordinator()
    assert await committing
    await job.done()


@pytest.mark.parametrize("kind", ["cost", "value"])
async def test_a_robot_that_never_commits_loses_its_task_for_good_and_needs_attention(rig, kind):
    fleet = await rig.up(hold=0.2, lease=1)
    lazy = await (join(rig, "a", {"t1": 0.1}) if kind == "cost" else rig.robot("a", {"t1": 9}))
    await fleet.submit("t1")
    job = await offered(lazy)
    other = await (join(rig, "b", {"t1": 100}) if kind == "cost" else rig.robot("b", lambda task: 5))
    taken = await offered(other)
    await asyncio.wait_for(job.withdrawn.wait(), 30)
    assert await taken.commit()
    assert [item["id"] for item in (await fleet.status())["attention"]["late"]["items"]] == ["a"]


@pytest.mark.slow
async def test_a_robot_on_its_way_is_valued_from_where_it_has_got_to(rig, fleet):
    left = {"t1": 100}
    robot = await join(rig, "a", left)
    await fleet.submit("t1")
    await offered(robot)
    await fleet.plan()
    left["t1"] = 3
    await status_where(fleet, lambda status: status["total"] == 3)


async def test_noise_below_the_switch_cost_moves_no_plan(rig, fleet):
    rng, robots = random.Random(0), []
    for name in "abcd":
        robots.append(await join(rig, name, lambda task: 100 * rng.uniform(0.995, 1.005), switch_cost=1.5))
    await fleet.submit_many({"id": f"t{k}"} for k in range(6))
    await fleet.plan()
    jobs = [await offered(robot) for robot in robots]
    first = pairs(await fleet.plan())
    for _ in range(20):
        await asyncio.gather(*(robot.revalue() for robot in robots))
        assert pairs(await fleet.plan()) == first
    assert not any(job.withdrawn.is_set() for job in jobs)


@pytest.mark.parametrize("started", [False, True])
async def test_a_released_job_uses_no_attempt_and_bars_no_robot(rig, fleet, started):
    robot = await join(rig, "a", {"t1": 1}, lookahead=True)
    await fleet.submit("t1", attempts=1)
    for _ in range(3):
        job = await (next_job(robot) if started else offered(robot))
        assert job.task.failures == 0
        await job.release()
        status = await fleet.task("t1")
        assert (status.failures, status.started_at, status.running) == ((), None, ())
    await (await next_job(robot)).done()


async def test_a_team_starts_when_all_have_committed(rig, fleet):
    robots = [await join(rig, name, {"beam": 100}) for name in "ab"]
    await fleet.submit("beam", capacity=2, together=True)
    jobs = [await offered(robot) for robot in robots]
    assert await asyncio.gather(*(job.commit() for job in jobs)) == [True, True]


@pytest.mark.parametrize(("weight", "first"), [(0, "near"), (1000, "far")])
async def test_age_counts_by_its_weight(rig, weight, first):
    fleet = await rig.up(age_weight=weight)
    far = await fleet.submit("far")
    while (near := await fleet.submit(f"later-{far.id}-{random.random()}")).submitted_at < far.submitted_at + 0.02:
        await fleet.cancel(near.id)
    await join(rig, "a", lambda task: 20 if task.id == "far" else 10)
    assert pairs(await fleet.plan()) == {("a", "far" if first == "far" else near.id)}


async def test_a_task_is_not_started_before_its_time(rig, fleet):
    robot = await join(rig, "a", lambda task: 1)
    await fleet.submit("never", not_before=FOR_EVER)
    await fleet.submit("soon", not_before=0.3)
    assert (await next_job(robot)).task.id == "soon"
    status = await fleet.task("soon")
    assert status.started_at >= status.submitted_at + 0.3
    await waits_for(fleet, "never", "not_before")


async def test_a_task_for_the_same_robot_goes_to_no_other(rig, fleet, caplog):
    a, b = await join(rig, "a", {"pick": 1, "drop": 9}), await join(rig, "b", {"other": 1, "drop": 1})
    await fleet.submit_many([{"id": "pick"}, {"id": "other"}, {"id": "drop", "after": ["pick"], "same_robot": True}])
    await fleet.submit("both", after=["pick", "other"], same_robot=True)
    for robot in (a, b):
        await (await next_job(robot)).done()
    assert pairs(await fleet.plan()) == {("a", "drop")}
    assert "leaves too few" in (await reaches(fleet, "both", "failed")).reason
    assert "unexpected status" not in caplog.text


@pytest.mark.parametrize(
    ("terms", "complaint"),
    [
        ({"same_robot": True}, "needs `after`"),
        ({"not_before": 5, "expires_in": 5}, "expire before it may start"),
        ({"not_before": -1}, "not_before: expected a number of seconds"),
    ],
)
async def test_terms_that_cannot_be_met_are_refused(fleet, terms, complaint):
    with pytest.raises(bmatch.InputError, match=complaint):
        await fleet.submit("t1", **terms)


@pytest.mark.parametrize("options", [{}, {"value": len, "cost": len}, {"cost": len, "switch_cost": -1}])
def test_a_robot_needs_one_function_and_a_sound_switch_cost(options):
    with pytest.raises(bmatch.InputError, match=r"either a value or a cost|switch_cost must be"):
        bmatch.Robot("a", **options)


async def test_a_robot_that_is_paused_on_purpose_raises_no_alert(rig, fleet):
    robot = await join(rig, "a", {"t1": 1})
    await robot.pause("charging")
    await fleet.submit("t1")
    await waits_for(fleet, "t1", "busy")
    assert not any(found["count"] for found in (await fleet.status())["attention"].values())
    await robot.pause("wheel stuck", alert=True)
    assert (await fleet.status())["attention"]["idle"]["count"] == 1


async def test_a_negative_value_gets_a_hint_about_costs(rig, fleet, caplog):
    await rig.robot("a", lambda task: -3.5)
    await fleet.submit_many([{"id": "t1"}, {"id": "t2"}])
    await status_where(fleet, lambda status: "`cost=`" in status["tasks"][0]["reason"])
    assert caplog.text.count("give `cost=` in place of `value=`") == 1


async def test_the_blocking_robot_does_the_same(rig, fleet):
    def work():
        settings = {"cost": lambda task: 5, "lookahead": True, "switch_cost": 1, "coordinator": rig.address}
        with bmatch.blocking.Robot("a", **settings) as robot, bmatch.blocking.Fleet(rig.address) as client:
            client.submit("t1")
            job = next(robot.jobs(commit="manual"))
            client.cancel("t1")
            assert job.withdrawn.wait(30) and not job.commit()
            client.submit("t2")
            job = robot.next_job(30, commit="manual")
            assert job.commit() and job.token
            job.expect(60)
            job.release()
            robot.next_job(30).done()

    await asyncio.to_thread(work)
    assert (await fleet.task("t2")).state == "done"
