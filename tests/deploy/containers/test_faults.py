"""Faults that strike a cluster of containers while it is still bargaining."""

import pytest

from tests.deploy.containers.project import deploy
from tests.waiting import wait_for

pytestmark = [pytest.mark.timeout(600), pytest.mark.xdist_group("compose")]

# Two robots and two tasks keep the containers few; the pace keeps the run going until the fault has struck.
PROBLEM = ",lift,scan\nada,90,89\nbolt,89,87\n"
PACE = {"proposals": "0.05", "auction": "0.5"}
# With luck, proposals ends within a few turns. One agent at a time with this seed, it takes about a hundred.
OVERRIDE = "services: {coordinator: {environment: {BMATCH_SEED: '3', BMATCH_CONCURRENCY: '1'}}}\n"
CERTIFIED = b"Core reached and certified"
IMAGE = "bmatch:test-faults"


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    path = tmp_path_factory.mktemp("faults") / "problem.csv"
    path.write_text(PROBLEM)
    path.with_name("docker-compose.override.yml").write_text(OVERRIDE)
    deploy(path, "--out", path.parent)
    return path


@pytest.fixture(scope="module")
def built():
    return set()


@pytest.fixture
def bargaining(projects, problem, built):
    """Starts a cluster, and returns it as soon as it holds a contract."""

    def start(policy):
        project = projects(problem.parent, POLICY=policy, BMATCH_PACE=PACE[policy], BMATCH_IMAGE=IMAGE)
        if IMAGE not in built:
            project.compose("build")
            built.add(IMAGE)
        # The coordinator is started last and directly, so the run cannot end while we wait for Compose.
        project.compose("up", "--detach", "robot-ada", "robot-bolt", "task-lift", "task-scan")
        project.compose("up", "--no-start", "--no-deps", "coordinator")
        project.container("coordinator").start()
        wait_for(lambda: project.status().get("matches"), seconds=120)
        return project

    return start


def assert_missed(project, agent):
    """The agent is named, and nothing was ever certified: so the fault struck before convergence."""
    wait_for(lambda: agent in project.status().get("unreachable", ()), seconds=120)
    assert project.status()["status"] == "waiting"
    assert project.get("/api/result")[0] == 503


def test_a_killed_agent_returns_with_its_state(bargaining, problem):
    project = bargaining("proposals")
    lift = project.container("task-lift")
    lift.kill()
    assert lift.wait()["StatusCode"] == 137
    assert_missed(project, "task lift")
    lift.start()
    project.assert_optimum(problem)


def test_an_agent_is_recreated_at_a_new_address_with_no_state(engine, bargaining, problem):
    project = bargaining("auction")
    old_address = project.address("task-lift")
    project.container("task-lift").remove(force=True)
    engine.volumes.get(f"{project.name}_task-lift.state").remove()
    assert_missed(project, "task lift")
    # The engine hands out the lowest free address, so something else must take the old one.
    tenant = engine.containers.run(IMAGE, "600", entrypoint="sleep", network=project.network().name, detach=True)
    try:
        project.compose("up", "--detach", "--no-deps", "task-lift")
        assert project.address("task-lift") != old_address
        project.assert_optimum(problem)
    finally:
        tenant.remove(force=True)


def test_a_paused_agent_resumes(bargaining, problem):
    project = bargaining("auction")
    ada = project.container("robot-ada")
    ada.pause()
    try:
        assert_missed(project, "robot ada")
    finally:
        ada.unpause()
    project.assert_optimum(problem)


def test_an_agent_is_cut_off_and_reconnected(bargaining, problem):
    project = bargaining("proposals")
    ada, network = project.container("robot-ada"), project.network()
    network.disconnect(ada)
    assert_missed(project, "robot ada")
    network.connect(ada, aliases=["robot-ada"])
    project.assert_optimum(problem)
    assert project.container("robot-ada").attrs["State"]["StartedAt"] == ada.attrs["State"]["StartedAt"]


def test_the_coordinator_is_killed_and_restarted(bargaining, problem):
    project = bargaining("proposals")
    coordinator = project.container("coordinator")
    coordinator.kill()
    assert coordinator.wait()["StatusCode"] == 137
    assert CERTIFIED not in coordinator.logs()
    coordinator.start()
    project.assert_optimum(problem)
    wait_for(lambda: CERTIFIED in coordinator.logs())
