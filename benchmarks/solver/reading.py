"""Time and memory to load a CSV matrix, at one size and at ten times the cells."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import medians, print_table, python

REPEATS = 3
LOAD = """
import sys, time
from benchmarks.measure import peak_mib
from bmatch import load
before, began = peak_mib(), time.perf_counter()
load(sys.argv[1])
print(time.perf_counter() - began, peak_mib() - before)
"""
Cells = Callable[[np.random.Generator, int], Iterable[str]]
KINDS: dict[str, Cells] = {
    "Whole numbers": lambda rng, size: map(str, rng.integers(1, 1001, size).tolist()),
    "Two decimals": lambda rng, size: (f"{value:.2f}" for value in (rng.random(size) * 1000).tolist()),
    "17-digit floats": lambda rng, size: map(repr, rng.random(size).tolist()),
}


def _load(cells: Cells, size: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        path, rng = Path(folder) / "matrix.csv", np.random.default_rng(0)
        with path.open("w") as file:
            print("", *(f"t{k}" for k in range(size)), sep=",", file=file)
            file.writelines(f"r{k},{','.join(cells(rng, size))}\n" for k in range(size))
        return medians(list(map(float, python("-c", LOAD, path).output.split())) for _ in range(REPEATS))


def report() -> None:
    def rows() -> Iterator[list[str | float]]:
        for kind, cells in KINDS.items():
            small, large = _load(cells, 1000), _load(cells, 3162)
            yield [kind, *small, *(f"{a / b:.1f}×" for a, b in zip(large, small, strict=True))]

    print_table("1000×1000 CSV | Seconds | Added MiB | Time at ten times the cells | Memory", rows())
