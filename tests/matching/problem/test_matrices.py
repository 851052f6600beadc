"""What `from_matrix` makes of masks, marks and the types that an array can have."""

import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import bmatch
from bmatch import InputError, Problem
from tests.oracle import pairs_of

MASK = [[True, False], [False, False]]
REST = [(0, 1, 1), (1, 0, 2), (1, 1, 3)]


@pytest.mark.parametrize(
    ("weights", "forbidden"),
    [
        ([[999, 1], [2, 3]], 999),
        (np.array([[-1, 1], [2, 3]], np.int8), -1.0),
        ([[sys.maxsize, 1], [2, 3.0]], sys.maxsize),
        (np.array([[sys.maxsize, 1], [2, 3]]), sys.maxsize),
        (np.array([[sys.maxsize, 1], [2, 3]], float), sys.maxsize),
        (np.array([[1e30, 1], [2, 3]], np.float32), 1e30),
        ([[10**300, 1], [2, 3]], 1e300),
        ([[Decimal("0.1"), 1], [2, 3]], 0.1),
        (np.array([[np.inf, 1], [2, 3]]), np.inf),
        (scipy.sparse.csr_array([[9, 1], [2, 3]]), 9),
        (scipy.sparse.csr_array([[9, 1], [2, 3]]), MASK),
        ([["never", 1], [2, 3]], MASK),
        ([[3, 1], [2, 3]], np.array(MASK)),
        ([[3, 1], [2, 3]], scipy.sparse.csr_array(MASK)),
        (pd.DataFrame([[3, 1], [2, 3]]), pd.DataFrame(MASK).iloc[::-1, ::-1]),
    ],
)
def test_a_mark_or_a_mask_forbids(weights, forbidden):
    assert pairs_of(Problem.from_matrix(weights, forbidden=forbidden)) == REST


@pytest.mark.parametrize("mark", [1.5, 257, -255, float("nan"), float("inf")])
def test_a_mark_that_no_cell_can_equal_forbids_nothing(mark):
    assert len(Problem.from_matrix(np.array([[1, 2]], np.uint8), forbidden=mark).weights) == 2


@pytest.mark.parametrize("forbidden", ["x", True, [9], [[1, 0], [0, 0]], [[True, False]], [[True], [True, False]]])
def test_anything_else_is_no_mask(forbidden):
    with pytest.raises(InputError, match="one number, or a 2×2 mask of booleans"):
        Problem.from_matrix([[9, 1], [2, 3]], forbidden=forbidden)


@pytest.mark.parametrize(
    "wrap", [list, np.array, pd.DataFrame, scipy.sparse.csr_array, lambda rows: pd.DataFrame(rows, dtype="boolean")]
)
@pytest.mark.parametrize("objective", [{}, {"fill": True}, {"minimize": True}])
def test_false_is_a_pair_that_cannot_be(wrap, objective):
    result = bmatch.solve(Problem.from_matrix(wrap([[True, False], [True, False]]), tasks="xy", **objective))
    assert ([match.task for match in result.matches], result.total) == (["x"], 1)


def test_fractions_are_exact_if_they_end_and_otherwise_warn(recwarn):
    assert bmatch.solve(Problem.from_matrix([[Fraction(1, 8), Fraction(3, 1024)]])).total == Decimal("0.125")
    assert not recwarn
    for row in ([Fraction(1, 3)], [Fraction(1, 3), Fraction(2, 7), 0.1]):
        with pytest.warns(bmatch.InputWarning, match="rounded") as caught:
            result = bmatch.solve(Problem.from_matrix([row]))
        assert caught[0].filename == __file__
        assert 0 < abs(Fraction(result.total) - Fraction(1, 3)) <= Fraction(result.rounding) < 1e-15


@pytest.mark.parametrize("kind", ["m8[s]", "m8[ns]", "M8[D]", "M8[ns]", complex, str, bytes, [("a", int)]])
@pytest.mark.parametrize("wrap", [np.asarray, np.ma.asarray, lambda array: [list(row) for row in array]])
@pytest.mark.parametrize("forbidden", [None, 2])
def test_other_types_are_refused(kind, wrap, forbidden):
    with pytest.raises(InputError, match=r"robot 'r1', task 't1': the weight .* is not a number"):
        Problem.from_matrix(wrap(np.ones((2, 2), int).astype(kind)), forbidden=forbidden)
