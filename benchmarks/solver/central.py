"""`bmatch.solve` against OR-Tools, SciPy and lap, from a matrix to a result. Each runs in a process of its own."""

import functools
import json
import math
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import bmatch
from benchmarks.measure import median_seconds, peak_mib, print_table, python
from benchmarks.problems.families import FAMILIES, PUBLIC, Case, case
from benchmarks.solver import peers

REPEATS = 5, 1000  # At least and at most; between them, as many as fill a second.
SOLVERS = {
    "bmatch": (lambda given: bmatch.solve(given.problem()).total, lambda given: True),
    "OR-Tools": (peers.or_tools, peers.suits_or_tools),
    "SciPy": (peers.scipy_assignment, peers.suits_scipy),
    "lap": (peers.lap_assignment, peers.suits_scipy),
}
CASES = [
    *(f"{family}-1000" for family in FAMILIES),
    *("sparse12-3000", "integers-1000", "ixj-600", "float64-100", "float32-100", "integers-10", "float64-10"),
    *PUBLIC,
]


@functools.cache
def timing(name: str) -> dict[str, dict[str, float]]:
    """Seconds, memory and total by solver. The totals must agree."""
    given = case(name)
    solvers = [solver for solver, (_, suits) in SOLVERS.items() if suits(given)]
    found = {solver: json.loads(python("-m", "benchmarks.solver.central", solver, name).output) for solver in solvers}
    tolerance = 1e-5 if given.weights.dtype.kind == "f" else 0  # The peers add floats.
    if not all(math.isclose(each["total"], found["bmatch"]["total"], rel_tol=tolerance) for each in found.values()):
        sys.exit(f"the solvers disagree on {name}: {found}")
    return found


def report() -> None:
    def rows() -> Iterator[list[str | float]]:
        for name in CASES:
            found = timing(name)
            times = [found[solver]["seconds"] * 1000 if solver in found else "" for solver in SOLVERS]
            memory = ", ".join(f"{found[solver]['mib']:.0f}" for solver in ("bmatch", "OR-Tools") if solver in found)
            yield [name, *times, memory]

    print_table(f"Problem | {' | '.join(f'{solver}, ms' for solver in SOLVERS)} | Added MiB: ours, OR-Tools", rows())


def _time(solver: str, given: Case) -> dict[str, float]:
    solve = SOLVERS[solver][0]
    solve(case("integers-100"))
    Path("/proc/self/clear_refs").write_text("5")  # Forget the peak so far.
    before, began, total = peak_mib(), time.perf_counter(), solve(given)
    repeats = max(REPEATS[0], min(REPEATS[1], int(1 / (time.perf_counter() - began))))
    return {"total": float(total), "mib": peak_mib() - before, "seconds": median_seconds(lambda: solve(given), repeats)}


if __name__ == "__main__":
    warnings.simplefilter("ignore", bmatch.InputWarning)  # That long floats are rounded.
    print(json.dumps(_time(sys.argv[1], case(sys.argv[2]))))
