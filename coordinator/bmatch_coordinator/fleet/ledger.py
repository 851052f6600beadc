"""The record of tasks and jobs. Each change is committed before memory shows it, and only open tasks stay in memory."""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from bmatch_runtime.database import StorageError, open_database

FORMAT = 1
_SCHEMA = """
CREATE TABLE tasks (
    id TEXT PRIMARY KEY, capacity INTEGER NOT NULL, data TEXT NOT NULL, attempts INTEGER NOT NULL,
    cancelled INTEGER NOT NULL, outcome TEXT
);
CREATE INDEX open_tasks ON tasks (outcome) WHERE outcome IS NULL;
CREATE TABLE jobs (
    token TEXT PRIMARY KEY, task TEXT NOT NULL, robot TEXT NOT NULL, incarnation INTEGER NOT NULL,
    state TEXT NOT NULL, reason TEXT NOT NULL
);
CREATE INDEX jobs_by_task ON jobs (task);
CREATE TABLE drained (robot TEXT PRIMARY KEY);
CREATE TABLE counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL)
"""

JobState: TypeAlias = Literal["running", "done", "failed", "retried", "revoked"]
OUTCOMES = ("done", "failed", "cancelled")


class JobRecord(NamedTuple):
    """One robot's go at one copy of a task."""

    token: str
    task: str
    robot: str
    incarnation: int
    state: JobState = "running"
    reason: str = ""


class TaskRecord(NamedTuple):
    id: str
    capacity: int
    data: str
    attempts: int
    cancelled: bool = False
    jobs: tuple[JobRecord, ...] = ()

    def robots(self, *states: JobState) -> list[str]:
        return [job.robot for job in self.jobs if job.state in states]

    @property
    def holders(self) -> list[str]:
        """The robots that have used up a copy, and may not take another."""
        return self.robots("running", "done", "failed")

    @property
    def left(self) -> int:
        return 0 if self.cancelled else self.capacity - len(self.holders)

    @property
    def outcome(self) -> str | None:
        if self.left or self.robots("running"):
            return None
        return "done" if len(self.robots("done")) == self.capacity else "cancelled" if self.cancelled else "failed"


class Ledger:
    def __init__(self, path: Path | str) -> None:
        self._path = path
        self._database = open_database(path, _SCHEMA, FORMAT)
        self.reload()

    def reload(self) -> None:
        with self._transaction() as database:
            self.counters: dict[str, int] = dict(database.execute("SELECT name, value FROM counters"))
            self.drained: set[str] = {robot for (robot,) in database.execute("SELECT robot FROM drained")}
            rows = database.execute("SELECT id FROM tasks WHERE outcome IS NULL ORDER BY rowid").fetchall()
        self.open = {task.id: task for (name,) in rows if (task := self._read(name))}
        self.running = {job.token: job for task in self.open.values() for job in task.jobs if job.state == "running"}
        self.running_on: dict[str, dict[str, JobRecord]] = {}  # The same, by robot.
        for job in self.running.values():
            self.running_on.setdefault(job.robot, {})[job.token] = job

    def task(self, name: str) -> TaskRecord | None:
        return self.open.get(name) or self._read(name)

    def job(self, token: str) -> JobRecord | None:
        with self._transaction() as database:
            row = database.execute("SELECT * FROM jobs WHERE token = ?", [token]).fetchone()
        return JobRecord(*row) if row else None

    def write(self, task: TaskRecord, job: JobRecord | None = None) -> None:
        """Store an open task as it now is, with `job` added or replaced."""
        if job is not None:
            task = task._replace(jobs=(*(each for each in task.jobs if each.token != job.token), job))
        outcome = task.outcome
        with self._transaction() as database:
            database.execute(
                "INSERT INTO tasks VALUES (?, ?, ?, ?, ?, ?)"
                " ON CONFLICT (id) DO UPDATE SET cancelled = excluded.cancelled, outcome = excluded.outcome",
                [*task[:5], outcome],
            )
            if job is not None:
                database.execute("REPLACE INTO jobs VALUES (?, ?, ?, ?, ?, ?)", job)
            if outcome:
                database.execute("REPLACE INTO counters VALUES (?, ?)", [outcome, self.counters.get(outcome, 0) + 1])
        if outcome:
            self.counters[outcome] = self.counters.get(outcome, 0) + 1
            del self.open[task.id]
        else:
            self.open[task.id] = task
        if job is not None and job.state == "running":
            self.running[job.token] = self.running_on.setdefault(job.robot, {})[job.token] = job
        elif job is not None:
            del self.running[job.token], self.running_on[job.robot][job.token]
            if not self.running_on[job.robot]:
                del self.running_on[job.robot]

    def is_refused(self, robot: str, incarnation: int, counter: int) -> bool:
        """Whether that start, or a later one, has been refused."""
        last = self.counters.get(f"refused incarnation {robot}", 0), self.counters.get(f"refused start {robot}", 0)
        return (incarnation, counter) <= last

    def refuse(self, robot: str, incarnation: int, counter: int) -> None:
        """A refusal is as final as a grant: a copy of the request may still be on its way."""
        marks = {f"refused incarnation {robot}": incarnation, f"refused start {robot}": counter}
        with self._transaction() as database:
            database.executemany("REPLACE INTO counters VALUES (?, ?)", marks.items())
        self.counters |= marks

    def drain(self, robot: str, drained: bool) -> None:
        with self._transaction() as database:
            change = "REPLACE INTO drained VALUES (?)" if drained else "DELETE FROM drained WHERE robot = ?"
            database.execute(change, [robot])
        (self.drained.add if drained else self.drained.discard)(robot)

    def next_term(self, at_least: int) -> int:
        """A number higher than at any earlier start."""
        term = max(self.counters.get("term", 0) + 1, at_least)
        with self._transaction() as database:
            database.execute("REPLACE INTO counters VALUES ('term', ?)", [term])
        self.counters["term"] = term
        return term

    def close(self) -> None:
        self._database.close()

    def _read(self, name: str) -> TaskRecord | None:
        with self._transaction() as database:
            row = database.execute("SELECT * FROM tasks WHERE id = ?", [name]).fetchone()
            jobs = database.execute("SELECT * FROM jobs WHERE task = ? ORDER BY rowid", [name]).fetchall()
        return (
            TaskRecord(row[0], row[1], row[2], row[3], bool(row[4]), tuple(JobRecord(*job) for job in jobs))
            if row
            else None
        )

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._database as database:
                yield database
        except sqlite3.Error as error:
            raise StorageError(f"{self._path}: {error}") from None
