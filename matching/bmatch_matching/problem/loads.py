"""One side of a problem with constraints: what its agents need and have room for, once the forced pairs are taken."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bmatch_matching.errors import Infeasible
from bmatch_matching.problem.constraints import Constraints
from bmatch_matching.problem.lookup import Side
from bmatch_matching.problem.numbers import Amounts, Integers
from bmatch_matching.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Loads:
    """By agent: its forced matches, how many others it must and may have, and how many open pairs it has."""

    side: Side
    forced: Integers
    need: Integers
    room: Integers
    degrees: Integers
    owners: NDArray[Any]
    """Each open pair's agent."""


def open_pairs(problem: Problem, constraints: Constraints) -> tuple[Loads, Loads, Amounts]:
    """The robots, the tasks, and the values of the pairs that are still to be decided."""
    rows = np.repeat(np.arange(len(problem.robots), dtype=np.int32), np.diff(problem.starts))
    columns, values, forced = problem.columns, problem.values, constraints.forced
    robots = _after_forced("robot", problem.robots, constraints.robot_minimum, problem.robot_capacity, rows[forced])
    tasks = _after_forced("task", problem.tasks, constraints.task_minimum, problem.task_capacity, columns[forced])
    if len(forced) or not (robots[2].all() and tasks[2].all()):
        is_open = (robots[2] > 0)[rows] & (tasks[2] > 0)[columns]
        is_open[forced] = False
        rows, columns, values = rows[is_open], columns[is_open], values[is_open]
    height, width = len(problem.robots), len(problem.tasks)
    across = np.diff(rows.searchsorted(np.arange(height + 1, dtype=np.int32)))
    down = np.full(width, height) if len(rows) == height * width else np.bincount(columns, minlength=width)
    return Loads("robot", *robots, across, rows), Loads("task", *tasks, down, columns), values


def _after_forced(
    side: Side, ids: tuple[str, ...], minimum: Integers, capacity: Integers, holders: NDArray[Any]
) -> tuple[Integers, Integers, Integers]:
    forced = np.bincount(holders, minlength=len(ids))
    for asked, what in ((minimum, "has a minimum of {}"), (forced, "is in {} of the forced pairs")):
        if len(over := np.flatnonzero(asked > capacity)):
            first, others = over[0], f" ({len(over) - 1:,} more like it)" if len(over) > 1 else ""
            raise Infeasible(
                f"{side} {ids[first]!r} {what.format(asked[first])}, but its capacity is {capacity[first]}{others}; "
                f"--{side}-capacity raises that",
                side,
                [ids[agent] for agent in over],
            )
    return forced, np.maximum(minimum - forced, 0), capacity - forced


def useful_room(own: Loads, room: Integers, other: Loads, other_room: Integers, values: Amounts) -> Integers:
    """`room`, cut down so that some optimum leaves a copy free wherever it was cut. Then the cut changes no price.

    Of T matches in all, at most T / x agents have x or more. Take an agent with more than x, and more than its minimum.
    The total would gain if it handed a partner to a rival that suits the partner better, has fewer than x and is not
    matched with it. So among the agents of capacity x or more, it is one of that partner's best T / x + capacity.
    """
    matches = int(other_room.sum() + own.forced.sum())
    x = math.isqrt(matches * len(other_room) // len(room)) + 1
    rivals = np.random.default_rng(0).permutation(len(values))  # Ties go one way for both sides, and spread out.
    rivals = rivals[(room + own.forced >= x)[own.owners[rivals]]]
    rivals = rivals[np.argsort(-values[rivals], kind="stable")]
    rivals = rivals[np.argsort(other.owners[rivals], kind="stable")]
    partners = other.owners[rivals]
    ranks = np.arange(len(rivals)) - np.searchsorted(partners, np.arange(len(other_room)))[partners]
    best = np.bincount(own.owners[rivals[ranks < matches // x + other_room[partners]]], minlength=len(room))
    return np.asarray(np.minimum(room, np.maximum(np.maximum(best, own.need), x) + 1))
