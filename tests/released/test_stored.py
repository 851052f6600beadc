"""Files that a release really wrote open whole. `record.py` says how they were made."""

import asyncio
import json
import shutil
import signal
import sqlite3
from contextlib import AsyncExitStack, closing
from pathlib import Path

import pytest

import bmatch
from bmatch.cluster.processes import loopback_addresses
from bmatch.fleet.backups.restore import restore_ledger
from bmatch_coordinator.fleet.storage.ledger import Ledger
from bmatch_coordinator.fleet.storage.storage import FORMATS
from tests.fleet.rig import Rig, next_job, pairs
from tests.fleet.storage_rig import Coordinator, history
from tests.released.record import EXPERIMENT

HERE = Path(__file__).parent
FIRST, SECOND = HERE / "dce1a82", HERE / "e237eae"
EACH_PROBLEM = pytest.mark.parametrize("name", ["dce1a82", "e237eae", "e237eae/constrained"])
BY_AGE = ["done", "failed", "retried", "half", "running", "stalled", "revoked", "planned", "queued", "cancelled"]
# `bmatch fleet up`, which kills itself as SQLite begins the statement that has the given words.
DOOMED = """
import os, signal, sqlite3, sys
from bmatch.cli import main

def connect(*arguments, connect=sqlite3.connect, words=sys.argv.pop(1), **options):
    database = connect(*arguments, **options)
    database.set_trace_callback(lambda statement: words in statement and os.kill(os.getpid(), signal.SIGKILL))
    return database

sqlite3.connect = connect
main()
"""


@pytest.fixture
async def rig(tmp_path):
    async with AsyncExitStack() as stack:
        yield Rig(tmp_path, stack)


def rows_of(state, scratch):
    """The format, and the columns that format 1 has. It reads a copy, since opening a ledger recovers it."""
    with closing(sqlite3.connect(shutil.copytree(state, scratch) / "fleet.sqlite")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        queries = (
            "PRAGMA user_version",
            "SELECT id, capacity, data, attempts, cancelled, outcome FROM tasks ORDER BY rowid",
            "SELECT token, task, robot, incarnation, state, reason FROM jobs ORDER BY rowid",
            "SELECT * FROM drained",
        )
        return [database.execute(query).fetchall() for query in queries]


@EACH_PROBLEM
def test_a_result_verifies_and_is_written_and_explained_as_it_was(name, tmp_path):
    folder = HERE / name
    problem, text = bmatch.load(folder / "problem.json", minimize=True), (folder / "result.json").read_text()
    result = bmatch.Result.from_json(text)
    bmatch.verify(problem, result)
    assert result.to_json() == text.strip()
    assert bmatch.explain(problem, result, "Zoë").to_json() == (folder / "explanation.json").read_text().strip()
    for table in folder.glob("result.csv"):
        bmatch.save(result, tmp_path / table.name)
        assert (tmp_path / table.name).read_bytes() == table.read_bytes()


@pytest.mark.slow
def test_the_experiments_write_the_columns_that_they_did(cli, tmp_path):
    def columns(folder):
        return {table.name: table.read_text().splitlines()[0] for table in folder.glob("*.csv")}

    cli(*EXPERIMENT)
    assert len(recorded := columns(SECOND / "experiments")) == 6
    assert recorded.items() <= columns(tmp_path / "figures").items()


@EACH_PROBLEM
async def test_a_node_resumes_from_its_state_with_every_contract(name, tmp_path):
    folder = HERE / name
    state, roster, stop = shutil.copytree(folder / "state", tmp_path / "state"), tmp_path / "roster", asyncio.Event()
    before = bmatch.Result.from_json((state / "result.json").read_text())
    with loopback_addresses(1) as (address,):
        roster.write_text((folder / "local/roster.json").read_text().replace("127.0.0.1:7401", address))
        serving = bmatch.serve_node(folder / "local/node-1.json", listen=address, state=state, stop=stop)
        node = asyncio.create_task(serving)
        after = await bmatch.serve_coordinator(roster, once=True, timeout=60)
        stop.set()
        await node
    assert (after.status, after.matches) == ("core", before.matches)
    # A robot looks at its row again, but nobody has to propose.
    assert (after.stats.messages, before.stats.messages > 0) == (0, True)


@pytest.mark.parametrize("name", ["fleet", "fleet-killed"])
async def test_a_ledger_keeps_tasks_in_every_state(tmp_path, name):
    state, stop = shutil.copytree(FIRST / name, tmp_path / "state"), asyncio.Event()
    expected = {
        "done": ("done", "done", ("ada",)),
        "failed": ("failed", "failed", ("ada",)),
        "retried": ("failed", "failed", ("ada",)),
        "half": ("queued", "done", ("ada",)),
        "running": ("running", "running", ("ada",)),
        "stalled": ("running", "running", ("bolt",)),  # Until its robot has had a lease in which to call.
        **dict.fromkeys(("revoked", "planned", "queued"), ("queued", "running", ())),
        "cancelled": ("cancelled", "running", ()),
    }
    with loopback_addresses(1) as (address,):
        server = asyncio.create_task(bmatch.serve_fleet(state=state, listen=address, nodes=0, lease=600, stop=stop))
        async with bmatch.Fleet(address) as fleet:
            found = {task: await fleet.task(task) for task in expected}
            async with bmatch.Robot("bolt", value=lambda task: 1, coordinator=address) as bolt:
                status = await fleet.status()
                assert [job.task.id for job in bolt.interrupted] == ["stalled"]
        stop.set()
        await server
    for task, (condition, role, robots) in expected.items():
        assert (found[task].state, getattr(found[task], role)) == (condition, robots), task
    assert (found["done"].data, found["half"].capacity) == ({"x": 1, "note": "Zoë"}, 2)
    assert json.dumps(status["counts"]).startswith('{"open": 6, "done": 1, "failed": 2, "cancelled": 1')
    assert status["robots"][0]["drained"]
    with closing(sqlite3.connect(state / "fleet.sqlite")) as database:
        reasons = [reason for (reason,) in database.execute("SELECT reason FROM jobs WHERE reason != ''")]
    assert sorted(reasons) == ["slipped", "slipped", "too heavy"]


@pytest.mark.parametrize("name", ["fleet", "fleet-killed"])
async def test_a_migrated_ledger_has_reasons_and_ages_and_takes_new_work(rig, name):
    shutil.copytree(FIRST / name, rig.folder / "state")
    fleet = await Coordinator(rig).up("--lease", 600)
    tasks = await fleet.tasks()
    assert [task.id for task in tasks] == BY_AGE
    assert [task.id for task in tasks if task.finished_at] == ["done", "failed", "retried", "cancelled"]
    assert [(task.reason, task.failures) for task in await fleet.tasks("failed")] == [
        ("too heavy", (("ada", "too heavy"),)),
        ("slipped", (("ada", "slipped"),) * 2),
    ]
    assert (await fleet.task("failed")).reason == "too heavy"
    assert "already submitted" in (await fleet.submit("done", data={"x": 1, "note": "Zoë"})).note
    assert await history(fleet) == []

    await fleet.submit("new", after=["done", "queued"])
    rig.start_node("tasks")
    robot = await rig.robot("cog", {"queued": 1, "new": 1})
    for _ in range(2):
        await (await next_job(robot)).done()
    work = [(kind, task) for task in ("queued", "new") for kind in ("started", "job done", "done")]
    events = [(event.number, (event.kind, event.task)) for event in await history(fleet)]
    assert events == list(enumerate([("submitted", "new"), *work], 1))
    assert [task.id for task in await fleet.tasks()] == [*BY_AGE, "new"]


@pytest.mark.slow
@pytest.mark.parametrize("words", ["UPDATE tasks SET number", "CREATE INDEX tasks_by_outcome", "COMMIT"])
@pytest.mark.parametrize("name", ["fleet", "fleet-killed"])
async def test_a_migration_that_is_killed_half_way_leaves_the_ledger_whole(rig, name, words):
    state, extra = shutil.copytree(FIRST / name, rig.folder / "state"), 20_000 * (name == "fleet")
    log = state / "fleet.sqlite-wal"
    if extra:  # More than SQLite's cache holds, so that part of the migration reaches the disk.
        with closing(sqlite3.connect(state / "fleet.sqlite")) as database, database:
            rows = [(f"old{n}", json.dumps("x" * 300)) for n in range(extra)]
            database.executemany("INSERT INTO tasks VALUES (?, 1, ?, 10, 1, 'cancelled')", rows)
    before = rows_of(state, rig.folder / "before")
    port = rig.address.rpartition(":")[2]
    doomed = await rig.process("-c", DOOMED, words, "fleet", "up", "--state", state, "--port", port, "--http", "off")
    assert await asyncio.wait_for(doomed.wait(), 60) == -signal.SIGKILL
    if extra and not words.startswith("UPDATE"):
        assert log.stat().st_size > 2**20
    assert before[0] == [(1,)] and rows_of(state, rig.folder / "killed") == before

    fleet = await Coordinator(rig).up("--lease", 600)
    assert [task.id for task in await fleet.tasks()] == BY_AGE + [f"old{n}" for n in range(extra)]
    assert rows_of(state, rig.folder / "after") == [[(len(FORMATS),)], *before[1:]]


@pytest.mark.parametrize("name", ["fleet", "fleet-killed", "backup.sqlite"])
async def test_a_ledger_of_format_2_shows_what_it_did_and_its_work_goes_on(rig, name):
    if name == "backup.sqlite":
        restore_ledger(SECOND / name, rig.folder)
    else:
        shutil.copytree(SECOND / name, rig.folder, dirs_exist_ok=True)
    seen, fleet = json.loads((SECOND / "fleet.json").read_text()), await rig.up(lease=600)
    tasks, events = json.loads(json.dumps([await fleet.tasks(), await history(fleet)], default=vars))
    assert [{field: event[field] for field in seen["events"][0]} for event in events] == seen["events"]
    for old, new in zip(seen["tasks"], tasks, strict=True):
        # These tell of robots, and none has joined yet.
        passing = () if old["finished_at"] else ("state", "planned", "running", "stalled", "reason", "waiting")
        assert [field for field in old if new[field] != old[field] and field not in passing] == [], old["id"]
        assert new["running"] + new["stalled"] == old["running"] + old["stalled"]

    # The ledger has a refused start of ada's, which must not stand in her way.
    ada, dot = await rig.robot("ada", {"next": 1}), await rig.robot("dot", {})
    assert [[job.task.id for job in robot.interrupted] for robot in (ada, dot)] == [["running", "beam"], ["beam"]]
    for job in ada.interrupted + dot.interrupted:
        await job.done()
    await (await next_job(ada)).done()
    assert [(await fleet.task(task)).state for task in ("beam", "next")] == ["done", "done"]
    await rig.robot("eve", {"urgent": 1, "queued": 9})
    assert pairs(await fleet.plan()) == {("eve", "urgent")}


def test_a_refused_start_of_format_2_stays_refused(tmp_path):
    file = shutil.copytree(SECOND / "fleet", tmp_path / "state") / "fleet.sqlite"
    with closing(sqlite3.connect(file)) as database:
        counters = dict(database.execute("SELECT * FROM counters"))
    process, start = counters["refused incarnation ada"], counters["refused start ada"]
    with closing(Ledger(file)) as ledger:
        assert ledger.is_refused("ada", process, start)
        assert not ledger.is_refused("ada", process, start + 1) and not ledger.is_refused("ada", process - 1, 1)


def test_a_ledger_of_a_later_format_is_refused_untouched(cli, tmp_path):
    file = shutil.copytree(FIRST / "fleet", tmp_path / "state") / "fleet.sqlite"
    with closing(sqlite3.connect(file)) as database:
        database.execute(f"PRAGMA user_version = {len(FORMATS) + 1}")
    before = file.read_bytes()
    with loopback_addresses(1) as (address,):
        run = cli("fleet", "up", "--state", file.parent, "--port", address.rpartition(":")[2], "--http", "off", exits=1)
    assert f"it has format {len(FORMATS) + 1}, but this bmatch reads format {len(FORMATS)}" in run.stderr
    assert (list(file.parent.iterdir()), file.read_bytes()) == ([file], before)
