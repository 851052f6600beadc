"""A problem holds the user's numbers exactly, says how far it rounded them, or refuses them."""

from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmatch_matching.errors import InputError, InputWarning
from bmatch_matching.problem.problem import Problem, value_fits
from bmatch_matching.reductions.market import Market
from tests.oracle import pairs_of
from tests.problems import seeded

NAN, INF = float("nan"), float("inf")


def held(problem):
    return [count * Fraction(problem.unit) for count in problem.weights.tolist()]


@pytest.mark.parametrize(
    ("row", "unit", "counts"),
    [
        ([0.1, 0.2, 0.3], "0.1", [1, 2, 3]),
        (np.array([0.1, 0.7], np.float32), "0.1", [1, 7]),
        ([Decimal("1.50"), 2, -0.25], "0.25", [6, 8, -1]),
        ([200, -300], "100", [2, -3]),
        ([-4], "4", [-1]),
        ([0, 0.0], "1", [0, 0]),
        ([1e-300, 3e-300], "1e-300", [1, 3]),
        ([2**53 + 1, 1.0], "1", [2**53 + 1, 1]),
        ([0.1 + 0.2, 0.1], "4e-17", [7500000000000001, 2500000000000000]),
        (np.array([200, 255], np.uint8), "5", [40, 51]),
        ([2.0] * 300 + [0.5], "0.5", [4] * 300 + [1]),
    ],
)
def test_weights_are_counted_exactly_in_the_largest_unit(row, unit, counts):
    problem = Problem.from_matrix(row[None] if isinstance(row, np.ndarray) else [row])
    assert (problem.unit, problem.weights.tolist(), problem.rounding) == (Decimal(unit), counts, 0)


@pytest.mark.filterwarnings("ignore:the weights have too many digits")
@seeded(300)
@given(
    st.lists(st.floats(-1e15, 1e15), min_size=1, max_size=5)
    | st.lists(st.floats(-1, 1) | st.integers(-999, 999), min_size=1, max_size=5)
    | st.lists(st.decimals(-1000, 1000, places=24), min_size=1, max_size=5),
    st.sampled_from([{}, {"fill": True}, {"minimize": True}]),
)
def test_rounding_bounds_the_error_of_any_total(row, mode):
    problem = Problem.from_matrix([row], robot_capacity=len(row), **mode)
    errors = [abs(kept - Fraction(str(weight))) for kept, weight in zip(held(problem), row, strict=True)]
    assert sum(errors) <= Fraction(problem.rounding)
    assert problem.wide or value_fits(int(problem.values.max()), 1)
    assert not mode or problem.values.min() > 0


def test_floats_too_fine_to_keep_are_rounded_and_say_so():
    weights = np.random.default_rng(0).random((30, 30)) * 1000
    with pytest.warns(InputWarning, match="were rounded, which moves any total by at most 0.0"):
        problem = Problem.from_matrix(weights, minimize=True)
    worst = max(abs(kept - Fraction(str(w))) for kept, w in zip(held(problem), weights.ravel(), strict=True))
    assert 0 < 30 * worst <= Fraction(problem.rounding) < 1e-9


@pytest.mark.parametrize("huge", [10**309, -(10**3000), Fraction(10**400, 3), Decimal("1e999999999")])
def test_a_weight_beyond_the_largest_float_is_refused_by_place(huge):
    with pytest.raises(InputError, match=r"robot 'r2', task 't1': the weight .* is too large.*--forbidden"):
        Problem.from_matrix([[1, 3], [huge, None]])


def test_the_ambient_decimal_precision_changes_nothing():
    with localcontext(prec=2):
        problem = Problem.from_matrix([[Decimal("1234.567"), Decimal("0.001")]])
    assert held(problem) == [Fraction("1234.567"), Fraction("0.001")]


@pytest.mark.parametrize(("blank", "minimize"), [(None, False), (NAN, False), (-INF, False), (INF, True)])
@pytest.mark.parametrize("wrap", [list, np.array])
def test_a_blank_or_infinitely_bad_cell_forbids_the_pair(blank, minimize, wrap):
    assert pairs_of(Problem.from_matrix(wrap([[blank, 1], [2, blank]]), minimize=minimize)) == [(0, 1, 1), (1, 0, 2)]


def test_pairs_may_come_in_any_order_and_sides_may_share_an_id():
    problem = Problem.from_pairs([("b", "a", 1), ("a", "b", 2), ("a", "a", 3)], robots=["a", "b", "idle"])
    assert (problem.robots, problem.tasks) == (("a", "b", "idle"), ("a", "b"))
    assert pairs_of(problem) == [(0, 0, 3), (0, 1, 2), (1, 0, 1)]


@pytest.mark.parametrize(
    ("matrix", "options", "complaint"),
    [
        ([[1, INF]], {}, "task 't2': the weight Infinity is not a finite number"),
        ([[1, "2"]], {}, "task 't2': the weight '2' is not a number"),
        ([[2, True]], {}, "True is not a number"),
        ([[1, 2], [3]], {}, "row 2 of the matrix has 1 weights"),
        ([1, 2], {}, "must be a matrix"),
        ([[1]], {"robots": ["a", "b"]}, "2 robots"),
        ([[1, 2]], {"tasks": ["a", "a"]}, "task 'a' is listed twice"),
        ([[1]], {"robots": [""]}, "non-empty string"),
        ([[1]], {"robots": ["a\ud800"]}, "not valid Unicode"),
        ([[1]], {"robot_capacity": [-1]}, "robot 'r1' must not be negative"),
        ([[1]], {"robot_capacity": 1.5}, "whole number"),
        ([[1]], {"robot_capacity": 2**63}, "64 bits"),
        ([[1]], {"task_capacity": [1, 1]}, "1 tasks but 2 task capacities"),
        ([[1]], {"task_capacity": {"t9": 1}}, "unknown task 't9'"),
    ],
)
def test_a_bad_matrix_is_refused_with_the_cause(matrix, options, complaint):
    with pytest.raises(InputError, match=complaint):
        Problem.from_matrix(matrix, **options)


@pytest.mark.parametrize(
    ("pairs", "complaint"),
    [
        ([("a", "x", 1), ("a", "y", 1), ("a", "x", 2)], "robot 'a' and task 'x' are listed twice"),
        ([("a", "x", 1), ("b", "x", 1)], "pair 2: unknown robot 'b'"),
        ([("a", "x")], "pair 1: expected"),
        ([("a", "x", 1.0), ("a", "y", NAN)], "task 'y': the weight NaN"),
    ],
)
def test_bad_pairs_are_refused_with_the_cause(pairs, complaint):
    with pytest.raises(InputError, match=complaint):
        Problem.from_pairs(pairs, robots=["a"])


def test_the_market_drops_what_can_never_be_used():
    market = Market.of(
        Problem.from_matrix([[1, 2, 0], [3, 4, 5], [-1, 6, 7]], robot_capacity=[2**62, 0, 1], task_capacity=[9, 9, 0])
    )
    assert (market.robot_capacity.tolist(), market.task_capacity.tolist()) == ([2, 0, 1], [1, 2, 0])
    assert [market.row(robot)[1].tolist() for robot in range(3)] == [[1, 2], [], [6]]
    assert [market.column(task)[0].tolist() for task in range(3)] == [[0], [0, 2], []]
