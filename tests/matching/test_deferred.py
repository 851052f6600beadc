"""A problem's default ids and a result's matches are built late, and nobody can tell."""

import copy
import dataclasses
import pickle
import weakref

import pytest

import bmatch


def problem():
    return bmatch.Problem.from_matrix([[5, 4.5, None], [3, 1, 2]], robot_capacity={"r2": 2}, minimize=True)


@pytest.mark.parametrize(
    "through", [lambda x: x, copy.copy, copy.deepcopy, dataclasses.replace, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_an_unread_field_survives(through):
    stated = through(problem())
    assert (stated.robots, stated.tasks) == (("r1", "r2"), ("t1", "t2", "t3"))
    result = bmatch.solve(problem())
    assert through(result) == bmatch.Result.from_json(result.to_json())
    assert [match["task"] for match in dataclasses.asdict(bmatch.solve(stated))["matches"]] == ["t1", "t2", "t3"]


def test_a_result_is_built_once_stays_frozen_and_lets_its_problem_go():
    stated = problem()
    result, weights = bmatch.solve(stated), weakref.ref(stated.weights)
    assert "robots" not in vars(stated) and "matches" not in vars(result)
    del stated
    assert weights() is None
    assert result.payoffs is result.payoffs
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.matches = ()
