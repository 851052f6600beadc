"""NumPy's numbers and flags do wherever Python's do."""

import asyncio

import numpy as np
import pytest

import bmatch
from tests.fleet.rig import next_job


async def test_a_task_is_the_same_in_numpys_values(fleet):
    terms = {"capacity": np.int64(2), "attempts": np.uint8(3), "priority": np.int32(-4), "together": np.True_}
    terms |= {"robots": np.array(["a", "b"]), "data": {"at": np.eye(2, dtype=np.float32), "n": np.int64(2**60 + 1)}}
    task = await fleet.submit("t", expires_in=np.float32(600), **terms)
    assert (task.capacity, task.priority, task.together, task.robots) == (2, -4, True, ("a", "b"))
    assert task.data == {"at": [[1, 0], [0, 1]], "n": 2**60 + 1} and task.expires_at is not None
    (twin,) = await fleet.submit_many([{"id": np.str_("u"), **terms}])
    assert (twin.id, twin.capacity, twin.data) == ("u", 2, task.data)
    assert (await fleet.update("t", priority=np.int8(7), expires_in=np.int64(900))).priority == 7


async def test_questions_take_numpys_values(fleet):
    await fleet.submit_many([{"id": "t"}, {"id": "u"}])
    assert [task.id for task in await fleet.tasks(limit=np.int64(1))] == ["t"]
    assert [event.number async for event in fleet.events(np.int64(1), follow=np.False_)] == [2]
    with pytest.raises(TimeoutError):
        await fleet.wait("t", timeout=np.float16(0.05))
    assert await fleet.prune(np.int64(0)) == 0


async def test_a_robot_takes_numpys_values(rig, fleet):
    counts = {"capacity": np.int64(1), "concurrency": np.int8(2), "patience": np.float32(30)}
    robot = await rig.robot("a", lambda task: 1, data={"x": np.float32(1.5)}, **counts)
    await robot.pause("charging", stalled=np.True_)
    await robot.resume()
    await robot.set_capacity(np.uint8(2))
    await fleet.submit("t")
    await (await next_job(robot)).done({"path": np.arange(3), "ok": np.True_})
    assert (await fleet.wait("t", timeout=30)).results == {"a": {"path": [0, 1, 2], "ok": True}}


async def test_the_blocking_classes_take_numpys_values(rig, fleet):
    def program():
        options = {"coordinator": rig.address, "capacity": np.int64(1), "concurrency": np.int64(2)}
        with (
            bmatch.blocking.Fleet(rig.address, patience=np.float32(30)) as client,
            bmatch.blocking.Robot("a", value=lambda task: 1, **options) as robot,
        ):
            client.submit("t", capacity=np.int64(1), priority=np.int64(3))
            robot.next_job(np.int64(30)).done(np.float32(0.5))
            return client.wait("t", timeout=np.float32(30))

    task = await asyncio.to_thread(program)
    assert (task.priority, task.results) == (3, {"a": 0.5})


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("capacity", np.True_),
        ("capacity", np.float64(1.5)),
        ("capacity", np.array([1])),
        ("priority", np.int64(-(2**63))),
        ("together", np.int64(1)),
        ("expires_in", np.timedelta64(5, "ns")),
        ("data", np.array([np.nan], np.float32)),
        ("data", np.datetime64(0, "ns")),
        ("data", [np.zeros((1,) * 32)]),
    ],
)
async def test_what_is_wrong_in_python_is_wrong_in_numpy(field, value):
    with pytest.raises(bmatch.InputError, match=f"task 't'.* {field}"):
        await bmatch.Fleet().submit("t", **{field: value})
