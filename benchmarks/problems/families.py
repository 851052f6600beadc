"""The problems that the benchmarks run: seeded families, and the public ones."""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

import bmatch
from benchmarks.problems.floors import Floor, data_folder

SPARSE_DEGREE = 20


@dataclass(frozen=True)
class Case:
    """`weights` is a dense or a sparse matrix, of integers unless the name says otherwise."""

    name: str
    weights: Any
    robot_capacity: np.ndarray
    task_capacity: np.ndarray
    fill: bool = False
    minimize: bool = False

    def problem(self) -> bmatch.Problem:
        capacities = {"robot_capacity": self.robot_capacity, "task_capacity": self.task_capacity}
        return bmatch.Problem.from_matrix(self.weights, fill=self.fill, minimize=self.minimize, **capacities)

    def save(self, folder: Path) -> list[str]:
        """The file and options that give this case to a command."""
        if self.name in PUBLIC and self.name != "warehouse":
            file, words = _listed(self.name)
            return [str(file), *words]
        words = ["--minimize"] if self.minimize else []
        if isinstance(self.weights, np.ndarray):
            for name, array in (
                ("weights", self.weights),
                ("robot", self.robot_capacity),
                ("task", self.task_capacity),
            ):
                np.save(folder / f"{name}.npy", array)
            words += [f"--{side}-capacity={folder / side}.npy" for side in ("robot", "task")]
            return [str(folder / "weights.npy"), *words]
        pairs = self.weights.tocoo()
        table = np.c_[pairs.row, pairs.col, pairs.data, self.robot_capacity[pairs.row], self.task_capacity[pairs.col]]
        header = "robot,task,weight,robot_capacity,task_capacity"
        np.savetxt(folder / "pairs.csv", table, "%d", ",", header=header, comments="")
        return [str(folder / "pairs.csv"), *words]


def _distance(rng: np.random.Generator, size: int) -> np.ndarray:
    robots, tasks = rng.random((2, size, 2)) * 1000
    return 1500 - np.rint(np.linalg.norm(robots[:, None] - tasks, axis=2)).astype(np.int64)


def _sparse(rng: np.random.Generator, size: int, degree: int = SPARSE_DEGREE) -> Any:
    columns = np.concatenate([rng.choice(size, degree, replace=False) for _ in range(size)])
    rows = np.repeat(np.arange(size), degree)
    return scipy.sparse.csr_array((rng.integers(1, 1001, len(rows)), (rows, columns)), (size, size))


FAMILIES: dict[str, Callable[[np.random.Generator, int], Any]] = {
    "uniform": lambda rng, size: rng.integers(1, 1001, (size, size)),
    "distance": _distance,
    "product": lambda rng, size: np.outer(rng.integers(1, 101, size), rng.integers(1, 101, size)),
    "ties": lambda rng, size: np.ones((size, size), np.int64),
    "sparse": _sparse,
}
ONE_TO_ONE: dict[str, Callable[[np.random.Generator, int], Any]] = {
    "integers": FAMILIES["uniform"],
    "ixj": lambda rng, size: np.outer(*[np.arange(1, size + 1)] * 2),
    "float64": lambda rng, size: rng.random((size, size)),
    "float32": lambda rng, size: rng.random((size, size), np.float32),
}
"""Costs, to be minimized."""
PUBLIC = ["assign100", "assign800", "assignp5000", "aamas2016", "wpi_scores", "warehouse"]


def case(name: str) -> Case:
    """`uniform-1000`, or one of the public problems."""
    if name in PUBLIC:
        return _warehouse() if name == "warehouse" else _published(name)
    family, size = name.split("-")
    rng = np.random.default_rng(0)
    if family in ONE_TO_ONE:
        return Case(name, ONE_TO_ONE[family](rng, int(size)), *np.ones((2, int(size)), np.int64), minimize=True)
    weights = _sparse(rng, int(size), 12) if family == "sparse12" else FAMILIES[family](rng, int(size))
    return Case(name, weights, *rng.integers(1, 4, (2, int(size))))


def _listed(name: str) -> tuple[Path, list[str]]:
    """A public problem's file and options."""
    folder = data_folder()
    with (folder / "expected.csv").open() as table:
        row = next(row for row in csv.DictReader(table) if row["file"].endswith(f"/{name}.csv"))
    return folder / row["file"], [str(folder / word) if "/" in word else word for word in row["options"].split()]


def _published(name: str) -> Case:
    file, words = _listed(name)
    capacities = {flag[2:].replace("-", "_"): value for flag, value in pairwise(words) if flag.endswith("-capacity")}
    problem = bmatch.load(file, fill="--fill" in words, minimize="--minimize" in words, **capacities)
    shape = len(problem.robots), len(problem.tasks)
    weights = scipy.sparse.csr_array((problem.weights, problem.columns, problem.starts), shape)
    dense = weights.toarray() if weights.nnz == shape[0] * shape[1] else weights
    return Case(name, dense, problem.robot_capacity, problem.task_capacity, problem.fill, problem.minimize)


def _warehouse(nearest: int = 50) -> Case:
    """Each robot may take three of its nearest tasks, by city-block distance, and each step costs 1."""
    floor = Floor("warehouse")
    robots, tasks = (np.array(np.divmod(places, floor.width)).T for places in (floor.robots, floor.tasks))
    columns, steps = [], []
    for place in robots:
        distance = np.abs(tasks - place).sum(axis=1)
        columns.append(np.sort(np.argsort(distance, kind="stable")[:nearest]))
        steps.append(distance[columns[-1]])
    weights = np.max(steps) + 1 - np.concatenate(steps)
    matrix = (weights, np.concatenate(columns), np.arange(len(robots) + 1) * nearest)
    capacities = np.full(len(robots), 3), np.ones(len(tasks), np.int64)
    return Case("warehouse", scipy.sparse.csr_array(matrix, (len(robots), len(tasks))), *capacities)
