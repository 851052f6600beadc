"""Backups of a fleet that is running, and what happens when one goes wrong."""

import asyncio
import itertools
import os
import subprocess
from collections import Counter

import pytest

import bmatch
from bmatch.fleet.backups.backup import save_backup
from bmatch_coordinator.fleet.storage.storage import Storage
from bmatch_proto.fleet_pb2 import Chunk
from tests.fleet.rig import said
from tests.fleet.storage_rig import FILLER, Coordinator, history, ids_in_a_copy_of, restored, until

# It stops its whole process at the first chunk, until it is sent a line.
HALTING_READER = """
import asyncio, sys
import bmatch
from bmatch.fleet.connection import Connection

async def halting(*arguments, download=Connection.download):
    first = True
    async for chunk in download(*arguments):
        if first:
            print("reading", flush=True)
            first = not sys.stdin.readline()
        yield chunk

async def main(address, file):
    Connection.download = halting
    async with bmatch.Fleet(address) as fleet:
        try:
            await fleet.backup(file)
            print("saved")
        except bmatch.FleetError as error:
            print(error)

asyncio.run(main(*sys.argv[1:]))
"""


async def command(rig, *words):
    process = await rig.process("-m", "bmatch", "fleet", *words, stderr=subprocess.PIPE)
    complaint = (await process.communicate())[1].decode()
    assert "Traceback" not in complaint
    return process.returncode, complaint


async def grow(fleet, megabytes):
    """With finished tasks, which cost the planner nothing."""
    await fleet.submit("root")
    await fleet.cancel("root")
    for part in range(megabytes):
        await fleet.submit_many({"id": f"old{part}-{n}", "after": ["root"], "data": FILLER} for n in range(250))


@pytest.mark.slow
async def test_a_backup_taken_under_load_restores(rig):
    coordinator, acknowledged, done, backups = Coordinator(rig), [], [], []
    fleet = await coordinator.up()
    await grow(fleet, 10)
    rig.start_node("tasks")

    async def submit():
        for n in itertools.count():
            await until(lambda: len(acknowledged) < len(done) + 30)
            acknowledged.append((await fleet.submit(f"t{n}", data=FILLER)).id)

    async def work(name):
        async for job in (await rig.robot(name, lambda task: 1)).jobs():
            await job.done(name)
            done.append(job.task.id)

    async with asyncio.TaskGroup() as group:
        load = [group.create_task(each) for each in (submit(), *map(work, ("ada", "bolt", "cog")))]
        for n in range(3):
            count = len(done)
            await until(lambda count=count: len(done) > count + 10)
            backups.append((rig.folder / f"backup-{n}", set(acknowledged), set(done)))
            assert (await command(rig, "backup", backups[-1][0], "--coordinator", rig.address))[0] == 0
        for each in load:
            each.cancel()
    whole = await history(fleet)
    for file, acknowledged_before, done_before in backups:
        async with restored(file) as copy:
            tasks, events, status = await copy.tasks(), await history(copy), await copy.status()
            assert (await copy.submit("new")).state == "queued"
        assert events == whole[: len(events)]
        assert acknowledged_before <= {task.id for task in tasks}
        assert done_before <= {task.id for task in tasks if task.state == "done"}
        assert [task.id for task in tasks] == [event.task for event in events if event.kind == "submitted"]
        for kind, roles in (("started", ("running", "done")), ("job done", ("done",))):
            jobs = Counter((task.id, robot) for task in tasks for role in roles for robot in getattr(task, role))
            assert jobs == Counter((event.task, event.robot) for event in events if event.kind == kind)
        assert all(task.results == {robot: robot for robot in task.done} for task in tasks)
        assert status["counts"]["done"] == sum(task.state == "done" for task in tasks)


@pytest.mark.slow
async def test_the_coordinator_still_holds_its_lock_after_a_backup(rig):
    coordinator = Coordinator(rig)
    await (await coordinator.up()).backup(rig.folder / "copy")
    with pytest.raises(bmatch.ClusterError, match="another process is using it"):
        await asyncio.wait_for(bmatch.serve_fleet(state=coordinator.state, listen="127.0.0.1:0", nodes=0), 30)


@pytest.mark.slow
@pytest.mark.parametrize("fate", ["pauses", "stalls", "dies"])
async def test_a_reader_that_halts_holds_up_neither_checkpoints_nor_later_backups(rig, fate):
    coordinator, first, second = Coordinator(rig), rig.folder / "first", rig.folder / "second"
    fleet = await coordinator.up()
    await grow(fleet, 40)  # More than gRPC's buffers hold.
    first.write_text("old")
    reader = await rig.process("-c", HALTING_READER, rig.address, first)
    assert await said(reader) == "reading"
    await fleet.submit("meanwhile")
    with pytest.raises(bmatch.FleetError, match="another backup is being taken"):
        await fleet.backup(second)
    if fate == "pauses":
        await fleet.submit_many({"id": f"t{n}", "after": ["root"], "data": FILLER} for n in range(2000))
        reader.stdin.write(b"\n")
        assert await said(reader) == "saved"
        assert len(ids_in_a_copy_of(first)) == 1 + 40 * 250
    elif fate == "dies":
        reader.kill()
    await until(lambda: "meanwhile" in (ids_in_a_copy_of(coordinator.file) or ()), 40 if fate == "stalls" else 8)
    await fleet.backup(second)
    assert "meanwhile" in ids_in_a_copy_of(second)
    if fate == "stalls":
        reader.stdin.write(b"\n")
        assert "the backup was given up" in await said(reader)
    assert fate == "pauses" or first.read_text() == "old"
    assert "Traceback" not in coordinator.log


@pytest.mark.slow
async def test_an_old_file_survives_a_coordinator_that_dies_during_the_backup(rig):
    coordinator, file = Coordinator(rig), rig.folder / "backups" / "copy"
    await grow(await coordinator.up(), 40)
    file.parent.mkdir()
    file.write_text("old")
    reader = await rig.process("-c", HALTING_READER, rig.address, file)
    assert await said(reader) == "reading"
    await coordinator.kill()
    reader.stdin.write(b"\n")
    assert "broke off" in await said(reader)
    assert (list(file.parent.iterdir()), file.read_text()) == ([file], "old")


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        ("missing/copy", "No such file or directory"),
        ("folder", "is not a regular file"),
        ("pipe", "is not a regular file"),
        pytest.param("n" * 300, "File name too long", id="long"),
        ("fleet.sqlite", "is a ledger that is in use"),
        ("fleet.sqlite-wal", "is the log of a ledger"),
    ],
)
async def test_a_bad_file_is_named_and_nothing_is_touched(rig, name, complaint):
    fleet = await rig.up(task_nodes=0)
    await fleet.submit("task")
    (rig.folder / "folder").mkdir()
    os.mkfifo(rig.folder / "pipe")
    before = {path: path.stat().st_ino for path in rig.folder.iterdir()}
    with pytest.raises(bmatch.InputError, match=f"{name}.*{complaint}"):
        await fleet.backup(rig.folder / name)
    assert {path: path.stat().st_ino for path in rig.folder.iterdir()} == before
    await fleet.backup(rig.folder / "copy")


async def test_the_command_explains_a_bad_file(rig):
    await rig.up(task_nodes=0)
    code, complaint = await command(rig, "backup", rig.folder / "missing/copy", "--coordinator", rig.address)
    assert code == 2 and "missing/copy: No such file or directory" in complaint


@pytest.mark.parametrize("kept", [0, 100, 8192, -4096])
async def test_a_copy_that_was_cut_short_does_not_replace_an_old_one(tmp_path, kept):
    Storage(tmp_path / "ledger").close()
    (file := tmp_path / "copy").write_text("old")

    async def chunks():
        yield Chunk(data=(tmp_path / "ledger").read_bytes()[:kept])

    with pytest.raises(bmatch.FleetError, match="the copy is damaged"):
        await save_backup(chunks(), file)
    assert file.read_text() == "old"
