"""What a client is told of a task, and of what has happened. Times are Unix times, by the coordinator's clock."""

import json
from collections.abc import MutableSequence
from dataclasses import dataclass, field, fields
from typing import Any

from bmatch_proto import fleet_pb2 as pb


@dataclass(frozen=True)
class TaskStatus:
    """`state` is queued, planned, running, stalled, done, failed, cancelled or expired.

    The tuples from `planned` to `failed` hold robots' ids. The fields after them take no part in comparisons.
    """

    id: str
    state: str
    capacity: int
    data: Any
    planned: tuple[str, ...]
    running: tuple[str, ...]
    stalled: tuple[str, ...]
    done: tuple[str, ...]
    failed: tuple[str, ...]
    reason: str = field(default="", compare=False)
    """Why it waits, or why it has failed or expired."""
    waiting: str = field(default="", compare=False)
    """If it waits, for what: plan, nobody, busy, after, team, retry or not_before."""
    results: dict[str, Any] = field(default_factory=dict, compare=False)
    """What the robots gave to `job.done`, by their ids."""
    failures: tuple[tuple[str, str], ...] = field(default=(), compare=False)
    """The robot and the reason of each failed try, up to the last 100."""
    priority: int = field(default=0, compare=False)
    robots: tuple[str, ...] = field(default=(), compare=False)
    after: tuple[str, ...] = field(default=(), compare=False)
    together: bool = field(default=False, compare=False)
    submitted_at: float | None = field(default=None, compare=False)
    expires_at: float | None = field(default=None, compare=False)
    finished_at: float | None = field(default=None, compare=False)
    note: str = field(default="", compare=False)
    """From a submission or a reassignment that changed nothing: why."""
    started_at: float | None = field(default=None, compare=False)
    """When the first robot started it, unless all have handed it back since."""


@dataclass(frozen=True)
class Event:
    """To resume, give the last `number` to `Fleet.events`. `task`, `robot` and `reason` may be empty."""

    number: int
    time: float
    kind: str
    task: str
    robot: str
    reason: str


def status_of(task: pb.TaskStatus) -> TaskStatus:
    given = {each.name: getattr(task, each.name) for each in fields(TaskStatus)}
    given |= {name: tuple(value) for name, value in given.items() if isinstance(value, MutableSequence)}
    given |= {name: value or None for name, value in given.items() if name.endswith("_at")}
    given["data"] = json.loads(task.data)
    given["results"] = {robot: json.loads(text) for robot, text in sorted(task.results.items())}
    given["failures"] = tuple((failure.robot, failure.reason) for failure in task.failures)
    return TaskStatus(**given)


def event_of(event: pb.Event) -> Event:
    return Event(event.number, event.time, event.kind, event.task, event.robot, event.reason)
