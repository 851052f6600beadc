"""A narrow float means its shortest decimal, or what it holds once its steps are wider than a tenth."""

import numpy as np
import pytest

from bmatch_matching.problem.numbers import as_decimal
from bmatch_matching.problem.singles import widened


@pytest.mark.filterwarnings("error")
def test_arithmetic_finds_what_printing_does():
    rng = np.random.default_rng(0)
    few_bits = np.ldexp(np.arange(-130, 130)[:, None], np.arange(-30, 26)).ravel()  # Powers of two, and exact ties.
    spread = rng.normal(size=30_000) * 10.0 ** rng.integers(-7, 9, 30_000)
    odd = [0.1, -0.0, np.inf, np.nan, 1e-45, 3.4e38, 2**24 - 1]
    singles = np.concatenate([few_bits, few_bits + 4096, spread, spread.round(2), odd]).astype(np.float32)
    fine = singles[~(np.abs(singles) >= 2**20)]
    np.testing.assert_array_equal(widened(fine), fine.astype(str).astype(np.float64))
    coarse = singles[np.abs(singles) >= 2**20]
    assert widened(coarse).tolist() == coarse.tolist()
    assert widened(np.array([0.1], np.float16)).tolist() == [0.1]


def test_an_array_is_read_as_each_of_its_numbers_is():
    rng = np.random.default_rng(0)
    halves, singles = np.arange(2**16, dtype=np.uint16)[::7], rng.integers(2**32, size=5000, dtype=np.uint32)
    for floats in (halves.view(np.float16), singles.view(np.float32)):
        floats = floats[np.isfinite(floats)]
        assert list(map(as_decimal, widened(floats))) == list(map(as_decimal, floats))
        assert all(as_decimal(each) == int(each) for each in floats if each == np.rint(each))
