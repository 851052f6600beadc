"""Whether a plan is the optimum and a core, judged from the weights alone."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace

from bmatch.faults.failures import Violation
from bmatch_coordinator.fleet.planning.plan import Plan
from bmatch_matching.problem.problem import Problem
from bmatch_matching.result.result import Result
from bmatch_matching.solver.solver import solve


def check_levels(
    plan: Plan, robots: Mapping[str, int], tasks: Mapping[str, int], weight: Callable[[str, str], int]
) -> None:
    """Each level must be a core for the room that those above it leave."""
    rooms = dict(robots)
    for level in sorted({task.level for task in plan.tasks.values()}, reverse=True):
        own = {id: tasks.get(id, 0) for id, task in plan.tasks.items() if task.level == level}
        matches = [match for match in plan.matches if match[1] in own]
        _check_core(replace(plan, offset=0).result_of(matches), rooms, own, weight)
        for robot, _, _, _ in matches:
            rooms[robot] -= 1


def _check_core(
    result: Result, robots: Mapping[str, int], tasks: Mapping[str, int], weight: Callable[[str, str], int]
) -> None:
    """`robots` and `tasks` are capacities, and a weight of 0 forbids the pair. No robot is named like a task."""
    weights = {(robot, task): weight(robot, task) for robot in robots for task in tasks}
    shares: dict[str, list[int]] = {name: [] for name in (*robots, *tasks)}
    capacity, pairs = {**robots, **tasks}, Counter((match.robot, match.task) for match in result.matches)
    for match in result.matches:
        pair, split = (match.robot, match.task), (int(match.robot_share), int(match.task_share))
        if pairs[pair] > 1 or min(split) < 0 or not 0 < weights.get(pair, 0) == match.weight == sum(split):
            raise Violation(f"a false plan: {match} does not fit a weight of {weights.get(pair)}")
        for name, share in zip(pair, split, strict=True):
            shares[name].append(share)
            if len(shares[name]) > capacity[name]:
                raise Violation(f"a false plan: {name} is over capacity")
    optimum = 0
    if any(weights.values()):
        matrix = [[weights[robot, task] or None for task in tasks] for robot in robots]
        problem = Problem.from_matrix(matrix, robot_capacity=[*robots.values()], task_capacity=[*tasks.values()])
        optimum = int(solve(problem).total)
    if result.total != optimum:
        raise Violation(f"a false plan: its total is {result.total}, and the optimum is {optimum}")
    asks = {name: min(held) if len(held) == capacity[name] else 0 for name, held in shares.items() if capacity[name]}
    for (robot, task), worth in weights.items():
        if robot in asks and task in asks and (robot, task) not in pairs and asks[robot] + asks[task] < worth:
            raise Violation(f"a false plan: {robot} and {task} would both gain by leaving it")
