"""A fleet goes on working, or says why not."""

import asyncio
import contextlib
import signal
import sqlite3
import time

import grpc
import pytest

import bmatch
import bmatch.blocking
from bmatch.fleet import connection, membership
from bmatch.fleet.robot import attendance
from bmatch_coordinator.fleet.service import FleetService
from bmatch_coordinator.fleet.storage import ledger, storage
from bmatch_coordinator.fleet.storage.records import Commit
from bmatch_coordinator.fleet.work import members
from bmatch_coordinator.fleet.work.members import Members
from bmatch_node.fleet.host import TaskHost
from bmatch_proto import fleet_pb2 as pb
from bmatch_proto.fleet_pb2_grpc import FleetStub
from tests.fleet.proxy import behind_a_radio
from tests.fleet.rig import next_job, pairs, reaches, status_where
from tests.waiting import until

FOR_EVER = 600


async def keep_revaluing(robot, every):
    while True:
        await robot.revalue()
        await asyncio.sleep(every)


async def with_nodes_at_work(rig, count, **options):
    fleet = await rig.up(**{"task_nodes": count} | options)
    await status_where(fleet, lambda status: len(status["nodes"]) == count and status["status"] == "core")
    return fleet


def garble(monkeypatch, method, code, times):
    """The coordinator applies these calls, and then answers with a status that it has no reason to send."""
    handler, garbled = getattr(FleetService, method), []

    async def serve(service, request, context):
        reply = await handler(service, request, context)
        if times():
            garbled.append(method)
            await context.abort(code, "a proxy has failed")
        return reply

    monkeypatch.setattr(FleetService, method, serve)
    return garbled


@pytest.mark.slow
@pytest.mark.parametrize("window", [2, 0])
async def test_a_robot_that_revalues_without_pause_gets_work_from_two_nodes(rig, window):
    fleet = await with_nodes_at_work(rig, 2, bid_window=window)
    await fleet.submit_many({"id": f"t{number}"} for number in range(300))
    robot = await rig.robot("a", lambda task: time.sleep(0.004) or 1)
    rig.background(keep_revaluing(robot, 0.5))
    for _ in range(2):
        await (await next_job(robot)).done()


@pytest.mark.slow
async def test_a_robot_gets_work_even_if_one_value_outlasts_its_place_in_the_plan(rig):
    fleet = await rig.up(bid_window=0.1)
    await fleet.submit("t1")

    async def value(task):
        await asyncio.sleep(1.5 if robot.planned else 4)
        return 1

    robot = await rig.robot("a", value)
    rig.background(keep_revaluing(robot, 0.2))
    assert (await next_job(robot)).task.id == "t1"


@pytest.mark.slow
async def test_a_plan_comes_while_slow_robots_revalue_out_of_step(rig):
    fleet, turns = await rig.up(bid_window=0.1), {}
    await fleet.submit_many({"id": name} for name in "abc")

    async def value(name, task):
        await turns[name].wait()
        return 5 if task.id == name else 1

    async def one_at_a_time():
        """A robot's values come only when the last one's are out of date."""
        while True:
            for name in turns:
                turn, turns[name] = turns[name], asyncio.Event()
                turn.set()
                await status_where(fleet, lambda status, name=name: name not in status["aside"])
                await status_where(fleet, lambda status: len(status["aside"]) == 3)

    for name in "abc":
        turns[name] = asyncio.Event()
        rig.background(keep_revaluing(await rig.robot(name, lambda task, name=name: value(name, task)), 0.1))
    await status_where(fleet, lambda status: len(status["aside"]) == 3)
    rig.background(one_at_a_time())
    plan = await fleet.plan()
    assert (plan.status, pairs(plan), plan.left_out) == ("core", {(name, name) for name in "abc"}, ())


async def test_a_task_whose_robot_is_set_aside_says_so(rig):
    fleet, ready = await rig.up(bid_window=0.05), asyncio.Event()
    ready.set()
    robot = await rig.robot("a", lambda task: _one_when(ready))
    await fleet.submit("t1")
    await reaches(fleet, "t1", "planned")
    ready.clear()
    await robot.revalue()
    status = await reaches(fleet, "t1", "queued")
    assert (status.waiting, status.reason) == ("plan", "robot 'a' is set aside")


async def _one_when(ready):
    await ready.wait()
    return 1


async def test_a_robot_whose_clock_was_set_back_works_across_a_restart_of_the_coordinator(rig, monkeypatch):
    fleet, clock = await rig.up(), time.time_ns
    async with bmatch.Robot("a", value=lambda task: 1, coordinator=rig.address) as earlier:
        await fleet.submit("t0")
        await (await next_job(earlier)).done()
        assert not await earlier._work._start(pb.StartRequest(task="t0"))  # A stored refusal.
    monkeypatch.setattr(time, "time_ns", lambda: clock() - 3600 * 10**9)
    robot = await rig.robot("a", lambda task: 1)
    await rig.stop("coordinator")
    rig.start_coordinator()
    await fleet.submit("t1")
    assert (await next_job(robot)).task.id == "t1"


def test_a_refusal_holds_for_one_process_and_is_forgotten_in_time(tmp_path):
    moment = [1000.0]
    with contextlib.closing(ledger.Ledger(tmp_path / "fleet.sqlite", lambda: moment[0])) as record:
        record.write(Commit(refused=("a", 50, 3)))
        asked = [("a", 50, 3), ("a", 50, 2), ("a", 50, 4), ("a", 49, 1), ("b", 50, 1)]
        assert [record.is_refused(*start) for start in asked] == [True, True, False, False, False]
        moment[0] += 3601
        record.write(Commit(refused=("b", 1, 1)))
    with contextlib.closing(sqlite3.connect(tmp_path / "fleet.sqlite")) as database:
        assert database.execute("SELECT robot FROM refusals").fetchall() == [("b",)]


@pytest.mark.parametrize("code", ["INTERNAL", "RESOURCE_EXHAUSTED", "PERMISSION_DENIED"])
async def test_one_unexpected_status_on_a_heartbeat_is_logged_and_ends_nothing(rig, monkeypatch, caplog, code):
    due = []
    garbled = garble(monkeypatch, "Beat", grpc.StatusCode[code], lambda: due and due.pop())
    fleet = await rig.up(task_nodes=0, lease=1)
    robot = await rig.robot("a", lambda task: 1)
    due.append(True)
    await until(lambda: garbled and "a proxy has failed" in caplog.text)
    rig.start_node("tasks")
    await fleet.submit("t1")
    assert (await next_job(robot)).task.id == "t1"


async def test_a_start_that_was_granted_survives_an_unexpected_status(rig, monkeypatch):
    due = [True]
    garbled = garble(monkeypatch, "Start", grpc.StatusCode.UNKNOWN, lambda: due and due.pop())
    fleet, robot = await rig.up(), await rig.robot("a", lambda task: 1)
    await fleet.submit("t1")
    assert ((await next_job(robot)).task.id, garbled) == ("t1", ["Start"])


async def test_a_refusal_that_lasts_ends_the_membership_aloud(rig, monkeypatch, caplog):
    refusing = []
    monkeypatch.setattr(membership, "MAX_REFUSALS", 3, raising=False)
    garble(monkeypatch, "Beat", grpc.StatusCode.PERMISSION_DENIED, lambda: refusing)
    await rig.up(task_nodes=0, lease=0.5)
    robot = await rig.robot("a", lambda task: 1)
    refusing.append(True)
    with pytest.raises(bmatch.FleetError, match="a proxy has failed"):
        await next_job(robot)
    assert "robot-a is out of the fleet: a proxy has failed" in caplog.text


@pytest.mark.parametrize("part", [(attendance, "open_channel"), (membership.Membership, "announce")], ids=range(2))
async def test_a_robot_hears_of_an_error_in_its_background_work(rig, monkeypatch, caplog, part):
    await rig.up(task_nodes=0, lease=0.5)
    working, faults = getattr(*part), [ZeroDivisionError("planted")]

    def once(*arguments):
        if faults:
            raise faults.pop()
        return working(*arguments)

    with pytest.raises(bmatch.FleetError, match=r"robot-a has stopped working: ZeroDivisionError\('planted'\)"):
        async with bmatch.Robot("a", value=lambda task: 1, coordinator=rig.address):
            monkeypatch.setattr(*part, once)
            if part[0] is attendance:
                rig.start_node("tasks")
            await until(lambda: "robot-a is out of the fleet" in caplog.text, 10)


async def test_a_value_that_is_cancelled_counts_as_cannot(rig, fleet):
    def value(task):
        if task.id == "t1":
            raise asyncio.CancelledError
        return 1

    await rig.robot("a", value, capacity=2)
    await fleet.submit_many([{"id": "t1"}, {"id": "t2"}])
    assert pairs(await fleet.plan()) == {("a", "t2")}


async def test_a_task_node_whose_timer_fails_ends_with_the_error(rig, monkeypatch):
    fleet = await rig.up(task_nodes=0)
    await rig.robot("a", lambda task: asyncio.Event().wait())
    await fleet.submit("t1")
    monkeypatch.setattr(TaskHost, "tick", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        await asyncio.wait_for(bmatch.serve_task_node("tasks", coordinator=rig.address), 10)


@pytest.mark.slow
async def test_a_slow_checkpoint_ends_no_lease(rig, monkeypatch):
    fleet, _, far = await behind_a_radio(rig, 0.3, 10**8, lease=1.5, reassign_after=0)
    robot = await rig.robot("a", lambda task: 1, coordinator=far)
    await fleet.submit("t1")
    job, tend, hear, steps = await next_job(robot), storage.Storage.tend, Members.hear, ["done", "pause", "beat"]

    def note_beat(self, presence, now):
        """The pause begins just after a heartbeat, so that no other is on its way."""
        if steps[-1] == "beat" and presence.node == "robot-a":
            steps.pop()
        return hear(self, presence, now)

    def tend_slowly(self, now):
        if steps[-1] == "pause":
            steps.pop()
            time.sleep(2)
        tend(self, now)

    for _ in range(2):
        await robot._membership.news.wait()
    monkeypatch.setattr(Members, "hear", note_beat)
    monkeypatch.setattr(storage.Storage, "tend", tend_slowly)
    await until(lambda: steps == ["done"])
    for _ in range(2):
        await robot._membership.news.wait()
    await job.done()


@pytest.mark.slow
@pytest.mark.parametrize("frozen", [0, 1], ids=["the leader", "the other"])
async def test_work_goes_on_past_a_frozen_task_node_which_is_named_and_comes_back(rig, frozen):
    fleet, nodes = await rig.up(task_nodes=0, lease=FOR_EVER), []
    for k in range(2):
        nodes.append(
            await rig.process("-m", "bmatch", "fleet", "node", "--name", f"n{k}", "--coordinator", rig.address)
        )
        await status_where(fleet, lambda status: len(status["nodes"]) == len(nodes) and status["status"] == "core")
    robot = await rig.robot("a", lambda task: 1)
    await fleet.plan()
    nodes[frozen].send_signal(signal.SIGSTOP)
    for task in "abcd":
        await fleet.submit(task)
        await (await next_job(robot)).done()
    assert (await fleet.status())["attention"]["node"]["items"] == [
        {"id": f"n{frozen}", "reason": "it does not answer"}
    ]
    nodes[frozen].send_signal(signal.SIGCONT)
    await status_where(fleet, lambda status: not status["attention"]["node"]["count"])
    nodes[1 - frozen].kill()
    await fleet.submit("e")
    assert (await next_job(robot)).task.id == "e"


async def test_a_robot_without_patience_pauses_between_tries(rig, monkeypatch, caplog):
    fleet = await rig.up(task_nodes=0)
    await fleet.status()
    robot, tries = await rig.robot("a", lambda task: 1, patience=0), []
    beat = robot._membership.beat

    async def counted(**options):
        tries.append(time.monotonic())
        return await beat(**options)

    await rig.stop("coordinator")
    robot._membership.beat = counted
    await until(lambda: len(tries) > 3)
    assert tries[3] - tries[0] > 2 * connection.RETRY_PAUSE_SECONDS
    assert caplog.text.count("trying again") == 1


@pytest.mark.parametrize("patience", [None, "5", float("nan")])
def test_patience_must_be_a_number(patience):
    with pytest.raises(bmatch.InputError, match="robot 'a': patience must be a number of seconds"):
        bmatch.Robot("a", value=lambda task: 1, patience=patience)


async def test_a_robot_can_join_again_and_finds_what_it_left(rig, fleet):
    robot = bmatch.Robot("a", value=lambda task: 1, coordinator=rig.address)
    await fleet.submit_many([{"id": "t1"}, {"id": "t2", "priority": -1}])
    await fleet.plan()
    async with robot:
        await next_job(robot)
        with pytest.raises(bmatch.FleetError, match="already in an `async with`"):
            await robot.__aenter__()
    async with robot:
        assert [job.task.id for job in robot.interrupted] == ["t1"]
        assert (await next_job(robot)).task.id == "t2"


async def test_a_blocking_robot_can_join_again(rig, fleet):
    robot = bmatch.blocking.Robot("a", value=lambda task: 1, coordinator=rig.address)

    def do_one():
        with robot:
            (job := robot.next_job(30)).done()
        return job.task.id

    await fleet.submit_many([{"id": "t1"}, {"id": "t2", "after": ["t1"]}])
    assert [await asyncio.to_thread(do_one) for _ in range(2)] == ["t1", "t2"]


async def test_reassigning_a_job_that_has_not_stalled_says_so(rig, fleet, caplog):
    robot = await rig.robot("a", lambda task: 1)
    await fleet.submit("t1")
    assert (await fleet.reassign("t1")).note == "nothing was reassigned, as no robot is at it"
    await next_job(robot)
    status = await fleet.reassign("t1")
    assert (status.state, status.note) == (
        "running",
        "nothing was reassigned, as robot 'a' is still at it and its job has not stalled",
    )
    assert status.note in caplog.text


async def test_an_error_has_a_kind_beside_the_words_that_released_clients_know(rig, fleet):
    earlier = await rig.robot("a", lambda task: 1)
    await rig.robot("a", lambda task: 1)
    async with grpc.aio.insecure_channel(rig.address) as channel:
        with pytest.raises(grpc.aio.AioRpcError) as refusal:
            await FleetStub(channel).Beat(pb.BeatRequest(presence=earlier._membership.presence()))
    detail = pb.ErrorDetail.FromString(refusal.value.trailing_metadata()["bmatch-error-bin"])
    assert (detail.kind, refusal.value.details()) == (detail.DISPLACED, "another process has joined as 'robot-a'")


async def test_a_client_goes_by_the_kind_of_an_error_and_not_by_its_words(rig, fleet, monkeypatch):
    monkeypatch.setattr(members, "DISPLACED", "autre texte")
    earlier = await rig.robot("a", lambda task: 1)
    await rig.robot("a", lambda task: 1)
    with pytest.raises(bmatch.Displaced, match="autre texte"):
        await earlier.revalue()


async def test_a_name_that_does_not_resolve_is_reported_as_that():
    name = "x" * 64 + ".invalid"  # Too long for DNS, so no server is asked.
    async with bmatch.Fleet(f"{name}:7400", patience=0) as fleet:
        with pytest.raises(bmatch.FleetUnavailable, match=f"the name '{name}' does not resolve"):
            await fleet.status()
