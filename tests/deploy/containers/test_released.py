"""The Compose and Kubernetes files that a release wrote run today's image."""

import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

from tests.deploy.containers.pods import PROBES, Pods
from tests.deploy.containers.project import ROOT, build_image
from tests.deploy.written import Written
from tests.waiting import wait_for

pytestmark = pytest.mark.timeout(600)

RELEASE = Path(ROOT, "tests/released/dce1a82")
IMAGE = "bmatch:test-released"


@pytest.fixture(scope="module")
def image(base_image):
    build_image(IMAGE, ROOT, base_image)


def test_a_released_compose_file_reaches_the_core(image, projects):
    project = projects(RELEASE / "compose")
    project.compose("up", "--detach")
    project.assert_optimum(RELEASE / "problem.json")
    assert wait_for(lambda: project.container("node-1").health == "healthy", seconds=120)


def test_released_manifests_reach_the_core(image, engine, cli, tmp_path):
    cli("deploy", "kubernetes", RELEASE / "problem.json", "--nodes", 2, "--image", IMAGE, "--out", "fresh")
    folder = shutil.copytree(RELEASE / "kubernetes", tmp_path / "released")
    keys = [each for each in Written(tmp_path / "fresh").secrets.values() if "key.pem" in each["data"]]
    (folder / "manifests/keys.yaml").write_text(yaml.safe_dump_all(keys))
    written = Written(folder)
    for each in written.objects:
        each["metadata"].setdefault("namespace", "default")  # As kubectl would.
    with ExitStack() as cleanup:
        pods = Pods(engine, written, cleanup)
        for name in written.sets:
            pods.start(name)
            pods.wait_until_started(name)
        wait_for(lambda: b"Core reached and certified" in pods.containers["bmatch-coordinator"].logs(), seconds=240)
        assert all(pods.passes(name, probe) for name in written.sets for probe in PROBES)
