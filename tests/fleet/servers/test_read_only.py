"""As in the containers, nothing can be written but the state's folder: no folder takes SQLite's temporary files."""

import contextlib
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bmatch_runtime.database import connect, open_database
from tests.fleet.storage_rig import Coordinator, ids_in_a_copy_of

ROOT = Path(__file__).parents[3]
TASKS = 1500
# These are all the places that SQLite tries. The last is the working folder.
CONFINE = """
unset SQLITE_TMPDIR TMPDIR
mount --bind "$0" "$0"
for folder in /var/tmp /usr/tmp /tmp; do
    if [ -d $folder ]; then mount --rbind $folder $folder; mount -o remount,bind,ro $folder; fi
done
cd /tmp
test ! -w .
exec "$@"
"""
FILL = """
import asyncio, sys, bmatch

async def main(state, address, count):
    stop = asyncio.Event()
    server = asyncio.create_task(bmatch.serve_fleet(state=state, listen=address, nodes=0, stop=stop))
    async with bmatch.Fleet(address) as fleet:
        for number in range(int(count)):
            await fleet.submit(f"t{number}", data="x" * 200)
    stop.set()
    await server

asyncio.run(main(*sys.argv[1:]))
"""


@pytest.fixture
def confined(tmp_path):
    """What to put before a command."""
    (state := tmp_path / "state").mkdir()
    prefix = ["unshare", "-Urm", "sh", "-ec", CONFINE, state]
    if not shutil.which("unshare") or subprocess.run([*prefix, "true"]).returncode:
        pytest.skip("this user may not make folders read-only in a mount namespace of its own")
    return prefix


@pytest.mark.slow
@pytest.mark.parametrize("release", ["dce1a82"])
async def test_a_large_ledger_of_format_1_is_migrated_copied_and_restored(rig, confined, released):
    coordinator = Coordinator(rig, prefix=confined)
    writer = await rig.process("-c", FILL, coordinator.state, rig.address, TASKS, env=released)
    assert await writer.wait() == 0

    fleet, ids = await coordinator.up(), [f"t{number}" for number in range(TASKS)]
    assert [task.id for task in await fleet.tasks()] == ids
    command, copy = [*confined, sys.executable, "-m", "bmatch", "fleet"], coordinator.state / "copy"
    subprocess.run([*command, "backup", copy, "--coordinator", rig.address], check=True)
    await fleet.submit("later")
    await coordinator.kill()
    subprocess.run([*command, "restore", copy, "--state", coordinator.state], check=True)
    assert ids_in_a_copy_of(coordinator.file) == set(ids)


def test_every_connection_keeps_temporary_data_in_memory_and_flushes_the_drive(tmp_path):
    file = tmp_path / "what? #1.sqlite"
    for opening in (lambda: open_database(file, "CREATE TABLE t (x)"), lambda: connect(file, immutable=True)):
        with contextlib.closing(opening()) as database:
            names = "temp_store", "fullfsync", "user_version"
            assert [database.execute(f"PRAGMA {name}").fetchone()[0] for name in names] == [2, 1, 1]
    sources = [
        path for package in ("bmatch", "coordinator", "node", "runtime") for path in (ROOT / package).rglob("*.py")
    ]
    direct = [path for path in sources if "sqlite3.connect(" in path.read_text("utf-8")]
    assert direct == [ROOT / "runtime/bmatch_runtime/database.py"]
