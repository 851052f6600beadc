import contextlib
import json
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import bmatch
from bmatch.cli.fleet.common import dashboard_link
from bmatch.cluster.processes import loopback_addresses

ROBOT = Path(__file__).parents[3] / "examples" / "robot.py"


@pytest.mark.slow
def test_a_submission_survives_kill_9_of_the_coordinator(cli, monkeypatch):
    with loopback_addresses(1) as (address,):
        monkeypatch.setenv("BMATCH_COORDINATOR", address)
        up = ("fleet", "up", "--port", address.split(":")[1], "--state", "state", "--http", "off")
        first = cli.start(*up)
        assert "is up" in first.stderr.readline()
        assert cli("fleet", "submit", "t1", "--data", '{"x": 1}').stdout == "Task t1: queued\n"
        first.kill()
        assert "is up" in cli.start(*up).stderr.readline()
        assert json.loads(cli("fleet", "status", "t1", "--json").stdout)["data"] == {"x": 1}
        assert "1 open" in cli.start("fleet", "watch").stdout.readline()
        assert cli("fleet", "cancel", "t1").stdout == "Task t1: cancelled\n"
        assert "1 cancelled" in cli("fleet", "status").stdout
        assert "out of the market" in cli("fleet", "explain", "t1", exits=1).stderr
        assert "no task 't2'" in cli("fleet", "cancel", "t2", exits=2).stderr


@pytest.mark.slow
def test_an_operator_can_do_everything_with_commands_across_kill_9(cli, monkeypatch, tmp_path):
    with loopback_addresses(1) as (address,):
        monkeypatch.setenv("BMATCH_COORDINATOR", address)
        up = ("fleet", "up", "--port", address.split(":")[1], "--state", "state", "--http", "off")
        first = cli.start(*up)
        assert "is up" in first.stderr.readline()
        near, far = {"x": 1, "y": 0}, {"x": 3, "y": 0}
        batch = [{"id": "far", "data": far}, {"id": "old", "data": near}, {"id": "young", "data": near}]
        (tmp_path / "tasks.jsonl").write_text("\n".join(map(json.dumps, batch)))
        assert cli("fleet", "submit-many", tmp_path / "tasks.jsonl").stdout.count("queued") == 3
        last = ("fleet", "submit", "last", "--data", json.dumps(near), "--after", "far,old", "--robots", "r1")
        assert "it waits for tasks 'far', 'old'" in cli(*last).stdout
        cli("fleet", "submit", "urgent", "--data", '{"x": 0, "y": 0}', "--priority", "1", "--expires-in", "600")
        assert "priority 2" in cli("fleet", "update", "urgent", "--priority", "2", "--no-expiry").stdout
        cli("fleet", "submit", "beam", "--capacity", "2", "--together", "--expires-in", "0")
        first.kill()
        assert "is up" in cli.start(*up).stderr.readline()
        with subprocess.Popen([sys.executable, ROBOT, "r1", address], stdout=subprocess.PIPE, text=True) as robot:
            try:
                order = [robot.stdout.readline().split()[2] for _ in range(5)]
            finally:
                robot.kill()
        assert order == ["urgent", "old", "young", "far", "last"]
        assert 'r1 reports {"at": [1, 0]}' in cli("fleet", "wait", "last").stdout
        assert "ended as expired" in cli("fleet", "wait", "beam", exits=1).stderr
        assert "nothing was added" in cli(*last).stderr
        assert cli("fleet", "tasks", "--state", "expired").stdout == "Task beam: expired; it was not started in time\n"
        events = cli("fleet", "events", "--after", "5", "--no-follow").stdout.splitlines()
        assert events[0].startswith("6 ") and events[0].endswith("updated: task urgent")
        assert json.loads(cli.start("fleet", "events", "--json").stdout.readline())["task"] == "far"
        assert json.loads(cli("fleet", "plan").stdout)["status"] == "core"
        assert "Forgot 6 finished tasks" in cli("fleet", "prune", "--older-than", "0").stderr
        (tmp_path / "tasks.jsonl").write_text('{"id": "a"}\n{"id": ')
        assert "line 2: not JSON" in cli("fleet", "submit-many", tmp_path / "tasks.jsonl", exits=2).stderr


@pytest.mark.parametrize(("http", "host"), [("0.0.0.0", "127.0.0.1"), ("[::]", "[::1]"), ("dock", "dock")])
def test_the_dashboards_link_is_one_that_a_browser_opens(http, host):
    assert dashboard_link(f"{http}:8080", "a b#c") == f"http://{host}:8080/#token=a%20b%23c"


def with_open_files(soft, hard, *arguments):
    program = f"import resource as r, bmatch.cli; r.setrlimit(r.RLIMIT_NOFILE, ({soft}, {hard})); bmatch.cli.main()"
    return [sys.executable, "-c", program, *map(str, arguments)]


@pytest.mark.slow
@pytest.mark.parametrize(("hard", "admitted"), [(4096, 70), (66, 2)])
async def test_the_limit_on_open_files_is_raised_or_else_named(tmp_path, hard, admitted):
    async with contextlib.AsyncExitStack() as stack:
        address, node = stack.enter_context(loopback_addresses(2))
        ports = ("--port", address.split(":")[1], "--node-port", node.split(":")[1])
        command = with_open_files(60, hard, "fleet", "up", *ports, "--state", tmp_path, "--http", "off", "--lease", 60)
        process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        stack.callback(process.kill)
        assert any("is up" in line for line in process.stderr)
        socket.create_connection(node.split(":")).close()
        for number in range(admitted):
            await stack.enter_async_context(bmatch.Robot(f"r{number}", value=lambda task: 1, coordinator=address))
        fleet = await stack.enter_async_context(bmatch.Fleet(address))
        assert len((await fleet.plan()).payoffs["robots"]) == admitted
        if hard < 4096:
            with pytest.raises(bmatch.FleetError, match="limit of 2 robots; raise its hard limit on open files"):
                await stack.enter_async_context(bmatch.Robot("more", value=lambda task: 1, coordinator=address))
