"""What a robot's program is handed: tasks to value, and jobs to do."""

import json
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeAlias

from bmatch_coordinator.fleet.work.checks import MAX_REASON_LENGTH, encode_data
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
        report: Callable[[str, Outcome, str, str], Awaitable[None]],
        is_cancelled: Callable[[str], bool],
    ) -> None:
        self.task = Task(status.task, json.loads(status.data), status.failures)
        self.token = status.token
        self._report = report
        self._is_cancelled = is_cancelled

    def __repr__(self) -> str:
        return f"<Job {self.task.id!r}>"

    @property
    def cancelled(self) -> bool:
        """The task was cancelled after this job began. Stop if that is safe, and report either way."""
        return self._is_cancelled(self.token)

    async def done(self, result: Any = None) -> None:
        """Returns once the coordinator has stored it, with `result` as JSON. Raises JobRevoked if it was reassigned."""
        text = "" if result is None else encode_data(f"task {self.task.id!r}", result, "result")
        await self._report(self.token, fleet_pb2.FinishRequest.DONE, "", text)

    async def fail(self, *, retry: bool = False, reason: str = "") -> None:
        """With `retry` the task is offered again after a pause, to another robot if one is free."""
        outcome = fleet_pb2.FinishRequest.RETRY if retry else fleet_pb2.FinishRequest.FAILED
        await self._report(self.token, outcome, sendable(str(reason or ""), MAX_REASON_LENGTH), "")


def sendable(text: str, length: int) -> str:
    """Cut short, and without the lone surrogates that Protobuf refuses."""
    return text[:length].encode(errors="replace").decode()
