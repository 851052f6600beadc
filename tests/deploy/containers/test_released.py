"""The Compose file that a release wrote runs today's image."""

from pathlib import Path

import pytest

from tests.deploy.containers.project import ROOT, build_image
from tests.waiting import wait_for

pytestmark = [pytest.mark.timeout(600), pytest.mark.xdist_group("compose")]

RELEASE = Path(ROOT, "tests/released/dce1a82")
IMAGE = "bmatch:test-released"


@pytest.fixture(scope="module")
def image(base_image, layers):
    build_image(IMAGE, ROOT, base_image)


def test_a_released_compose_file_reaches_the_core(image, projects):
    project = projects(RELEASE / "compose", old=True)
    project.compose("up", "--detach")
    project.assert_optimum(RELEASE / "problem.json")
    assert wait_for(lambda: project.container("node-1").health == "healthy", seconds=120)
