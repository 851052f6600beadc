"""Time and memory of a command, and tables of figures."""

import contextlib
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import psutil

POLL_SECONDS = 0.2
TIMEOUT_SECONDS = 900


class Finished(NamedTuple):
    output: str
    seconds: float
    peak_mib: float


def peak_mib(pid: int | str = "self") -> float:
    """The most that a process has had in memory so far. Linux only."""
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) / 1024 if found else 0


def python(*arguments: object, env: dict[str, str] | None = None) -> Finished:
    """The memory is the sum of the peaks of the process and its children, so shared libraries count once for each."""
    peaks: dict[int, float] = {}
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        with psutil.Popen([sys.executable, *map(str, arguments)], stdout=output, stderr=errors, env=env) as process:
            code = None
            while code is None:
                with contextlib.suppress(psutil.Error, OSError):
                    for pid in (process.pid, *(child.pid for child in process.children())):
                        peaks[pid] = peak_mib(pid) or peaks.get(pid, 0)
                with contextlib.suppress(psutil.TimeoutExpired):
                    code = process.wait(POLL_SECONDS)
                if time.perf_counter() > began + TIMEOUT_SECONDS:
                    process.kill()
        seconds = time.perf_counter() - began
        output.seek(0)
        errors.seek(0)
        if code:
            raise subprocess.SubprocessError(f"{arguments} ended with {code}: {errors.read()}")
        return Finished(output.read(), seconds, sum(peaks.values()))


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def medians(rows: Iterable[Sequence[float]]) -> list[float]:
    return [statistics.median(column) for column in zip(*rows, strict=True)]


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def print_table(header: str, rows: Iterable[Sequence[str | float]]) -> None:
    """In Markdown, a row at a time."""
    print(f"\n| {header} |\n{'|---' * (header.count('|') + 1)}|")
    for row in rows:
        print("|", " | ".join(cell if isinstance(cell, str) else figure(cell) for cell in row), "|", flush=True)
