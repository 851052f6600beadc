"""What looking ahead gains in `bmatch fleet replay`, where it gains nothing, and how long a large replay takes."""

import json
import os
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.fleet.streams import HANDLING, ROBOTS, backlog, stream
from benchmarks.measure import print_table, python
from benchmarks.problems.floors import data_folder
from bmatch.replay.floors import read_map
from bmatch.replay.orders import COLUMNS
from bmatch.replay.run import POLICIES, Log, Settings, replay

SEEDS = range(8)
LOADS = 0.2, 0.5, 0.8, 0.95, 1.15, 1.3, 2


def maze(seed: int, load: float) -> Log:
    """The League's 160 tasks, twice over in a random order. A load is as in `stream`."""
    folder, rng = data_folder() / "robots" / "maze", np.random.default_rng(seed)
    grid = read_map(next(folder.glob("*.map")))
    stops = np.loadtxt(next(folder.glob("*.tasks")), int, delimiter=",", skiprows=2)
    y, x = np.divmod(rng.permutation(np.tile(stops, (2, 1))), grid.shape[1])
    orders = np.column_stack([np.zeros(len(x)), x[:, 0], y[:, 0], x[:, 1], y[:, 1]])
    floor, each = Log(orders, grid).floor, np.arange(len(x))
    cycle = floor.distances(floor.drops[:, None], each).mean() + floor.distances(floor.drops, each).mean() + HANDLING
    orders[:, 0] = rng.exponential(cycle / (load * ROBOTS), len(x)).cumsum()
    return Log(orders, grid)


def compare(floor: str, load: float, logs: list[Log]) -> list[str | float]:
    runs = [[replay(log, ROBOTS, policy) for log in logs] for policy in POLICIES]
    means = [np.mean([run.mean_seconds for run in each]) for each in runs]
    plain, ahead = (sum(run.empty_distance for run in each) for each in runs[2:])
    ratios = f"{means[3] / means[2]:.2f}", f"{ahead / plain:.2f}"
    return [floor, f"{load:g}", *(f"{mean:.1f}" for mean in means), *ratios]


def report_gains() -> None:
    rows = [compare("Open", load, [Log(stream(seed, load)) for seed in SEEDS]) for load in LOADS]
    if os.environ.get("BMATCH_DATA"):
        rows += [compare("Maze", load, [maze(seed, load) for seed in SEEDS]) for load in (0.2, 0.8, 1.15, 2)]
    print_table(f"Floor | Load | {' | '.join(POLICIES)} | Time, of plain's | Empty travel, of plain's", rows)


def report_backlog() -> None:
    rows = []
    for policy, age_weight in (("nearest", 0), ("plain", 0), ("lookahead", 0), ("lookahead", Settings.age_weight)):
        runs = [replay(backlog(seed), ROBOTS, policy, Settings(age_weight=age_weight)) for seed in range(3)]
        name = f"{policy}, age weight {age_weight:g}" if policy == "lookahead" else policy
        means = np.mean([(run.mean_seconds, run.throughput_per_hour) for run in runs], axis=0)
        rows.append((name, max(run.longest_wait_seconds for run in runs), *means))
    print_table("Policy | Longest wait, s | Mean time to delivery, s | Orders an hour", rows)


def time_command(load: float) -> list[str | float]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "orders.csv")
        np.savetxt(path, stream(0, load, 20_000, 100), "%.2f", ",", header=",".join(COLUMNS), comments="")
        finished = python("-m", "bmatch", "fleet", "replay", path, "--robots", 100, "--json")
    assert [run["done"] for run in json.loads(finished.output)["runs"]] == [20_000] * len(POLICIES)
    return [f"{load:g}", finished.seconds, finished.peak_mib]


def report_speed() -> None:
    print_table("Load | Seconds | MiB", map(time_command, (1.15, 5)))


def report() -> None:
    report_gains()
    report_backlog()
    report_speed()
