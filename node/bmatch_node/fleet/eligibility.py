"""The weights that one search works on: the robots' own, but for the pairs that the rules of work hold back."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from bmatch_matching.problem.numbers import Integers
from bmatch_node.fleet.attendee import Attendee
from bmatch_node.fleet.columns import UNASSIGNED
from bmatch_node.fleet.tasks import TaskTable
from bmatch_proto.market_pb2 import Seat


class Eligibility:
    """Rows are the tasks that are not pending, oldest first, and columns are the robots' places.

    It is a copy, so values may go on arriving.
    """

    def __init__(
        self, tasks: TaskTable, seated: Mapping[int, Attendee], robots: list[Attendee], delays: list[int]
    ) -> None:
        """`robots` are those of the `seated` that take part. `delays` are as in `SearchOrder`."""
        ready = np.array([number for number in tasks.open if number not in tasks.pending], np.intp)
        self.numbers = ready[np.argsort(tasks.age[ready], kind="stable")]
        self.rows = dict(zip(self.numbers.tolist(), range(len(ready)), strict=True))
        self.places = {robot.number: place for place, robot in enumerate(robots, 1)}
        self.weights = tasks.weights[self.numbers, : max(self.places, default=0) + 1].take([0, *self.places], axis=1)
        self.weights[:, UNASSIGNED] = 0
        self._tasks, self._ids = tasks, ["", *(robot.id for robot in robots)]
        self.delays = [0, *(delays or [0] * len(robots))]
        for place in np.flatnonzero(self.delays).tolist():
            column = self.weights[:, place]
            column[column > 0] = np.maximum(column[column > 0] - self.delays[place], 1)
        seats = [Seat(), *(robot.seat for robot in robots)]
        asking, costs, ahead = np.array([(seat.asking, seat.costs, seat.ahead) for seat in seats]).T
        overdue = np.array([False, *(robot.is_passed_over for robot in robots)])
        # A cost outweighs any value, so a busy robot with costs would keep tasks from a free one with values.
        yielding = (ahead & costs) & (asking & ~costs).any()
        self._given: NDArray[np.bool_] | None = None
        if tasks.barred or tasks.retried or tasks.teams or overdue.any() or yielding.any():
            self._given = self.weights > 0
            self._bar_holders()
            self._pass_over(overdue, asking)
            self._pass_over(yielding, asking & ~costs)
            self._prefer_those_who_have_not_failed()
        self.impossible = self._find_impossible([robot for robot in seated.values() if not robot.seat.resting])
        self.withheld: NDArray[np.bool_] | None = None
        self.withdraw([self.rows[number] for number in self.impossible if number in tasks.teams])

    def withdraw(self, rows: list[int]) -> None:
        """These teams take no part."""
        if self._given is not None:
            self.weights[rows] = 0
            if self.withheld is None:
                self.withheld = self._given & (self.weights == 0)
            self.withheld[rows] = self._given[rows]

    def _rows_of(self, numbers: Mapping[int, object]) -> list[tuple[int, int]]:
        return [(number, self.rows[number]) for number in numbers if number in self.rows]

    def _bar_holders(self) -> None:
        places = {id: place for place, id in enumerate(self._ids)}
        for number, row in self._rows_of(self._tasks.barred):
            self.weights[row, [places[id] for id in self._tasks.barred[number] if id in places]] = 0

    def _pass_over(self, robots: NDArray[np.bool_], others: NDArray[np.bool_]) -> None:
        """They get no task that one of the `others` can do. Nor do they join a team, which would wait for them."""
        if robots.any():
            wanted = np.asarray(self.weights[:, others].any(axis=1))
            wanted[[row for _, row in self._rows_of(self._tasks.teams)]] = True
            self.weights[np.ix_(wanted, robots)] = 0

    def _prefer_those_who_have_not_failed(self) -> None:
        for number, row in self._rows_of(self._tasks.retried):
            failures = np.array([self._tasks.retried[number].failures[id] for id in self._ids])
            if len(fewest := np.sort(failures[self.weights[row] > 0])[: self._tasks.capacity[number]]):
                self.weights[row, failures > fewest[-1]] = 0

    def _find_impossible(self, serving: list[Attendee]) -> list[int]:
        """Robots with no room count too, since they will have some."""
        tasks, columns = self._tasks, {robot.id: k for k, robot in enumerate(serving)}
        needed = np.zeros(len(self.numbers), np.int64)
        needed[~self.weights.any(axis=1)] = 1
        for number, row in self._rows_of(tasks.teams):
            needed[row] = tasks.capacity[number]
        doubtful: Integers = self.numbers[needed > 0]
        able = tasks.weights[doubtful].take([robot.number for robot in serving], axis=1) > 0
        for k, number in enumerate(doubtful.tolist() if tasks.barred else ()):
            if number in tasks.barred:
                able[k, [columns[id] for id in tasks.barred[number] if id in columns]] = False
        return list(doubtful[able.sum(axis=1) < needed[needed > 0]].tolist())
