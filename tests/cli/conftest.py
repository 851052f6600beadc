import random
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import pytest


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
    return Path(__file__).parents[2] / "examples"


@pytest.fixture
def small(tmp_path: Path) -> Path:
    """Its largest total is 8.5 and its smallest is 3; `idle` has no partner."""
    path = tmp_path / "small.csv"
    path.write_text(",x,y\na,5,4.5\nb,4,-2\nidle,,\n")
    return path


@pytest.fixture
def hard(tmp_path: Path) -> Path:
    """Far more than `proposals` can finish."""
    rng = random.Random(0)
    rows = [["", *(f"t{task}" for task in range(30))]]
    rows += [[f"r{robot}", *(str(rng.randint(1, 10**6)) for _ in range(30))] for robot in range(30)]
    path = tmp_path / "hard.csv"
    path.write_text("".join(",".join(row) + "\n" for row in rows))
    return path
