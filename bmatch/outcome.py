"""What `run` and `simulate` share: the checks on their options, and the way from a coordinator to a result."""

from bmatch_coordinator.coordinator import Coordinator
from bmatch_matching.certificate import gap, verify
from bmatch_matching.errors import InputError
from bmatch_matching.market import Market
from bmatch_matching.problem import Problem
from bmatch_matching.result import Deal, Result
from bmatch_proto.calls import POLICIES


def check_options(policy: str, **limits: float | None) -> None:
    if policy not in POLICIES:
        raise InputError(f"policy must be 'auction' or 'proposals', not {policy!r}")
    for name, limit in limits.items():
        if limit is not None and not limit > 0:
            raise InputError(f"{name} must be above 0, not {limit!r}")


def conclude(
    problem: Problem, market: Market, coordinator: Coordinator, core: list[Deal] | None, seconds: float
) -> Result:
    """Here the whole problem is at hand, so the agents' certificate is checked once more, and a gap can be given."""
    if core is None:
        prices = (coordinator.census.prices(side, len(ids)) for side, ids in enumerate((problem.robots, problem.tasks)))
        return coordinator.result(None, seconds, gap(market, coordinator.best, *prices))
    result = coordinator.result(core, seconds)
    verify(problem, result)
    return result
