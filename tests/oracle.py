"""Independent answers: a linear program and plain enumeration, sharing no code with the algorithms under test."""

from fractions import Fraction
from itertools import combinations

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array, vstack


def pairs_of(problem):
    """(robot index, task index, weight in units) for every allowed pair."""
    rows = np.repeat(np.arange(len(problem.robots)), np.diff(problem.starts))
    return list(zip(rows.tolist(), problem.columns.tolist(), problem.weights.tolist(), strict=True))


def optimum(problem):
    """The best total, as a Fraction of the user's numbers, and the number of matches in a matching that has it.

    That number is unique only with fill or minimize. The problem's offset is not used: the largest size is found
    first and then imposed.
    """
    filling = problem.fill or problem.minimize
    pairs = [pair for pair in pairs_of(problem) if filling or pair[2] > 0]
    if not pairs:
        return Fraction(0), 0
    rows, columns, weights = (np.array(part) for part in zip(*pairs, strict=True))
    ones, each = np.ones(len(pairs)), np.arange(len(pairs))
    degrees = vstack(
        [
            coo_array((ones, (rows, each)), shape=(len(problem.robots), len(pairs))),
            coo_array((ones, (columns, each)), shape=(len(problem.tasks), len(pairs))),
        ]
    )
    capacities = np.concatenate([problem.robot_capacity, problem.task_capacity])

    def choose(costs, **size):
        # The simplex method ends at a vertex, and every vertex of this polytope is a matching.
        answer = linprog(costs, A_ub=degrees, b_ub=capacities, bounds=(0, 1), method="highs-ds", **size)
        assert answer.success and np.allclose(answer.x, np.rint(answer.x))
        return answer.x > 0.5

    size = {"A_eq": [ones], "b_eq": [choose(-ones).sum()]} if filling else {}
    chosen = choose(weights if problem.minimize else -weights, **size)
    return sum(weights[chosen].tolist()) * Fraction(problem.unit), int(chosen.sum())


def assert_nodes_core(problem, result):
    """No coalition can earn more by itself than it is paid, and all the payoffs add up to the best matching's value."""
    unit = Fraction(problem.unit)
    sign, offset = -1 if problem.minimize else 1, Fraction(result.offset) / unit
    values = {(robot, task): offset + sign * weight for robot, task, weight in pairs_of(problem)}
    robot_pay = [Fraction(result.payoffs["robots"][name]) / unit for name in problem.robots]
    task_pay = [Fraction(result.payoffs["tasks"][name]) / unit for name in problem.tasks]
    known = {}

    def worth(robots, room):
        """The best that `robots` can do when task j has room[j] places for them."""
        if robots and (robots, room) not in known:
            robot = robots[0]
            open_tasks = [task for task, places in enumerate(room) if places and (robot, task) in values]
            known[robots, room] = max(
                sum(values[robot, task] for task in taken)
                + worth(robots[1:], tuple(places - (task in taken) for task, places in enumerate(room)))
                for taken in _subsets(open_tasks)
                if len(taken) <= problem.robot_capacity[robot]
            )
        return known.get((robots, room), 0)

    capacities = tuple(problem.task_capacity.tolist())
    for robots in _subsets(range(len(robot_pay))):
        for tasks in _subsets(range(len(task_pay))):
            alone = worth(robots, tuple(places * (task in tasks) for task, places in enumerate(capacities)))
            paid = sum(robot_pay[robot] for robot in robots) + sum(task_pay[task] for task in tasks)
            assert paid >= alone, f"robots {robots} and tasks {tasks} are paid {paid} but could earn {alone}"
    assert sum(robot_pay) + sum(task_pay) == worth(tuple(range(len(robot_pay))), capacities)


def _subsets(items):
    return [subset for size in range(len(items) + 1) for subset in combinations(items, size)]
