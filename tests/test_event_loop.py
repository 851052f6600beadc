"""uvloop comes with every install, and runs every process that bmatch starts."""

import json
import os
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from bmatch.cluster.processes import loopback_addresses
from tests.waiting import wait_for

ROOT = Path(__file__).parents[1]
# As sitecustomize.py, it has every Python note which module it runs, and on whose loop.
WITNESS = """
import asyncio, pathlib, sys

def run(runner, *arguments, run=asyncio.Runner.run, **options):
    with open(pathlib.Path(__file__).with_name("loops"), "a") as file:
        file.write(f"{sys.modules['__main__'].__spec__.name} {type(runner.get_loop()).__module__}\\n")
    return run(runner, *arguments, **options)

asyncio.Runner.run = run
"""


@pytest.fixture
def loops(tmp_path, monkeypatch):
    (folder := tmp_path / "witness").mkdir()
    (folder / "sitecustomize.py").write_text(WITNESS)
    (folder / "loops").touch()
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep if "PYTHONPATH" in os.environ else None)
    return lambda: sorted((folder / "loops").read_text().splitlines())


def test_a_plain_install_and_the_image_require_it_wherever_it_installs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (line,) = (each for each in project["dependencies"] if each.startswith("uvloop"))
    wanted = [Requirement(line).marker.evaluate({"sys_platform": system}) for system in ("linux", "darwin", "win32")]
    assert wanted == [True, True, False]
    assert line in (ROOT / "deploy/requirements.txt").read_text().splitlines()
    assert "uvloop" in project["optional-dependencies"]


@pytest.mark.slow
def test_a_cluster_runs_on_it(cli, examples, loops):
    assert json.loads(cli("run", examples / "warehouse.json", "--processes", 2, "--json").stdout)["total"] == 83
    assert loops() == ["bmatch.__main__ uvloop", *["bmatch_node.__main__ uvloop"] * 2]


@pytest.mark.slow
def test_a_fleet_runs_on_it(cli, loops):
    with loopback_addresses(2) as (address, http):
        demo = cli.start("fleet", "demo", "--robots", 1, "--port", address.rpartition(":")[2], "--http", http)
        wait_for(lambda: len(loops()) == 3 or demo.poll() is not None)
    assert loops() == ["bmatch.__main__ uvloop", "bmatch.demo.child uvloop", "bmatch.fleet.servers.child uvloop"]
