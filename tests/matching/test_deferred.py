"""A problem's default ids and columns, and a result's matches, are built late, and nobody can tell."""

import copy
import dataclasses
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor

import msgspec
import numpy as np
import pytest

import bmatch
from bmatch_matching.deferred import held
from tests.matching.markets import awkward


def problem():
    return bmatch.Problem.from_matrix([[5, 4.5, None], [3, 1, 2]], robot_capacity={"r2": 2}, minimize=True)


WAYS = [
    lambda x: x,
    copy.copy,
    copy.deepcopy,
    dataclasses.replace,
    lambda x: pickle.loads(pickle.dumps(x)),
    lambda x: pickle.loads(pickle.dumps(x, 0)),
    lambda x: type(x)(**vars(x)),
]


@pytest.mark.parametrize("through", WAYS)
def test_an_unread_field_survives(through):
    stated = through(problem())
    assert (stated.robots, stated.tasks) == (("r1", "r2"), ("t1", "t2", "t3"))
    result = bmatch.solve(problem())
    assert through(result) == bmatch.Result.from_json(result.to_json())
    assert [match["task"] for match in dataclasses.asdict(bmatch.solve(stated))["matches"]] == ["t1", "t2", "t3"]


def test_a_result_is_built_once_stays_frozen_and_lets_its_problem_go():
    stated = problem()
    result, weights = bmatch.solve(stated), weakref.ref(stated.weights)
    assert "robots" not in held(stated) and "matches" not in held(result)
    del stated
    assert weights() is None
    assert result.payoffs is result.payoffs
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.matches = ()


@pytest.mark.parametrize("through", WAYS)
def test_a_full_array_is_solved_without_its_columns_and_still_has_them(through):
    stated = bmatch.Problem.from_matrix(np.array([[1, 2, 9], [7, 3, 8]]))
    assert [match.task for match in bmatch.solve(stated).matches] == ["t3", "t1"]
    assert "columns" not in held(stated)
    assert through(stated).columns.tolist() == [0, 1, 2, 0, 1, 2]
    assert not stated.columns.flags.writeable


def test_whatever_reads_the_attributes_finds_every_field_and_no_more():
    for each in (problem(), bmatch.solve(problem())):
        assert vars(each).keys() == {field.name for field in dataclasses.fields(each)}
    assert len(msgspec.to_builtins(bmatch.solve(problem()))["matches"]) == 3
    assert "Match(robot='r1'" in repr(bmatch.solve(problem()))


def test_a_subclass_is_set_up_by_its_own_init():
    @dataclasses.dataclass(frozen=True)
    class Noted(bmatch.Problem):
        notes: list = dataclasses.field(default_factory=list)

    noted = Noted.from_matrix(np.array([[1, 2]]))
    assert (type(noted), noted.notes, bmatch.solve(noted).total) == (Noted, [], 2)


def test_threads_may_share_a_problem_and_a_result():
    with ThreadPoolExecutor(4) as pool:
        for seed in range(12):
            alone, shared = bmatch.solve(awkward(seed)), awkward(seed)
            assert set(pool.map(lambda stated: bmatch.solve(stated).matches, [shared] * 4)) == {alone.matches}
            assert all(each is alone.payoffs for each in pool.map(lambda result: result.payoffs, [alone] * 4))
