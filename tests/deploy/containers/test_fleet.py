"""Standing fleets under Compose: the one that `bmatch deploy compose --fleet` writes, and the demo's."""

import asyncio
import json

import pytest

from tests.bridges.mosquitto import Mosquitto
from tests.deploy.containers.drills import Operator, bridge_options, free_ports, runbook
from tests.deploy.containers.project import ROOT, deploy
from tests.fleet.rig import status_where
from tests.waiting import wait_for

pytestmark = [pytest.mark.timeout(900), pytest.mark.xdist_group("compose")]


async def test_a_fleet_is_joined_recreated_restored_and_given_new_keys(projects, rig, tmp_path):
    broker, port, out = Mosquitto(tmp_path / "broker", password=("${HOME}", "pass$word")), free_ports(3), tmp_path / "f"
    await broker.start()
    rig.stack.push_async_callback(broker.stop)
    options = ["--fleet", "--nodes", 2, "--port", port, "--out", out, *bridge_options(tmp_path)]
    options += ["--vda5050", f"mqtt://127.0.0.1:{broker.port}", "--broker-user", "${HOME}"]
    start = deploy(*options).stdout.splitlines()[1]
    (out / ".env").write_text("BMATCH_MQTT_PASSWORD='pass$word'\nBMATCH_TOKEN=sesame\n")
    project = projects(out)
    rig.keys, operator = {}, Operator(rig, out, f"127.0.0.1:{port}", project.variables)

    def ids():
        return {name: each.id for name, each in project.containers().items() if name != "keys"}

    await operator.shell(start)
    await operator.connect(nodes=2)
    await operator.add_robot()
    await operator.assert_works()
    await operator.assert_strangers_are_refused()
    await operator.assert_a_vehicle_drives(**broker.client)
    assert b"#token=sesame" in project.container("coordinator").logs()
    published = [each for part in project.containers().values() for ways in part.ports.values() for each in ways]
    assert [each["HostIp"] for each in published] == ["127.0.0.1"] * 4

    first = ids()
    async with operator.losing_nothing():
        await operator.shell("docker compose down && docker compose up --detach")
    assert ids().keys() == first.keys() and not set(ids().values()) & set(first.values())
    await operator.assert_restores(runbook("Restore")[0])

    second = ids()
    async with operator.losing_nothing():
        await operator.shell("bmatch certs --renew node-2 --out keys")
        await operator.shell(runbook("Renew keys")[0] + runbook("Upgrade")[0])
    assert {name for name, id in ids().items() if id != second[name]} == {"node-2"}
    held = project.container("node-2").exec_run(["cat", "/tls/cert.pem"]).output
    assert held == (out / "keys/node-2/cert.pem").read_bytes()

    await operator.shell("bmatch certs robot-inside --out keys && chmod a+r keys/robot-inside/*")
    robot = f"fleet demo-robot inside --speed 100 --coordinator coordinator:{port} --tls /own"
    await operator.shell(f"docker compose run --detach --no-deps --volume ./keys/robot-inside:/own:ro node-1 {robot}")
    await operator.fleet.submit("inner", data={"x": 1, "y": 1}, robots=["inside"])
    assert (await operator.fleet.wait("inner", timeout=120)).done == ("inside",)
    await status_where(operator.fleet, lambda status: not any(each["count"] for each in status["attention"].values()))
    for name in ("coordinator", "node-2"):
        await asyncio.to_thread(wait_for, lambda name=name: project.container(name).health == "healthy")


def test_the_demos_robots_do_its_tasks(projects):
    file = "deploy/fleet-demo.compose.yml"
    project = projects(ROOT, BMATCH_IMAGE="bmatch:test", COMPOSE_FILE=file)
    project.compose("up", "--detach")

    def is_at_work():
        code, body = project.get("/api/overview")
        found = json.loads(body) if code == 200 else {"robots": [], "counts": {}}
        return len(found["robots"]) == 6 and found["counts"].get("done", 0) >= 3

    assert wait_for(is_at_work, seconds=180)
    assert wait_for(lambda: sum(each.health == "healthy" for each in project.containers().values()) == 8)
