import inspect
import os
import random
import subprocess
import sys
from collections import Counter
from dataclasses import fields, replace

import numpy as np
import pytest

import bmatch
from bmatch.faults import Rates, simulate_faults
from bmatch.faults.fixed.problems import draw_problem
from bmatch_node.hosting.host import Host
from tests.faults import interpreted
from tests.faults.fixed import bugs
from tests.oracle import optimum

PROBLEM = bmatch.Problem.from_matrix([[4, 2, 2], [3, 1, 3]], robot_capacity=[2, 1], task_capacity=[1, 2, 1])
CONTESTED = bmatch.Problem.from_matrix(np.outer(range(1, 8), range(3, 9)), robot_capacity=[1, 2, 1, 1, 3, 1, 1])
"""All robots rank the tasks alike, so chains of bids are long enough for searches."""


def test_every_fault_strikes_under_both_policies_and_the_optimum_follows():
    struck = {"auction": Counter(), "proposals": Counter()}
    for seed in range(40):
        trial = simulate_faults(seed=seed)
        assert trial.result.status == "core"
        assert trial.result.total == optimum(trial.problem)[0]
        struck[trial.policy].update(trial.faults)
    for faults in struck.values():
        assert set(faults) == {field.name for field in fields(Rates)}


@pytest.mark.slow
@pytest.mark.parametrize("first", [100, *(pytest.param(n, marks=pytest.mark.sweep) for n in (200, 300, 400))])
def test_hundreds_of_seeds_pass(first):
    for seed in range(first, first + 100):
        assert simulate_faults(seed=seed).result.status == "core"


@pytest.mark.slow
def test_searches_withstand_the_faults_of_many_seeds():
    for seed in range(4, 64):
        result = simulate_faults(CONTESTED, seed=seed).result
        assert (result.status, result.total) == ("core", optimum(CONTESTED)[0])


def test_the_enumerated_optimum_agrees_with_a_linear_program():
    for seed in range(60):
        problem, total = draw_problem(random.Random(seed), "auction")
        assert total == optimum(problem)[0]


def test_a_seed_replays_message_for_message():
    traces = [], [], []
    for seed, trace in zip((5, 5, 6), traces, strict=True):
        simulate_faults(seed=seed, trace=trace.append)
    assert traces[0] == traces[1] != traces[2]


@pytest.mark.slow
def test_a_seed_replays_in_another_process():
    script = "from bmatch.faults import simulate_faults as run; print(*(run(seed=s).digest for s in range(8)))"
    elsewhere = subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": "7"})
    digests = [simulate_faults(seed=seed).digest for seed in range(8)]
    assert elsewhere.decode().split() == digests
    assert len(set(digests)) == 8


@pytest.mark.slow
def test_the_compiled_and_the_interpreted_nodes_send_the_same_messages():
    assert inspect.isfunction(interpreted.Host.work)
    assert not inspect.isfunction(Host.work)
    for problem, seed in [*((None, seed) for seed in range(12)), *((CONTESTED, seed) for seed in range(4))]:
        assert interpreted.simulate_faults(problem, seed=seed).digest == simulate_faults(problem, seed=seed).digest


def test_the_seeds_reach_every_stage_of_a_search():
    lines = []
    for seed in range(4):
        assert simulate_faults(CONTESTED, seed=seed, trace=lines.append).result.total == optimum(CONTESTED)[0]
    for word in ("Label", "REST", "DESCEND", "relayed"):
        assert any(word in line for line in lines), word


def test_wrong_labels_cost_only_time(monkeypatch):
    bugs.announces_wrong_labels.plant(monkeypatch)
    for seed in range(4):
        trial = interpreted.simulate_faults(CONTESTED, seed=seed)
        assert (trial.result.status, trial.result.total) == ("core", optimum(trial.problem)[0])


@pytest.mark.parametrize("fault", [field.name for field in fields(Rates)])
def test_one_fault_alone_can_be_asked_for(fault):
    trial = simulate_faults(PROBLEM, seed=1, rates=replace(Rates(), **{fault: 0.3}))
    assert set(trial.faults) == {fault}
    assert trial.result.total == optimum(PROBLEM)[0]


def test_a_network_that_loses_everything_still_heals():
    assert simulate_faults(PROBLEM, seed=1, rates=Rates(loss=1)).result.total == optimum(PROBLEM)[0]


def test_a_limit_gives_an_unfinished_result_whose_gap_covers_the_optimum():
    for seed in range(10):
        result = simulate_faults(PROBLEM, seed=seed, policy="proposals", max_activations=10).result
        assert result.status == "unfinished"
        assert result.total <= optimum(PROBLEM)[0] <= result.total + result.gap


def test_bad_arguments_are_refused():
    with pytest.raises(bmatch.InputError, match="rate of loss"):
        Rates(loss=2)
    with pytest.raises(bmatch.InputError, match="seed"):
        simulate_faults(seed=None)
    with pytest.raises(bmatch.InputError, match="policy"):
        simulate_faults(seed=0, policy="greedy")
