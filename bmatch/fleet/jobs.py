"""What a robot's program is handed: tasks to value, and jobs to do."""

import json
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeAlias

from bmatch_proto import fleet_pb2

Outcome = fleet_pb2.FinishRequest.Outcome


@dataclass(frozen=True)
class Task:
    id: str
    data: Any
    failures: int = 0
    """How often this robot has failed at it and asked for a retry."""


Value: TypeAlias = Callable[[Task], float | Decimal | Awaitable[float | Decimal | None] | None]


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
