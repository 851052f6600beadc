"""`bmatch fleet demo` and examples/robot.py, as real processes."""

import ast
import asyncio
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import bmatch
from bmatch.cluster.processes import loopback_addresses
from bmatch.demo import robot as demo_robot
from tests.waiting import wait_for

pytestmark = pytest.mark.slow


@pytest.fixture
def address():
    with loopback_addresses(1) as (address,):
        yield address


def own_fleet(address):
    return "--port", address.rpartition(":")[2], "--http", "off"


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


async def status_when(fleet, condition):
    async with asyncio.timeout(90):
        while not condition(status := await fleet.status()):
            await asyncio.sleep(0.05)
    return status


def test_the_demo_does_its_tasks_and_ends(cli, address):
    run = cli("fleet", "demo", *own_fleet(address), "--robots", 2, "--tasks", 8, "--rate", 100, "--speed", 500)
    assert run.stdout == "8 done, 0 failed, 0 cancelled\n"


async def test_every_fifth_task_is_urgent(cli, address):
    cli.start("fleet", "demo", *own_fleet(address), "--robots", 1, "--tasks", 6, "--rate", 100, "--speed", 0.01)
    async with bmatch.Fleet(address, patience=90) as fleet:
        status = await status_when(fleet, lambda status: len(status["tasks"]) == 6)
    assert [task["priority"] for task in status["tasks"]] == [0, 0, 0, 0, 1, 0]


@pytest.mark.parametrize("signum", [signal.SIGINT, signal.SIGKILL])
async def test_robots_move_and_no_child_outlives_the_demo(cli, address, signum, monkeypatch, tmp_path):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    demo = cli.start("fleet", "demo", *own_fleet(address), "--robots", 2, "--rate", 5, "--speed", 20)
    async with bmatch.Fleet(address, patience=90) as fleet:
        first = await status_when(fleet, lambda status: len(status["robots"]) == 2)
        places = [robot["data"] for robot in first["robots"]]
        await status_when(fleet, lambda status: all(robot["data"] not in places for robot in status["robots"]))
    children = psutil.Process(demo.pid).children(recursive=True)
    assert sum("bmatch.demo.child" in child.cmdline() for child in children) == 2
    demo.send_signal(signum)
    assert "Traceback" not in demo.communicate(timeout=60)[1]
    assert demo.returncode == (0 if signum == signal.SIGINT else -signum)
    wait_for(lambda: all(map(ended, children)))


async def test_two_demos_in_turn_join_a_standing_fleet_over_tls(cli, address, tmp_path):
    keys = bmatch.issue_certificates(["coordinator", "tasks", "demo", "robot-r1"], tmp_path / "keys")
    cli.start("fleet", "up", *own_fleet(address), "--state", "state", "--nodes", 0, "--tls", keys["coordinator"])
    cli.start("fleet", "node", "--name", "tasks", "--coordinator", address, "--tls", keys["tasks"])
    joining = ("fleet", "demo", "--coordinator", address, "--tls", keys["demo"], "--tasks", 3, "--speed", 500)
    for _ in range(2):
        cli(*joining, "--robots", 1, "--rate", 100, "--seed", 1)
    async with bmatch.Fleet(address, tls=keys["demo"]) as fleet:
        assert (await fleet.status())["counts"]["done"] == 6
    assert "robot-r2" in cli(*joining, "--robots", 2, exits=2).stderr


def test_a_rate_of_zero_is_refused(cli):
    assert "--rate: expected a number above 0" in cli("fleet", "demo", "--rate", 0, exits=2).stderr


@pytest.mark.parametrize("data", [None, [1, 2, 3], {"x": 1}, {"x": "1", "y": 2}, {"x": 1, "y": 1e9}])
def test_a_task_off_the_floor_has_no_route(data):
    assert demo_robot.route_of(data) is None
    assert demo_robot.route_of({"from": [1, 2], "to": data}) is None


def test_a_route_is_a_delivery_or_one_place():
    assert demo_robot.route_of({"from": [1, 2], "to": {"x": 3, "y": 4}}) == ((1, 2), (3, 4))
    assert demo_robot.route_of({"x": 3, "y": 4}) == ((3, 4), (3, 4))


def test_the_simulated_robot_uses_only_the_public_api():
    nodes = list(ast.walk(ast.parse(Path(demo_robot.__file__).read_text())))
    modules = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    modules |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert {name for name in modules if name.partition(".")[0] not in sys.stdlib_module_names} == {"bmatch"}
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "bmatch"}
    assert "Robot" in used and used <= set(bmatch.__all__)


async def test_the_example_robot_does_the_nearest_task_first_and_leaves_what_it_cannot_reach(cli, address, examples):
    cli.start("fleet", "up", *own_fleet(address), "--state", "state")
    async with bmatch.Fleet(address, patience=90) as fleet:
        for id, x in {"far": 9, "near": 3, "beyond": 500}.items():
            await fleet.submit(id, data={"x": x, "y": 4})
        await fleet.plan()
        command = [sys.executable, examples / "robot.py", "r1", address]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as robot:
            try:
                lines = [await asyncio.to_thread(robot.stdout.readline) for _ in range(2)]
                await fleet.plan()
                assert (await fleet.task("beyond")).state == "queued"
            finally:
                robot.kill()
        assert lines == ["r1 did near at (3, 4)\n", "r1 did far at (9, 4)\n"]
        assert (await fleet.task("far")).done == ("r1",)


async def test_the_example_robot_starts_a_delivery_at_its_pickup(cli, address, examples):
    cli.start("fleet", "up", *own_fleet(address), "--state", "state")
    async with bmatch.Fleet(address, patience=90) as fleet:
        await fleet.submit("crate", data={"from": [50, 0], "to": {"x": 50, "y": 5}})
        command = [sys.executable, examples / "robot.py", "r1", address]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as robot:
            try:
                status = await status_when(fleet, lambda status: any(each["heading"] for each in status["robots"]))
                assert status["tasks"][0]["state"] == "planned"
                assert await asyncio.to_thread(robot.stdout.readline) == "r1 did crate at (50, 5)\n"
            finally:
                robot.kill()
    assert "1 task done" in cli("fleet", "status", "--coordinator", address).stdout
