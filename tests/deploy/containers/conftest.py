import fcntl
import os
import subprocess
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from tests.deploy.containers.cluster import OneNode, kernel_settings
from tests.deploy.containers.project import ROOT, Project, build_image, compose_command
from tests.fleet.conftest import rig

__all__ = ["rig"]

TOOLS = Path(os.environ.get("BMATCH_TEST_TOOLS", ROOT / ".tools/bin")).absolute()


@pytest.fixture(scope="session")
def engine():
    import docker

    try:
        client = docker.from_env(timeout=120)
    except docker.errors.DockerException as error:
        pytest.skip(f"no Docker engine answers: {error}")
    with closing(client):
        yield client


@pytest.fixture(scope="session")
def base_image(engine):
    name = os.environ.get("BMATCH_TEST_BASE_IMAGE")
    if not name:
        pytest.skip("containers take minutes: `make test-containers` runs these")
    if not engine.images.list(name):
        pytest.skip(f"the base image {name} is not here: pull it, or run deploy/make-base-image")
    return name


@pytest.fixture(scope="session")
def layers(base_image):
    """Puts the image's costly layers in the engine's cache. Two workers that built at once would each make them."""
    with (ROOT / "deploy/Dockerfile").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        build_image("bmatch:test-layers", ROOT, base_image)


@pytest.fixture(scope="session")
def plugin(tmp_path_factory):
    """The variables that make `docker compose` the one from `make tools`. The user's own settings are only read."""
    if not (TOOLS / "docker-compose").exists():
        return {}
    folder = tmp_path_factory.mktemp("docker")
    (folder / "cli-plugins").mkdir()
    (folder / "cli-plugins/docker-compose").symlink_to(TOOLS / "docker-compose")
    own = Path(os.environ.get("DOCKER_CONFIG", Path.home() / ".docker"))
    for name in ("config.json", "contexts"):
        if (own / name).exists():
            (folder / name).symlink_to(own / name)
    variables = {"DOCKER_CONFIG": str(folder)}
    subprocess.run(["docker", "compose", "version"], env=os.environ | variables, check=True)
    return variables


@pytest.fixture
def projects(engine, base_image, layers, plugin):
    """Makes projects, and removes their containers, networks and volumes afterwards."""
    with ExitStack() as cleanup:

        def make(folder, *, old=False, **variables):
            """`old` takes the separate docker-compose, if the machine has one."""
            settings = {"BASE_IMAGE": base_image, **plugin, **variables}
            project = Project(engine, compose_command(os.environ | plugin, old), folder, settings)
            cleanup.callback(project.remove)
            return project

        yield make


@pytest.fixture(scope="module")
def one_node(engine, base_image, tmp_path_factory):
    if not (TOOLS / "kubelet").exists():
        pytest.skip("there is no Kubernetes to run: `make tools` installs one")
    before = kernel_settings()
    with ExitStack() as cleanup:
        yield OneNode(engine, base_image, TOOLS, tmp_path_factory.mktemp("kubernetes"), cleanup)
    assert kernel_settings() == before
