"""What a robot's program is handed: tasks to value, and jobs to do."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal, Protocol, TypeAlias

from bmatch_coordinator.fleet.work.checks import MAX_REASON_LENGTH, check_seconds, encode_data
from bmatch_matching.errors import InputError, JobRevoked
from bmatch_proto import fleet_pb2

Outcome = fleet_pb2.FinishRequest.Outcome


@dataclass(frozen=True)
class Task:
    id: str
    data: Any
    failures: int = 0
    """How often this robot has failed at it and asked for a retry."""


Value: TypeAlias = Callable[[Task], float | Decimal | Awaitable[float | Decimal | None] | None]


Commit: TypeAlias = Literal["auto", "manual"]


class Steps(Protocol):
    """What a job asks of its robot, beyond reports."""

    async def commit(self, job: "Job") -> bool: ...
    async def expect(self, job: "Job", seconds: float) -> None: ...
    async def turn_back(self, job: "Job") -> bool: ...


class Job:
    """A task that this robot has started, so that nobody can outbid it.

    One from `jobs(commit="manual")` has not started until `commit`, and until then it can be `withdrawn`.
    """

    def __init__(
        self,
        status: fleet_pb2.JobStatus,
        report: Callable[[str, Outcome, str, str], Awaitable[None]],
        is_cancelled: Callable[[str], bool],
        *,
        steps: Steps | None = None,
    ) -> None:
        self.task = Task(status.task, json.loads(status.data), status.failures)
        self.token = status.token  # Empty until it has started.
        self.withdrawn = asyncio.Event()
        self._report, self._is_cancelled, self._steps = report, is_cancelled, steps
        self._on_withdrawn: Callable[[], object] = lambda: None

    def __repr__(self) -> str:
        return f"<Job {self.task.id!r}>"

    @property
    def cancelled(self) -> bool:
        """The task was cancelled after this job began. Stop if that is safe, and report either way."""
        return self._is_cancelled(self.token)

    async def commit(self) -> bool:
        """Start it, if it has not started. False if it has been withdrawn."""
        return bool(self.token or (self._steps and await self._steps.commit(self)))

    async def expect(self, seconds: float) -> None:
        """This job will end in about that time. The fleet counts it down, and the robot values its tasks again."""
        seconds = check_seconds(f"task {self.task.id!r}: the time to expect", seconds)
        if self._steps:
            await self._steps.expect(self, seconds)

    async def release(self) -> None:
        """Hand it back, started or not. That uses no attempt, and does not keep this robot from it."""
        if not (self._steps and await self._steps.turn_back(self)):
            await self._end(fleet_pb2.FinishRequest.RELEASED)

    async def done(self, result: Any = None) -> None:
        """Returns once the coordinator has stored it, with `result` as JSON. Raises JobRevoked if it was reassigned."""
        text = "" if result is None else encode_data(f"task {self.task.id!r}", result, "result")
        await self._end(fleet_pb2.FinishRequest.DONE, result=text)

    async def fail(self, *, retry: bool = False, reason: str = "") -> None:
        """With `retry` the task is offered again after a pause, to another robot if one is free."""
        outcome = fleet_pb2.FinishRequest.RETRY if retry else fleet_pb2.FinishRequest.FAILED
        await self._end(outcome, sendable(str(reason or ""), MAX_REASON_LENGTH))

    async def _end(self, outcome: Outcome, reason: str = "", result: str = "") -> None:
        if not await self.commit():
            raise JobRevoked(f"task {self.task.id!r} was withdrawn before this robot had committed to it")
        await self._report(self.token, outcome, reason, result)

    def _withdraw(self) -> None:
        self.withdrawn.set()
        self._on_withdrawn()


def is_manual(commit: object) -> bool:
    if commit not in ("auto", "manual"):
        raise InputError(f'commit must be "auto" or "manual", not {commit!r:.40}')
    return commit == "manual"


def sendable(text: str, length: int) -> str:
    """Cut short, and without the lone surrogates that Protobuf refuses."""
    return text[:length].encode(errors="replace").decode()
