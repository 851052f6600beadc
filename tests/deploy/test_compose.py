"""What `bmatch deploy compose` writes. These need no engine."""

import json
import re
import tomllib

import pytest
import yaml

import bmatch
from bmatch.cluster.configs import read_node, read_roster
from bmatch.deploy.compose import Image, compose_files
from bmatch.deploy.image import PACKAGES
from tests.deploy.containers.project import ROOT, deploy

WAREHOUSE = ROOT / "examples/warehouse.json"


def test_the_root_files_are_the_writers_output():
    expected = compose_files(bmatch.load(WAREHOUSE), 15, "proposals", Image("bmatch:local", "."))
    paths = [ROOT / "docker-compose.yml", *(ROOT / "deploy/config").iterdir()]
    found = {path.relative_to(ROOT).as_posix(): path.read_text() for path in paths}
    assert found == expected, "run: bmatch deploy compose examples/warehouse.json --policy proposals --source . --out ."


def test_each_container_mounts_only_its_own_weights_keys_and_state():
    problem = bmatch.load(WAREHOUSE)
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    for name in [*(f"robot-{each}" for each in problem.robots), *(f"task-{each}" for each in problem.tasks)]:
        config, *volumes = (mount.split(":")[0] for mount in services[name]["volumes"])
        assert volumes == [f"{name}.keys", f"{name}.state"]
        node = read_node(ROOT / config)
        assert node.name == name and len(node.agents) == 1
    sources = [mount.split(":")[0] for mount in services["coordinator"]["volumes"]]
    assert sources == ["./deploy/config/roster.json", "coordinator.keys"]


def test_the_image_requires_what_the_project_does_and_packs_every_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    lines = {line for line in (ROOT / "deploy/requirements.txt").read_text().splitlines() if not line.startswith("#")}
    assert lines and lines <= {
        *project["project"]["dependencies"],
        *project["project"]["optional-dependencies"]["vda5050"],
    }
    packed = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert {folder.split("/")[-1] for folder in packed} == set(PACKAGES)
    assert all(f'"{each}"' in (ROOT / "deploy/Dockerfile").read_text() for each in project["build-system"]["requires"])


def test_any_ids_give_distinct_safe_names_and_survive_in_the_roster(tmp_path):
    robots = ["${HOME}", "a: b\n- c", "A/b", "a b", "a-b-2", "../up", "机器人", "ロボ", "x" * 200]
    problem = {
        "robots": [{"id": each} for each in robots],
        "tasks": [{"id": "$HOME"}],
        "weights": [{"robot": each, "task": "$HOME", "weight": 1} for each in robots],
    }
    (tmp_path / "odd.json").write_text(json.dumps(problem))
    deploy(tmp_path / "odd.json", "--image", "example/bmatch:1", "--out", tmp_path)
    text = (tmp_path / "docker-compose.yml").read_text()
    services = yaml.safe_load(text)["services"]
    assert len(services) == len(robots) + 3
    assert all(re.fullmatch(r"[a-z][a-z0-9-]{0,40}[a-z0-9]", name) for name in services)
    assert "HOME" not in text
    assert not any("build" in service for service in services.values())
    assert list(read_roster(tmp_path / "deploy/config/roster.json").robots) == robots


def test_a_dollar_in_the_source_path_is_no_variable():
    text = compose_files(bmatch.load(WAREHOUSE), 2, "auction", Image("bmatch:local", '../$a "b"'))["docker-compose.yml"]
    assert yaml.safe_load(text)["services"]["keys"]["build"]["context"] == '../$$a "b"'


def test_by_default_the_project_carries_its_own_build_context(tmp_path):
    deploy(WAREHOUSE, "--nodes", 2, "--out", tmp_path)
    services = yaml.safe_load((tmp_path / "docker-compose.yml").read_text())["services"]
    assert set(services) == {"keys", "coordinator", "node-1", "node-2"}
    context = tmp_path / services["keys"]["build"]["context"]
    assert (context / "deploy/Dockerfile").read_text() == (ROOT / "deploy/Dockerfile").read_text()
    assert all((context / package / "__init__.py").is_file() for package in PACKAGES)
    assert (context / "hatch_build.py").read_text() == (ROOT / "hatch_build.py").read_text()
    assert not list(context.rglob("*.so"))


def test_a_compose_file_of_the_users_own_is_not_overwritten(tmp_path):
    (tmp_path / "docker-compose.yml").write_text("services: {}\n")
    assert "not written by this command" in deploy(WAREHOUSE, "--out", tmp_path, exits=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["services: {}\n"]


@pytest.mark.parametrize(("option", "value"), [("--image", "a} b"), ("--source", ROOT / "examples")])
def test_a_bad_option_is_named_and_nothing_is_written(tmp_path, option, value):
    assert option in deploy(WAREHOUSE, option, value, "--out", tmp_path, exits=2).stderr
    assert not any(tmp_path.iterdir())
