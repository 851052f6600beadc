"""How well a fleet is doing: its throughput, its tasks' waiting and service times, and its robots' utilisation.

A task is ready when it is submitted, or when its `not_before` runs out. Its waiting time lasts from then until it
starts, and its service time until it is done. Both are noted when it is done. Utilisation is the share of the robots in
service that have a job. Each figure covers the last `WINDOW_SECONDS`. Time is an argument, in Unix seconds.
"""

import bisect
import itertools
import math
from collections import deque
from collections.abc import Sequence
from typing import Any

from bmatch_coordinator.fleet.storage.records import TaskRecord

WINDOW_SECONDS = 900
STEP_SECONDS = 10  # Between two points of the series.
SERIES_SECONDS = 3600
MAX_TASKS = 5000  # In a fleet that does more than this in a window, the figures of tasks cover the last so many.
BUCKET_SECONDS = (0.1, 0.25, 0.5, 1, 2.5, 5, 10, 20, 30, 45, 60, 90, 120, 180, 300, 600, 1200, 1800, 3600, 14400, 86400)


class Durations:
    """One kind of time: the recent ones, for their percentiles, and a histogram of all."""

    def __init__(self) -> None:
        self.recent: deque[tuple[float, float]] = deque()  # When the task was done, and the duration.
        self.counts = [0] * (len(BUCKET_SECONDS) + 1)  # The last is for what is longer than every bucket.
        self.sum = 0.0
        self._sorted: list[float] = []

    def add(self, moment: float, seconds: float) -> None:
        if len(self.recent) == MAX_TASKS:
            self._forget_oldest()
        self.recent.append((moment, seconds))
        bisect.insort(self._sorted, seconds)
        self.counts[bisect.bisect_left(BUCKET_SECONDS, seconds)] += 1
        self.sum += seconds

    def forget_until(self, moment: float) -> None:
        while self.recent and self.recent[0][0] <= moment:
            self._forget_oldest()

    def percentiles(self) -> dict[str, float | None]:
        """By nearest rank, so each is a time that some task really took."""
        ranked = self._sorted
        return {
            name: round(ranked[math.ceil(len(ranked) * percent / 100) - 1], 3) if ranked else None
            for name, percent in (("median", 50), ("p95", 95))
        }

    def histogram(self) -> tuple[list[tuple[float, int]], float]:
        """How many took at most so many seconds, and the sum of all."""
        return list(zip((*BUCKET_SECONDS, math.inf), itertools.accumulate(self.counts), strict=True)), self.sum

    def _forget_oldest(self) -> None:
        del self._sorted[bisect.bisect_left(self._sorted, self.recent.popleft()[1])]


class Performance:
    def __init__(self, now: float, earlier: Sequence[TaskRecord] = ()) -> None:
        """`earlier` are the last tasks that were done before a restart, in that order, and `MAX_TASKS` at most."""
        self.waiting, self.service = Durations(), Durations()
        self.series: deque[dict[str, Any]] = deque(maxlen=SERIES_SECONDS // STEP_SECONDS)
        self.busy = self.in_service = 0
        self._began = min([now, *(task.ready_at for task in earlier)])
        if len(earlier) == MAX_TASKS:  # There may have been more, so nothing is known of the time before these.
            self._began = min(now, earlier[0].finished_at or now)
        self._now = self._began
        self._busy_seconds = self._service_seconds = 0.0  # Summed over the robots.
        self._sums = deque([(0.0, 0.0)], maxlen=WINDOW_SECONDS // STEP_SECONDS + 1)  # Those two, at each step.
        for task in earlier:
            self.note_task(task)
        for durations in (self.waiting, self.service):  # Prometheus has counted these already.
            durations.counts, durations.sum = [0] * len(durations.counts), 0.0
        # The figures as of the last change. They stay the same while nothing happens, as a fleet's status must.
        self.at_last_change = self.figures(now)

    def note_task(self, task: TaskRecord) -> None:
        """As it has just been stored."""
        if task.finished_at is None or task.outcome != "done":
            return
        self._advance(task.finished_at)
        self.service.add(self._now, max(0, task.finished_at - task.ready_at))
        if task.started_at is not None:  # Earlier releases did not store it.
            self.waiting.add(self._now, max(0, task.started_at - task.ready_at))
        self.at_last_change = self._figures()

    def note_robots(self, now: float, busy: int, in_service: int) -> None:
        self._advance(now)
        if (busy, in_service) != (self.busy, self.in_service):
            self.busy, self.in_service = busy, in_service
            self.at_last_change = self._figures()

    def figures(self, now: float) -> dict[str, Any]:
        self._advance(now)
        return self._figures()

    def _advance(self, now: float) -> None:
        """Add the points that have come due. A clock that was set back is waited for."""
        last_step = max(self._now, now - SERIES_SECONDS) // STEP_SECONDS
        for step in range(int(last_step) + 1, int(now // STEP_SECONDS) + 1):
            self._move_to(step * STEP_SECONDS)
            self._sums.append((self._busy_seconds, self._service_seconds))
            self.series.append(self._figures())
        self._move_to(max(now, self._now))

    def _move_to(self, moment: float) -> None:
        self._busy_seconds += self.busy * (moment - self._now)
        self._service_seconds += self.in_service * (moment - self._now)
        self._now = moment
        for durations in (self.waiting, self.service):
            durations.forget_until(moment - WINDOW_SECONDS)

    def _figures(self) -> dict[str, Any]:
        done = self.service.recent
        since = done[0][0] if len(done) == MAX_TASKS else max(self._began, self._now - WINDOW_SECONDS)
        seconds = max(self._now - since, 1)
        busy, in_service = self._busy_seconds - self._sums[0][0], self._service_seconds - self._sums[0][1]
        return {
            "until": round(self._now, 3),
            "seconds": round(seconds, 3),
            "done": len(done),
            "done_per_hour": round(3600 * len(done) / seconds, 1),
            "waiting_seconds": self.waiting.percentiles(),
            "service_seconds": self.service.percentiles(),
            "utilisation": round(busy / in_service, 3) if in_service else None,
        }
