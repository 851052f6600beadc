"""Time and memory to load a CSV matrix, at one size and at ten times the cells: `python -m benchmarks.reading`."""

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

LOAD = """
import sys, time
from bmatch import load
def peak(): return int(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1]) / 1024
before, began = peak(), time.perf_counter()
load(sys.argv[1])
print(time.perf_counter() - began, peak() - before)
"""
KINDS = {
    "whole numbers": lambda rng, size: map(str, rng.integers(1, 1001, size).tolist()),
    "two decimals": lambda rng, size: (f"{value:.2f}" for value in (rng.random(size) * 1000).tolist()),
    "17-digit floats": lambda rng, size: map(repr, rng.random(size).tolist()),
}


def main() -> None:
    print("| Cells | 1000×1000 | 3162×3162 | Growth |\n|---|---|---|---|")
    for kind, cells in KINDS.items():
        figures = []
        for size in (1000, 3162):
            with tempfile.TemporaryDirectory() as folder:
                path, rng = Path(folder) / "matrix.csv", np.random.default_rng(0)
                with path.open("w") as file:
                    print("", *(f"t{k}" for k in range(size)), sep=",", file=file)
                    file.writelines(f"r{k},{','.join(cells(rng, size))}\n" for k in range(size))
                runs = [
                    subprocess.check_output([sys.executable, "-c", LOAD, path]).split()
                    for _ in range(3 if size == 1000 else 1)
                ]
            figures.append([statistics.median(map(float, column)) for column in zip(*runs, strict=True)])
        (small, small_mib), (large, large_mib) = figures
        growth = f"{large / small:.1f}×, {large_mib / small_mib:.1f}×"
        print(
            f"| {kind} | {small:.2f} s, {small_mib:.0f} MiB | {large:.1f} s, {large_mib:.0f} MiB | {growth} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
