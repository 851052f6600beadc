"""Random problems with constraints, and a linear program that knows nothing of stand-ins."""

import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
from scipy.optimize import linprog

import bmatch

OBJECTIVES = {"total": {}, "fill": {"fill": True}, "minimize": {"minimize": True}}


def draw(seed, objective, side=6, top=9):
    """The keywords of `Problem.from_matrix`."""
    rng = random.Random(seed)
    robots, tasks, step = rng.randint(1, side), rng.randint(1, side), rng.choice([1, 1, Decimal("0.25"), 10])
    low, holes, needy = rng.choice([1, 0, -top]), rng.choice([0, 0.2, 0.5]), rng.choice([0, 0.2, 0.5])
    weights = [
        [None if rng.random() < holes else rng.randint(low, top) * step for _ in range(tasks)] for _ in range(robots)
    ]
    capacities = [[rng.choice([0, 1, 1, 2, 2, 3, 3, 4, 10**12]) for _ in range(count)] for count in (robots, tasks)]
    minimums = [[rng.randint(0, min(each, 3)) * (rng.random() < needy) for each in agents] for agents in capacities]
    allowed = [(i, j) for i in range(robots) for j in range(tasks) if weights[i][j] is not None]
    return {
        "weights": weights,
        "robot_capacity": capacities[0],
        "task_capacity": capacities[1],
        "robot_minimum": minimums[0],
        "task_minimum": minimums[1],
        "forced": rng.sample(allowed, min(len(allowed), rng.choice([0, 0, 1, 2]))),
        "load_penalty": rng.choice([0, 0, step, 2 * step, Decimal("0.5"), 3 * top * step]),
        **OBJECTIVES[objective],
    }


def best(given):
    """The optimum, penalty included, and how many matches it has if that comes first. None if there is no matching."""
    weights, sign = given["weights"], -1 if given.get("minimize") else 1
    robots, tasks = len(weights), len(weights[0])
    pairs = [(i, j) for i in range(robots) for j in range(tasks) if weights[i][j] is not None]
    steps = [(i, k) for i in range(robots) for k in range(tasks)]  # A robot's load is the sum of its steps.
    loads = np.zeros((robots + tasks, len(pairs) + len(steps)))
    for k, (i, j) in enumerate(pairs):
        loads[[i, robots + j], k] = 1
    balance = loads[:robots].copy()
    for k, (i, _) in enumerate(steps, len(pairs)):
        balance[i, k] = -1

    def each(name, default):
        sides = zip(("robot", "task"), (robots, tasks), strict=True)
        return np.concatenate([np.broadcast_to(given.get(f"{side}_{name}", default), count) for side, count in sides])

    limits = np.r_[np.minimum(each("capacity", 1), robots + tasks), -each("minimum", 0)]
    bounds = [(int(pair in given.get("forced", ())), 1) for pair in pairs] + [(0, 1)] * len(steps)

    def choose(gains, equal, to):
        costs = -np.array(gains, float)
        answer = linprog(costs, np.vstack([loads, -loads]), limits, equal, to, bounds, method="highs-ds")
        assert answer.status in (0, 2) and (answer.status == 2 or np.allclose(answer.x, np.rint(answer.x)))
        return answer.x > 0.5 if answer.success else None

    counting, size = [1] * len(pairs) + [0] * len(steps), None
    if (most := choose(counting, balance, np.zeros(robots))) is None:
        return None
    equal, to = balance, np.zeros(robots)
    if given.get("fill") or given.get("minimize"):
        size = int(most[: len(pairs)].sum())
        equal, to = np.vstack([balance, counting]), np.r_[to, size]
    penalty = Fraction(given.get("load_penalty", 0))
    gains = [sign * Fraction(weights[i][j]) for i, j in pairs] + [-penalty * k for _, k in steps]
    return sign * sum(gain for gain, taken in zip(gains, choose(gains, equal, to), strict=True) if taken), size


def outcome(problem, result):
    """In the form of `best`, once the certificate has held, also after a trip through JSON."""
    bmatch.verify(problem, bmatch.Result.from_json(result.to_json()))
    assert (list(result.payoffs["robots"]), list(result.payoffs["tasks"])) == (
        list(problem.robots),
        list(problem.tasks),
    )
    penalty = Fraction(result.penalty) * (1 if problem.minimize else -1)
    return Fraction(result.total) + penalty, len(result.matches) if problem.fill or problem.minimize else None
