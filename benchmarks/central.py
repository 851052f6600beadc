"""`bmatch.solve` against OR-Tools and SciPy, warm, from a matrix to a result. Each runs in a process of its own."""

import functools
import json
import sys
from collections.abc import Iterator
from pathlib import Path

import bmatch
from benchmarks import peers
from benchmarks.families import FAMILIES, PUBLIC, Case, case
from benchmarks.measure import median_seconds, peak_mib, print_table, python

REPEATS = 5
SOLVERS = {
    "bmatch": lambda given: bmatch.solve(given.problem()).total,
    "OR-Tools": peers.or_tools,
    "SciPy": peers.scipy_assignment,
}


@functools.cache
def timing(name: str) -> dict[str, dict[str, float]]:
    """Seconds, memory and total by solver. The totals must agree."""
    solvers = [solver for solver in SOLVERS if solver != "SciPy" or peers.suits_scipy(case(name))]
    found = {solver: json.loads(python("-m", "benchmarks.central", solver, name).output) for solver in solvers}
    if len({each["total"] for each in found.values()}) > 1:
        sys.exit(f"the solvers disagree on {name}: {found}")
    return found


def report() -> None:
    def rows() -> Iterator[list[str | float]]:
        for name in [*(f"{family}-1000" for family in FAMILIES), *PUBLIC]:
            found = timing(name)
            ours, theirs = found["bmatch"], found["OR-Tools"]
            scipy = found["SciPy"]["seconds"] * 1000 if "SciPy" in found else ""
            growth = ""
            if name not in PUBLIC:
                small = timing(name.removesuffix("0"))
                growth = ", ".join(f"{found[each]['seconds'] / small[each]['seconds']:.0f}×" for each in small)
            times = ours["seconds"] * 1000, theirs["seconds"] * 1000, scipy
            yield [name, *times, f"{ours['mib']:.0f}, {theirs['mib']:.0f}", growth]

    print_table(
        "Problem | bmatch, ms | OR-Tools, ms | SciPy, ms | Added MiB: ours, OR-Tools | Time from 100: ours, OR-Tools",
        rows(),
    )


def _time(solver: str, given: Case) -> dict[str, float]:
    solve = SOLVERS[solver]
    solve(case("uniform-100"))
    Path("/proc/self/clear_refs").write_text("5")  # Forget the peak so far.
    before, total = peak_mib(), solve(given)
    return {"total": int(total), "mib": peak_mib() - before, "seconds": median_seconds(lambda: solve(given), REPEATS)}


if __name__ == "__main__":
    print(json.dumps(_time(sys.argv[1], case(sys.argv[2]))))
