"""The package works where users put it: away from the checkout, with a C compiler or without, beside OR-Tools."""

import json
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable
from pathlib import Path

import pytest

from bmatch.deploy.image import build_context, digest
from bmatch_runtime.interpreted import NOTICE
from tests.loops import HOW_LOOPS_RUN

ROOT = Path(__file__).parents[1]
MAX_BYTES = 380_000_000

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

MANY_SOLVES = """
import bmatch

problem = bmatch.Problem.from_matrix([[5, 4], [4, 1]])
print(bmatch.solve(problem).total, bmatch.solve(problem).total, bmatch.simulate(problem).total)
"""


def call(*command: object, cwd: Path) -> subprocess.CompletedProcess[str]:
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def copy_of_the_source(folder: Path) -> Path:
    ignored = shutil.ignore_patterns(".git", ".venv*", ".tools", ".*_cache", "__pycache__", "dist")
    return shutil.copytree(ROOT, folder / "source", ignore=ignored)


def as_wheel(source: Path) -> str:
    """By way of the sdist. The checkout lends its binaries only if the sdist has all the text that they came from."""
    call("env", f"BMATCH_PRECOMPILED={ROOT}", sys.executable, "-m", "build", cwd=source)
    (wheel,) = (source / "dist").glob("*.whl")
    assert not wheel.name.endswith("-any.whl")
    return str(wheel)


def as_git_url(source: Path) -> str:
    call("git", "init", cwd=source)
    call("git", "add", ".", cwd=source)
    call("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-m", "Copy", cwd=source)
    return f"git+{source.as_uri()}"


def hasty_compiler(folder: Path) -> Path:
    """The wheel's binaries had the real flags, and optimizing is most of a build's time."""
    script = folder / "cc"
    script.write_text(f'#!/bin/sh\nexec {sysconfig.get_config_var("CC")} "$@" -O0\n')
    script.chmod(0o755)
    return script


class Environment:
    def __init__(self, folder: Path) -> None:
        self.folder, self.venv = folder, folder / "venv"
        self.problem = shutil.copy(ROOT / "examples" / "warehouse.json", folder)
        call(sys.executable, "-m", "venv", self.venv, cwd=folder)

    def __call__(self, script: str, *arguments: object) -> subprocess.CompletedProcess[str]:
        return call(self.venv / "bin" / script, *arguments, cwd=self.folder)

    def install(self, package: Callable[[Path], str], *others: str) -> None:
        self("pip", "uninstall", "--yes", "bmatch")
        source = copy_of_the_source(self.folder)
        self("pip", "install", "--quiet", package(source), *others)
        shutil.rmtree(source)

    def check_cluster(self, *, notices: int) -> None:
        done = self("bmatch", "run", self.problem, "--json", "--out", "result.json")
        result = json.loads(done.stdout)
        assert (result["status"], result["total"], result["stats"]["processes"]) == ("core", 83, 15)
        assert done.stderr.count(NOTICE) == notices
        self("bmatch", "verify", self.problem, "result.json")

    def check_compiled(self) -> None:
        assert self("python", "-c", HOW_LOOPS_RUN).stdout == "compiled\n"
        self.check_cluster(notices=0)


def test_each_way_of_installing(tmp_path, monkeypatch):
    """One environment serves them all, since filling it takes most of the time."""
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    environment = Environment(tmp_path)

    environment.install(as_wheel)
    assert int(call("du", "-sk", environment.venv, cwd=tmp_path).stdout.split()[0]) * 1024 <= MAX_BYTES
    environment.check_compiled()
    environment("python", "-c", "import uvloop")
    check_figures(environment)
    check_build_context(environment)

    with monkeypatch.context() as without_a_compiler:
        without_a_compiler.setenv("CC", "no-such-compiler")
        environment.install(as_git_url)
    assert environment("python", "-c", HOW_LOOPS_RUN).stdout == "interpreted\n"
    environment.check_cluster(notices=1)
    check_notice(environment)

    monkeypatch.setenv("CC", str(hasty_compiler(tmp_path)))
    environment.install(as_git_url, "ortools")
    environment.check_compiled()
    assert environment("python", "-c", BESIDE_ORTOOLS).stdout == "8\n"


def check_figures(environment: Environment) -> None:
    for kind, start in (("png", b"\x89PNG"), ("svg", b"<?xml")):
        environment("bmatch", "simulate", environment.problem, "--plot", f"run.{kind}")
        environment("bmatch", "experiment", "nodes", "--runs", 1, "--max-activations", 200, "--format", kind)
        for name in (f"run.{kind}", f"figures/nodes.{kind}"):
            assert (environment.folder / name).read_bytes().startswith(start)


def check_build_context(environment: Environment) -> None:
    """An installed copy writes the image's sources that the checkout does, whatever either has compiled."""
    environment("bmatch", "deploy", "compose", environment.problem)
    assert (environment.folder / f"cluster/deploy/image-{digest(build_context())}").is_dir()


def check_notice(environment: Environment) -> None:
    for command in ("solve", "simulate"):
        done = environment("bmatch", command, environment.problem, "--json")
        assert (json.loads(done.stdout)["total"], done.stderr.count(NOTICE)) == (83, 1)
    done = environment("python", "-W", "error", "-c", MANY_SOLVES)
    assert (done.stdout, done.stderr) == ("8 8 8\n", NOTICE + "\n")
