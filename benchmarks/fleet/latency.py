"""From submit to certified plan, beside the first release: `python -m benchmarks.fleet.latency [CASE]...`."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import release
from benchmarks.measure import print_table

FIELDS = ("family", "robots", "capacity", "tasks", "nodes", "submits")
CASES = {
    "easy": ("distance", 40, 1, 160, 1, 160),
    "full": ("distance", 40, 4, 160, 1, 160),
    "equal": ("equal", 40, 1, 40, 1, 160),
    "product": ("product", 40, 2, 80, 1, 160),
    "product-2": ("product", 40, 2, 80, 2, 160),
    "large": ("distance", 200, 2, 2000, 1, 100),
    "large-2": ("distance", 200, 2, 2000, 2, 100),
    "large-product-2": ("product", 200, 2, 400, 2, 40),
    "limit": ("distance", 500, 2, 5000, 1, 40),
}
JOINS = 20


def measure(case: tuple, environment: dict[str, str] | None = None) -> dict:
    command = [
        sys.executable,
        "-P",
        Path(__file__).with_name("latency_case.py"),
        json.dumps(dict(zip(FIELDS, case, strict=True))),
    ]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def report(names: list[str] | None = None) -> None:
    """T and B are the first release's median and burst on the easy case."""
    with tempfile.TemporaryDirectory() as folder:
        base = measure(CASES["easy"], release.environment(release.FIRST, Path(folder)))
    rows = []
    for name in [release.FIRST, *(names or CASES)]:
        family, robots, capacity, tasks, nodes, _ = case = CASES.get(name, CASES["easy"])
        found = base if name == release.FIRST else measure(case)
        rows.append(
            (
                f"{name}: {family}, {robots} × {capacity}, {tasks:,}, {nodes}",
                *(f"{1000 * found[key]:.0f} ms, {found[key] / base['median']:.2f} T" for key in ("median", "tail")),
                f"{found['burst']:.2f} s, {found['burst'] / base['burst']:.2f} B",
                ", ".join(f"{mib:.0f}" for mib in found["memory"].values()),
            )
        )
    print_table("Weights, robots × capacity, tasks, nodes | Median | 99th percentile | Burst | MiB", rows)


def report_joins() -> None:
    seconds = sorted(measure(("equal", 200, 2, 1, 1, 0))["join"] for _ in range(JOINS))
    print(f"200 robots, from start to a plan with all, {JOINS} times: {seconds[0]:.1f} to {seconds[-1]:.1f} s")


if __name__ == "__main__":
    report_joins() if sys.argv[1:] == ["joins"] else report(sys.argv[1:])
