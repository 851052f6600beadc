"""`bmatch run` as a user starts it, from a file to a certified result, on two node processes."""

import json
import sys
import tempfile
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import release
from benchmarks.fixed import disropt_peer
from benchmarks.fixed.rounds import count_rounds
from benchmarks.measure import medians, print_table, python
from benchmarks.problems.families import FAMILIES, PUBLIC, Case, case
from benchmarks.solver import central, peers

REPEATS = 3
SEEDS = range(3)


class Figures(NamedTuple):
    seconds: float
    solving: float
    calls: float
    bytes: float
    mib: float
    rounds: float


def _timed(given: Case, processes: int | str, env: dict[str, str] | None = None) -> tuple[float, ...]:
    """All of `Figures` but the rounds."""
    best = peers.or_tools(given) * (Fraction(1, 2) if given.name == "wpi_scores" else 1)  # Its weights are halves.
    with tempfile.TemporaryDirectory() as folder:
        done = python(
            "-P", "-m", "bmatch", "run", *given.save(Path(folder)), "--processes", processes, "--json", env=env
        )
    result = json.loads(done.output)
    if (result["status"], result["total"]) != ("core", best):
        sys.exit(f"{given.name}: {result['status']} with {result['total']}, and the optimum is {best}")
    return done.seconds, *(result["stats"][name] for name in ("seconds", "rpcs", "bytes")), done.peak_mib


def run(given: Case, processes: int | str = 2, repeats: int = REPEATS) -> Figures:
    runs = [_timed(given, processes) for _ in range(repeats)]
    return Figures(*medians(runs), count_rounds(given.problem(), processes)[0])


def report() -> None:
    growth: list[list[str]] = []

    def rows() -> Iterator[list[str | float]]:
        for name in [*(f"{family}-1000" for family in FAMILIES), *PUBLIC]:
            found, peer = run(case(name)), central.timing(name)["OR-Tools"]["seconds"]
            delayed = (found.seconds + found.rounds * delay for delay in (0.001, 0.02))
            costs = found.calls, found.bytes / 1e6, found.rounds, found.mib
            yield [name, found.seconds, round(found.seconds / peer), *costs, *delayed]
            if name not in PUBLIC:
                small = run(case(name.removesuffix("0")))
                growth.append(
                    [name.split("-")[0], *(f"{a / b:.1f}×" for a, b in zip(found[1:], small[1:], strict=True))]
                )

    print_table("Problem | Seconds | × OR-Tools | Calls | MB | Rounds | MiB | Estimate at 1 ms | At 20 ms", rows())
    print_table("From 100 to 1000 a side | Solving time | Calls | Bytes | Memory | Rounds", growth)


def _small_cases() -> list[Case]:
    ones = np.ones(20, np.int64)
    costs = (np.random.default_rng(seed).integers(1, 101, (20, 20)) for seed in SEEDS)
    return [Case("20×20", each, ones, ones, minimize=True) for each in costs]


def report_against_first_release() -> None:
    """The two take turns, so that a busy spell of the machine falls on both."""
    runs = [("20×20, a process per agent", _small_cases(), "each")]
    runs += [(f"{name}, two nodes", [case(name)] * REPEATS, 2) for name in ("integers-700", "uniform-700")]
    runs += [("assignp5000, two nodes", [case("assignp5000")], 2)] if "assignp5000" in PUBLIC else []

    def rows(first: dict[str, str]) -> Iterator[list[str | float]]:
        for label, cases, processes in runs:
            then, now = medians([_timed(each, processes, env)[1] for env in (first, None)] for each in cases)
            yield [label, now, then, f"{now / then:.2f}×"]

    with tempfile.TemporaryDirectory() as folder:
        print_table(
            f"Solving, s | Now | {release.FIRST} | Ratio", rows(release.environment(release.FIRST, Path(folder)))
        )


def report_against_disropt() -> None:
    cases = _small_cases()

    def rows() -> Iterator[list[str | float]]:
        for label, processes in (("bmatch, 2 nodes", 2), ("bmatch, a node per agent (40)", "each")):
            found = Figures(*medians(run(each, processes, repeats=1) for each in cases))
            yield [label, found.solving, found.calls, found.bytes / 1000, found.rounds, found.mib]
        if reason := disropt_peer.available():
            print(f"disropt is left out: {reason}", file=sys.stderr)
            return
        runs = [disropt_peer.run(each.weights) for each in cases]
        if [each.total for each in runs] != [peers.or_tools(each) for each in cases]:
            sys.exit("disropt and OR-Tools disagree")
        found = medians((each.seconds, each.messages, each.bytes / 1000, each.rounds, each.peak_mib) for each in runs)
        yield ["disropt, a process per robot (20)", *found]

    print_table("20×20, one-to-one | Solving, s | Calls or messages | kB | Rounds | MiB", rows())
