"""What a client can ask and give, and what it is told."""

import asyncio

import pytest

import bmatch
from bmatch_coordinator.fleet.storage import ledger
from bmatch_coordinator.fleet.views import statuses
from tests.fleet.rig import next_job, status_where, waits_for


async def test_results_and_reasons_outlive_the_coordinator(rig, fleet):
    robots = [await rig.robot(name, lambda task: 1) for name in "ab"]
    await fleet.submit("t1", capacity=2)
    waiting = asyncio.create_task(fleet.wait("t1"))
    first, second = [await next_job(robot) for robot in robots]
    with pytest.raises(bmatch.InputError, match="the result cannot be written as JSON"):
        await first.done(result={1.5})
    await first.done(result={"weight": 4.2})
    await rig.stop("coordinator")
    rig.start_coordinator()
    await second.fail(reason="too heavy")
    status = await waiting
    assert (status.state, status.reason, status.results) == ("failed", "too heavy", {"a": {"weight": 4.2}})
    assert status.submitted_at <= status.finished_at


async def test_every_term_of_a_task_outlives_the_coordinator(rig, fleet):
    await fleet.submit("t0")
    terms = {"capacity": 2, "priority": -3, "robots": ["b", "a"], "after": ["t0"], "together": True, "expires_in": 99}
    await fleet.submit("t1", **terms)
    before = await fleet.update("t1", priority=7, data=[1])
    await rig.stop("coordinator")
    rig.start_coordinator()
    assert vars(await fleet.task("t1")) == vars(before)
    assert (before.priority, before.robots, before.after, before.together) == (7, ("a", "b"), ("t0",), True)
    assert (await fleet.submit("t1", **terms)).priority == 7


async def test_a_reader_resumes_where_it_left_off(rig, fleet):
    robot = await rig.robot("a", lambda task: 1)
    await fleet.submit("t1")
    first = await anext(fleet.events())
    await (await next_job(robot)).done()
    await rig.stop("coordinator")
    rig.start_coordinator()
    reader = fleet.events(after=first.number)
    events = [first, *[await anext(reader) for _ in range(3)]]
    coming = asyncio.ensure_future(anext(reader))
    await fleet.cancel((await fleet.submit("t2", robots=["b"])).id)
    events += [await coming, await anext(reader)]
    assert [(event.number, event.kind, event.task, event.robot) for event in events] == [
        (1, "submitted", "t1", ""),
        (2, "started", "t1", "a"),
        (3, "job done", "t1", "a"),
        (4, "done", "t1", ""),
        (5, "submitted", "t2", ""),
        (6, "cancelled", "t2", ""),
    ]
    with pytest.raises(bmatch.FleetError, match="no event 7"):
        await anext(fleet.events(after=7))


async def test_lists_come_whole_however_small_the_pages(fleet, monkeypatch):
    for module in (ledger, statuses):
        monkeypatch.setattr(module, "ROWS_AT_ONCE", 3)
    ids = [f"t{number}" for number in range(12)]
    await fleet.submit_many({"id": id} for id in ids)
    for id in ids[::2]:
        await fleet.cancel(id)
    for state, expected in [(None, ids), ("cancelled", ids[::2]), ("queued", ids[1::2]), ("failed", [])]:
        assert [task.id for task in await fleet.tasks(state=state)] == expected
    assert len([event async for event in fleet.events(follow=False)]) == 18
    with pytest.raises(bmatch.InputError, match="one of queued, planned"):
        await fleet.tasks(state="lost")
    with pytest.raises(TimeoutError):
        await fleet.wait("t1", timeout=0.01)


@pytest.mark.parametrize(
    ("task", "complaint"),
    [
        ({"id": "b", "after": ["missing"]}, "after names 'missing', and there is no such task"),
        ({"id": "b", "after": ["b"]}, "cycle: 'b' waits for 'b'"),
        ({"id": "b", "after": ["a"]}, "cycle: '.' waits for '.' waits for '.'"),
        ({"id": "b", "after": "a"}, "task 'b', after: expected a list, not 'a'"),
        ({"id": "b", "robots": []}, "needs 1 different robot, and robots names 0"),
        ({"id": "b", "robots": ["r", "r"], "capacity": 2}, "needs 2 different robots"),
        ({"id": "b", "robots": [7]}, r"task 'b', robots\[0\]: expected text of 1 to 200 characters, not 7"),
        ({"id": "b", "priority": 1.5}, "task 'b', priority: expected a whole number"),
        ({"id": "b", "priority": 2**63}, "task 'b', priority: expected a whole number"),
        ({"id": "b", "expires_in": float("nan")}, "task 'b', expires_in: expected a number of seconds"),
        ({"id": "b", "expires_in": -1}, "task 'b', expires_in: expected a number of seconds"),
        ({"id": "b", "together": "no"}, "task 'b', together: expected true or false"),
        ({"id": "b", "priorty": 1}, "task 'b', priorty: unknown field; the fields here are id, priority,"),
        ({"data": 1}, "task number 2 must be a mapping with an id"),
    ],
)
async def test_one_bad_task_keeps_a_whole_batch_out(fleet, task, complaint):
    with pytest.raises(bmatch.InputError, match=complaint):
        await fleet.submit_many([{"id": "a", "after": ["b"]}, task])
    assert await fleet.tasks() == []


async def test_a_repeated_submission_is_harmless_and_says_so(fleet, caplog):
    assert (await fleet.submit("t1", priority=1)).note == ""
    assert (await fleet.submit("t1", priority=1)).note == "it was already submitted"
    assert "keeps its limit of 10" in (await fleet.submit("t1", priority=1, attempts=3)).note
    with pytest.raises(bmatch.FleetError, match="already submitted with other data and priority; ids"):
        await fleet.submit_many([{"id": "t2"}, {"id": "t1", "data": 1}])
    await fleet.cancel("t1")
    assert "is cancelled" in (await fleet.submit("t1", priority=1)).note
    assert "nothing was added" in caplog.text
    assert [event.kind async for event in fleet.events(follow=False)] == ["submitted", "cancelled"]


async def test_waiting_tasks_say_why_and_trouble_is_counted(rig):
    fleet = await rig.up(old_after=0)
    robot = await rig.robot("a", lambda task: task.data)
    await fleet.submit("broken", data=1)
    await (await next_job(robot)).fail(reason="jammed")
    await fleet.submit("running", data=1)
    await next_job(robot)
    await fleet.submit_many([{"id": "later", "data": 1}, {"id": "odd"}, {"id": "next", "after": ["odd"]}])
    for task, what in [("later", "busy"), ("odd", "nobody"), ("next", "after")]:
        await waits_for(fleet, task, what)
    attention = (await fleet.status())["attention"]
    found = {kind: [item["id"] for item in each["items"]] for kind, each in attention.items() if each["count"]}
    assert found == {"undoable": ["odd"], "old": ["later", "next"], "failed": ["broken"]}
    await fleet.drain("a")
    await status_where(fleet, lambda status: status["attention"]["undoable"]["count"] == 2)


async def test_a_robot_that_does_not_ask_or_is_silent_needs_attention_until_it_is_drained(rig):
    fleet = await rig.up(hold=0, lease=1)
    robot = await rig.robot("a", lambda task: 1)
    await fleet.submit("t1")
    await status_where(fleet, lambda status: status["attention"]["idle"]["count"] == 1)
    with rig.silenced(robot):
        await status_where(fleet, lambda status: status["attention"]["silent"]["count"] == 1)
        await fleet.drain("a")
        assert (await fleet.status())["attention"]["silent"]["count"] == 0


@pytest.mark.parametrize("operators", [None, ["operator"]])
async def test_a_robots_key_acts_only_for_that_robot(rig, tmp_path, operators):
    keys = bmatch.issue_certificates(["coordinator", "tasks", "operator", "robot-A_1", "robot-b"], tmp_path / "keys")
    fleet = await rig.up(keys, operators=operators)
    await rig.robot("A_1", lambda task: 3)
    await rig.robot("b", lambda task: 7)
    await fleet.submit("A_1")
    await fleet.plan()
    own = await rig.stack.enter_async_context(bmatch.Fleet(rig.address, tls=keys["robot-A_1"]))
    assert (await own.explain("A_1")).startswith("Robot 'A_1'")
    await own.drain("A_1")
    calls = [own.drain("b"), own.resume("b"), own.explain("b"), own.explain("task:A_1"), own.plan(), own.status()]
    calls += [own.submit("t2"), own.cancel("A_1"), own.prune(0), own.backup(tmp_path / "copy"), anext(own.events())]
    for call in calls:
        with pytest.raises(bmatch.FleetError, match="a robot's key acts only for that robot"):
            await call
    await fleet.drain("b")
    async with bmatch.Fleet(rig.address, tls=keys["tasks"]) as node:
        (answer,) = await asyncio.gather(node.status(), return_exceptions=True)
    assert isinstance(answer, bmatch.FleetError) == bool(operators)


async def test_certificates_that_end_soon_need_attention(rig, tmp_path):
    keys = bmatch.issue_certificates(["tasks", "operator"], tmp_path / "keys")
    keys |= bmatch.issue_certificates(["coordinator", "robot-a"], tmp_path / "keys", days=3)
    fleet = await rig.up(keys)
    await rig.robot("a", {})
    items = (await fleet.status())["attention"]["certificate"]["items"]
    assert [item["id"] for item in items] == ["coordinator", "robot-a"]
