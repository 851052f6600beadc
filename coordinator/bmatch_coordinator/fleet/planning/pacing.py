"""Gather a burst of submits into batches. Time is an argument, in seconds.

Asking every robot for a value costs the same for one task as for a hundred, and would take the processors from whoever
is submitting. A lone submit is passed on at once.
"""

import math

SECONDS_PER_ROBOT = 0.003
MAX_SECONDS = 0.75
LULL_SHARE = 0.3  # A burst is over when nothing has come for this part of a batch's time.


class Pacing:
    def __init__(self) -> None:
        self._seen = self._passed = 0
        self._seen_at = self._passed_at = -math.inf

    def note(self, submits: int, now: float) -> None:
        if submits != self._seen:
            self._seen, self._seen_at = submits, now

    def due_at(self, robots: int) -> float:
        if self._seen == self._passed:
            return -math.inf
        seconds = min(robots * SECONDS_PER_ROBOT, MAX_SECONDS)
        return min(self._passed_at + seconds, self._seen_at + LULL_SHARE * seconds)

    def hurry(self) -> None:
        """Somebody waits for the plan."""
        self._passed_at = -math.inf

    def pass_on(self, now: float) -> None:
        if self._seen != self._passed:
            self._passed, self._passed_at = self._seen, now
