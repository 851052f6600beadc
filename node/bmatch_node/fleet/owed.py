"""The values that one robot owes a task node: one for each new task, and all of them again after it has changed."""

from typing import NamedTuple

from bmatch_node.fleet.tasks import OpenTask, TaskTable

STRIKES = 2  # After missing this many windows in a row, a robot must be on time once before it is waited for again.


class Revaluation(NamedTuple):
    """The robot must value every task again, at this revision or a later one, for the changes from `stamp` on."""

    revision: int
    stamp: int
    since: float


class Owed:
    def __init__(self, table: TaskTable, tasks: dict[int, OpenTask], first: Revaluation) -> None:
        self.tasks = tasks  # The oldest first.
        self.awaited = False  # Whether those tasks wait for this robot before they enter the market.
        self.late = False  # It has missed the window for a task, and has not caught up since.
        self._table, self._strikes = table, 0
        self.begin_again(first)

    def begin_again(self, first: Revaluation) -> None:
        self.revision = 0  # That of the values in the table.
        self.revaluations = [first]  # At most two: the one that it has been asked for, and the next.
        self.asked = False

    @property
    def first_stamp(self) -> int | None:
        """That of the oldest change which the robot has not answered."""
        oldest = (next(iter(self.tasks.values()), None), *self.revaluations)
        return min((each.stamp for each in oldest if each), default=None)

    def add_task(self, task: OpenTask) -> None:
        self.tasks[task.number] = task
        task.waiting += self.awaited

    def add_revaluation(self, revaluation: Revaluation) -> None:
        if len(self.revaluations) > self.asked:  # One that has not been asked for yet can do for both.
            self.revaluations[-1] = self.revaluations[-1]._replace(revision=revaluation.revision)
        else:
            self.revaluations.append(revaluation)

    def note_value(self, task: OpenTask, in_time: bool) -> None:
        if self.tasks.pop(task.number, None):
            if not self.tasks:
                self.tasks = {}  # An emptied dict keeps its memory.
                self._strikes = 0 if in_time else self._strikes
            if self.awaited:
                self._table.wait_less(task)

    def note_revaluation(self, revision: int, since: float) -> None:
        """A robot that revalues without pause gets a new window each time, `since` then, or it would never get work."""
        self.revision, self.asked = revision, False
        self.revaluations = [each._replace(since=since) for each in self.revaluations if each.revision > revision]

    def review(self, due_since: float) -> None:
        """Tasks that were listed by then have had their window."""
        first = next(iter(self.tasks.values()), None)
        missed = first is not None and first.since <= due_since and bool(self.revision)
        self._strikes += missed and not self.late
        self.late = first is not None and (missed or self.late or self._strikes >= STRIKES)

    def set_awaited(self, awaited: bool) -> None:
        if awaited != self.awaited:
            self.awaited = awaited
            for task in self.tasks.values():
                if awaited:
                    task.waiting += 1
                else:
                    self._table.wait_less(task)
