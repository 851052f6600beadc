"""What minimums cost: aamas2016 with three reviewers a paper and 6 to 10 papers each, against capacities alone."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import bmatch
from benchmarks.measure import median_seconds, medians, print_table, python

CAPACITIES = {"robot_capacity": 10, "task_capacity": 3}
BOTH = CAPACITIES | {"robot_minimum": 6, "task_minimum": 3}
TOTALS = 3091, 3089
TURNS = 7


def _rows() -> Iterator[list[str | float]]:
    file = Path(os.environ["BMATCH_DATA"], "reviewers/aamas2016.csv")
    problems = [bmatch.load(file, **options) for options in (CAPACITIES, BOTH)]

    def command(*words: str) -> Callable[[int], float]:
        def seconds(k: int) -> float:
            flags = [f"--{name.replace('_', '-')}={value}" for name, value in (CAPACITIES, BOTH)[k].items()]
            done = python("-P", "-m", "bmatch", *words, file, *flags, "--json")
            if json.loads(done.output)["total"] != TOTALS[k]:
                sys.exit(f"{words[0]} missed the optimum, {TOTALS[k]}")
            return done.seconds

        return seconds

    ways = {
        "`bmatch solve`": command("solve"),
        "`bmatch run --processes 2`": command("run", "--processes=2"),
        "`solve` in Python, to the total": lambda k: median_seconds(lambda: bmatch.solve(problems[k]).total, 20),
        "The same, to the matches": lambda k: median_seconds(lambda: bmatch.solve(problems[k]).matches, 3),
    }
    for label, seconds in ways.items():
        without, with_them = medians((seconds(0), seconds(1)) for _ in range(TURNS))
        yield [label, without * 1000, with_them * 1000, f"{with_them / without:.1f}×"]


def report() -> None:
    print_table("aamas2016 | Capacities alone, ms | With minimums, ms | Ratio", _rows())
