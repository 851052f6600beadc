"""The two ends of the copies-core, and their midpoint.

Any optimal matching goes with any core's prices, and the prices obey difference constraints. So one point is best for
all the robots at once and one for all the tasks, and each agent's payoff there depends on the problem alone.

An agent that is held to a minimum cannot leave, so the other side could take any amount from it. Each end therefore
pays the other side's agents what a match costs them, or as near to that as any core does.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from heapq import heapify, heappop, heappush
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from bmatch_matching.errors import InputError
from bmatch_matching.problem.numbers import EXACT, Amounts, Integers
from bmatch_matching.problem.problem import Problem
from bmatch_matching.reductions.market import Market
from bmatch_matching.reductions.standins import StandIns
from bmatch_matching.result.certificate import lowest_shares, verify
from bmatch_matching.result.result import Deal, Result, Terms

Split: TypeAlias = Literal["robots", "tasks", "fair"]


def check_split(split: object) -> None:
    if split is not None and split not in get_args(Split):
        raise InputError(f"split must be 'robots', 'tasks' or 'fair', not {split!r}")


def split_for(problem: Problem, asked: Split | None) -> Split | None:
    """As they are found, the shares may hold much of the bonus that makes a minimum come first."""
    return asked or ("robots" if problem.robot_minimum.any() or problem.task_minimum.any() else None)


def resplit(problem: Problem, result: Result, split: Split | None) -> Result:
    """The same matching with its value split as asked. An unfinished result has no core to move in."""
    if (split := split_for(problem, split)) is None or result.status != "core":
        return result
    market, unit = Market.of(problem), Fraction(problem.unit)
    robots, tasks = ({name: index for index, name in enumerate(ids)} for ids in (problem.robots, problem.tasks))
    deals = []
    for match in result.matches:
        # Shares on a finer grid are rounded down for every robot, which stays in the core.
        share = Fraction(match.robot_share) // unit
        value = (Fraction(match.robot_share) + Fraction(match.task_share)) // unit
        deals.append(Deal(robots[match.robot], tasks[match.task], share, value - share))
    if market.stand_ins:
        deals = _in_market(market, market.stand_ins, deals)
    terms, deals = split_deals(market, Terms.of(problem, market), deals, split)
    result = terms.result(deals, status="core", stats=result.stats)
    verify(problem, result)
    return result


def split_deals(market: Market, terms: Terms, core: list[Deal], split: Split) -> tuple[Terms, list[Deal]]:
    """The midpoint may fall between two units, so it comes with terms in half units."""
    if split != "fair":
        return terms, _end(market, core, split)
    halves = replace(terms, unit=EXACT.multiply(terms.unit, Decimal("0.5")), offset=2 * terms.offset)
    return replace(halves, stand_ins=terms.stand_ins and terms.stand_ins.scaled(2)), [
        Deal(a.robot, a.task, a.robot_share + b.robot_share, a.task_share + b.task_share)
        for a, b in zip(_end(market, core, "robots"), _end(market, core, "tasks"), strict=True)
    ]


def _end(market: Market, core: list[Deal], side: Split) -> list[Deal]:
    def for_robots(deals: list[Deal], floor: Amounts | None) -> list[Deal]:
        return _best_for(market, market.row, market.robot_capacity, market.task_capacity, deals, floor)

    def for_tasks(deals: list[Deal], floor: Amounts | None) -> list[Deal]:
        return _flip(_best_for(market, market.column, market.task_capacity, market.robot_capacity, _flip(deals), floor))

    own, other = (for_robots, for_tasks) if side == "robots" else (for_tasks, for_robots)
    if market.stand_ins is None:
        return own(core, None)
    return own(other(core, None), _costs(market, market.stand_ins, core)[side == "robots"])


def _costs(market: Market, stand_ins: StandIns, core: list[Deal]) -> tuple[Amounts, Amounts]:
    """The price at which each robot and each task only just gains by its last match."""
    robots, tasks = (np.zeros(len(each), market.values.dtype) for each in (market.robot_capacity, market.task_capacity))
    tasks[: len(stand_ins.task_bonus)] = stand_ins.task_bonus
    for robot, load in Counter(deal[0] for deal in stand_ins.real(core)).items():
        robots[robot] = max(0, stand_ins.robot_bonus[robot] + stand_ins.penalty * (load - 1))
    return robots, tasks


def _in_market(market: Market, stand_ins: StandIns, matches: list[Deal]) -> list[Deal]:
    """The market's core behind a user's. An agent's other copies go to its best stand-ins, and get all the value."""
    forced = {pair[:2] for pair in stand_ins.forced}
    bonuses = stand_ins.robot_bonus, stand_ins.task_bonus
    core = [
        Deal(robot, task, mine + bonuses[0][robot], theirs + bonuses[1][task])
        for robot, task, mine, theirs in matches
        if (robot, task) not in forced
    ]
    loads = [Counter(deal[side] for deal in core) for side in (0, 1)]
    for side, (line, capacity) in enumerate(
        ((market.row, market.robot_capacity), (market.column, market.task_capacity))
    ):
        for agent in range(len(bonuses[side])):
            others, values = line(agent)
            first = max(others.searchsorted(len(bonuses[1 - side])), len(others) - capacity[agent] + loads[side][agent])
            held = zip(others[first:].tolist(), values[first:].tolist(), strict=True)
            deals = [Deal(agent, other, value, 0) for other, value in held]
            core += _flip(deals) if side else deals
    return core


def _best_for(
    market: Market,
    row: Callable[[int], tuple[NDArray[np.int32], Amounts]],
    robot_capacity: Integers,
    task_capacity: Integers,
    core: list[Deal],
    floor: Amounts | None,
) -> list[Deal]:
    """Lower every task's price as far as it can go, by shortest paths. With the sides swapped it favours the tasks.

    A task cannot fall below 0 or its `floor`, nor by more than a non-partner rises plus the slack between them. A robot
    cannot rise if it has a free copy, nor by more than a partner falls plus what their match pays above their prices.
    """
    kind, far = market.values.dtype, math.inf if market.wide else 2**63 - 1
    robot_price, task_price = (each.astype(kind) for each in lowest_shares(robot_capacity, task_capacity, core))
    partners: list[list[int]] = [[] for _ in robot_capacity]
    holders: dict[int, list[tuple[int, int]]] = {}
    for robot, task, robot_share, task_share in core:
        partners[robot].append(task)
        spare = robot_share + task_share - robot_price.item(robot) - task_price.item(task)
        holders.setdefault(task, []).append((robot, spare))

    fall, risen = task_price.copy() if floor is None else np.maximum(task_price - floor, 0), set()
    waiting = np.full(len(fall), far, kind)  # The fall of each matched task that has not yet been passed on.
    waiting[list(holders)] = fall[list(holders)]
    rises = [(0, robot) for robot, capacity in enumerate(robot_capacity.tolist()) if len(partners[robot]) < capacity]
    heapify(rises)
    while holders:
        task = int(waiting.argmin())
        if not rises or waiting[task] <= rises[0][0]:
            waiting[task] = far
            for robot, spare in holders.pop(task):
                heappush(rises, (fall.item(task) + spare, robot))
            continue
        rise, robot = heappop(rises)
        if robot not in risen:
            risen.add(robot)
            tasks, values = row(robot)
            limit = rise + robot_price[robot] + task_price[tasks] - values
            limit[tasks.searchsorted(partners[robot])] = far
            lower = limit < fall[tasks]
            fall[tasks[lower]] = waiting[tasks[lower]] = limit[lower]

    price = (task_price - fall).tolist()
    return [Deal(robot, task, mine + theirs - price[task], price[task]) for robot, task, mine, theirs in core]


def _flip(deals: list[Deal]) -> list[Deal]:
    return [Deal(task, robot, task_share, robot_share) for robot, task, robot_share, task_share in deals]
