"""What `bmatch deploy kubernetes` writes and prints, on a real cluster of one node."""

import asyncio
import shlex
import shutil
import subprocess
import sys
import urllib.request
from contextlib import ExitStack
from fractions import Fraction

import pytest

import bmatch
from bmatch.deploy.manifests import to_yaml
from tests.deploy.containers.drills import Operator, bridge_options, free_ports, runbook
from tests.deploy.containers.project import ROOT
from tests.deploy.written import Written, large_problem
from tests.oracle import optimum
from tests.waiting import wait_for

pytestmark = [pytest.mark.timeout(900), pytest.mark.xdist_group("kubernetes")]

IMAGE = "bmatch:test-kubernetes"
RELEASE = ROOT / "tests/released/dce1a82"
FLEET = ["--fleet", "--nodes", 2, "--image", IMAGE]


@pytest.fixture(scope="module")
def loaded(one_node, base_image, layers, tmp_path_factory):
    """By the printed line."""
    command = [sys.executable, "-m", "bmatch", "deploy", "kubernetes", *map(str, FLEET)]
    folder = tmp_path_factory.mktemp("image")
    told = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stderr
    (build,) = (shlex.split(line) for line in told.splitlines() if "docker build" in line)
    subprocess.run([*build, "--build-arg", f"BASE_IMAGE={base_image}"], cwd=folder, check=True, timeout=600)
    one_node.load(IMAGE)


@pytest.fixture
def cluster(one_node, loaded):
    with one_node.restricted_namespace():
        yield one_node


def apply_twice(cluster, folder):
    """The policy has no warning, and the second time nothing is patched."""

    def versions():
        found = cluster.get("--filename", folder)["items"]
        return {(each["kind"], each["metadata"]["name"], each["metadata"].get("generation")) for each in found}

    assert not cluster.kubectl("apply", "-f", folder).stderr
    before, again = versions(), cluster.kubectl("apply", "-f", folder)
    assert [line.split()[1] for line in again.stdout.splitlines()] == ["unchanged"] * len(before), again.stdout
    assert versions() == before and not again.stderr


def follow(cluster, printed, folder):
    """Apply, delete what is left over, and wait, by the first three commands."""
    commands = [line for line in printed.splitlines() if not line.startswith("#")]
    subprocess.run(["sh", "-ec", "\n".join(commands[:3])], cwd=folder, env=cluster.environment, check=True)


def pods(cluster):
    return {each["metadata"]["name"]: each["metadata"]["uid"] for each in cluster.get("pods")["items"]}


def assert_optimum(cluster, file):
    wait_for(lambda: "Core reached" in cluster.kubectl("logs", "bmatch-coordinator-0").stdout, seconds=240)
    with ExitStack() as cleanup:
        url = f"http://127.0.0.1:{cluster.forward(cleanup, 'bmatch-coordinator-0', 8080)}/api/result"
        result = bmatch.Result.from_json(urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url).read())
    bmatch.verify(problem := bmatch.load(file), result)
    assert result.status == "core" and Fraction(result.total) == optimum(problem)[0]


def with_keys(cli, folder):
    """The released manifests are kept without their private keys."""
    released = shutil.copytree(RELEASE / "kubernetes", folder / "released")
    cli("deploy", "kubernetes", RELEASE / "problem.json", "--nodes", 2, "--out", "fresh")
    fresh, secrets = Written(folder / "fresh").secrets, Written(released).secrets
    for name, secret in secrets.items():
        if "-tls-" in name:
            (secret["data"],) = (each["data"] for new, each in fresh.items() if new[:-12] == name[:-12])
    (released / "manifests/secrets.yaml").write_text(to_yaml(secrets.values()))
    return released / "manifests"


def test_the_policy_refuses_a_pod_that_may_be_root(cluster):
    assert 'violates PodSecurity "restricted' in cluster.kubectl("run", "root", "--image", IMAGE, exits=1).stderr


def test_a_problem_too_large_for_a_config_map_reaches_the_core(cluster, cli, tmp_path):
    file = large_problem(tmp_path)
    printed = cli("deploy", "kubernetes", file, "--nodes", 2, "--image", IMAGE).stdout
    apply_twice(cluster, tmp_path / "cluster/manifests")
    follow(cluster, printed, tmp_path)
    assert_optimum(cluster, file)

    def on_a_node(*command, exits=0):
        done = cluster.kubectl("exec", "bmatch-node-1-0", "--", *command, exits=exits)
        return done.stdout + done.stderr

    assert on_a_node("id", "-u") == "10001\n"
    assert len(on_a_node("ls", "/config").split()) > 1 and ".sqlite" in on_a_node("ls", "/state")
    assert "Read-only file system" in on_a_node("touch", "/tmp/file", exits=1)
    probe = ("python", "-m", "bmatch_proto.probe", "coordinator", "bmatch-coordinator-0.bmatch:8080")
    assert "Connection refused" in on_a_node(*probe, exits=1)


def test_released_manifests_reach_the_core_and_todays_replace_them(cluster, cli, tmp_path):
    cluster.run(
        "ctr", "-n", "k8s.io", "images", "tag", f"docker.io/library/{IMAGE}", "docker.io/library/bmatch:test-released"
    )
    cluster.kubectl("apply", "-f", with_keys(cli, tmp_path))
    cluster.kubectl("rollout", "status", "--timeout", "3m", "statefulset/bmatch-coordinator")
    assert_optimum(cluster, RELEASE / "problem.json")

    old, file = pods(cluster), ROOT / "examples/warehouse.json"
    follow(cluster, cli("deploy", "kubernetes", file, "--nodes", 1, "--image", IMAGE).stdout, tmp_path)
    wait_for(lambda: not set(pods(cluster).values()) & set(old.values()))
    assert pods(cluster).keys() == {"bmatch-coordinator-0", "bmatch-node-1-0"}
    assert len(cluster.get("secrets")["items"]) == 4
    assert_optimum(cluster, file)


async def test_a_fleet_loses_nothing_with_its_pods_and_is_restored(cluster, cli, rig, tmp_path):
    options = [*FLEET, "--expose", "node-port", "--vda5050", f"mqtt://{cluster.address}", *bridge_options(tmp_path)]
    out, printed = tmp_path / "cluster", cli("deploy", "kubernetes", *options).stdout
    cluster.kubectl(
        "create", "secret", "generic", "bmatch-fleet-coordinator-settings", "--from-literal=BMATCH_TOKEN=sesame"
    )
    apply_twice(cluster, out / "manifests")
    follow(cluster, printed, tmp_path)
    rig.keys, operator = {}, Operator(rig, out, f"{cluster.address}:30400", cluster.environment)
    await operator.connect(nodes=2)
    await operator.add_robot()
    await operator.assert_works()
    await operator.assert_strangers_are_refused()
    await operator.assert_a_vehicle_drives(hostname=cluster.address)
    assert "#token=sesame" in cluster.kubectl("logs", "bmatch-fleet-coordinator-0").stdout

    first = pods(cluster)
    async with operator.losing_nothing():
        await operator.shell("kubectl delete pod bmatch-fleet-coordinator-0")
    assert {name for name, uid in pods(cluster).items() if uid != first[name]} == {"bmatch-fleet-coordinator-0"}
    await operator.assert_restores(runbook("Restore")[1])

    second = pods(cluster)
    async with operator.losing_nothing():
        await operator.shell("bmatch certs --renew node-1 --out keys")
        printed = await operator.shell("./redeploy --nodes 1")
        await asyncio.to_thread(follow, cluster, printed, out)
        await operator.shell("kubectl rollout status --timeout 3m statefulset/bmatch-fleet-node-1")
    kept = {name for name, uid in pods(cluster).items() if uid == second[name]}
    assert kept == {"bmatch-fleet-coordinator-0", "bmatch-fleet-bridge-0"} and len(pods(cluster)) == 3
    assert len(cluster.get("secrets")["items"]) == 5  # The settings, two keys, the layout and the vehicle's key.


async def test_by_default_a_fleet_is_reached_only_by_forwarding(cluster, cli, rig, tmp_path):
    port = free_ports(3)
    printed = cli("deploy", "kubernetes", *FLEET, "--port", port, "--insecure-http").stdout
    apply_twice(cluster, tmp_path / "cluster/manifests")
    follow(cluster, printed, tmp_path)
    assert [each["spec"]["type"] for each in cluster.get("services")["items"]] == ["ClusterIP"] * 2
    cluster.kubectl("wait", "--for=condition=Ready", "--timeout=3m", "pods", "--all")
    for line in (line for line in printed.splitlines() if "port-forward" in line and "8080" not in line.split()):
        *_, pod, number = shlex.split(line.removesuffix("&"))
        cluster.forward(rig.stack, pod.removeprefix("pod/"), number, local=number)
    rig.keys, operator = {}, Operator(rig, tmp_path / "cluster", f"127.0.0.1:{port}", cluster.environment)
    await operator.connect(nodes=2)
    await operator.add_robot()
    await operator.assert_works()
    probe = ("python", "-m", "bmatch_proto.probe", "coordinator", "bmatch-fleet-http:8080")
    assert not cluster.kubectl("exec", "bmatch-fleet-node-1-0", "--", *probe).stderr


def test_a_load_balancer_and_a_bridge_with_no_vehicle_yet_are_accepted(cluster, cli, tmp_path):
    options = ["--expose", "load-balancer", "--vda5050", f"mqtt://{cluster.address}", "--storage-class", "none"]
    cli("deploy", "kubernetes", *FLEET, *options)
    apply_twice(cluster, tmp_path / "cluster/manifests")
    assert cluster.get("service/bmatch-fleet")["spec"]["type"] == "LoadBalancer"
    assert not cluster.kubectl("apply", "-f", tmp_path / "cluster/restore.yaml").stderr
