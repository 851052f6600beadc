"""`bmatch.solve`: the core, found centrally."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from bmatch_matching.deferred import deferred, maker
from bmatch_matching.errors import VerificationError
from bmatch_matching.problem.numbers import Integers, exact_sum, to_number
from bmatch_matching.problem.problem import Problem
from bmatch_matching.reductions.market import Market
from bmatch_matching.result.certificate import verify
from bmatch_matching.result.result import Deal, Result, Stats, Terms
from bmatch_matching.result.splits import Split, check_split, resplit, split_deals, split_for
from bmatch_matching.solver.feasibility import check_feasible
from bmatch_matching.solver.quick_check import is_core
from bmatch_matching.solver.scaling import CoreFinder
from bmatch_runtime.interpreted import warn_if_interpreted

_UNREAD = np.zeros(0, np.int32)  # The loops need no columns where every pair is allowed.
_CORE = {"status": "core", "gap": None, "left_out": (), "misbehaving": (), "load_penalty": 0, "penalty": 0, "unmet": 0}


def solve(problem: Problem, *, split: Split | None = None) -> Result:
    """Paths Transfers, with the certificate checked. `stats.activations` counts its steps, and any bids before them.

    Raises Infeasible if the minimums and forced pairs cannot all be met.
    """
    check_split(split)
    warn_if_interpreted()
    began = time.perf_counter()
    if problem.wide:
        result = _in_tiers(problem, split)
    elif problem.constraints:
        return _with_constraints(problem, split, began)
    elif split is not None:
        result = _split(problem, split)
    else:
        return _Solved(problem).result(began)
    return replace(result, stats=_stats(result.stats.activations, began))


def _stats(steps: int, began: float) -> Stats:
    return Stats(steps, seconds=round((time.perf_counter() - began) * 1e6) / 1e6)


def _in_tiers(problem: Problem, split: Split | None) -> Result:
    from bmatch_matching.solver.tiers import Tiers

    check_feasible(problem)
    tiers = Tiers(problem)
    for tier in tiers:
        tiers.record(solve(tier))
    return resplit(problem, tiers.result(), split)


def _split(problem: Problem, split: Split) -> Result:
    solved = _Solved(problem)
    return _checked(problem, Market.of(problem), solved.terms(), solved, split)


def _checked(problem: Problem, market: Market, terms: Terms, solved: "_Solved", split: Split | None) -> Result:
    terms, deals = split_deals(market, terms, solved.deals(), split) if split else (terms, solved.deals())
    result = terms.result(deals, status="core", stats=Stats(solved.steps))
    verify(problem, result)
    return result


def _with_constraints(problem: Problem, split: Split | None, began: float) -> Result:
    """The market's certificate and the minimums are checked now. The shares are split when they are read."""
    market = Market.of(problem)
    terms, stand_ins = Terms.of(problem, market), market.stand_ins
    assert stand_ins
    game = market.robot_capacity, market.task_capacity, market.starts, market.columns, market.values
    bonuses = np.array(stand_ins.robot_bonus, np.int64), np.array(stand_ins.task_bonus, np.int64)
    solved = _Solved(Problem((), (), *game, market.unit, False, False, 0, 0), bonuses)  # It is never asked for ids.
    robots, tasks, values = solved.matches()
    real = (robots < len(problem.robots)) & (tasks < len(problem.tasks))
    forced = np.array(stand_ins.forced, np.int64).reshape(-1, 3)
    value, loads = exact_sum(values[real]) + exact_sum(forced[:, 2]), []
    for side, agents in enumerate((robots, tasks)):
        value -= exact_sum(bonuses[side][agents[real]])
        loads.append(np.bincount(np.append(agents[real], forced[:, side]), minlength=len(bonuses[side])).tolist())
    if stand_ins.unmet(*loads):
        check_feasible(problem)
        raise VerificationError("a minimum is unmet, though all can be met; this is a bug in bmatch")

    def spell() -> Result:
        return _checked(problem, market, terms, solved, split_for(problem, split))

    fields = {
        "total": terms.total(sum(loads[0]), value),
        "offset": to_number(problem.offset, problem.unit),
        "stats": _stats(solved.steps, began),
        "rounding": problem.rounding,
        "minimize": problem.minimize,
        "fill": problem.fill,
        "load_penalty": problem.load_penalty,
        "penalty": to_number(stand_ins.cost(loads[0]), problem.unit),
    }
    return _core(fields, cache(spell))


def _core(fields: dict[str, Any], in_full: Callable[[], Result]) -> Result:
    """Its matches and payoffs are built when one of them is read."""
    makers = {"matches": lambda: in_full().matches, "payoffs": lambda: in_full().payoffs}
    return deferred(Result, _CORE | fields, makers)


class _Solved:
    """A checked core, in arrays. It holds nothing as large as the problem's pairs, since a result keeps it."""

    def __init__(self, problem: Problem, bonuses: tuple[Integers, Integers] | None = None) -> None:
        starts, weights, robots, tasks = (
            np.ascontiguousarray(problem.starts, np.int64),
            np.ascontiguousarray(problem.weights, np.int64),
            np.ascontiguousarray(problem.robot_capacity, np.int64),
            np.ascontiguousarray(problem.task_capacity, np.int64),
        )
        complete = len(weights) == len(robots) * len(tasks)
        columns = _UNREAD if complete else np.ascontiguousarray(problem.columns, np.int32)
        self._sign = -1 if problem.minimize else 1
        market = (starts, columns, weights), self._sign, problem.offset, robots, tasks
        finder = CoreFinder(*market, bonuses)
        pairs, shares = finder.core()
        if not is_core(*market, pairs, shares):
            raise VerificationError("Paths Transfers ended outside the core; this is a bug in bmatch")
        self.steps = finder.steps
        self._starts, self._pairs, self._shares = starts, pairs, shares
        self._tasks, self._weights = None if complete else columns[pairs], weights[pairs]
        self._ids = maker(problem, "robots"), maker(problem, "tasks")
        self._rules = problem.unit, problem.offset, problem.minimize, problem.fill, problem.rounding
        self._spelled: Result | None = None

    def terms(self) -> Terms:
        return Terms(self._ids[0](), self._ids[1](), *self._rules)

    def matches(self) -> tuple[Integers, Integers, Integers]:
        """The robot, the task and the value of each."""
        robots = self._starts.searchsorted(self._pairs, side="right") - 1
        tasks: Any = self._pairs - self._starts[robots] if self._tasks is None else self._tasks
        return robots, tasks, self._rules[1] + self._sign * self._weights

    def deals(self) -> list[Deal]:
        robots, tasks, values = self.matches()
        return list(map(Deal, *(column.tolist() for column in (robots, tasks, values - self._shares, self._shares))))

    def result(self, began: float) -> Result:
        unit, offset, minimize, fill, rounding = self._rules
        fields = {
            "total": to_number(exact_sum(self._weights), unit),
            "offset": to_number(offset, unit),
            "stats": _stats(self.steps, began),
            "rounding": rounding,
            "minimize": minimize,
            "fill": fill,
        }
        return _core(fields, self._in_full)

    def _in_full(self) -> Result:
        if self._spelled is None:
            self._spelled = self.terms().result(self.deals(), status="core", stats=Stats())
        return self._spelled
