"""Masks, narrow types and vast sizes: each is read exactly, or refused."""

import itertools
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import bmatch
from bmatch import InputError, Problem
from bmatch_matching.problem.numbers import to_number

MASKED = np.ma.array([[9, 1], [2, 8]], mask=[[1, 0], [0, 1]])
VAST = 10**12


def weights_of(problem):
    return [to_number(count, problem.unit) for count in problem.weights.tolist()]


def vast(*shape, value=1):
    return np.broadcast_to(value, shape)


@pytest.mark.parametrize(
    "rows",
    [
        MASKED,
        list(MASKED),
        tuple(MASKED.astype(np.float32)),
        list(MASKED.astype(object)),
        [list(row) for row in MASKED],
        [MASKED[0], [2, None]],
        np.array([[np.ma.masked, 1], [2, np.ma.masked]], object),
        np.fromiter(MASKED, object),
    ],
)
def test_a_masked_cell_forbids_its_pair(rows):
    problem = Problem.from_matrix(rows)
    assert (weights_of(problem), problem.columns.tolist()) == ([1, 2], [1, 0])


@pytest.mark.parametrize("kind", [np.int8, np.float32, np.float64, object])
@pytest.mark.parametrize(("mask", "kept"), [([0, 1, 0], [7, 5]), (False, [7, 6, 5]), (True, [])])
def test_a_masked_weight_is_left_out_of_a_list_of_pairs(kind, mask, kept):
    weights = np.ma.array([5, 6, 7], kind, mask=mask)
    assert weights_of(Problem.from_indices("ab", "xy", [1, 0, 0], [0, 1, 0], weights)) == kept


def test_a_series_of_weights_goes_by_position():
    weights = pd.Series([0.1, 7], index=[1, 0], dtype=np.float32)
    assert weights_of(Problem.from_indices("ab", "x", [1, 0], [0, 0], weights)) == [7, Decimal("0.1")]


def test_a_mask_on_anything_but_a_weight_is_refused():
    half = np.ma.array([0, 1], mask=[0, 1])
    with pytest.raises(InputError, match="pair 2: the robot index is masked"):
        Problem.from_indices("ab", "xy", half, [0, 1], [1, 2])
    with pytest.raises(InputError, match="pair 2: the task index is masked"):
        Problem.from_indices("ab", "xy", [0, 1], half, [1, 2])
    for name, given in itertools.product(("robot_capacity", "robot_minimum"), (half, list(half))):
        with pytest.raises(InputError, match="of robot 'r2' must be a whole number"):
            Problem.from_matrix(MASKED.data, **{name: given})
    for mask in (MASKED > 5, list(MASKED > 5)):
        with pytest.raises(InputError, match="mask of booleans"):
            Problem.from_matrix(MASKED.data, forbidden=mask)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", ["coo", "csr", "csc"])
@pytest.mark.parametrize(
    ("kind", "entries", "total"),
    [
        (np.bool_, [True, False, True], 1),
        (np.int8, [100, 100], 200),
        (np.int8, [-128, -128], -256),
        (np.uint8, [255, 1], 256),
        (np.int32, [2**31 - 1, 1], 2**31),
        (np.int64, [2**63 - 1, 2], 2**63 + 1),
        (np.uint64, [2**64 - 1, 2], 2**64 + 1),
        (np.float32, [2**24, 1], 2**24 + 1),
        (np.float32, [0.1, 0.6], Decimal("0.7")),
        (np.float32, [2.0**127, 2.0**127], 2**128),
        (np.float64, [1e16, 1], 10**16 + 1),
        (np.float64, [1e308, 1e308], 2 * 10**308),
        (np.float64, [0.1, 0.2], Decimal("0.3")),
    ],
)
def test_duplicates_in_a_sparse_matrix_add_up_exactly(layout, kind, entries, total):
    data, lines = np.array([*entries, 1], kind), [0] * len(entries) + [1]
    parts = (data, (lines, lines)) if layout == "coo" else (data, lines, [0, len(entries), len(data)])
    matrix = getattr(sparse, f"{layout}_array")(parts, shape=(2, 2))
    problem = Problem.from_matrix(matrix)
    assert (weights_of(problem), problem.rounding, matrix.nnz) == ([total, 1], 0, len(data))


def test_a_sparse_matrix_with_duplicates_still_forbids():
    places = [0, 0, 0, 0, 0, 0], [0, 0, 1, 1, 2, 3]
    floats = sparse.coo_array((np.array([1, 2, np.nan, 1, 1e16, -np.inf], np.float32), places))
    assert weights_of(Problem.from_matrix(floats, forbidden=1e16)) == [3]
    booleans = sparse.coo_array(([False, False, True, False, False, True], places))
    assert Problem.from_matrix(booleans).columns.tolist() == [1, 3]


def from_file(folder, array, **options):
    np.save(folder / "weights.npy", array)
    return bmatch.load(folder / "weights.npy", **options)


WAYS = {
    "array": lambda row, _: Problem.from_matrix(row[None]),
    "other byte order": lambda row, _: Problem.from_matrix(row[None].astype(row.dtype.newbyteorder())),
    "rows": lambda row, _: Problem.from_matrix([row]),
    "mixed rows": lambda row, _: Problem.from_matrix([row, [None, None]]),
    "scalars": lambda row, _: Problem.from_matrix([list(row)]),
    "masked": lambda row, _: Problem.from_matrix(np.ma.array([row, row], mask=[[0, 0], [1, 1]])),
    "mixed frame": lambda row, _: Problem.from_matrix(pd.DataFrame({"a": row[:1], "b": row[1:], "c": [None]})),
    "indices": lambda row, _: Problem.from_indices("a", "xy", [0, 0], [0, 1], row),
    "file": lambda row, folder: from_file(folder, row[None]),
    "file as a table": lambda row, folder: from_file(folder, row[None], range="A1:B1"),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("kind", "number"),
    [
        (np.float32, 123456792),
        (np.float32, -(2**100)),
        (np.float32, 2097152.25),
        (np.float16, 65504),
        (np.float16, 300.25),
    ],
)
def test_a_large_narrow_float_keeps_every_digit_and_a_tenth_stays_a_tenth(tmp_path, way, kind, number):
    problem = WAYS[way](np.array([number, 0.1], kind), tmp_path)
    assert (weights_of(problem), problem.rounding) == ([number, Decimal("0.1")], 0)


def test_a_narrow_float_is_read_alike_in_pandas_own_type_and_as_a_penalty():
    frame = pd.DataFrame({"a": [123456792, 0.1, None]}, dtype="Float32")
    problem = Problem.from_matrix(frame, load_penalty=np.float32(123456792))
    assert (weights_of(problem), problem.load_penalty) == ([123456792, Decimal("0.1")], 123456792)


@pytest.mark.parametrize(
    "build",
    [
        lambda: Problem.from_matrix(sparse.coo_array((VAST, VAST))),
        lambda: Problem.from_matrix(sparse.csr_array((1, VAST))),
        lambda: Problem.from_matrix(vast(10**6, 10**6)),
        lambda: Problem.from_matrix(vast(10**6, 10**6, value=0.5), forbidden=3),
        lambda: Problem.from_matrix(np.ma.array(vast(10**6, 10**6))),
        lambda: Problem.from_matrix(pd.DataFrame(index=range(VAST))),
        lambda: Problem.from_matrix(np.zeros((VAST, 0))),
        lambda: Problem.from_matrix([[1] * 10**6] * 10**6),
        lambda: Problem.from_matrix([vast(VAST)]),
        lambda: Problem.from_matrix([range(10**30)]),
        lambda: Problem.from_matrix([[vast(VAST)]]),
        lambda: Problem.from_matrix([[1]], robots=range(VAST)),
        lambda: Problem.from_matrix([[1]], robot_capacity=vast(VAST)),
        lambda: Problem.from_matrix([[1]], task_minimum=vast(1, VAST)),
        lambda: Problem.from_matrix([[1]], forced=vast(VAST, 2, value=0)),
        lambda: Problem.from_matrix([[1]], forbidden=vast(10**6, 10**6, value=True)),
        lambda: Problem.from_matrix([[1]], forbidden=sparse.coo_array((VAST, VAST), dtype=bool)),
        lambda: Problem.from_indices(range(VAST), "x", [0], [0], [1]),
        lambda: Problem.from_indices("a", "x", range(VAST), [0], [1]),
        lambda: Problem.from_indices("a", "x", [0], [0], vast(1, VAST)),
        lambda: Problem.from_indices("a", "x", vast(VAST, value=0), vast(VAST, value=0), vast(VAST)),
        lambda: Problem.from_pairs([], tasks=range(VAST)),
    ],
)
def test_an_absurd_shape_is_refused(build):
    with pytest.raises(InputError):
        build()


@pytest.mark.parametrize("shape", [(VAST, VAST), (VAST, 0), (1, 10**7 + 1)])
def test_an_absurd_shape_in_a_file_is_refused(tmp_path, shape):
    with (tmp_path / "vast.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"shape": shape, "fortran_order": False, "descr": "|i1"})
        file.truncate(2 * 10**7)
    with pytest.raises(InputError, match=r"vast\.npy.*beyond the limit"):
        bmatch.load(tmp_path / "vast.npy")


def test_a_large_sparse_matrix_takes_a_sparse_mask():
    size, places = (10**6, 10**6), ([0, 999_999], [5, 999_999])
    weights, mask = (sparse.coo_array((data, places), shape=size) for data in ([3, 4], [False, True]))
    assert weights_of(Problem.from_matrix(weights, forbidden=mask)) == [3]
