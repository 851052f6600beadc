"""Which node serves which agent.

A bid between two agents of one node costs a small part of one that crosses the network. Most bids go to an agent's few
best partners, so agents are grouped with those, while every node keeps an equal part of each side.
"""

import numpy as np

from bmatch_matching.problem.numbers import Integers
from bmatch_matching.reductions.market import Market

MIN_AGENTS_PER_NODE = 8
EXTRA_CANDIDATES = 3
SMOOTHING_STEPS = 60
REFINING_STEPS = 12


def homes(market: Market, nodes: int) -> Integers:
    """The node of each robot, and then of each task. With few agents to a node, they are dealt in turn."""
    robots, tasks = len(market.robot_capacity), len(market.task_capacity)
    home = np.arange(robots + tasks) % nodes
    if nodes == 1 or robots + tasks < MIN_AGENTS_PER_NODE * nodes or not len(market.values):
        return home
    rng = np.random.default_rng(0)
    tails, heads = _likely_pairs(market, rng)
    is_task = np.arange(robots + tasks) >= robots

    def divide(agents: Integers, tails: Integers, heads: Integers, first: int, count: int) -> None:
        """`tails` and `heads` are positions in `agents`."""
        if count == 1:
            home[agents] = first
            return
        upper = _bisect(is_task[agents], tails, heads, (count // 2) / count, rng)
        for part, start, size in ((~upper, first, count // 2), (upper, first + count // 2, count - count // 2)):
            inside, position = part[tails] & part[heads], np.cumsum(part) - 1
            divide(agents[part], position[tails[inside]], position[heads[inside]], start, size)

    divide(np.arange(robots + tasks), np.r_[tails, heads], np.r_[heads, tails], 0, nodes)
    return home


def _likely_pairs(market: Market, rng: np.random.Generator) -> tuple[Integers, Integers]:
    """Each agent's best partners, as positions among the robots and then the tasks.

    A partner that is good for everybody will be dear, so its mean value is taken off. With accuracy × value weights
    that puts the strong with the strong.
    """
    robots, tasks = len(market.robot_capacity), len(market.task_capacity)
    rows = np.repeat(np.arange(robots), np.diff(market.starts))
    robot_mean, task_mean = (
        np.bincount(agents, market.values, size) / np.maximum(np.bincount(agents, minlength=size), 1)
        for agents, size in ((rows, robots), (market.columns, tasks))
    )
    tails, heads = [], []
    sides = (
        (market.row, market.robot_capacity, task_mean, 0, robots),
        (market.column, market.task_capacity, robot_mean, robots, 0),
    )
    for neighbours, capacities, mean, own, other in sides:
        for agent, capacity in enumerate(capacities.tolist()):
            partners, values = neighbours(agent)
            if (spare := len(partners) - capacity - EXTRA_CANDIDATES) > 0:
                noise = rng.random(len(partners)) / 2  # Or ties would all fall on the same few.
                partners = partners[np.argpartition(values - mean[partners] + noise, spare)[spare:]]
            tails.append(np.full(len(partners), own + agent))
            heads.append(partners + other)
    return np.concatenate(tails), np.concatenate(heads).astype(np.int64)


def _bisect(
    is_task: np.ndarray, tails: Integers, heads: Integers, share: float, rng: np.random.Generator
) -> np.ndarray:
    """Which agents go to the upper part, leaving `share` of each side below.

    Averaging over neighbours leaves the graph's slowest variation, along which it is best cut. Then agents move to
    where their neighbours are, a random half at a time so that pairs do not swap for ever.
    """
    size = len(is_task)
    degree = np.maximum(np.bincount(tails, minlength=size), 1)

    def around(level: np.ndarray) -> np.ndarray:
        mean: np.ndarray = np.bincount(tails, level[heads], size) / degree
        return mean

    def cut(level: np.ndarray) -> np.ndarray:
        upper = np.zeros(size, np.bool_)
        for side in (np.flatnonzero(is_task), np.flatnonzero(~is_task)):
            upper[side[np.argsort(level[side], kind="stable")[round(share * len(side)) :]]] = True
        return upper

    level = rng.standard_normal(size)
    for _ in range(SMOOTHING_STEPS):
        level = (level + 3 * around(level)) / 4
        level -= np.average(level, weights=degree)
        level /= np.abs(level).max() or 1
    upper = cut(level)
    for _ in range(REFINING_STEPS):
        sign = 2.0 * upper - 1
        upper = cut(around(sign) + sign * rng.random(size) / 2 + level / 100)
    return upper
