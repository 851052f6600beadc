"""`bmatch.solve`: the core, found centrally."""

import time
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from bmatch_matching.certificate import verify
from bmatch_matching.errors import VerificationError
from bmatch_matching.market import Market
from bmatch_matching.problem import Problem
from bmatch_matching.quick_check import is_core
from bmatch_matching.result import Deal, Result, Stats, Terms
from bmatch_matching.splits import Split, check_split, resplit, split_deals
from bmatch_matching.transfers import paths_transfers

INTERPRETED_PAIRS = 4000  # Up to here, loading the compiled loop takes longer than doing without it.


def solve(problem: Problem, *, split: Split | None = None) -> Result:
    """Paths Transfers, with the certificate checked. `stats.activations` counts its steps."""
    check_split(split)
    began = time.perf_counter()
    result = _in_tiers(problem, split) if problem.wide else _at_once(problem, split)
    return replace(result, stats=Stats(result.stats.activations, seconds=round(time.perf_counter() - began, 6)))


def _in_tiers(problem: Problem, split: Split | None) -> Result:
    from bmatch_matching.tiers import Tiers

    tiers = Tiers(problem)
    for tier in tiers:
        tiers.record(_at_once(tier, None))
    return resplit(problem, tiers.result(), split)


def _at_once(problem: Problem, split: Split | None) -> Result:
    market = Market.of(problem)
    compiled = len(market.values) > INTERPRETED_PAIRS or _compiled.cache_info().currsize
    prepare: Any = _compiled if compiled else lambda kernel: kernel
    arrays = [
        _read_only(array)
        for array in (market.starts, market.columns, market.values, market.robot_capacity, market.task_capacity)
    ]
    matched, _, task_price, cases = prepare(paths_transfers)(*arrays)
    pairs = np.flatnonzero(matched)
    robots, tasks = np.searchsorted(market.starts, pairs, side="right") - 1, market.columns[pairs]
    shares = (market.values[pairs] - task_price[tasks], task_price[tasks])
    if not prepare(is_core)(*arrays, matched, shares[1]):
        raise VerificationError("Paths Transfers ended outside the core; this is a bug in bmatch")
    deals = list(map(Deal, *(column.tolist() for column in (robots, tasks, *shares))))
    terms = Terms.of(problem, market)
    if split is not None:
        terms, deals = split_deals(market, terms, deals, split)
    result = terms.result(deals, status="core", stats=Stats(int(cases.sum())))
    if split is not None:
        verify(problem, result)
    return result


@cache
def _compiled(kernel: Any) -> Any:
    import numba

    try:
        return numba.njit(cache=True, nogil=True)(kernel)
    except RuntimeError:  # There is nowhere to keep the cache.
        return numba.njit(nogil=True)(kernel)


def _read_only(array: np.ndarray) -> np.ndarray:
    """Numba would compile once more for each mix of writable and read-only arguments."""
    view = array.view()
    view.flags.writeable = False
    return view
