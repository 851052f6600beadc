"""What a task node knows of one robot: what it has been told, what it owes, and whether it is still waited for.

A robot that owes a value for longer than the bid window is *set aside*: no task waits for it until it has caught up.
If it still answers, it takes part with the values that it has given, so one that is always slow gets work too. If it
is silent, or its values are out of date, it is left out and its planned tasks go to others.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from bmatch_matching.problem.numbers import Integers
from bmatch_node.fleet.tasks import OpenTask, TaskTable
from bmatch_proto import market_pb2 as pb
from bmatch_proto.calls import Refused
from bmatch_proto.fleet_terms import MAX_OPEN_TASKS, MAX_WEIGHT, PAGE_BYTES

PAGES_IN_FLIGHT = 6  # Enough for 10 Mbit/s at a round trip of 300 ms, and little for a heartbeat to queue behind.
MAX_UNACKNOWLEDGED = 256
PATIENCE_SECONDS = (1.0, 10.0)  # The least and the most that an answer may take, as twice what it usually does.
STRIKES = 2  # After missing this many windows in a row, a robot must be on time once before it is waited for again.


class Debt(NamedTuple):
    """A revaluation that the robot owes, for the changes from `stamp` on."""

    revision: int
    stamp: int
    since: float


class Stance(NamedTuple):
    """As in `Seat`."""

    resting: bool
    overdue: bool
    asking: bool

    @classmethod
    def of(cls, seat: pb.Seat) -> "Stance":
        return cls(seat.resting, seat.overdue, seat.asking)


class Attendee:
    def __init__(self, seat: pb.Seat, tasks: TaskTable, window: float, stamp: int, now: float) -> None:
        self.number, self.id, self.incarnation = seat.number, seat.robot, seat.incarnation
        self.room, self.wanted, self.stance = seat.room, seat.revision, Stance.of(seat)
        self.lag: tuple[pb.Lag.Cause, bool] | None = None  # As in `Lag`.
        self.oldest_debt: int | None = None  # Its stamp, if the robot takes part.
        self.complete = 0  # As in `Lag`.
        self._tasks, self._window, self._seated_at = tasks, window, stamp
        self._awaited = False
        self._owed = {number: task for number, task in tasks.unripe.items() if task.is_for(self.id)}
        self._strikes, self._late = 0, False
        self._patience = PATIENCE_SECONDS[0]
        self._reset(Debt(seat.revision, stamp, now))

    def _reset(self, debt: Debt) -> None:
        self.connected = self._relayed = False
        self.revision = 0  # That of the values in the table.
        self.heard = 0
        self.pinned: int | None = None  # What `heard` was when the open search read its values.
        self.offered: tuple[int, list[list[int]]] | None = None
        self._debts = [debt]  # The one that it has been asked for, and the next.
        self._asked = False
        self._unsent: dict[int, OpenTask] = {}
        self._later: dict[int, OpenTask] = {}  # New tasks, which follow the first request for all its values.
        self._removed: dict[int, None] = {}
        self._offer: pb.Offer | None = None
        self._quotes, self._levels = np.zeros((2, MAX_OPEN_TASKS), np.int64)
        self._sent, self._pages, self._streaming = 0, 0, False
        self._unacknowledged: deque[tuple[float, bool]] = deque()  # When each was sent, and whether it listed tasks.
        self._answered_at = 0.0

    @property
    def is_watched(self) -> bool:
        """Whether the mere passing of time can change its standing."""
        if self.lag and self.lag[0] == pb.Lag.DISCONNECTED:
            return not self.lag[1]
        return bool(self._unacknowledged or (self._awaited and (self._owed or self._debts)))

    def silent_for(self, now: float) -> float:
        return now - max(self._unacknowledged[0][0], self._answered_at) if self._unacknowledged else 0

    def connect(self, hello: pb.Hello) -> None:
        self.connected, self._relayed = True, hello.relayed
        kept, current = dict(zip(hello.tasks[:MAX_OPEN_TASKS], hello.serials, strict=False)), self._tasks.open
        self._removed = {n: None for n, serial in kept.items() if n not in current or current[n].serial != serial}
        for number, task in current.items():
            if kept.get(number) != task.serial and task.is_for(self.id):
                is_new = task.stamp > self._seated_at and number in self._owed
                (self._later if is_new else self._unsent)[number] = task
        if not hello.relayed and sum(task.size for task in self._unsent.values()) > PAGES_IN_FLIGHT * PAGE_BYTES:
            self._debts[0] = self._debts[0]._replace(since=-np.inf)  # Nobody should wait for so long a download.

    def disconnect(self) -> None:
        self._tasks.forget_robot(self.number)
        self._reset(Debt(self.wanted, 1, -np.inf))

    def leave(self) -> None:
        self.disconnect()
        self._set_awaited(False)

    def reseat(self, seat: pb.Seat, stamp: int, now: float) -> None:
        self.room, self.stance = seat.room, Stance.of(seat)
        if seat.revision > max(self.wanted, self.revision):
            if len(self._debts) > self._asked:
                self._debts[-1] = self._debts[-1]._replace(revision=seat.revision)
            else:
                self._debts.append(Debt(seat.revision, stamp, now))
        self.wanted = seat.revision

    def add(self, task: OpenTask) -> None:
        if not task.is_for(self.id):
            return
        self._owed[task.number] = task
        task.waiting += self._awaited
        if self.connected:
            (self._unsent if self._asked or self.revision else self._later)[task.number] = task

    def remove(self, number: int) -> None:
        self._owed.pop(number, None)
        if self.connected and not (self._unsent.pop(number, None) or self._later.pop(number, None)):
            self._removed[number] = None

    def offer(self, offer: pb.Offer, quotes: Integers, levels: Integers) -> None:
        changed = np.flatnonzero((quotes != self._quotes[: len(quotes)]) | (levels != self._levels[: len(levels)]))
        self._quotes[changed], self._levels[changed] = quotes[changed], levels[changed]
        if levels[changed].any():
            offer.levels.extend(levels[changed].tolist())
        offer.quoted.extend(changed.tolist())
        offer.quotes.extend(quotes[changed].tolist())
        self._offer = offer

    def notice(self, unit: str, now: float) -> pb.Notice | None:
        """The next frame, if one is due. Small news waits for the last to be acknowledged, and so is batched."""
        listing = bool(self._unsent) and self._pages < (PAGES_IN_FLIGHT if self._streaming else 1)
        asking = bool(self._debts) and not self._asked and not (self._unsent and not self.revision)
        # Otherwise a removal rides on the next frame, and costs none of its own.
        spares_work = self._removed and (self._owed or self._asked) and not self._unacknowledged
        if not self.connected or not (listing or asking or spares_work or self._offer):
            return None
        heard = self.heard if self.pinned is None else self.pinned
        notice = pb.Notice(removed=self._removed, heard=heard, offer=self._offer, unit="" if self._sent else unit)
        self._removed, self._offer = {}, None
        if listing:
            self._list(notice)
        if self._debts and not self._asked and (self.revision or not self._unsent):
            notice.revision, self._asked = self._debts[0].revision, True
            self._unsent, self._later = self._unsent | self._later, {}
        self._sent += 1
        self._unacknowledged.append((now, listing))
        return notice

    def hear(self, answer: pb.Answer, now: float) -> None:
        """Raises Refused for a frame that breaks the rules."""
        numbers, weights = answer.tasks[:], answer.weights[:]
        if not len(numbers) == len(weights) == len(answer.serials) or answer.acknowledged > self._sent:
            raise Refused("its lists differ in length, or it acknowledges more than was sent")
        if weights and not 0 <= min(weights) <= max(weights) <= MAX_WEIGHT:
            raise Refused(f"a weight is outside 0 to {MAX_WEIGHT}")
        while len(self._unacknowledged) > self._sent - answer.acknowledged:
            sent_at, listed = self._unacknowledged.popleft()
            self._pages -= listed
            self._patience = min(max(2 * (now - sent_at), 0.9 * self._patience), PATIENCE_SECONDS[1])
        self._answered_at = now
        if numbers:
            self.heard += 1
            self._take_values(numbers, answer.serials[:], weights, now)
        if answer.revision:
            self.revision, self.offered, self._asked = answer.revision, None, False
            # A robot that revalues without pause gets a new window each time, or it would never get work.
            # However short the bid window is, that one must last for a search and a start.
            since = now + max(0, PATIENCE_SECONDS[0] - self._window)
            self._debts = [debt._replace(since=since) for debt in self._debts if debt.revision > answer.revision]
            self._tasks.version += 1

    def review(self, now: float) -> None:
        """Bring `lag` and `oldest_debt` up to date, and with them the count of whom each task waits for."""
        first = next(iter(self._owed.values()), None)
        stale = bool(self._debts) and now >= self._debts[0].since + self._window
        overdue = first is not None and now >= first.since + self._window and bool(self.revision)
        if overdue and not self._late:
            self._strikes += 1
        self._late = first is not None and (overdue or self._late or self._strikes >= STRIKES)
        patience = max(self._patience, self._window, PATIENCE_SECONDS[0])
        silent = self.silent_for(now) >= patience or len(self._unacknowledged) >= MAX_UNACKNOWLEDGED
        causes = (
            (pb.Lag.DISCONNECTED, not self.connected, stale),
            (pb.Lag.SILENT, silent, True),
            (pb.Lag.LOADING, not self.revision, stale),
            (pb.Lag.REVALUING, stale, True),
            (pb.Lag.VALUING, self._late, True),
        )
        lag = next(((cause, aside) for cause, holds, aside in causes if holds), None)
        self._set_awaited(bool(self.room) and not (lag and lag[1]))
        self.lag = lag if self.room else None
        stamps = [debt.stamp for debt in (first, *self._debts) if debt]
        takes_part = self.room and (lag is None or lag[0] == pb.Lag.VALUING)
        self.oldest_debt = min(stamps) if takes_part and stamps else None
        self.complete = min(stamps) - 1 if self.lag and self.lag[0] == pb.Lag.REVALUING else 0

    def _list(self, notice: pb.Notice) -> None:
        """The newest first, since the others have had their window."""
        size = 0
        while self._unsent and size < PAGE_BYTES:
            task = self._unsent.popitem()[1]
            if self._relayed:
                notice.tasks.add(number=task.number, serial=task.serial, id=task.listing.id)
            else:
                notice.tasks.append(task.listing)
            if task.failures:
                notice.tasks[-1].failures = task.failures[self.id]
            size += notice.tasks[-1].ByteSize() if self._relayed else task.size
        self._pages += 1
        self._streaming = bool(self._unsent)
        self._unsent = self._unsent or {}  # An emptied dict keeps its memory.

    def _take_values(self, numbers: list[int], serials: list[int], weights: list[int], now: float) -> None:
        tasks, owed, valid = self._tasks, self._owed, []
        for k, number in enumerate(numbers):
            task = tasks.open.get(number)
            if task is None or task.serial != serials[k] or (task.only and self.id not in task.only):
                continue
            valid.append(k)
            tasks.version += bool(weights[k]) and number not in tasks.unripe
            if owed.pop(number, None):
                if self._strikes and now < task.since + self._window and not owed:
                    self._strikes = 0
                if self._awaited:
                    tasks.wait_less(task)
        if len(valid) < len(numbers):
            numbers, weights = [numbers[k] for k in valid], [weights[k] for k in valid]
        tasks.weights[numbers, self.number] = weights
        self._owed = owed or {}

    def _set_awaited(self, awaited: bool) -> None:
        if awaited != self._awaited:
            self._awaited = awaited
            for task in self._owed.values():
                if awaited:
                    task.waiting += 1
                else:
                    self._tasks.wait_less(task)
