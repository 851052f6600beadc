"""A value becomes whole units exactly."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmatch.fleet.robot.valuer import _units


@given(
    st.integers(-5, 10**6) | st.floats(-1, 1e6) | st.decimals(-1, 10**6, places=4) | st.sampled_from([0.0025, 0.0035]),
    st.sampled_from(["1", "0.001", "0.25", "20"]),
)
def test_a_value_goes_to_the_nearest_unit_and_never_down_to_nothing(worth, unit):
    exact = Fraction(str(worth)) / Fraction(unit)
    assert _units(worth, unit) == (max(1, round(exact)) if exact > 0 else 0)


@pytest.mark.parametrize(("worth", "units"), [(None, 0), (float("nan"), 0), (-np.inf, 0), (np.float32(0.1), 100)])
def test_odd_values(worth, units):
    assert _units(worth, "0.001") == units


@pytest.mark.parametrize("worth", [np.inf, 10**400, 1e10, Decimal("1e999999999")], ids=range(4))
def test_too_large_a_value_names_the_option(worth):
    with pytest.raises(ValueError, match="see --resolution"):
        _units(worth, "0.001")
