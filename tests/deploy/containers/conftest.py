import os
from contextlib import ExitStack, closing

import pytest

from tests.deploy.containers.project import Project, compose_command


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


@pytest.fixture
def projects(engine, base_image):
    """Makes projects, and removes their containers, networks and volumes afterwards."""
    command = compose_command()
    with ExitStack() as cleanup:

        def make(folder, **variables):
            project = Project(engine, command, folder, {"BASE_IMAGE": base_image, **variables})
            cleanup.callback(project.remove)
            return project

        yield make
