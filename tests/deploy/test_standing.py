"""What `bmatch deploy ... --fleet` writes. containers/ runs it."""

import base64
import gzip
import inspect
import json
import os
import stat
import subprocess
import sys
from pathlib import Path
from typing import get_args

import kubernetes_validate
import pytest
import yaml

from bmatch.cli.deploy.compose import compose
from bmatch.cli.deploy.kubernetes import kubernetes
from bmatch.cli.fleet import bridge, servers
from bmatch.deploy.standing import BRIDGE_SETTINGS, COORDINATOR_SETTINGS
from bmatch_matching.errors import InputError
from tests.deploy.containers.drills import bridge_options
from tests.deploy.written import Written

ODD = '$(HOME) ${HOME} "a": [b] #c'


def call(command, out, **given):
    """In this process, with the options as Typer would pass them."""
    defaults = {name: each.default for name, each in inspect.signature(command).parameters.items()}
    command(**defaults | {"fleet": True, "image": "bmatch:local", "out": out} | given)


def services(out):
    return yaml.safe_load((out / "docker-compose.yml").read_text())["services"]


@pytest.mark.parametrize(
    ("host", "published", "dialled"),
    [(None, "127.0.0.1", "127.0.0.1"), ("0.0.0.0", "0.0.0.0", "127.0.0.1"), ("fd00::1", "[fd00::1]", "[fd00::1]")],
)
def test_compose_publishes_only_what_is_asked_and_never_the_dashboard(tmp_path, capsys, host, published, dialled):
    call(compose, tmp_path, host=host, nodes="2", port=7500)
    ports = [each for service in services(tmp_path).values() for each in service.get("ports", ())]
    assert ports.pop(1) == "127.0.0.1:${BMATCH_HTTP_PORT:-8080}:8080"
    assert ports == [f"{published}:{port}:{port}" for port in (7500, 7501, 7502)]
    assert f"{dialled}:7500" in capsys.readouterr().out


def test_compose_gives_no_container_the_authority_or_anothers_key(tmp_path):
    call(compose, tmp_path, nodes="2", operators="alice, bob", vda5050="mqtt://broker", broker_user=ODD)
    found = services(tmp_path)
    bound = [each.split(":")[0] for each in found.pop("keys")["volumes"] if each.startswith(".")]
    assert bound == [*(f"./keys/{name}" for name in ("coordinator", "node-1", "node-2", "vehicles")), "./deploy/bridge"]
    assert all((tmp_path / each).is_dir() for each in [*bound, "keys/alice", "keys/bob"])
    assert all(each.startswith(f"{name}.") for name, service in found.items() for each in service["volumes"])
    assert "--operators=alice,bob" in found["coordinator"]["command"]
    assert f"--broker-user={ODD.replace('$', '$$')}" in found["bridge"]["command"]
    assert "network_mode" not in found["bridge"]


@pytest.mark.parametrize(
    ("version", "expose", "kind"), [("1.25", None, "ClusterIP"), ("1.37", "node-port", "NodePort")]
)
def test_the_manifests_meet_the_schema_and_never_expose_the_dashboard(cli, tmp_path, version, expose, kind):
    options = ["--nodes", 2, "--insecure-http", "--vda5050", "mqtt://broker", "--broker-user", ODD]
    cli(
        "deploy",
        "kubernetes",
        "--fleet",
        *options,
        *bridge_options(tmp_path),
        *(["--expose", expose] if expose else []),
    )
    written, restore = Written(out := tmp_path / "cluster"), yaml.safe_load((out / "restore.yaml").read_text())
    assert {kubernetes_validate.validate(each, version, strict=True) for each in [*written.objects, restore]} == {
        version
    }
    gateway, http = (written.services[name]["spec"] for name in ("bmatch-fleet", "bmatch-fleet-http"))
    assert (gateway["type"], [each["name"] for each in gateway["ports"]]) == (kind, ["coordinator", "node-1", "node-2"])
    assert "type" not in http
    containers = [written.pod(name)["containers"][0] for name in written.sets]
    assert all(each["resources"]["requests"].keys() == {"cpu", "memory"} for each in containers)
    assert f"--broker-user={ODD.replace('$', '$$')}" in containers[-1]["args"]

    secrets = out / "manifests/secrets.yaml"
    assert stat.S_IMODE(secrets.stat().st_mode) == 0o600
    assert base64.b64encode((out / "keys/authority/ca-key.pem").read_bytes()) not in secrets.read_bytes()
    volumes = written.volumes("bmatch-fleet-bridge")
    assert gzip.decompress(volumes["config"][1]["layout.json.gz"]) == (tmp_path / "floor.lif.json").read_bytes()
    assert {path: (out / "keys/vehicles" / path).read_bytes() for path in volumes["tls"][1]} == volumes["tls"][1] != {}


@pytest.mark.parametrize(
    ("command", "file"), [(compose, "docker-compose.yml"), (kubernetes, "manifests/workloads.yaml")]
)
def test_a_second_run_changes_nothing_and_keeps_the_vehicles(tmp_path, examples, command, file):
    call(command, tmp_path, vda5050="mqtt://broker", vehicle=["b/2", "a/1"])
    first = (tmp_path / file).read_text()
    call(command, tmp_path, vda5050="mqtt://broker")
    assert (tmp_path / file).read_text() == first
    with pytest.raises(InputError, match="was not written by this command"):
        call(command, tmp_path, fleet=False, file=examples / "warehouse.json")
    call(command, tmp_path, vda5050="mqtt://broker", vehicle=["c/3"])
    assert (tmp_path / file).read_text() != first


@pytest.mark.parametrize("command", [compose, kubernetes])
def test_a_bridge_draws_a_warning_until_it_has_a_vehicle(tmp_path, capsys, command):
    for vehicles, warns in (([], True), (["a/1"], False), ([], False)):
        call(command, tmp_path, vda5050="mqtt://broker", vehicle=vehicles)
        assert ("no vehicle's key" in capsys.readouterr().err) == warns


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "file", "own"),
    [
        (compose, "docker-compose.yml", {"host": "127.0.0.2"}),
        (kubernetes, "manifests/workloads.yaml", {"expose": "load-balancer", "name": "depot", "insecure_http": True}),
    ],
)
def test_the_script_writes_the_same_fleet_and_a_run_without_it_says_what_it_drops(tmp_path, capsys, command, file, own):
    out, layout = tmp_path / "it's here", bridge_options(tmp_path)[-1]
    call(command, out, nodes="2", port=7500, operators="alice", vda5050="mqtt://b", broker_user=ODD, lif=layout, **own)
    first = (out / file).read_text()
    (out / file).unlink()
    layout.unlink()
    subprocess.run([out / "redeploy"], env={"PATH": f"{Path(sys.executable).parent}:{os.defpath}"}, check=True)
    assert (out / file).read_text() == first

    with pytest.raises(InputError, match="lies inside a fleet's folder"):
        call(command, out / "again")
    assert not (out / "again").exists() and "also had" not in capsys.readouterr().err
    call(command, out, nodes="3", vda5050="mqtt://b")
    said = capsys.readouterr().err
    assert "also had --port=7500 --operators=alice" in said and "--nodes" not in said


def test_every_setting_that_the_deployment_does_not_fix_is_left_to_the_user():
    def variables(command):
        declared = (get_args(each.annotation)[1] for each in inspect.signature(command).parameters.values())
        return {each.envvar.removeprefix("BMATCH_") for each in declared if each.envvar}

    fixed = {"STATE", "PORT", "HOST", "NODES", "NODE_PORT", "HTTP", "TLS", "OPERATORS", "INSECURE", "INSECURE_HTTP"}
    assert variables(servers.up) - fixed == set(COORDINATOR_SETTINGS) - {"HTTP_NAMES"}
    assert set(BRIDGE_SETTINGS) - variables(bridge.vda5050) == {"MQTT_PASSWORD"}


BROKER = {"vda5050": "mqtt://broker"}
BAD = [
    ({"fleet": False}, "name a problem's FILE, or give --fleet"),
    ({"fleet": False, "file": "x.csv", "port": 7500}, "--port needs --fleet"),
    ({"file": "x.csv"}, "--fleet takes no FILE"),
    ({"minimize": True}, "--minimize needs a problem's FILE"),
    ({"policy": "proposals"}, "--policy needs a problem's FILE"),
    *(({"nodes": nodes}, "--nodes: a fleet has 1 to 64") for nodes in ("each", "0", "65", "")),
    *(({"port": port}, "--port: ") for port in (0, 80, 8079, 65535)),
    *(
        ({"operators": names}, "--operators: ")
        for names in ("", "a,,b", "robot-1", "node-2", "Authority", "../a", "$A")
    ),
    ({"vehicle": ["a/b"]}, "--vehicle needs --vda5050"),
    *((BROKER | {"vehicle": [id]}, "--vehicle: expected") for id in ("a", "a/b/c", "a/+", "a/\n")),
    ({"vda5050": "http://broker"}, "--vda5050: expected mqtt://"),
    ({"vda5050": "mqtt://me:secret@broker"}, "--vda5050: others can read"),
    (BROKER | {"broker_user": "a\nb"}, "--broker-user: "),
]


def test_bad_options_are_named_and_nothing_is_written(tmp_path):
    nodes = [{"nodeId": os.urandom(32).hex(), "nodePosition": {"x": 0, "y": 0}} for _ in range(6000)]
    (large := tmp_path / "large.json").write_text(json.dumps({"layouts": [{"nodes": nodes}]}))
    cases = [(command, *case) for command in (compose, kubernetes) for case in BAD]
    cases += [
        *((compose, {"host": host}, "--host: expected an IP") for host in ("", "depot", 'fe80::1%"')),
        (compose, BROKER | {"lif": tmp_path / "none"}, "none: No such file"),
        (kubernetes, {"name": "x" * 35}, "--name: expected 1 to 34"),
        (kubernetes, {"expose": "node-port", "port": 7400}, "from 30000 to 32767"),
        (kubernetes, {"vda5050": "mqtt://localhost"}, "a pod's loopback is its own"),
        (kubernetes, BROKER | {"lif": large}, "a Secret is given at most 180"),
    ]
    for command, given, complaint in cases:
        with pytest.raises(InputError, match=complaint):
            call(command, tmp_path / "out", **given)
        assert not (tmp_path / "out").exists()
