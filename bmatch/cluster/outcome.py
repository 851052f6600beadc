"""What `run` and `simulate` share: the way from tiers and from a coordinator to a result."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from bmatch_coordinator.fixed.coordinator import Coordinator
from bmatch_coordinator.fixed.progress import Progress
from bmatch_matching.problem.problem import Problem
from bmatch_matching.reductions.market import Market
from bmatch_matching.result.certificate import gap, verify
from bmatch_matching.result.result import Deal, Result
from bmatch_matching.solver.tiers import STAND_IN, Tiers


def within_limits(
    tiers: Tiers, timeout: float | None, max_activations: int | None, progress: Callable[[Progress], object] | None
) -> Iterator[tuple[Problem, dict[str, Any]]]:
    """Each tier with its options: what is left of the limits, and progress in the user's numbers."""

    def report(seen: Progress) -> None:
        activations = tiers.stats.activations + seen.activations
        if progress:
            stage = f"tier {tiers.number}: {seen.stage}"
            seen = replace(seen, unreachable=tuple(agent for agent in seen.unreachable if STAND_IN not in agent))
            matches, total = tiers.standing
            progress(replace(seen, stage=stage, activations=activations, matches=matches, total=total))

    began = time.monotonic()
    for tier in tiers:
        left = {
            "timeout": timeout and began + timeout - time.monotonic(),
            "max_activations": max_activations and max_activations - tiers.stats.activations,
        }
        if any(limit is not None and limit <= 0 for limit in left.values()):
            return
        yield tier, {**left, "progress": progress and report}


def conclude(
    problem: Problem, market: Market, coordinator: Coordinator, core: list[Deal] | None, seconds: float
) -> Result:
    """Here the whole problem is at hand, so the agents' certificate is checked once more, and a gap can be given."""
    if core is None:
        sides = market.robot_capacity, market.task_capacity
        prices = (coordinator.certifier.prices(side, len(agents)) for side, agents in enumerate(sides))
        return coordinator.result(None, seconds, gap(market, coordinator.best, *prices))
    result = coordinator.result(core, seconds)
    verify(problem, result)
    return result
