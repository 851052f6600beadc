import gc
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

from benchmarks.release import environment

# The same examples on every machine, and no failures that only mean the machine was busy.
settings.register_profile("repeatable", derandomize=True, deadline=None)
settings.load_profile("repeatable")

ROOT = Path(__file__).parents[1]
RELEASES = ("dce1a82", "e237eae")


def pytest_configure(config: pytest.Config) -> None:
    """Python prefers a binary to the source beside it, so an old one would be tested in place of an edit."""
    if not hasattr(config, "workerinput") and subprocess.run([sys.executable, ROOT / "hatch_build.py"]).returncode:
        raise pytest.UsageError("The compiled modules do not build; `make compile` shows why.")


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """Installing takes minutes. Begun last, it would leave the other worker idle."""
    items.sort(key=lambda item: item.path.name != "test_install.py")


def pytest_collection_finish() -> None:
    gc.freeze()  # Otherwise each full collection walks every module and test.


@pytest.fixture(scope="session")
def data() -> Path:
    """The folder of public problems with known answers."""
    folder = os.environ.get("BMATCH_DATA")
    if not folder:
        pytest.skip("BMATCH_DATA is not set; the public problems belong to their authors and are not bundled")
    if not (Path(folder) / "expected.csv").is_file():
        pytest.fail(f"BMATCH_DATA is {folder}, which has no expected.csv")
    return Path(folder).resolve()


@pytest.fixture(params=RELEASES)
def release(request: pytest.FixtureRequest) -> str:
    """A test runs once for each released commit. `@pytest.mark.parametrize("release", [...])` picks some."""
    return request.param


@pytest.fixture
def released(release: str, unpacked: Callable[[str], dict[str, str]]) -> dict[str, str]:
    """The variables with which `python -P` runs that release, interpreted, in place of this checkout."""
    try:
        return unpacked(release)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"this copy has no git history from which to take {release}")


@pytest.fixture(scope="session")
def unpacked(tmp_path_factory: pytest.TempPathFactory) -> Callable[[str], dict[str, str]]:
    return cache(lambda commit: environment(commit, tmp_path_factory.mktemp(commit)))


class Command:
    """The `bmatch` command, as a real process working in a scratch folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.started: list[subprocess.Popen[str]] = []

    def start(self, *arguments: object, **streams: int) -> subprocess.Popen[str]:
        process = subprocess.Popen(
            [sys.executable, "-m", "bmatch", *map(str, arguments)],
            cwd=self.folder,
            encoding="utf-8",
            start_new_session=True,  # Its own process group, as a shell would give it.
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams,
        )
        self.started.append(process)
        return process

    def __call__(self, *arguments: object, exits: int = 0) -> subprocess.CompletedProcess[str]:
        process = self.start(*arguments)
        stdout, stderr = process.communicate()
        assert process.returncode == exits, stderr
        assert "Traceback" not in stderr
        return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


@pytest.fixture
def cli(tmp_path: Path) -> Iterator[Command]:
    command = Command(tmp_path)
    yield command
    for process in command.started:
        with process:
            process.kill()


@pytest.fixture
def examples() -> Path:
    return ROOT / "examples"
