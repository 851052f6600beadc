import numpy as np
import pytest

import bmatch
from bmatch.cluster.locality import homes
from bmatch_matching.reductions.market import Market


@pytest.mark.parametrize("nodes", [2, 3, 4])
def test_nodes_get_equal_parts_of_each_side_and_most_matches_stay_within_one(nodes):
    robots, tasks = np.random.default_rng(0).random((2, 120, 2)) * 100
    problem = bmatch.Problem.from_matrix(200 - np.rint(np.linalg.norm(robots[:, None] - tasks, axis=2)))
    robot_home, task_home = homes(Market.of(problem), nodes).reshape(2, -1)
    assert np.bincount(robot_home).tolist() == np.bincount(task_home).tolist() == [120 // nodes] * nodes
    matches = bmatch.solve(problem).matches
    assert np.mean([robot_home[int(m.robot[1:]) - 1] == task_home[int(m.task[1:]) - 1] for m in matches]) > 0.7


def test_a_lopsided_problem_with_idle_agents_is_placed_and_solved():
    problem = bmatch.Problem.from_matrix([[k % 3 or None for k in range(60)]], robot_capacity=5)
    assert bmatch.simulate(problem, processes=4).total == 10
