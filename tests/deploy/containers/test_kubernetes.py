"""The pods of `bmatch deploy kubernetes`, as containers on the Docker engine."""

import shlex
import subprocess
from contextlib import ExitStack
from fractions import Fraction

import pytest

import bmatch
from tests.deploy.containers.pods import PROBES, Pods
from tests.deploy.written import Written, large_problem
from tests.oracle import optimum
from tests.waiting import wait_for

pytestmark = pytest.mark.timeout(600)

IMAGE = "bmatch:test-kubernetes"
NODES, COORDINATOR = ["bmatch-node-1", "bmatch-node-2"], "bmatch-coordinator"
# On the pod's loopback, where `kubectl port-forward` connects.
FETCH = "import urllib.request as web; print(web.build_opener(web.ProxyHandler({})).open(%r).read().decode())"


def test_the_pods_solve_a_problem_too_large_for_a_config_map(engine, base_image, cli, tmp_path):
    file = large_problem(tmp_path)
    told = cli("deploy", "kubernetes", file, "--nodes", 2, "--image", IMAGE, "--namespace", "robots").stderr
    # The context is that of the Compose tests, so their build leaves every layer in the cache.
    (build,) = (shlex.split(line) for line in told.splitlines() if "docker build" in line)
    subprocess.run([*build, "--build-arg", f"BASE_IMAGE={base_image}"], cwd=tmp_path, check=True, timeout=400)
    written = Written(tmp_path / "cluster")
    assert list(written.sets) == [COORDINATOR, *NODES]
    assert all(len(written.volumes(name)["config"][1]) > 1 for name in NODES)

    with ExitStack() as cleanup:
        pods = Pods(engine, written, cleanup)
        for name in written.sets:  # The coordinator is up before the nodes' names resolve, as it may be in a cluster.
            pods.start(name)
            pods.wait_until_started(name)
        coordinator, node = pods.containers[COORDINATOR], pods.containers[NODES[0]]
        wait_for(lambda: b"Core reached and certified" in coordinator.logs(), seconds=240)
        code, body = coordinator.exec_run(["python", "-c", FETCH % "http://127.0.0.1:8080/api/result"])
        assert code == 0, body
        assert all(pods.passes(name, probe) for name in written.sets for probe in PROBES)

        assert node.exec_run(["id", "-u"]).output == b"10001\n"
        assert b"Read-only file system" in node.exec_run(["touch", "/tmp/file"]).output
        assert b".sqlite" in node.exec_run(["ls", "/state"]).output
        outside = node.exec_run(["python", "-m", "bmatch_proto.probe", "coordinator", f"{COORDINATOR}-0.bmatch:8080"])
        assert b"Connection refused" in outside.output
        for container in pods.containers.values():
            container.stop(timeout=30)
            assert container.wait(timeout=30)["StatusCode"] == 0  # As process 1, with no init to pass SIGTERM on.

    problem, result = bmatch.load(file), bmatch.Result.from_json(body.decode())
    bmatch.verify(problem, result)
    assert result.status == "core" and Fraction(result.total) == optimum(problem)[0]
