"""The blocking API against a real fleet."""

import sys
import threading
import time

import pytest

import bmatch
from bmatch.blocking import Fleet, Robot, jobs
from tests.blocking.served import served
from tests.waiting import wait_for


def one(task):
    return 1


def test_every_call_reaches_the_fleet(address, fleet, tmp_path):
    fleet.submit_many({"id": id, "data": len(fleet.tasks())} for id in "ab")
    fleet.submit("c", robots=(id for id in ["ada"] if fleet.status()), after=["a"])
    fleet.update("b", priority=5, data="new")
    with pytest.raises(TimeoutError):
        fleet.wait("a", timeout=0.01)
    with Robot("ada", value=one, coordinator=address, capacity=0) as robot:
        fleet.drain("ada")
        fleet.resume("ada")
        robot.data = {"x": 1}
        robot.set_capacity(1)
        assert [match.task for match in fleet.plan().matches] == ["b"] and "ada" in fleet.explain("b")
        wait_for(lambda: robot.planned == ("b",))
        job = next(robot.jobs())
        assert (job.task.id, job.task.data, job.cancelled, robot.interrupted) == ("b", "new", False, [])
        fleet.cancel("b")
        wait_for(lambda: job.cancelled)
        job.fail(reason="stopped")
        robot.revalue(lambda task: 2 if task.id == "a" else None)
        robot.next_job(30).done(7)
        assert fleet.wait("a").results == {"ada": 7}
        robot.drain()
        assert list(robot.jobs()) == []
    assert [event.task for event in fleet.events(follow=False)][:3] == ["a", "b", "c"]
    assert next(fleet.watch()).keys() == fleet.status().keys()
    fleet.backup(tmp_path / "copy")
    assert (tmp_path / "copy").exists() and len(fleet.tasks(limit=2)) == 2 and fleet.prune(3600) == 0


def test_misuse_is_explained():
    async def later(task):
        return 1

    robot = Robot("ada", value=one)
    for call in (Fleet().status, robot.next_job, robot.drain, lambda: robot.planned):
        with pytest.raises(bmatch.FleetError, match="in `with`"):
            call()
    for call in (lambda: Robot("r", value=later), lambda: Robot("r", value=3), lambda: robot.next_job(-1)):
        with pytest.raises(bmatch.InputError):
            call()


def test_threads_share_a_robot_and_each_job_is_done_once(address, fleet, threads):
    inside, callers, overlaps = threading.Lock(), set(), []

    def value(task):
        if not inside.acquire(blocking=False):
            overlaps.append(task)
            return None
        callers.add(threading.current_thread().name)
        worth = fleet.task(task.id) and 1
        inside.release()
        return worth

    def work():
        return [job.done() or job.task.id for job in robot.jobs()]

    ids = [f"t{n:02}" for n in range(12)]
    with Robot("ada", value=value, coordinator=address, capacity=3) as robot:
        workers = [threads.submit(work) for _ in range(3)]
        list(threads.map(fleet.submit, ids))
        assert {fleet.wait(id, timeout=60).state for id in ids} == {"done"}
        robot.drain()
        assert sorted(id for worker in workers for id in worker.result(30)) == ids
    assert (callers, overlaps) == ({"bmatch value ada"}, [])
    wait_for(lambda: "bmatch value ada" not in [thread.name for thread in threading.enumerate()])


def test_values_run_side_by_side_when_asked_to(address, fleet):
    together, met = threading.Barrier(2), threading.Event()

    def value(task):
        if not met.is_set():
            together.wait(30)
            met.set()

    fleet.submit_many({"id": id} for id in "abcd")
    with Robot("ada", value=value, coordinator=address, concurrency=4):
        assert met.wait(30)


def test_a_value_that_exits_only_loses_its_task(address, fleet):
    fleet.submit_many({"id": id} for id in ("exit", "stop", "fine"))
    answers = {"exit": sys.exit, "stop": iter(()).__next__, "fine": lambda: 1}
    with Robot("ada", value=lambda task: answers[task.id](), coordinator=address) as robot:
        assert robot.next_job(30).task.id == "fine"


@pytest.mark.slow
def test_a_stuck_value_stops_no_heartbeat_and_no_leaving(tmp_path):
    stuck, release = threading.Event(), threading.Event()

    def value(task):
        if task.id == "held":
            return 1
        stuck.set()
        release.wait(60)

    with served(tmp_path, lease=1) as address, Fleet(address) as fleet:
        with Robot("ada", value=value, coordinator=address, capacity=2) as robot:
            fleet.submit("held")
            job = robot.next_job(30)
            fleet.submit("hard")
            assert stuck.wait(30)
            with pytest.raises(TimeoutError):
                fleet.wait("held", timeout=2.5)
            assert fleet.task("held").state == "running"
            job.done()
        release.set()


def test_polling_gets_a_job_which_is_kept_however_late_the_next_poll(address, fleet, monkeypatch):
    monkeypatch.setattr(jobs, "LINGER_SECONDS", 0.2)
    with Robot("ada", value=one, coordinator=address) as robot:
        assert robot.next_job(0) is None
        wait_for(lambda: robot._robot._work.is_asking)
        wait_for(lambda: not robot._robot._work.is_asking)
        fleet.submit("a")
        wait_for(lambda: robot.planned)
        assert robot.next_job(0) is None
        wait_for(lambda: fleet.task("a").state == "running" and not robot._robot._work.is_asking)
        wait_for(lambda: robot.next_job(0)).done()
        assert fleet.task("a").state == "done"


def test_a_job_that_was_never_taken_is_given_back(address, fleet):
    with Robot("ada", value=one, coordinator=address) as robot:
        fleet.submit("a")
        wait_for(lambda: robot.planned)
        assert robot.next_job(0) is None
        wait_for(lambda: robot._desk._answer)
    with Robot("bolt", value=one, coordinator=address) as robot:
        assert robot.next_job(30).task.id == "a"


def test_polling_does_not_wait_for_a_coordinator_that_is_away(tmp_path):
    with served(tmp_path) as address:
        robot = Robot("ada", value=one, coordinator=address, patience=0.2).__enter__()
    began = time.monotonic()
    assert [robot.next_job(0) for _ in range(100)] == [None] * 100 and time.monotonic() - began < 5
    robot.__exit__()


def test_leaving_ends_what_other_threads_wait_for(address, threads):
    with Fleet(address) as fleet, Robot("ada", value=lambda task: None, coordinator=address) as robot:
        fleet.submit("a")
        working, reading = threads.submit(list, robot.jobs()), threads.submit(list, fleet.events(1))
        waiting = threads.submit(fleet.wait, "a")
        wait_for(lambda: robot._robot._work.is_asking and len(fleet._session._calls) == 2)
    assert working.result(30) == reading.result(30) == [] and robot.next_job() is None
    for call in (lambda: waiting.result(30), fleet.status, robot.revalue):
        with pytest.raises(bmatch.FleetError, match="has left"):
            call()
    with fleet:
        assert fleet.task("a").id == "a"
