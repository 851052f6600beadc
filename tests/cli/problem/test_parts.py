import json
import shlex

import psutil
import pytest

from bmatch.cluster.processes import loopback_addresses
from tests.waiting import wait_for

pytestmark = pytest.mark.slow


def test_no_node_outlives_a_run_that_is_killed(cli, hard):
    process = cli.start("run", hard, "--policy", "proposals", "--processes", 2)
    parent = psutil.Process(process.pid)
    wait_for(lambda: sum(bool(child.net_connections()) for child in parent.children()) == 2)
    nodes = parent.children()
    process.kill()

    def gone(node):
        try:
            return node.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert wait_for(lambda: all(map(gone, nodes)))


def test_a_cluster_can_be_started_part_by_part(cli, small):
    with loopback_addresses(1) as (address,):
        printed = cli("deploy", "local", small, "--nodes", 1, "--first-port", address.split(":")[1]).stdout
        node, coordinator = (shlex.split(line.removesuffix("&"))[1:] for line in printed.splitlines())
        server = cli.start(*node)
        assert json.loads(cli(*coordinator, "--once", "--json").stdout)["total"] == 8.5
    server.terminate()
    assert server.wait() == 0


def test_a_damaged_node_file_is_named(cli, small):
    assert "small.csv: not a NodeConfig" in cli("node", "--config", small, exits=2).stderr
