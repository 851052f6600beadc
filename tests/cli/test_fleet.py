import json

import pytest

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
