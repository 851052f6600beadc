"""The record of tasks, jobs and events. A change is committed before memory, which has the open tasks, shows it."""

import json
import sqlite3
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

from bmatch_coordinator.fleet.storage.records import (
    Commit,
    EventRecord,
    JobRecord,
    TaskRecord,
    changed_jobs,
    events_between,
)
from bmatch_coordinator.fleet.storage.storage import Storage
from bmatch_matching.errors import FleetError
from bmatch_proto import fleet_pb2 as pb

ROWS_AT_ONCE = 500
REFUSAL_SECONDS = 3600  # Far longer than a copy of a request can be on its way.
_NAMES = {"only": "robots", "after": "predecessors"}
_COLUMNS = ", ".join(_NAMES.get(field, field) for field in TaskRecord._fields[:-1])
_WRITE_JOB = f"REPLACE INTO jobs VALUES ({', '.join('?' * len(JobRecord._fields))})"
_WRITE_TASK = f"REPLACE INTO tasks ({_COLUMNS}, outcome) VALUES ({', '.join('?' * len(TaskRecord._fields))})"


class Ledger:
    def __init__(self, path: Path | str, clock: Callable[[], float] = time.time) -> None:
        self.clock = clock
        self.storage = Storage(path)
        self.reload()

    def reload(self) -> None:
        with self.storage.transaction() as database:
            self.counters: dict[str, int] = dict(database.execute("SELECT name, value FROM counters"))
            self.drained: set[str] = {robot for (robot,) in database.execute("SELECT robot FROM drained")}
        self.open = {task.id: task for task in self._select("outcome IS NULL ORDER BY number")}
        self.running: dict[str, JobRecord] = {}  # By token.
        self.running_on: dict[str, dict[str, JobRecord]] = {}  # The same, by robot.
        for task in self.open.values():
            self._index(job for job in task.jobs if job.state == "running")

    def task(self, name: str) -> TaskRecord | None:
        return self.open.get(name) or next(self._select("id = ?", name), None)

    def job(self, token: str) -> JobRecord | None:
        with self.storage.transaction() as database:
            row = database.execute("SELECT * FROM jobs WHERE token = ?", [token]).fetchone()
        return JobRecord(*row) if row else None

    def write(self, commit: Commit) -> list[tuple[TaskRecord, list[JobRecord]]]:
        """Store it with its events. Returns each task as stored, with those of its jobs that have changed."""
        if not (commit.tasks or commit.refused or commit.drained):
            return []
        moment = self.clock()
        tasks = [task._replace(finished_at=moment) if task.outcome else task for task in commit.tasks]
        written = [(task, changed_jobs(self.open.get(task.id), task)) for task in tasks]
        events = [event for task in tasks for event in events_between(self.open.get(task.id), task)]
        counts = Counter(task.outcome for task in tasks if task.outcome)
        counts.update("submitted" for task in tasks if task.id not in self.open)
        with self.storage.transaction() as database:
            database.executemany(_WRITE_TASK, map(_row_of, tasks))
            database.executemany(_WRITE_JOB, [job for _, jobs in written for job in jobs])
            if commit.refused:  # A refusal is as final as a grant: a copy of the request may still be on its way.
                database.execute("DELETE FROM refusals WHERE time < ?", [moment - REFUSAL_SECONDS])
                database.execute("REPLACE INTO refusals VALUES (?, ?, ?, ?)", [*commit.refused, moment])
            if commit.drained:
                robot, drained = commit.drained
                change = "INSERT INTO drained VALUES (?)" if drained else "DELETE FROM drained WHERE robot = ?"
                database.execute(change, [robot])
                events.append(EventRecord("drained" if drained else "resumed", robot=robot))
            counters = self._record(database, moment, events, counts)
        self.counters |= counters
        if commit.drained:
            (self.drained.add if drained else self.drained.discard)(robot)
        for task, jobs in written:
            self.open[task.id] = task
            if task.outcome:
                del self.open[task.id]
            self._index(jobs)
        return written

    def is_refused(self, robot: str, incarnation: int, counter: int) -> bool:
        """Whether that start, or a later one of the same process, has been refused."""
        with self.storage.transaction() as database:
            query = "SELECT 1 FROM refusals WHERE robot = ? AND incarnation = ? AND counter >= ?"
            return database.execute(query, [robot, incarnation, counter]).fetchone() is not None

    def next_term(self, at_least: int) -> int:
        """A number higher than at any earlier start."""
        term = max(self.counters.get("term", 0) + 1, at_least)
        with self.storage.transaction() as database:
            database.execute("REPLACE INTO counters VALUES ('term', ?)", [term])
        self.counters["term"] = term
        return term

    def page(self, outcome: str, after: int) -> Iterator[TaskRecord]:
        """The tasks with higher numbers, up to `ROWS_AT_ONCE`. With no outcome, all."""
        narrow, values = ("outcome = ? AND", [outcome]) if outcome else ("", [])
        return self._select(f"{narrow} number > ? ORDER BY number LIMIT ?", *values, after, ROWS_AT_ONCE)

    def mishaps_since(self, moment: float, limit: int) -> list[TaskRecord]:
        """The last tasks that failed or expired, the earliest first."""
        condition = "finished_at > ? AND +outcome IN ('failed', 'expired') ORDER BY finished_at DESC LIMIT ?"
        return list(self._select(condition, moment, limit))[::-1]

    def done_since(self, moment: float, limit: int) -> list[TaskRecord]:
        """The last tasks that were done, the earliest first."""
        condition = "finished_at > ? AND +outcome = 'done' ORDER BY finished_at DESC LIMIT ?"
        return list(self._select(condition, moment, limit))[::-1]

    @property
    def last_event(self) -> int:
        return self.counters.get("events", 0)

    def events(self, after: int) -> list[pb.Event]:
        if after > self.last_event:
            raise FleetError(f"there is no event {after}, as the last is {self.last_event}; was the ledger restored?")
        if 0 < after < (pruned := self.counters.get("pruned events", 0)):
            raise FleetError(f"the events up to {pruned} have been pruned; read on after that one")
        with self.storage.transaction() as database:
            rows = database.execute("SELECT * FROM events WHERE number > ? LIMIT ?", [after, ROWS_AT_ONCE]).fetchall()
        return [pb.Event(**dict(zip(("number", "time", *EventRecord._fields), row, strict=True))) for row in rows]

    def prune(self, before: float, kept: Collection[str]) -> pb.Pruned:
        """Forget some of the tasks that were finished by then, and the first events if they are that old."""
        with self.storage.transaction() as database:
            query = "SELECT id FROM tasks WHERE finished_at <= ? AND id NOT IN (SELECT value FROM json_each(?)) LIMIT ?"
            ids = database.execute(query, [before, json.dumps(list(kept)), ROWS_AT_ONCE]).fetchall()
            database.executemany("DELETE FROM tasks WHERE id = ?", ids)
            database.executemany("DELETE FROM jobs WHERE task = ?", ids)
            first = last = self.counters.get("pruned events", 0)
            for number, moment in database.execute(
                "SELECT number, time FROM events LIMIT ?", [ROWS_AT_ONCE]
            ).fetchall():
                if moment > before:
                    break
                last = number
            if last > first:
                database.execute("DELETE FROM events WHERE number <= ?", [last])
                database.execute("REPLACE INTO counters VALUES ('pruned events', ?)", [last])
        self.counters["pruned events"] = last
        return pb.Pruned(tasks=len(ids), more=ROWS_AT_ONCE in (len(ids), last - first))

    def close(self) -> None:
        self.storage.close()

    def _record(
        self, database: sqlite3.Connection, moment: float, events: list[EventRecord], counts: Counter[str]
    ) -> dict[str, int]:
        """Returns the counters as they will be once this is committed."""
        rows = [(number, moment, *event) for number, event in enumerate(events, self.last_event + 1)]
        database.executemany("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?)", rows)
        counters = {name: self.counters.get(name, 0) + more for name, more in {**counts, "events": len(rows)}.items()}
        database.executemany("REPLACE INTO counters VALUES (?, ?)", counters.items())
        return counters

    def _index(self, jobs: Iterable[JobRecord]) -> None:
        for job in jobs:
            if job.state == "running":
                self.running[job.token] = self.running_on.setdefault(job.robot, {})[job.token] = job
            else:
                del self.running[job.token], self.running_on[job.robot][job.token]
                if not self.running_on[job.robot]:
                    del self.running_on[job.robot]

    def _select(self, condition: str, *values: object) -> Iterator[TaskRecord]:
        with self.storage.transaction() as database:
            rows = database.execute(f"SELECT {_COLUMNS} FROM tasks WHERE {condition}", values).fetchall()
        for row in rows:
            with self.storage.transaction() as database:
                jobs = database.execute("SELECT * FROM jobs WHERE task = ? ORDER BY rowid", [row[0]]).fetchall()
            yield _task_of(row, tuple(JobRecord(*job) for job in jobs))


def _row_of(task: TaskRecord) -> tuple[object, ...]:
    return (*(json.dumps(each) if isinstance(each, tuple) else each for each in task[:-1]), task.outcome)


def _task_of(row: tuple[Any, ...], jobs: tuple[JobRecord, ...]) -> TaskRecord:
    fields: dict[str, Any] = dict(zip(TaskRecord._fields, (*row, jobs), strict=True))
    fields |= {name: tuple(json.loads(fields[name])) for name in _NAMES}
    fields |= {name: bool(fields[name]) for name in ("cancelled", "together", "same_robot")}
    return TaskRecord(**fields)
