"""What the optimum is worth beside two greedy rules, on the maze. A fleet's plan is that optimum."""

from collections import Counter

import numpy as np

import bmatch
from benchmarks.measure import print_table
from benchmarks.problems.floors import Floor

REWARD = 300  # Above the longest way through the maze, so every pair is worth doing.


def greedy(distance: np.ndarray, capacity: int, *, closest_first: bool) -> tuple[int, int]:
    """Matches and total distance, when tasks in order of arrival, or else the closest pairs first, get a free robot."""
    pairs = sorted(np.ndindex(distance.shape), key=lambda pair: (0 if closest_first else pair[1], distance[pair]))
    load, taken = Counter(), {}
    for robot, task in pairs:
        if task not in taken and load[robot] < capacity:
            load[robot] += 1
            taken[task] = int(distance[robot, task])
    return len(taken), sum(taken.values())


def report() -> None:
    floor, rows = Floor("maze"), []
    distance = np.array([[steps[task] for task in floor.tasks] for steps in map(floor.distances, floor.robots)])
    for capacity in (1, 3):
        best = bmatch.solve(bmatch.Problem.from_matrix(REWARD - distance, robot_capacity=capacity))
        ways = [greedy(distance, capacity, closest_first=each)[1] for each in (True, False)]
        rows.append((str(capacity), *(f"{way:,}" for way in (REWARD * len(best.matches) - best.total, *ways))))
    print_table("Capacity | Distance of the plan | Closest pair first | Nearest robot, in order of arrival", rows)
