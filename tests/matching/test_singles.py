"""A narrow float means its shortest decimal."""

import numpy as np
import pytest

from bmatch_matching.singles import widened


@pytest.mark.filterwarnings("error")
def test_arithmetic_finds_what_printing_does():
    rng = np.random.default_rng(0)
    few_bits = np.ldexp(np.arange(-130, 130)[:, None], np.arange(-30, 26)).ravel()  # Powers of two, and exact ties.
    spread = rng.normal(size=30_000) * 10.0 ** rng.integers(-7, 9, 30_000)
    odd = [0.1, -0.0, np.inf, np.nan, 1e-45, 3.4e38, 2**24 - 1]
    singles = np.concatenate([few_bits, few_bits + 4096, spread, spread.round(2), odd]).astype(np.float32)
    np.testing.assert_array_equal(widened(singles), singles.astype(str).astype(np.float64))
    assert widened(np.array([0.1], np.float16)).tolist() == [0.1]
