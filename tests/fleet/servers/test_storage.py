"""What fleet.sqlite holds by itself, and what pruning takes out of it."""

import asyncio

import pytest

import bmatch
from tests.fleet.rig import next_job
from tests.fleet.storage_rig import FILLER, Coordinator, history, ids_in_a_copy_of, restored, until

pytestmark = pytest.mark.slow


async def ids(fleet):
    return [task.id for task in await fleet.tasks()]


async def finish(fleet, names, **options):
    """They fail with their predecessor, in one commit and with no robot."""
    await fleet.submit_many([{"id": names[0]}, *({"id": id, "after": names[:1], **options} for id in names[1:])])
    await fleet.cancel(names[0])


@pytest.mark.parametrize("moment", ["running", "stopped"])
async def test_the_file_alone_holds_everything(rig, moment):
    coordinator = Coordinator(rig)
    fleet = await coordinator.up()
    await fleet.submit("first", data={"x": 1}, priority=3)
    await fleet.cancel("first")
    await fleet.submit("last")
    tasks, events = await fleet.tasks(), await history(fleet)
    if moment == "running":
        await until(lambda: ids_in_a_copy_of(coordinator.file) == {"first", "last"}, 5)
    else:
        coordinator.process.terminate()
        assert await coordinator.process.wait() == 0
        assert list(coordinator.state.iterdir()) == [coordinator.file]
    async with restored(coordinator.file) as copy:
        assert (await copy.tasks(), await history(copy)) == (tasks, events)


async def test_the_events_of_one_commit_have_one_time(rig):
    fleet = await rig.up(task_nodes=0)
    await fleet.submit_many({"id": f"t{n}"} for n in range(50))
    assert len({event.time for event in await history(fleet)}) == 1


async def test_pruning_takes_only_what_is_finished_and_old_enough(rig):
    fleet = await rig.up(task_nodes=0)
    await fleet.submit("open")
    await finish(fleet, [f"t{n}" for n in range(1200)])
    counts = (await fleet.status())["counts"]
    assert (await fleet.prune(3600), len(await history(fleet))) == (0, 2401)
    assert await fleet.prune(0) == 1200
    assert (await ids(fleet), await history(fleet)) == (["open"], [])
    assert (await fleet.status())["counts"] == counts
    assert (await fleet.submit("t1", data="another")).state == "queued"
    assert [(event.number, event.task) for event in await history(fleet)] == [(2402, "t1")]


@pytest.mark.parametrize("by", ["call", "keep_history"])
async def test_pruning_spares_a_task_until_no_open_one_waits_for_it(rig, by):
    fleet = await rig.up(keep_history=0.2 if by == "keep_history" else None)

    async def pruned_to(*expected):
        async with asyncio.timeout(30):
            while await ids(fleet) != list(expected):
                await (fleet.prune(0) if by == "call" else asyncio.sleep(0.02))

    await fleet.submit_many([{"id": "first"}, {"id": "second", "after": ["first"]}, {"id": "other"}])
    robot = await rig.robot("ada", {"first": 1})
    await (await next_job(robot)).done("kept")
    await fleet.cancel("other")
    await pruned_to("first", "second")
    assert (await fleet.task("first")).results == {"ada": "kept"}
    await robot.revalue(lambda task: 1)
    await (await next_job(robot)).done()
    await pruned_to()


async def test_a_reader_whose_next_event_was_pruned_is_told_even_after_a_restart(rig):
    fleet = await rig.up(task_nodes=0)
    await finish(fleet, ["a", "b"])
    await fleet.prune(0)
    await rig.stop("coordinator")
    rig.start_coordinator()
    await fleet.submit("c")
    with pytest.raises(bmatch.FleetError, match="the events up to 4 have been pruned"):
        await history(fleet, 3)
    assert [(event.number, event.task) for event in await history(fleet, 4)] == [(5, "c")]


async def test_the_room_that_pruning_frees_is_used_again(rig):
    fleet, sizes = await rig.up(task_nodes=0), []
    for round in range(4):
        await finish(fleet, [f"t{round}-{n}" for n in range(200)], data=FILLER)
        await fleet.prune(0)
        await fleet.backup(rig.folder / "copy")
        sizes.append((rig.folder / "copy").stat().st_size)
    assert sizes[-1] < 1.1 * sizes[0]
