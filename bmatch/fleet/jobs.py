"""What a robot's program is handed: tasks to value, and jobs to do."""

import json
import logging
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from bmatch_matching.numbers import as_decimal, is_ordinary
from bmatch_proto import agent_pb2, fleet_pb2
from bmatch_proto.fleet_terms import MAX_WEIGHT

log = logging.getLogger("bmatch")

Outcome = fleet_pb2.FinishRequest.Outcome


@dataclass(frozen=True)
class Task:
    id: str
    data: Any
    failures: int = 0
    """How often this robot has failed at it and asked for a retry."""


Value: TypeAlias = Callable[[Task], float | Decimal | None]


class Job:
    """A task that this robot has started. Nobody can outbid it now."""

    def __init__(
        self,
        status: fleet_pb2.JobStatus,
        report: Callable[[str, Outcome, str], Awaitable[None]],
        is_cancelled: Callable[[str], bool],
    ) -> None:
        self.task = Task(status.task, json.loads(status.data))
        self.token = status.token
        self._report = report
        self._is_cancelled = is_cancelled

    def __repr__(self) -> str:
        return f"<Job {self.task.id!r}>"

    @property
    def cancelled(self) -> bool:
        """The task was cancelled after this job began. Stop if that is safe, and report either way."""
        return self._is_cancelled(self.token)

    async def done(self) -> None:
        """Returns once the coordinator has stored it. Raises JobRevoked if the job was reassigned."""
        await self._report(self.token, fleet_pb2.FinishRequest.DONE, "")

    async def fail(self, *, retry: bool = False, reason: str = "") -> None:
        """With `retry` the task is offered again, to this robot too."""
        outcome = fleet_pb2.FinishRequest.RETRY if retry else fleet_pb2.FinishRequest.FAILED
        await self._report(self.token, outcome, reason)


class Appraiser:
    """Turns the user's values into whole units. Whatever goes wrong counts as "cannot"."""

    def __init__(self, robot: str, value: Value) -> None:
        self.value = value
        self.unit = "1"
        self._robot = robot
        self._complaint = ""

    def __call__(self, entry: agent_pb2.Entry, failures: int, unit: str) -> int:
        self.unit = unit
        try:
            worth = self.value(Task(entry.id, json.loads(entry.data), failures))
            return 0 if worth is None else _units(as_decimal(worth), Decimal(unit))
        except Exception as error:
            if repr(error) != self._complaint:  # One fault usually strikes every task.
                self._complaint = repr(error)
                log.exception("robot %r cannot value task %r, and will not take it", self._robot, entry.id)
            return 0


def _units(worth: Decimal, unit: Decimal) -> int:
    if worth.is_nan() or worth <= 0:
        return 0
    if not is_ordinary(worth) or (units := round(Fraction(worth) / Fraction(unit))) > MAX_WEIGHT:
        raise ValueError(f"{worth} is above the largest value, {MAX_WEIGHT * unit}; see --resolution")
    return max(units, 1)
