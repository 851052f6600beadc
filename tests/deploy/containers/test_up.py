"""The root docker-compose.yml, as a newcomer runs it."""

import json

import pytest

from tests.deploy.containers.project import ROOT
from tests.waiting import wait_for

pytestmark = [pytest.mark.timeout(900), pytest.mark.xdist_group("compose")]

WAREHOUSE = ROOT / "examples/warehouse.json"
IMAGE = "bmatch:test"


def test_up_reaches_the_core_under_each_policy_and_stops_cleanly(engine, projects):
    if engine.images.list(IMAGE):
        engine.images.remove(IMAGE, noprune=True)  # `up` must build it, though it may use the cache.
    project = projects(ROOT, BMATCH_IMAGE=IMAGE)

    project.compose("up", "--detach")
    project.assert_optimum(WAREHOUSE)
    assert_policy(project, "proposals")
    assert project.get("/healthz")[0] == 200
    assert "bmatch_" in project.get("/metrics")[1]
    assert b"Core reached and certified" in project.container("coordinator").logs()
    assert len(parts(project)) == 16
    wait_for(lambda: all(each.health == "healthy" for each in parts(project).values()), seconds=120)
    keyless = ["python", "-m", "bmatch_proto.probe", "node", "127.0.0.1:7401"]
    assert project.container("robot-ada").exec_run(keyless, environment={"BMATCH_TLS": ""}).exit_code == 1
    assert_confined(project)
    certificate = read(project.container("robot-ada"), "/tls/cert.pem")

    project.compose("stop")
    assert {each.attrs["State"]["ExitCode"] for each in project.containers().values()} == {0}

    # Over the volumes that the first run left, as a user who tries both would have it.
    project.compose("up", "--detach", POLICY="auction")
    assert project.assert_optimum(WAREHOUSE).stats.activations > 0
    assert_policy(project, "auction")
    assert read(project.container("robot-ada"), "/tls/cert.pem") == certificate


def parts(project):
    return {name: each for name, each in project.containers().items() if name != "keys"}


def read(container, path):
    code, content = container.exec_run(["cat", path])
    assert code == 0, content
    return content


def assert_policy(project, policy):
    assert all(f"BMATCH_POLICY={policy}" in each.attrs["Config"]["Env"] for each in parts(project).values())


def assert_confined(project):
    """A robot's container is not root, and holds one agent's weights and one private key."""
    ada = project.container("robot-ada")
    assert ada.exec_run(["id", "-u"]).output == b"10001\n"
    assert len(json.loads(read(ada, "/config.json"))["agents"]) == 1
    assert {mount["Destination"] for mount in ada.attrs["Mounts"]} == {"/config.json", "/tls", "/state"}
    assert ada.exec_run(["ls", "-A", "/tls"]).output.split() == [b"ca.pem", b"cert.pem", b"key.pem"]
    assert read(ada, "/tls/key.pem") != read(project.container("robot-bolt"), "/tls/key.pem")
