"""Nodes and a coordinator of a release, run from the repository's history, solve a problem with today's."""

import subprocess
import sys

import numpy as np
import pytest

import bmatch
from bmatch.cluster.configs import config_files
from bmatch.cluster.placement import place
from bmatch.cluster.processes import loopback_addresses
from bmatch_matching.market import Market
from tests.oracle import optimum

pytestmark = pytest.mark.slow

RNG = np.random.default_rng(0)
PROBLEM = bmatch.Problem.from_matrix(np.outer(RNG.integers(1, 30, 24), RNG.integers(1, 30, 24)), robot_capacity=2)


@pytest.mark.parametrize("old", ["node-1", "coordinator"])
def test_a_mixed_cluster_reaches_the_core(released, tmp_path, old):
    def start(name, *words):
        command = [sys.executable, "-P", "-m", "bmatch", *words]
        return subprocess.Popen(command, cwd=tmp_path, env=released if name == old else None, stdout=subprocess.PIPE)

    with loopback_addresses(3) as addresses:
        configs, roster = place(PROBLEM, Market.of(PROBLEM), addresses)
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
    bmatch.verify(PROBLEM, result)
    assert (result.status, result.total) == ("core", optimum(PROBLEM)[0])
