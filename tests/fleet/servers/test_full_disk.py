"""A fleet on a real file system that fills up: a small tmpfs, in a mount namespace that ends with the test."""

import asyncio
import errno
import itertools
import shutil
import subprocess
import time
from pathlib import Path

import pytest

import bmatch
from bmatch_coordinator.fleet.storage.storage import STALL_SECONDS
from bmatch_proto.fleet_terms import DISK_TROUBLE
from tests.fleet.rig import next_job, reaches
from tests.fleet.storage_rig import FILLER, Coordinator, history, ids_in_a_copy_of, restored, until

RELEASED = Path(__file__).parents[2] / "released" / "dce1a82" / "fleet"
MENDED = "can be written again"

pytestmark = pytest.mark.slow


class Disk:
    def __init__(self, folder, holder):
        self.folder = folder
        self.prefix = ["nsenter", f"--target={holder}", "--user", "--mount", "--preserve-credentials"]
        self.from_outside = Path(f"/proc/{holder}/root{folder}")

    def fill(self):
        with (self.from_outside / "ballast").open("ab", buffering=0) as file, pytest.raises(OSError) as error:
            while True:
                file.write(bytes(4096))
        assert error.value.errno == errno.ENOSPC

    def free(self):
        (self.from_outside / "ballast").unlink()


@pytest.fixture
def disk(tmp_path):
    if not (shutil.which("unshare") and shutil.which("nsenter")):
        pytest.skip("mounting a small file system needs Linux's unshare and nsenter")
    (folder := tmp_path / "disk").mkdir()
    command = ["unshare", "-Urm", "sh", "-c", 'mount -t tmpfs -o size=8m tmpfs "$0" && echo mounted && read _', folder]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, text=True, **pipes) as holder:
        if (answer := holder.stdout.readline().strip()) != "mounted":
            pytest.skip(f"this user may not mount a tmpfs in a namespace of its own: {answer}")
        yield Disk(folder, holder.pid)


@pytest.fixture
def coordinator(disk, rig):
    return Coordinator(rig, disk.folder / "state", disk.prefix)


async def submit_until_refused(coordinator, fleet, prefix):
    """Returns the ids that were acknowledged. SQLite's files have room inside, and a checkpoint can make more."""
    acknowledged, cause = [], f"{DISK_TROUBLE}: .*fleet.sqlite: database or disk is full"
    for round in itertools.count():
        before = len(acknowledged)
        with pytest.raises(bmatch.FleetUnavailable, match=cause):
            while True:
                acknowledged.append((await fleet.submit(f"{prefix}{len(acknowledged)}", data=FILLER)).id)
        if round and len(acknowledged) == before:
            return acknowledged
        await stays_unhealthy(coordinator, 1.5)


async def use_up_the_log(fleet, robot):
    """No change is smaller than these, so none fits afterwards."""
    with pytest.raises(bmatch.FleetUnavailable):
        while True:
            await fleet.drain(robot)
            await fleet.resume(robot)


async def stays_unhealthy(coordinator, seconds):
    """The coordinator tries its disk every second."""
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        assert (await coordinator.ask("/healthz"))[0] == 503
        await asyncio.sleep(0.05)


async def test_a_full_disk_is_reported_everywhere_and_nothing_acknowledged_is_lost(disk, coordinator):
    fleet, acknowledged = await coordinator.up(), []
    for round in (1, 2):
        acknowledged.append((await fleet.submit(f"before{round}")).id)
        disk.fill()
        acknowledged += await submit_until_refused(coordinator, fleet, f"t{round}-")
        status, text = await coordinator.ask("/api/submit", {"id": "web", "data": FILLER})
        assert status == 507 and DISK_TROUBLE in text and "disk is full" in text
        assert DISK_TROUBLE in await coordinator.health_becomes(503)
        assert (await fleet.status())["attention"]["disk"]["count"] == 1
        assert [task.id for task in await fleet.tasks()] == acknowledged
        assert (coordinator.log.count(DISK_TROUBLE), coordinator.log.count(MENDED)) == (round, round - 1)
        disk.free()
        assert await coordinator.health_becomes(200) == "ok\n"
        acknowledged.append((await fleet.submit(f"after{round}")).id)
    assert "Traceback" not in coordinator.log
    await coordinator.kill()
    fleet = await coordinator.up()
    assert [task.id for task in await fleet.tasks()] == acknowledged
    assert [(event.number, event.task) for event in await history(fleet)] == list(enumerate(acknowledged, 1))


async def test_room_inside_the_ledger_does_not_pass_for_a_mended_disk(disk, coordinator):
    fleet = await coordinator.up()
    await fleet.submit_many([{"id": "root"}, *({"id": f"t{n}", "after": ["root"], "data": FILLER} for n in range(100))])
    await fleet.cancel("root")
    await fleet.prune(0)
    await until(lambda: ids_in_a_copy_of(disk.from_outside / "state/fleet.sqlite") == set())
    disk.fill()
    with pytest.raises(bmatch.FleetUnavailable, match=DISK_TROUBLE):
        await fleet.submit_many({"id": f"big{n}", "data": FILLER} for n in range(1000))
    await stays_unhealthy(coordinator, 2.5)
    assert await fleet.tasks() == []
    disk.free()
    await coordinator.health_becomes(200)


async def test_reports_starts_reassignment_and_expiry_all_wait_for_the_disk(disk, coordinator, rig):
    fleet = await coordinator.up("--lease", 2, "--reassign-after", 0)
    rig.start_node("tasks")
    ada = await rig.robot("ada", {"reported": 1})
    bolt = await rig.robot("bolt", {"orphan": 1})
    cog = await rig.robot("cog", {"waiting": 1})
    await rig.robot("spare", {})
    await fleet.submit_many({"id": id} for id in ("reported", "orphan", "waiting"))
    job, _ = await next_job(ada), await next_job(bolt)
    expires_at = (await fleet.submit("brief", expires_in=8)).expires_at
    disk.fill()
    await submit_until_refused(coordinator, fleet, "t")
    await use_up_the_log(fleet, "spare")
    with rig.silenced(bolt):
        report, start = asyncio.create_task(job.done("at last")), asyncio.create_task(next_job(cog))
        await reaches(fleet, "orphan", "stalled")
        await until(lambda: time.time() > expires_at)
        await stays_unhealthy(coordinator, 1)
        assert not (report.done() or start.done())
        assert [(await fleet.task(id)).state for id in ("orphan", "brief")] == ["stalled", "queued"]
        disk.free()
        await asyncio.wait_for(report, 30)
        await (await start).done()
        await reaches(fleet, "brief", "expired")
        await cog.revalue(lambda task: 1 if task.id == "orphan" else None)
        await (await next_job(cog)).done()
    await coordinator.health_becomes(200)
    assert (await fleet.task("reported")).results == {"ada": "at last"}
    assert sorted(task.id for task in await fleet.tasks("done")) == ["orphan", "reported", "waiting"]
    assert coordinator.log.count(DISK_TROUBLE) == 1 and "Traceback" not in coordinator.log


async def test_a_full_disk_can_be_backed_up(disk, coordinator, rig):
    fleet = await coordinator.up()
    await fleet.submit("before")
    disk.fill()
    acknowledged = ["before", *await submit_until_refused(coordinator, fleet, "t")]
    await fleet.backup(rig.folder / "copy")
    async with restored(rig.folder / "copy") as copy:
        assert [task.id for task in await copy.tasks()] == acknowledged


async def test_a_backup_to_a_full_disk_keeps_the_old_file(disk, rig):
    fleet, file = await rig.up(task_nodes=0), disk.from_outside / "copy"
    await fleet.submit_many({"id": f"t{n}", "data": FILLER} for n in range(5000))
    file.write_text("old")
    with pytest.raises(bmatch.InputError, match="copy: No space left on device") as error:
        await fleet.backup(file)
    assert (list(disk.from_outside.iterdir()), file.read_text()) == ([file], "old")
    async with asyncio.timeout(STALL_SECONDS / 2):  # `error` keeps the first download from being collected.
        while "another backup" in str(await asyncio.gather(fleet.backup(rig.folder / "copy"), return_exceptions=True)):
            await asyncio.sleep(0.02)
    assert error.value and len(ids_in_a_copy_of(rig.folder / "copy")) == 5000


@pytest.mark.parametrize("stop", ["kill", "terminate"])
async def test_stopping_on_a_full_disk_loses_nothing(disk, coordinator, stop):
    fleet = await coordinator.up()
    await fleet.submit("before")
    disk.fill()
    acknowledged = ["before", *await submit_until_refused(coordinator, fleet, "t")]
    getattr(coordinator.process, stop)()
    await coordinator.process.wait()
    assert "Traceback" not in coordinator.log
    assert stop == "kill" or "keep the two together" in coordinator.log
    disk.free()
    assert [task.id for task in await (await coordinator.up()).tasks()] == acknowledged


@pytest.mark.parametrize("ledger", ["none", "released"])
async def test_starting_on_a_full_disk_is_a_clear_error(disk, coordinator, ledger):
    if ledger == "released":
        shutil.copytree(RELEASED, disk.from_outside / "state")
    disk.fill()
    await coordinator.start()
    assert await asyncio.wait_for(coordinator.process.wait(), 60) == 1
    (line,) = coordinator.log.splitlines()
    assert "fleet.sqlite" in line and "disk is full" in line
    disk.free()
    assert len(await (await coordinator.up()).tasks()) == (10 if ledger == "released" else 0)
