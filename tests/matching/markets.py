"""Seeded problems that are large and awkward enough to reach every path of the central solver."""

import numpy as np
import scipy.sparse

import bmatch
from bmatch_matching.problem.numbers import LIMIT

SHAPES = [(1, 90), (90, 2), (7, 7), (12, 150), (40, 40), (75, 70), (80, 30), (3, 700)]
SEARCH_BUDGETS = [(0, 0, 0), (0, 1, 20), (10**12, 0, 0)]
"""For `scaling.SEARCH_BUDGET`: an auction at once, one after some searches, and searches alone."""


def awkward(seed):
    rng = np.random.default_rng(seed)
    shape = height, width = SHAPES[rng.integers(len(SHAPES))]
    noise = rng.integers(0, 50, shape)
    weights = [
        rng.integers(-300, 1000, shape),
        rng.integers(0, 3, shape),
        np.ones(shape, np.int64),
        np.outer(np.arange(height), np.arange(width)),
        np.outer(rng.integers(1, 30, height), rng.integers(1, 30, width)),
        np.add.outer(rng.integers(0, 999, height), rng.integers(0, 999, width)) + noise // 20,
        noise + 10**6 * (np.arange(width) % 16 < 15),
        noise + 10**6 * rng.integers(0, 2, (height, 1)),
    ][rng.integers(8)]
    if (density := rng.choice([1, 1, 0.7, 0.08])) < 1:
        rows, columns = np.nonzero(rng.random(shape) < density)
        weights = scipy.sparse.coo_array((weights[rows, columns], (rows, columns)), shape)
    robot_capacity, task_capacity = (
        rng.choice([[1], [1], [1, 2, 3], [0, 1, 2], [0, 1, 40], [1 + far // near], [2, 2**62]][rng.integers(7)], near)
        for near, far in (shape, shape[::-1])
    )
    objective = [{}, {"fill": True}, {"minimize": True}][rng.integers(3)]
    return bmatch.Problem.from_matrix(weights, robot_capacity=robot_capacity, task_capacity=task_capacity, **objective)


def at_the_limit(seed):
    """Its values are about the largest that are solved without tiers."""
    rng = np.random.default_rng(seed)
    shape = height, _ = SHAPES[rng.integers(len(SHAPES))]
    top = (LIMIT - 1) // (2 * height + 4)
    minimize = bool(rng.integers(2))
    if minimize:
        weights = rng.choice([-top, 0, LIMIT - top]) + rng.integers(0, top // (min(shape) + 1), shape)
    else:
        near = rng.choice([top, top // 2, 60, 60 - LIMIT], shape) - rng.integers(0, 50, shape)
        weights = near if rng.integers(2) else rng.integers(1, top, shape, endpoint=True)
    capacities = {"robot_capacity": rng.integers(0, 4, height), "task_capacity": rng.integers(0, 3, shape[1])}
    return bmatch.Problem.from_matrix(weights, minimize=minimize, **capacities)
