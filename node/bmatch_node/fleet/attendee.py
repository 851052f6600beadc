"""What a task node knows of one robot, and the state that this puts the robot in.

    State          The robot...                           In searches                   New tasks wait for it
    DISCONNECTED   has no stream to this node             no                            for one bid window
    SILENT         does not acknowledge what it is sent   no                            no
    LOADING        has not given its first values         no                            for one bid window
    REVALUING      is overdue with a revaluation          no                            no
    VALUING        is overdue with values of new tasks    with those that it has given  no
    UP_TO_DATE     is in time with everything             yes                           yes

The first row that fits is the state. A robot begins DISCONNECTED, is LOADING once it has dialled in, and UP_TO_DATE
with its first values. Time takes it to SILENT, REVALUING or VALUING, and its answers bring it back. A robot that new
tasks do not wait for is *set aside*.
"""

import math
from enum import Enum
from typing import NamedTuple

from bmatch_node.fleet.owed import Owed, Revaluation
from bmatch_node.fleet.stream import PAGES_IN_FLIGHT, RobotStream
from bmatch_node.fleet.tasks import OpenTask, TaskTable
from bmatch_proto import market_pb2 as pb
from bmatch_proto.calls import Refused
from bmatch_proto.fleet_terms import MAX_OPEN_TASKS, MAX_WEIGHT, PAGE_BYTES

MAX_UNACKNOWLEDGED = 256
LOOKAHEAD_WINDOW_SECONDS = 60  # A robot that looks ahead works on while it revalues, so its last values stand in.
MIN_TIMEOUT_SECONDS, MAX_TIMEOUT_SECONDS = 1.0, 10.0  # Between them, an answer may take twice what it usually does.


class State(Enum):
    """All but the last are causes of a `Lag` in market.proto."""

    DISCONNECTED = pb.Lag.DISCONNECTED
    SILENT = pb.Lag.SILENT
    LOADING = pb.Lag.LOADING
    REVALUING = pb.Lag.REVALUING
    VALUING = pb.Lag.VALUING
    UP_TO_DATE = None


class Verdict(NamedTuple):
    """What the last review found. A robot with no room is wanted for nothing, so it has neither of the two."""

    lag: pb.Lag | None = None
    first_unanswered: int | None = None  # If it takes part: the stamp of the oldest change that it has not answered.


class Attendee:
    def __init__(self, seat: pb.Seat, tasks: TaskTable, window: float, stamp: int, now: float) -> None:
        self.number, self.id, self.seat = seat.number, seat.robot, seat
        self.state, self.verdict = State.DISCONNECTED, Verdict()
        self.stream = RobotStream(self.id)
        pending = {number: task for number, task in tasks.pending.items() if task.is_for(self.id)}
        self.owed = Owed(tasks, pending, Revaluation(seat.revision, stamp, now))
        self._tasks, self._window, self._seated_at = tasks, window, stamp
        self._timeout = MIN_TIMEOUT_SECONDS

    @property
    def is_watched(self) -> bool:
        """Whether the mere passing of time can change its state."""
        owed = self.owed
        return bool(self.stream.unacknowledged or (owed.awaited and (owed.tasks or owed.revaluations)))

    @property
    def is_passed_over(self) -> bool:
        """A robot that has just started a job still has values from where it was before."""
        return self.seat.overdue or (self.seat.ahead and self.owed.revision < self.seat.values_from)

    def connect(self, hello: pb.Hello) -> None:
        stream = self.stream = RobotStream(self.id, hello)
        kept, current = dict(zip(hello.tasks[:MAX_OPEN_TASKS], hello.serials, strict=False)), self._tasks.open
        stream.removed = {n: None for n, serial in kept.items() if n not in current or current[n].serial != serial}
        for number, task in current.items():
            if kept.get(number) != task.serial and task.is_for(self.id):
                is_new = task.stamp > self._seated_at and number in self.owed.tasks
                (stream.later if is_new else stream.unsent)[number] = task
        if not hello.relayed and sum(task.size for task in stream.unsent.values()) > PAGES_IN_FLIGHT * PAGE_BYTES:
            # Nobody should wait for so long a download.
            self.owed.begin_again(self.owed.revaluations[0]._replace(since=-math.inf))

    def disconnect(self) -> None:
        self._tasks.forget_robot(self.number)
        self.stream = RobotStream(self.id)
        self.owed.begin_again(Revaluation(self.seat.revision, 1, -math.inf))

    def leave(self) -> None:
        self.disconnect()
        self.owed.set_awaited(False)

    def reseat(self, seat: pb.Seat, stamp: int, now: float) -> None:
        if seat.revision > max(self.seat.revision, self.owed.revision):
            self.owed.add_revaluation(Revaluation(seat.revision, stamp, now))
        self.seat = seat

    def add(self, task: OpenTask) -> None:
        if task.is_for(self.id):
            self.owed.add_task(task)
            if self.stream.is_open:
                (self.stream.unsent if self.owed.asked or self.owed.revision else self.stream.later)[task.number] = task

    def remove(self, number: int) -> None:
        self.owed.tasks.pop(number, None)
        self.stream.remove(number)

    def notice(self, unit: str, now: float) -> pb.Notice | None:
        """The next frame, if one is due."""
        stream, owed = self.stream, self.owed
        # Unless it spares the robot some work, a removal rides on the next frame, and costs none of its own.
        spares_work = stream.removed and (owed.tasks or owed.asked) and not stream.unacknowledged
        if not stream.is_open or not (stream.has_page or self._may_ask() or spares_work or stream.next_offer):
            return None
        notice = stream.next_notice(unit, now)
        if self._may_ask():
            notice.revision, owed.asked = owed.revaluations[0].revision, True
            stream.unsent, stream.later = stream.unsent | stream.later, {}
        return notice

    def hear(self, answer: pb.Answer, now: float) -> None:
        """Raises Refused for a frame that breaks the rules."""
        numbers, weights = answer.tasks[:], answer.weights[:]
        if not len(numbers) == len(weights) == len(answer.serials):
            raise Refused("its lists differ in length")
        if weights and not 0 <= min(weights) <= max(weights) <= MAX_WEIGHT:
            raise Refused(f"a weight is outside 0 to {MAX_WEIGHT}")
        for seconds in self.stream.acknowledge(answer.acknowledged, now):
            self._timeout = min(max(2 * seconds, 0.9 * self._timeout), MAX_TIMEOUT_SECONDS)
        if numbers:
            self.stream.heard += 1
            self._take_values(numbers, answer.serials[:], weights, now)
        if answer.revision:
            # However short the bid window is, its new one must last for a search and a start.
            self.owed.note_revaluation(answer.revision, now + max(0, MIN_TIMEOUT_SECONDS - self._window))
            self.stream.offered = None
            self._tasks.version += 1

    def review(self, now: float) -> None:
        """Bring the state and the verdict up to date, and with them the count of whom each task waits for."""
        owed, room = self.owed, self.seat.room
        owed.review(now - self._window)
        window = max(self._window, LOOKAHEAD_WINDOW_SECONDS) if self.seat.lookahead and owed.revision else self._window
        stale = bool(owed.revaluations) and now >= owed.revaluations[0].since + window
        state = self.state = self._state(stale, now)
        aside = stale if state in (State.DISCONNECTED, State.LOADING) else state is not State.UP_TO_DATE
        owed.set_awaited(bool(room) and not aside)
        lag, first = None, owed.first_stamp
        if room and state.value is not None:
            complete = first - 1 if first and state is State.REVALUING else 0
            lag = pb.Lag(robot=self.number, cause=state.value, aside=aside, complete=complete)
        self.verdict = Verdict(lag, first if room and state in (State.VALUING, State.UP_TO_DATE) else None)

    def _state(self, stale: bool, now: float) -> State:
        stream, timeout = self.stream, max(self._timeout, self._window, MIN_TIMEOUT_SECONDS)
        if not stream.is_open:
            return State.DISCONNECTED
        if stream.silent_for(now) >= timeout or len(stream.unacknowledged) >= MAX_UNACKNOWLEDGED:
            return State.SILENT
        if not self.owed.revision:
            return State.LOADING
        return State.REVALUING if stale else State.VALUING if self.owed.late else State.UP_TO_DATE

    def _may_ask(self) -> bool:
        """For a revaluation. The first must wait until the robot has been sent all the tasks."""
        return bool(self.owed.revaluations and not self.owed.asked and (self.owed.revision or not self.stream.unsent))

    def _take_values(self, numbers: list[int], serials: list[int], weights: list[int], now: float) -> None:
        tasks, owed, valid = self._tasks, self.owed, []
        for k, number in enumerate(numbers):
            task = tasks.open.get(number)
            if task is None or task.serial != serials[k] or (task.only and self.id not in task.only):
                continue
            valid.append(k)
            tasks.version += bool(weights[k]) and number not in tasks.pending
            if number in owed.tasks:
                owed.note_value(task, now < task.since + self._window)
        if len(valid) < len(numbers):
            numbers, weights = [numbers[k] for k in valid], [weights[k] for k in valid]
        tasks.weights[numbers, self.number] = weights
