"""The tasks of one node, and the weights that the robots have given them.

A new task is *pending* until every robot that is waited for has valued it, or the bid window is over. Only then does
it enter the market, or the quickest robot would start it before the best had spoken.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from bmatch_proto import market_pb2 as pb
from bmatch_proto.fleet_terms import MAX_OPEN_TASKS, MAX_ROBOTS, is_team


@dataclass(slots=True)
class OpenTask:
    number: int
    serial: int
    listing: pb.Listing
    size: int
    failures: Counter[str]
    stamp: int
    since: float
    only: frozenset[str]
    waiting: int = 0  # For how many robots.

    def is_for(self, robot: str) -> bool:
        return not self.only or robot in self.only


class TaskTable:
    def __init__(self) -> None:
        self.open: dict[int, OpenTask] = {}  # In order of arrival.
        self.pending: dict[int, OpenTask] = {}
        self.barred: dict[int, list[str]] = {}
        self.retried: dict[int, OpenTask] = {}
        self.teams: dict[int, bool] = {}  # Whether each reserves.
        self.capacity, self.level, self.age = np.zeros((3, MAX_OPEN_TASKS), np.int64)
        self.weights = np.zeros((0, MAX_ROBOTS), np.int64)
        self.top = 0  # No task has had a number this high.
        self.version = 0

    def post(self, posting: pb.Posting, stamp: int, now: float) -> OpenTask | None:
        """Returns the task if it must be valued."""
        number, known = posting.listing.number, posting.listing.number in self.open
        self.capacity[number], self.level[number], self.age[number] = posting.capacity, posting.level, posting.age
        if is_team(posting.level):
            self.teams[number] = posting.reserves
        self.barred.pop(number, None)
        if posting.barred:
            self.barred[number] = posting.barred[:]
        if known:
            self.version += 1
            return None
        listing = pb.Listing()
        listing.CopyFrom(posting.listing)  # Or it would keep the whole page alive.
        failures, only = Counter(posting.failures), frozenset(posting.only)
        task = OpenTask(number, listing.serial, listing, listing.ByteSize(), failures, stamp, now, only)
        if failures:
            self.retried[number] = task
        self.open[number] = self.pending[number] = task
        self.top = max(self.top, number + 1)
        if self.top > len(self.weights):
            self.weights = np.pad(self.weights, ((0, min(2 * self.top, MAX_OPEN_TASKS) - len(self.weights)), (0, 0)))
        return task

    def remove(self, number: int) -> None:
        del self.open[number]
        for table in (self.barred, self.retried, self.teams):
            table.pop(number, None)
        self.weights[number] = 0
        self.version += self.pending.pop(number, None) is None

    def stop_waiting(self, task: OpenTask) -> None:
        self.version += self.pending.pop(task.number, None) is not None

    def wait_less(self, task: OpenTask) -> None:
        task.waiting -= 1
        if not task.waiting:
            self.stop_waiting(task)

    def stop_waiting_since(self, moment: float) -> None:
        while self.pending and (task := next(iter(self.pending.values()))).since <= moment:
            self.stop_waiting(task)

    def forget_robot(self, number: int) -> None:
        self.weights[: self.top, number] = 0
        self.version += 1
