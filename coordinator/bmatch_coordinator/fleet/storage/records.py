"""What the ledger holds, and the events that tell one state of a task from the next. Times are Unix times."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

JobState: TypeAlias = Literal["running", "done", "failed", "retried", "revoked", "released"]
_JOB_EVENTS = {"running": "started", "done": "job done", "failed": "job failed"}


class JobRecord(NamedTuple):
    """One robot's go at one copy of a task."""

    token: str
    task: str
    robot: str
    incarnation: int
    state: JobState = "running"
    reason: str = ""
    result: str = ""  # JSON, if there is one.


class EventRecord(NamedTuple):
    kind: str
    task: str = ""
    robot: str = ""
    reason: str = ""


class TaskRecord(NamedTuple):
    id: str
    capacity: int
    data: str
    attempts: int
    cancelled: bool = False
    number: int = 0  # Its place in the order of submission.
    priority: int = 0
    only: tuple[str, ...] = ()
    after: tuple[str, ...] = ()
    together: bool = False
    revision: int = 0  # Rises when its data, robots or priority change.
    original: str = ""  # Once it has been updated: what was submitted, as JSON.
    submitted_at: float = 0
    expires_in: float | None = None  # As submitted.
    expires_at: float | None = None  # Until it starts.
    retry_at: float = 0
    finished_at: float | None = None
    verdict: str = ""  # An outcome that its jobs did not decide...
    verdict_reason: str = ""  # ...and why.
    not_before: float = 0  # Seconds, as submitted.
    same_robot: bool = False
    started_at: float | None = None
    jobs: tuple[JobRecord, ...] = ()

    def robots(self, *states: JobState) -> list[str]:
        return [job.robot for job in self.jobs if job.state in states]

    def allows(self, robot: str) -> bool:
        return (not self.only or robot in self.only) and robot not in self.holders

    def with_jobs(self, *jobs: JobRecord) -> "TaskRecord":
        tokens = {job.token for job in jobs}
        return self._replace(jobs=(*(job for job in self.jobs if job.token not in tokens), *jobs))

    @property
    def ready_at(self) -> float:
        """Its wait counts from then."""
        return self.submitted_at + self.not_before

    @property
    def needs_team(self) -> bool:
        return self.together and self.capacity > 1

    @property
    def holders(self) -> list[str]:
        """The robots that have used up a copy, and may not take another."""
        return self.robots("running", "done", "failed")

    @property
    def left(self) -> int:
        return 0 if self.cancelled or self.verdict else self.capacity - len(self.holders)

    @property
    def outcome(self) -> str | None:
        if self.verdict or self.left or self.robots("running"):
            return self.verdict or None
        return "done" if len(self.robots("done")) == self.capacity else "cancelled" if self.cancelled else "failed"

    @property
    def reason(self) -> str:
        """Why it has ended as it has."""
        if self.verdict or self.outcome != "failed":
            return self.verdict_reason
        failed = [job for job in self.jobs if job.state == "failed"]
        return next(
            (job.reason for job in reversed(failed) if job.reason), f"robot {failed[-1].robot!r} gave no reason"
        )


class Commit(NamedTuple):
    """What the rules of work want stored, all or none. Nothing of it counts until it has been."""

    tasks: Sequence[TaskRecord] = ()  # New or open ones, as they are to be.
    refused: tuple[str, int, int] | None = None  # A start: the robot, its incarnation and its counter.
    drained: tuple[str, bool] | None = None  # A robot, and whether it is now out of service.
    notes: Mapping[str, str] = {}  # For the caller, by task: why nothing of it is to be stored.


def events_between(old: TaskRecord | None, new: TaskRecord) -> Iterator[EventRecord]:
    if old is None:
        yield EventRecord("submitted", new.id)
    elif new.cancelled and not old.cancelled and not new.outcome:
        yield EventRecord("cancelling", new.id)
    elif new.jobs == old.jobs and not new.outcome:
        yield EventRecord("updated", new.id)
    for job in changed_jobs(old, new):
        again = job.state == "running" and old and any(each.token == job.token for each in old.jobs)
        yield EventRecord("taken up" if again else _JOB_EVENTS.get(job.state, job.state), new.id, job.robot, job.reason)
    if new.outcome:
        yield EventRecord(new.outcome, new.id, reason=new.reason)


def changed_jobs(old: TaskRecord | None, new: TaskRecord) -> list[JobRecord]:
    known = set(old.jobs if old else ())
    return [job for job in new.jobs if job not in known]
