"""`bmatch fleet restore`, on the folder of a fleet that has run."""

import contextlib
import shutil
import sqlite3
from pathlib import Path

import pytest

from tests.fleet.storage_rig import Coordinator, ids_in_a_copy_of

RELEASED = Path(__file__).parents[2] / "released/dce1a82/fleet/fleet.sqlite"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
@pytest.mark.parametrize("damaged", [False, True])
async def test_a_backup_replaces_a_crashed_ledger_but_not_a_running_one(rig, cli, damaged):
    coordinator, backup = Coordinator(rig), rig.folder / "backup"
    fleet = await coordinator.up()
    await fleet.submit("before")
    await fleet.backup(backup)
    await fleet.submit("after")
    if not damaged:
        assert "stop the fleet" in cli("fleet", "restore", backup, "--state", coordinator.state, exits=2).stderr
    await coordinator.kill()
    assert Path(f"{coordinator.file}-wal").stat().st_size
    if damaged:
        coordinator.file.write_bytes(b"x" * 8192)

    with backup.open("rb") as file:
        restoring = cli.start("fleet", "restore", "-", "--state", coordinator.state, stdin=file)
    said = restoring.communicate()[1]
    (kept,) = coordinator.state.glob("replaced-*")
    assert restoring.returncode == 0 and str(kept) in said
    assert {path.name for path in coordinator.state.iterdir()} == {kept.name, "fleet.sqlite"}
    if damaged:
        assert (kept / "fleet.sqlite").stat().st_size
    else:
        assert ids_in_a_copy_of(kept / "fleet.sqlite") == {"before", "after"}
    assert [task.id for task in await (await coordinator.up()).tasks()] == ["before"]


@pytest.mark.slow
def test_a_file_that_is_no_usable_backup_changes_nothing(cli, tmp_path):
    state = tmp_path / "fleet-state"
    assert "had no ledger" in cli("fleet", "restore", RELEASED).stderr
    assert (before := contents(state)) == {state / "fleet.sqlite": RELEASED.read_bytes()}

    (tmp_path / "empty").touch()
    (tmp_path / "cut").write_bytes(RELEASED.read_bytes()[:-4096])
    for name in ("newer", "live", "live-wal"):
        shutil.copy(RELEASED, tmp_path / name)
    with contextlib.closing(sqlite3.connect(tmp_path / "newer")) as database:
        database.execute("PRAGMA user_version = 99")
    causes = {"empty": "no such table", "cut": "malformed", "newer": "format 99", "live": "in use", "none": "No such"}
    for name, cause in causes.items():
        complaint = cli("fleet", "restore", name, exits=2).stderr
        assert name in complaint and cause in complaint
    assert contents(state) == before
