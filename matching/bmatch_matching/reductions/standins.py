"""Turns a problem with constraints into a plain B-matching.

Say that an agent's k-th match is worth u(k) beyond its weight: a large bonus up to its minimum, and then less the load
penalty. Each of its pairs gets u(1) added, and for each later k it gets a stand-in partner worth u(1) − u(k). It gives
up its stand-ins for real partners cheapest first, so the best matching has the most weight plus Σu. A side's agents
share their stand-ins, which have room for them all. Forced pairs leave the market.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bmatch_matching.problem.constraints import Constraints
from bmatch_matching.problem.loads import Loads, open_pairs, useful_room
from bmatch_matching.problem.numbers import Amounts, Integers, extremes
from bmatch_matching.problem.problem import Problem, starts_of

Shares: TypeAlias = tuple[int, int, int, int]
"""A robot, a task, and the share of each."""

COPIES_PER_MATCH = 4  # With more stand-ins' copies than this, it pays to see which could ever be given up.


@dataclass(frozen=True)
class StandIns:
    """The way back from the market to the user's problem. Stand-ins are numbered after their side's real agents."""

    robot_bonus: tuple[int, ...]
    task_bonus: tuple[int, ...]
    robot_minimum: tuple[int, ...]
    task_minimum: tuple[int, ...]
    forced: tuple[tuple[int, int, int], ...]
    """The robot, the task and the value of each."""
    penalty: int

    def real(self, deals: Iterable[Shares]) -> list[Shares]:
        """Without stand-ins and bonuses, and with the forced pairs. Neither of those can leave, so they go halves."""
        robots, tasks = self.robot_bonus, self.task_bonus
        return [
            *(
                (robot, task, int(mine) - robots[robot], int(theirs) - tasks[task])
                for robot, task, mine, theirs in deals
                if robot < len(robots) and task < len(tasks)
            ),
            *((robot, task, value - value // 2, value // 2) for robot, task, value in self.forced),
        ]

    def unmet(self, robot_loads: Iterable[int], task_loads: Iterable[int]) -> int:
        """How many partners the agents lack of their minimums."""
        loads, minimums = (*robot_loads, *task_loads), self.robot_minimum + self.task_minimum
        return sum([minimum - load for load, minimum in zip(loads, minimums, strict=True) if load < minimum])

    def cost(self, robot_loads: Iterable[int]) -> int:
        return self.penalty * sum(load * (load - 1) // 2 for load in robot_loads)

    def largest(self) -> int:
        return max(map(abs, (self.penalty, *self.robot_bonus, *self.task_bonus, *(each[2] for each in self.forced))))

    def scaled(self, factor: int) -> Self:
        return type(self)(
            tuple(bonus * factor for bonus in self.robot_bonus),
            tuple(bonus * factor for bonus in self.task_bonus),
            self.robot_minimum,
            self.task_minimum,
            tuple((robot, task, value * factor) for robot, task, value in self.forced),
            self.penalty * factor,
        )


class Game(NamedTuple):
    """Laid out as a `Problem` is."""

    robot_capacity: Integers
    task_capacity: Integers
    starts: Integers
    columns: NDArray[np.int32]
    values: Amounts


def with_stand_ins(problem: Problem, constraints: Constraints) -> tuple[Game, StandIns]:
    """Every pair in the game has a positive value, and every copy a neighbour."""
    robots, tasks, values = open_pairs(problem, constraints)
    height, width, penalty = len(robots.room), len(tasks.room), constraints.penalty
    degrees = [robots.degrees, tasks.degrees]
    robot_room, task_room = np.minimum(robots.room, degrees[0]), np.minimum(tasks.room, degrees[1])
    # A path that gives an agent one more partner takes in at most one pair for each agent of the smaller side, drops no
    # more than it takes, and may add to one robot's load. The bonus outweighs all that.
    low, high = extremes(values) if len(values) else (0, 0)
    steepest = penalty * int((robot_room + robots.forced).max(initial=0))
    bonus = min(height, width) * (high - low) + max(0, -low) + steepest + 1
    own = _Ladders(robots, robot_room, bonus, penalty, values.dtype)
    far = _Ladders(tasks, task_room, bonus, 0, values.dtype)
    for ladders, other, other_room in ((own, tasks, task_room), (far, robots, robot_room)):
        if ladders.heights().sum() > COPIES_PER_MATCH * (other_room.sum() + len(ladders.room)):
            ladders.room = useful_room(ladders.loads, ladders.room, other, other_room, values)

    rows, columns = robots.owners, tasks.owners
    values = np.repeat(own.bonus, degrees[0]) + values
    values += far.bonus.take(columns)
    if not (useful := values > 0).all():
        rows, columns, values = rows[useful], columns[useful], values[useful]
        degrees = [np.bincount(rows, minlength=height), np.bincount(columns, minlength=width)]
    own.room, far.room = np.minimum(own.room, degrees[0]), np.minimum(far.room, degrees[1])

    owners, rungs, worth = own.rungs()
    if len(owners):
        ends = np.cumsum(degrees[0])[owners]
        columns, values = np.insert(columns, ends, width + rungs), np.insert(values, ends, worth)
    stand_in_tasks = np.bincount(rungs)
    owners, rungs, worth = far.rungs()
    if len(owners):
        order = np.argsort(rungs, kind="stable")
        columns, values = np.concatenate([columns, owners[order].astype(np.int32)]), np.append(values, worth[order])
    stand_in_robots = np.bincount(rungs)
    starts = starts_of(np.append(degrees[0] + own.heights(), stand_in_robots))
    game = Game(np.append(own.room, stand_in_robots), np.append(far.room, stand_in_tasks), starts, columns, values)

    pairs = constraints.forced
    forced = problem.starts.searchsorted(pairs, side="right") - 1, problem.columns[pairs], problem.values[pairs]
    lists = (
        tuple(each.tolist()) for each in (own.bonus, far.bonus, constraints.robot_minimum, constraints.task_minimum)
    )
    robot_bonus, task_bonus, robot_minimum, task_minimum = lists
    fixed = tuple(zip(*(each.tolist() for each in forced), strict=True))
    return game, StandIns(robot_bonus, task_bonus, robot_minimum, task_minimum, fixed, penalty)


class _Ladders:
    """For each agent of one side, a rung for each match that is worth less to it than its first."""

    def __init__(self, loads: Loads, room: Integers, bonus: int, penalty: int, kind: np.dtype[np.generic]) -> None:
        self.loads, self.room, self._penalty, self._kind = loads, room, penalty, kind
        self.bonus: Amounts = loads.forced.astype(kind) * -penalty
        self.bonus[loads.need > 0] = bonus
        self._first = np.maximum(loads.need, 1)

    def heights(self) -> Integers:
        return np.maximum(self.room - self._first, 0) * ((self.loads.need > 0) | (self._penalty > 0))

    def rungs(self) -> tuple[Integers, Integers, Amounts]:
        """The agent, the stand-in and the value of each."""
        heights = self.heights()
        owners = np.repeat(np.arange(len(heights)), heights)
        rungs = np.arange(len(owners)) - starts_of(heights)[owners]
        earlier = (self.loads.forced + self._first)[owners] + rungs
        return owners, rungs, self.bonus[owners] + earlier.astype(self._kind) * self._penalty
