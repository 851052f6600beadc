import numpy as np
import psutil
import pytest

import bmatch
from bmatch.cluster.placement import node_count, place
from bmatch_matching.reductions.market import Market
from tests.oracle import optimum

SMALL = bmatch.Problem.from_matrix([[4, 2, 2], [3, None, 3]], robot_capacity=[2, 3], task_capacity=[2, 0, 1])


@pytest.mark.parametrize(("policy", "concurrency"), [("auction", None), ("proposals", None), ("proposals", 1)])
async def test_a_cluster_reaches_the_optimum_and_leaves_no_process(policy, concurrency):
    before = set(psutil.Process().children())
    result = await bmatch.run(SMALL, policy=policy, processes=2, concurrency=concurrency)
    assert (result.status, result.total, result.stats.processes) == ("core", optimum(SMALL)[0], 2)
    assert set(psutil.Process().children()) <= before


@pytest.mark.parametrize("policy", ["auction", "proposals"])
@pytest.mark.parametrize("matrix", [[], [[None]]])
async def test_a_problem_with_no_pairs_is_its_own_core(matrix, policy):
    result = await bmatch.run(bmatch.Problem.from_matrix(matrix), policy=policy, processes=1)
    assert (result.status, result.total, result.matches) == ("core", 0, ())


def test_agents_get_a_process_each_up_to_sixteen_and_then_share():
    assert node_count(bmatch.Problem.from_matrix(np.ones((8, 8))), None) == 16
    assert node_count(bmatch.Problem.from_matrix(np.ones((8, 9))), None, cores=1) == 2


def test_a_node_is_given_only_the_weights_of_its_own_agents():
    problem = bmatch.Problem.from_matrix([[11, 12], [21, 22]])
    configs, _ = place(problem, Market.of(problem), ["a", "b", "c", "d"])
    weights = [[agent.weights[:] for agent in config.agents] for config in configs]
    assert weights == [[[11, 12]], [[21, 22]], [[11, 21]], [[12, 22]]]
