"""Nodes and a coordinator of a release, run from the repository's history, solve a problem with today's."""

import subprocess
import sys

import numpy as np
import pytest

import bmatch
from bmatch.cluster.configs import config_files
from bmatch.cluster.placement import place
from bmatch.cluster.processes import loopback_addresses
from bmatch_matching.reductions.market import Market

pytestmark = pytest.mark.slow

RNG = np.random.default_rng(0)
WEIGHTS = np.outer(RNG.integers(1, 30, 24), RNG.integers(1, 30, 24))
PROBLEMS = {
    "dce1a82": bmatch.Problem.from_matrix(WEIGHTS, robot_capacity=2),
    "e237eae": bmatch.Problem.from_matrix(WEIGHTS, robot_capacity=2, robot_minimum={"r1": 2}, load_penalty=3),
}


@pytest.mark.parametrize("old", ["node-1", "coordinator"])
def test_a_mixed_cluster_reaches_the_core(release, released, tmp_path, old):
    problem = PROBLEMS[release]

    def start(name, *words):
        command = [sys.executable, "-P", "-m", "bmatch", *words]
        return subprocess.Popen(command, cwd=tmp_path, env=released if name == old else None, stdout=subprocess.PIPE)

    with loopback_addresses(3) as addresses:
        configs, roster = place(problem, Market.of(problem), addresses)
        for name, text in config_files(configs, roster).items():
            (tmp_path / name).write_text(text)
        parts = [
            start(each.name, "node", "--config", f"{each.name}.json", "--listen", each.address) for each in roster.nodes
        ]
        parts.append(start("coordinator", "coordinator", "--roster", "roster.json", "--once", "--json"))
        try:
            output, _ = parts[-1].communicate(timeout=120)
        finally:
            for part in parts:
                with part:
                    part.kill()
    result = bmatch.Result.from_json(output.decode())
    bmatch.verify(problem, result)
    best = bmatch.solve(problem)
    assert (result.status, result.total - result.penalty) == ("core", best.total - best.penalty)
