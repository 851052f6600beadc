import contextlib
import json
import socket
import subprocess
import sys

import pytest

import bmatch
from bmatch.cluster.processes import loopback_addresses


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


def with_open_files(soft, hard, *arguments):
    program = f"import resource as r, bmatch.cli; r.setrlimit(r.RLIMIT_NOFILE, ({soft}, {hard})); bmatch.cli.main()"
    return [sys.executable, "-c", program, *map(str, arguments)]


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
