"""Files that a release really wrote open whole. `record.py` says how they were made."""

import asyncio
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import bmatch
from bmatch.cluster.processes import loopback_addresses

RELEASE = Path(__file__).with_name("dce1a82")


def test_a_result_verifies_and_is_written_and_explained_as_it_was():
    problem, text = bmatch.load(RELEASE / "problem.json", minimize=True), (RELEASE / "result.json").read_text()
    result = bmatch.Result.from_json(text)
    bmatch.verify(problem, result)
    assert result.to_json() == text.strip()
    assert bmatch.explain(problem, result, "Zoë").to_json() == (RELEASE / "explanation.json").read_text().strip()


async def test_a_node_resumes_from_its_state_with_every_contract(tmp_path):
    state, roster, stop = shutil.copytree(RELEASE / "state", tmp_path / "state"), tmp_path / "roster", asyncio.Event()
    before = bmatch.Result.from_json((state / "result.json").read_text())
    with loopback_addresses(1) as (address,):
        roster.write_text((RELEASE / "local/roster.json").read_text().replace("127.0.0.1:7401", address))
        serving = bmatch.serve_node(RELEASE / "local/node-1.json", listen=address, state=state, stop=stop)
        node = asyncio.create_task(serving)
        after = await bmatch.serve_coordinator(roster, once=True, timeout=60)
        stop.set()
        await node
    assert (after.status, after.matches) == ("core", before.matches)
    # A robot looks at its row again, but nobody has to propose.
    assert (after.stats.messages, before.stats.messages > 0) == (0, True)


@pytest.mark.parametrize("name", ["fleet", "fleet-killed"])
async def test_a_ledger_keeps_tasks_in_every_state(tmp_path, name):
    state, stop = shutil.copytree(RELEASE / name, tmp_path / "state"), asyncio.Event()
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
