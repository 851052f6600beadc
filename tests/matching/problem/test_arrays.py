"""An array means its numbers, whatever its type, shape and layout in memory."""

import numpy as np
import pytest

import bmatch

LAYOUTS = [
    lambda array: array,
    np.asfortranarray,
    lambda array: array[::-1].repeat(2, axis=1)[::-1, ::2],
    lambda array: np.broadcast_to(array, array.shape),  # Which is read-only.
]


def samples(dtype, shape):
    rng = np.random.default_rng(0)
    small = rng.integers(0, 9, shape)
    yield small.astype(dtype)
    if dtype.kind in "iu":
        ends = np.iinfo(dtype)
        yield (ends.max - small.astype(object)).astype(dtype)
        yield (ends.min + small.astype(object)).astype(dtype)
        yield np.where(small % 3 == 0, ends.max, ends.min + small.astype(object)).astype(dtype)
    if dtype.kind == "f":
        yield (small / 4 - 1).astype(dtype)


@pytest.mark.parametrize("dtype", ["?", "i1", "u1", ">i4", "i8", "u8", "f2", "f4", ">f4", "f8", ">f8", "g"])
@pytest.mark.parametrize("minimize", [False, True])
def test_an_array_is_solved_as_its_python_numbers_are(dtype, minimize):
    for shape in [(1, 1), (1, 4), (5, 3)]:
        capacity = np.arange(2 * shape[0], dtype=np.int16)[1::2]
        for array in samples(np.dtype(dtype), shape):
            rows = (array.astype(float) if array.dtype.kind == "f" else array).tolist()
            plain = bmatch.Problem.from_matrix(rows, robot_capacity=capacity.tolist(), minimize=minimize)
            for layout in LAYOUTS:
                stated = bmatch.Problem.from_matrix(layout(array), robot_capacity=capacity, minimize=minimize)
                bmatch.verify(plain, bmatch.solve(stated))


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0)])
@pytest.mark.parametrize("dtype", [bool, int, float, np.float32])
def test_an_array_without_cells_has_no_matches(shape, dtype):
    problem = bmatch.Problem.from_matrix(np.zeros(shape, dtype), robot_capacity=np.ones(shape[0], int), fill=True)
    result = bmatch.solve(problem)
    bmatch.verify(problem, result)
    assert (result.matches, len(result.payoffs["robots"]), len(result.payoffs["tasks"])) == ((), *shape)


def test_the_callers_arrays_stay_the_callers():
    weights, capacity = np.array([[1, 2], [4, 3]]), np.array([1, 1])
    problem = bmatch.Problem.from_matrix(weights, robot_capacity=capacity)
    weights[:], capacity[:] = 0, 0
    assert bmatch.solve(problem).total == 6


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", ">f8", "g"])
def test_an_infinite_weight_is_named_without_a_warning(dtype):
    with pytest.raises(bmatch.InputError, match="robot 'r2', task 't1': the weight Infinity is not a finite"):
        bmatch.Problem.from_matrix(np.array([[1, 2], [np.inf, 3]], dtype))


def test_a_bad_weight_in_a_full_array_is_named():
    weights = np.array([[1, 2, 3], [4, 5, np.finfo(np.longdouble).max]], np.longdouble)
    if np.finfo(np.longdouble).max == np.finfo(float).max:
        pytest.skip("long doubles are doubles here")
    with pytest.raises(bmatch.InputError, match="robot 'r2', task 't3'"):
        bmatch.Problem.from_matrix(weights)
