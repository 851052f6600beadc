import asyncio
from pathlib import Path

import pytest

import bmatch
from bmatch_coordinator.fleet.storage.ledger import Ledger
from bmatch_coordinator.fleet.work import queue
from bmatch_proto.fleet_pb2 import StartRequest
from tests.fleet.rig import next_job, pairs, reaches, said
from tests.waiting import until


async def test_a_started_job_cannot_be_outbid(rig, fleet):
    robot = await rig.robot("a", {"t1": 1})
    await fleet.submit("t1", data={"x": 3})
    job = await next_job(robot)
    await rig.robot("better", {"t1": 99})
    assert (job.task.data, pairs(await fleet.plan())) == ({"x": 3}, set())
    await job.done()
    await job.done()
    assert (await fleet.submit("t1", data={"x": 3})).done == ("a",)
    with pytest.raises(bmatch.FleetError, match="already reported"):
        await job.fail()
    with pytest.raises(bmatch.FleetError, match="already submitted"):
        await fleet.submit("t1")


async def test_a_task_of_capacity_two_needs_two_different_robots(rig, fleet):
    first = await rig.robot("a", {"t1": 9}, capacity=2)
    await fleet.submit("t1", capacity=2)
    await (await next_job(first)).done()
    assert not (await fleet.plan()).matches
    await (await next_job(await rig.robot("b", {"t1": 1}))).done()
    assert (await reaches(fleet, "t1", "done")).done == ("a", "b")


async def test_retries_are_bounded_and_a_robot_can_leave_its_failure_to_another(rig, fleet):
    first = await rig.robot("a", lambda task: None if task.failures else 9)
    second = await rig.robot("b", {"t1": 1})
    await fleet.submit("t1", attempts=2)
    await (await next_job(first)).fail(retry=True)
    await (await next_job(second)).fail(retry=True)
    assert (await reaches(fleet, "t1", "failed")).failed == ("b",)


async def test_a_robot_does_not_start_what_it_can_no_longer_do(rig, fleet):
    values = {"t1": 9, "t2": 1}
    robot = await rig.robot("a", values)
    for task in list(values):
        await fleet.submit(task)
    await until(lambda: robot.planned == ("t1",))
    del values["t1"]
    assert (await next_job(robot)).task.id == "t2"


async def test_a_running_job_hears_of_a_cancellation_and_draining_ends_the_jobs(rig, fleet):
    robot = await rig.robot("a", lambda task: 1)
    await fleet.submit("t1")
    job = await next_job(robot)
    await fleet.cancel("t1")
    await until(lambda: job.cancelled)
    await job.fail(retry=True)
    await reaches(fleet, "t1", "cancelled")
    await robot.drain()
    await fleet.submit("t2")
    assert [job async for job in robot.jobs()] == []


@pytest.mark.parametrize("reassign_after", [None, 0])
async def test_a_silent_robot_loses_its_plan_and_its_job_only_when_asked(rig, reassign_after):
    fleet = await rig.up(lease=1, reassign_after=reassign_after)
    quiet = await rig.robot("quiet", {"started": 9, "planned": 8}, capacity=2)
    other = await rig.robot("other", {"started": 2, "planned": 1}, capacity=2)
    for task in ("started", "planned"):
        await fleet.submit(task)
    job = await next_job(quiet)
    with rig.silenced(quiet):
        await until(lambda: "planned" in other.planned)
        if reassign_after is None:
            assert (await reaches(fleet, "started", "stalled")).stalled == ("quiet",)
            assert pairs(await fleet.plan()) == {("other", "planned")}
            await fleet.reassign("started")
        await until(lambda: "started" in other.planned)
    with pytest.raises(bmatch.JobRevoked, match="taken from robot 'quiet'"):
        await job.done()


async def test_a_new_process_of_a_robot_can_report_what_the_last_one_started(rig, fleet):
    await fleet.submit("t1")
    async with bmatch.Robot("a", value=lambda task: 1, coordinator=rig.address) as robot:
        await next_job(robot)
    (job,) = (await rig.robot("a", {})).interrupted
    await job.done()
    await reaches(fleet, "t1", "done")


async def test_a_job_that_is_taken_up_counts_against_the_robots_capacity_unless_it_was_reassigned(rig):
    fleet = await rig.up(lease=1)
    await fleet.submit_many({"id": id} for id in ("kept", "lost"))
    async with bmatch.Robot("a", value=lambda task: 1, capacity=2, coordinator=rig.address) as robot:
        await next_job(robot), await next_job(robot)
    robot = await rig.robot("a", lambda task: 1)
    jobs = {job.task.id: job for job in robot.interrupted}
    await robot.take_up(jobs["kept"])
    await reaches(fleet, "lost", "stalled")
    await fleet.reassign("lost")
    with pytest.raises(bmatch.JobRevoked):
        await robot.take_up(jobs["lost"])
    assert ((await fleet.task("kept")).state, pairs(await fleet.plan())) == ("running", set())


async def test_work_goes_on_across_a_restart_of_the_coordinator(rig, fleet):
    robot = await rig.robot("a", {"t1": 2, "t2": 1})
    for task in ("t1", "t2"):
        await fleet.submit(task)
    job = await next_job(robot)
    await rig.stop("coordinator")
    report = asyncio.create_task(job.done())
    rig.start_coordinator()
    await report
    assert (await next_job(robot)).task.id == "t2"
    await rig.stop("coordinator")
    ledger = Ledger(rig.folder / "fleet.sqlite")
    assert (list(ledger.open), ledger.task("t1").outcome) == (["t2"], "done")
    ledger.close()
    rig.start_coordinator()


async def test_limits_are_refused_clearly(fleet, monkeypatch):
    monkeypatch.setattr(queue, "MAX_OPEN_TASKS", 1)
    with pytest.raises(bmatch.InputError, match="limit is 4,096"):
        await fleet.submit("big", data="x" * 5000)
    await fleet.submit("t1")
    with pytest.raises(bmatch.FleetError, match="limit of 1 open tasks"):
        await fleet.submit("t2")
    await fleet.cancel("t1")
    assert (await fleet.submit("t2")).state == "queued"


async def test_over_tls_a_robot_needs_its_own_keys(rig, tmp_path):
    keys = bmatch.issue_certificates(["coordinator", "tasks", "operator", "robot-Å 1"], tmp_path / "keys")
    fleet = await rig.up(keys)
    await fleet.submit("t1")
    assert (await next_job(await rig.robot("Å 1", {"t1": 1}))).task.id == "t1"
    with pytest.raises(bmatch.FleetError, match="certificate is not for 'robot-b'"):
        await rig.robot("b", {}, tls=keys["robot-Å 1"])
    with pytest.raises(bmatch.FleetUnavailable):
        async with bmatch.Fleet(rig.address, patience=0) as stranger:
            await stranger.submit("t2")


async def test_a_refused_start_stays_refused_after_a_restart_of_the_coordinator(rig, fleet):
    """The robot has had its answer. A late copy of the request must not start a job that it would never hear of."""
    robot = await rig.robot("a", {"t1": 1})
    membership = robot._membership
    request = StartRequest(presence=membership.presence(), counter=next(robot._work._counter), task="t1")
    assert not (await membership.connection.call("Start", request)).HasField("job")
    await rig.stop("coordinator")
    rig.start_coordinator()
    await fleet.submit("t1")
    await reaches(fleet, "t1", "planned")
    assert not (await membership.connection.call("Start", request)).HasField("job")
    assert (await next_job(robot)).task.id == "t1"


@pytest.mark.slow
async def test_an_error_that_names_many_long_ids_still_arrives(rig, fleet):
    await fleet.submit("t1", capacity=85)
    for number in range(85):
        robot = await rig.robot(f"{number:é<200}", {"t1": 1})
        await (await next_job(robot)).done()
        await robot.drain()
    with pytest.raises(bmatch.FleetError, match=r"^task 't1' is out of the market: it is done, with '0é.*\.\.\.$"):
        await fleet.explain("t1")


@pytest.mark.slow
async def test_the_example_robot_gives_up_a_cancelled_job_and_hands_back_an_interrupted_one(rig, fleet):
    example = (Path(__file__).parents[2] / "examples" / "robot.py", "r1", rig.address)
    first = await rig.process(*example)
    await fleet.submit("far", data={"x": 99, "y": 0})
    await reaches(fleet, "far", "running")
    first.kill()
    second = await rig.process(*example)
    async for event in fleet.events():
        if event.kind == "retried":
            break
    await reaches(fleet, "far", "running")
    await fleet.cancel("far")
    assert (await said(second)).startswith("r1 gave up far")
    status = await fleet.wait("far")
    assert (status.state, [why for _, why in status.failures]) == (
        "cancelled",
        ["the robot restarted", "cancelled on the way"],
    )


async def test_a_robot_learns_that_a_later_one_has_taken_its_id(rig):
    fleet = await rig.up()
    earlier = await rig.robot("a", {"t": 1})
    later = await rig.robot("a", {"t": 1})
    with pytest.raises(bmatch.Displaced, match="another process has joined as 'robot-a'"):
        await next_job(earlier)
    await fleet.submit("t")
    assert (await next_job(later)).task.id == "t"
