"""A fresh install: its size, its first solves, its answer to Ctrl-C, and its speed without a C compiler."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import figure, median_seconds, medians
from benchmarks.problems.families import case

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "warehouse.json"
TIMED, LONG, SHORT = "uniform-1000", "product-4000", "uniform-200"
PROCESSES = 9
INTERRUPT_AFTER_SECONDS = (0.1, 0.3, 0.6, 1, 2)

PROLOGUE = """
import signal, sys, time
import numpy as np
from bmatch import Problem, solve

weights, robots, tasks = (np.load(f"{sys.argv[1]}/{name}.npy") for name in ("weights", "robot", "task"))

def work():
    began = time.perf_counter()
    solve(Problem.from_matrix(weights, robot_capacity=robots, task_capacity=tasks))
    return time.perf_counter() - began
"""
THRICE = PROLOGUE + "print(work(), work(), work())"
UNTIL_INTERRUPTED = f"""{PROLOGUE}
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts with it ignored.
try:
    print(flush=True)
    while True:
        work()
except KeyboardInterrupt:
    print(flush=True)
"""


class FreshInstall:
    def __init__(self, folder: Path) -> None:
        self.folder, self.venv = folder, folder / "venv"
        subprocess.run([sys.executable, "-m", "venv", self.venv], check=True)

    def install(self, *options: str, **variables: str) -> None:
        command = [self.venv / "bin/pip", "install", "--quiet", "--disable-pip-version-check", *options, ROOT]
        subprocess.run(command, check=True, env=os.environ | variables)

    def size(self) -> int:
        return int(subprocess.check_output(["du", "-sk", self.venv]).split()[0]) * 1024

    def command_seconds(self) -> float:
        command = [self.venv / "bin/bmatch", "solve", EXAMPLE]
        return median_seconds(lambda: subprocess.run(command, check=True, capture_output=True), 1)

    def three_solves(self, name: str) -> list[float]:
        done = subprocess.run(self._python(THRICE, name), check=True, capture_output=True)
        return [float(word) for word in done.stdout.split()]

    def answer_seconds(self, name: str, after: float) -> float:
        with subprocess.Popen(self._python(UNTIL_INTERRUPTED, name), stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            time.sleep(after)
            process.send_signal(signal.SIGINT)
            return median_seconds(process.stdout.readline, 1)

    def _python(self, script: str, name: str) -> list[Path | str]:
        if not (arrays := self.folder / name).exists():
            arrays.mkdir()
            case(name).save(arrays)
        return [self.venv / "bin/python", "-P", "-c", script, arrays]


def rows() -> Iterator[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        fresh = FreshInstall(Path(folder))
        fresh.install()
        size = fresh.size()
        yield "A new environment after `pip install .`", f"{size / 1e6:.0f} MB ({size / 2**20:.0f} MiB)"
        first, _, third = (fresh.command_seconds() for _ in range(3))
        yield "`bmatch solve examples/warehouse.json`: the first, and the third", f"{first:.2f} s, {third:.2f} s"
        first, _, third = medians(fresh.three_solves(TIMED) for _ in range(PROCESSES))
        yield f"`solve` of {TIMED} in one process: the first, and the third", f"{_ms(first)}, {_ms(third)}"
        slowest = max(fresh.answer_seconds(LONG, after) for after in INTERRUPT_AFTER_SECONDS)
        yield f"From Ctrl-C to `KeyboardInterrupt` in {LONG}, the slowest of five", _ms(slowest)
        compiled = fresh.three_solves(SHORT)[-1]
        fresh.install("--force-reinstall", "--no-deps", CC="no-such-compiler")
        interpreted = fresh.three_solves(SHORT)[-1]
        yield f"`solve` of {SHORT}: compiled, and interpreted", f"{_ms(compiled)}, {_ms(interpreted)}"


def _ms(seconds: float) -> str:
    return f"{figure(seconds * 1000)} ms"
