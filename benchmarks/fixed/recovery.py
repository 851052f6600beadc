"""What it costs to lose a node, with all that its agents knew, in the middle of a run."""

import asyncio
import sys

import psutil

import bmatch
from benchmarks.measure import medians, print_table
from benchmarks.problems.families import Case, case
from benchmarks.solver import peers

CASES = ("product-150", "uniform-700")
NODES = 4
REPEATS = 5


async def _run(given: Case, kill_after: float | None = None, victim: int = 0) -> tuple[float, int]:
    """Seconds and activations. `kill_after` is in activations: a quick run could end before a clock ran out."""
    others, killed = set(psutil.Process().children()), []

    def watch(progress: bmatch.Progress) -> None:
        if kill_after is not None and progress.activations >= kill_after and not killed:
            killed.append(sorted(set(psutil.Process().children()) - others, key=lambda each: each.pid)[victim])
            killed[0].kill()

    result = await bmatch.run(given.problem(), processes=NODES, progress=watch, detailed=True)
    if (result.status, result.total) != ("core", peers.or_tools(given)) or (kill_after is not None and not killed):
        sys.exit(f"{given.name}: {result.status} with {result.total}, and {len(killed)} killed")
    return result.stats.seconds, result.stats.activations


def _row(name: str) -> list[str | float]:
    given = case(name)
    whole, activations = medians(asyncio.run(_run(given)) for _ in range(REPEATS))
    disturbed = [asyncio.run(_run(given, activations * 2 / 3, victim))[0] for victim in range(NODES)]
    return [name, whole, min(disturbed), max(disturbed), f"{max(disturbed) / whole:.1f}×"]


def report() -> None:
    print_table(
        "Four nodes | Undisturbed, s | One killed: quickest | Slowest | Slowest ÷ undisturbed", map(_row, CASES)
    )
