"""Keeps `make test` short. What is marked here still runs in `make test-slow`."""

import pytest


def first_quick(cases):
    """For `parametrize`: every case but the first is slow."""
    first, *rest = cases
    return [first, *(pytest.param(case, marks=pytest.mark.slow) for case in rest)]
