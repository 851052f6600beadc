"""Tiny random problems, and their optimum by enumeration, which shares no code with the agents."""

import random
from itertools import combinations

from bmatch_matching.problem.problem import Problem
from bmatch_proto.calls import Policy

Weights = list[list[int | None]]


def draw_problem(rng: random.Random, policy: Policy) -> tuple[Problem, int]:
    """A problem and its optimal total. `proposals` moves a unit at a time, so it gets smaller ones."""
    auction = policy == "auction"
    robots, tasks = (rng.choice((1, 2, 3, 3, 4, 4) if auction else (1, 2, 2, 3)) for _ in range(2))
    top = rng.choice((1, 3, 10, 100, 10**6) if auction else (1, 2, 3, 4))
    forbidden = rng.choice((0, 0, 0.3))
    weights: Weights = [
        [None if rng.random() < forbidden else rng.randint(0 if rng.random() < 0.1 else 1, top) for _ in range(tasks)]
        for _ in range(robots)
    ]
    robot_capacity, task_capacity = (
        rng.choices((0, 1, 2, 3), weights=(1, 16, 8, 2), k=count) for count in (robots, tasks)
    )
    goal = rng.choice(("total", "total", "total", "fill", "minimize")) if auction else "total"
    problem = Problem.from_matrix(
        weights,
        robot_capacity=robot_capacity,
        task_capacity=task_capacity,
        fill=goal == "fill",
        minimize=goal == "minimize",
    )
    outcomes = _outcomes(weights, robot_capacity, task_capacity, -1 if goal == "minimize" else 1)
    if goal == "total":
        return problem, max(total for _, total in outcomes)
    return problem, abs(max(outcomes)[1])


def _outcomes(
    weights: Weights, robot_capacity: list[int], task_capacity: list[int], sign: int
) -> list[tuple[int, int]]:
    """(matches, best signed total) for each way of using up the tasks' places."""
    best = {tuple(task_capacity): 0}
    for row, capacity in zip(weights, robot_capacity, strict=True):
        allowed = {task: sign * weight for task, weight in enumerate(row) if weight is not None}
        for room, total in list(best.items()):
            for size in range(1, capacity + 1):
                for taken in combinations([task for task in allowed if room[task]], size):
                    left = tuple(places - (task in taken) for task, places in enumerate(room))
                    value = total + sum(allowed[task] for task in taken)
                    best[left] = max(best.get(left, value), value)
    return [(sum(task_capacity) - sum(room), total) for room, total in best.items()]
