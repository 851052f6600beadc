"""The package works where users put it: installed, away from the checkout, beside OR-Tools' protobuf."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]

# Both libraries in one process, which is where their protobuf runtimes would clash.
BESIDE_ORTOOLS = """
import asyncio, sys
from ortools.sat.python import cp_model
import bmatch

assert bmatch.__file__.startswith(sys.prefix), bmatch.__file__
cp_model.CpModel()
print(asyncio.run(bmatch.run(bmatch.Problem.from_matrix([[5, 4], [4, 1]]))).total)
"""


def call(*command: object, cwd: Path) -> str:
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def as_wheel(source: Path) -> str:
    call(sys.executable, "-m", "build", cwd=source)  # By way of the sdist, which checks that too.
    (wheel,) = (source / "dist").glob("*.whl")
    return str(wheel)


def as_git_url(source: Path) -> str:
    call("git", "init", cwd=source)
    call("git", "add", ".", cwd=source)
    call("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-m", "Copy", cwd=source)
    return f"git+{source.as_uri()}"


def test_an_installed_copy_runs_a_cluster_beside_ortools(tmp_path, monkeypatch):
    """One environment serves both ways of installing, since filling it takes most of the time."""
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    scripts = tmp_path / "venv" / "bin"
    call(sys.executable, "-m", "venv", "--without-pip", scripts.parent, cwd=tmp_path)
    pip = (sys.executable, "-m", "pip", "--python", scripts / "python", "--quiet")
    problem = shutil.copy(ROOT / "examples" / "warehouse.json", tmp_path)

    for package in (as_wheel, as_git_url):
        source = tmp_path / "source"
        shutil.copytree(
            ROOT, source, ignore=shutil.ignore_patterns(".git", ".venv*", ".*_cache", "__pycache__", "dist")
        )
        call(*pip, "install", "--no-compile", package(source), "ortools", cwd=tmp_path)
        shutil.rmtree(source)

        assert call(scripts / "python", "-c", BESIDE_ORTOOLS, cwd=tmp_path) == "8\n"
        result = json.loads(call(scripts / "bmatch", "run", problem, "--json", "--out", "result.json", cwd=tmp_path))
        assert (result["status"], result["total"], result["stats"]["processes"]) == ("core", 83, 15)
        call(scripts / "bmatch", "verify", problem, "result.json", cwd=tmp_path)
        call(*pip, "uninstall", "--yes", "bmatch", cwd=tmp_path)
