"""Hypothesis strategies for small, awkward problems."""

from decimal import Decimal

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from bmatch_matching.problem.problem import Problem


def seeded(examples):
    """Settings under which a property sees the same examples on every run."""
    return settings(
        max_examples=examples, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
    )


@st.composite
def problems(draw, max_side=4, max_weight=9, offsets=True):
    """Ties, decimals, forbidden pairs, negative weights, and capacities from 0 to above the other side's size.

    Weights are at most `max_weight` steps from 0. With `offsets`, some problems have fill or minimize.
    """
    # Hypothesis favours the first choices, so those are the ones that give agents something to compete for.
    sizes = st.sampled_from([*range(max_side, 0, -1), *range(max_side, -1, -1)])
    robots, tasks = draw(sizes), draw(sizes)
    step = draw(st.sampled_from([1, Decimal("0.1"), Decimal("0.25"), 10]))
    steps = st.sampled_from([*range(max_weight, 0, -1)] * 3 + [*range(-max_weight, 1)])
    if draw(st.integers(0, 3)) == 3:
        steps = st.sampled_from(draw(st.lists(steps, min_size=1, max_size=2)))
    allowed = st.sampled_from([True] * 5 + [False])
    mode = draw(st.sampled_from([None, None, "fill", "minimize"])) if offsets else None

    def capacities(agents, others):
        return [draw(st.sampled_from([1, 1, 1, 2, 2, 3, 0, others + 2])) for _ in range(agents)]

    return Problem.from_matrix(
        [[draw(steps) * step if draw(allowed) else None for _ in range(tasks)] for _ in range(robots)],
        tasks=[f"t{j + 1}" for j in range(tasks)],
        robot_capacity=capacities(robots, tasks),
        task_capacity=capacities(tasks, robots),
        fill=mode == "fill",
        minimize=mode == "minimize",
    )
