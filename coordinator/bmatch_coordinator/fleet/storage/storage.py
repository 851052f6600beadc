"""fleet.sqlite as a file: its formats, its health, and copies of it."""

import contextlib
import logging
import os
import sqlite3
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bmatch_matching.errors import FleetError
from bmatch_proto.fleet_terms import DISK_TROUBLE
from bmatch_runtime.database import StorageError, open_database

log = logging.getLogger("bmatch")

FORMATS = (
    """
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
    """,
    # Format 1 has no times, so its tasks get that of the migration.
    """
    ALTER TABLE tasks ADD number INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE tasks ADD priority INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE tasks ADD robots TEXT NOT NULL DEFAULT '[]';
    ALTER TABLE tasks ADD predecessors TEXT NOT NULL DEFAULT '[]';
    ALTER TABLE tasks ADD together INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE tasks ADD revision INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE tasks ADD original TEXT NOT NULL DEFAULT '';
    ALTER TABLE tasks ADD submitted_at REAL NOT NULL DEFAULT 0;
    ALTER TABLE tasks ADD expires_in REAL;
    ALTER TABLE tasks ADD expires_at REAL;
    ALTER TABLE tasks ADD retry_at REAL NOT NULL DEFAULT 0;
    ALTER TABLE tasks ADD finished_at REAL;
    ALTER TABLE tasks ADD verdict TEXT NOT NULL DEFAULT '';
    ALTER TABLE tasks ADD verdict_reason TEXT NOT NULL DEFAULT '';
    UPDATE tasks SET number = rowid, submitted_at = strftime('%s', 'now'),
        finished_at = CASE WHEN outcome IS NOT NULL THEN strftime('%s', 'now') END;
    INSERT INTO counters SELECT 'submitted', coalesce(max(number), 0) FROM tasks;
    DROP INDEX open_tasks;
    CREATE UNIQUE INDEX tasks_by_number ON tasks (number);
    CREATE INDEX tasks_by_outcome ON tasks (outcome, number);
    CREATE INDEX tasks_by_end ON tasks (finished_at) WHERE finished_at IS NOT NULL;
    ALTER TABLE jobs ADD result TEXT NOT NULL DEFAULT '';
    CREATE TABLE events (
        number INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL, task TEXT NOT NULL, robot TEXT NOT NULL,
        reason TEXT NOT NULL
    )
    """,
    # Until format 3, each robot's last refused start was a pair of counters, and was never forgotten.
    """
    CREATE TABLE refusals (
        robot TEXT NOT NULL, incarnation INTEGER NOT NULL, counter INTEGER NOT NULL, time REAL NOT NULL,
        PRIMARY KEY (robot, incarnation)
    );
    INSERT INTO refusals SELECT substr(start.name, 15), process.value, start.value, strftime('%s', 'now')
        FROM counters AS start, counters AS process
        WHERE start.name GLOB 'refused start *' AND process.name = 'refused incarnation ' || substr(start.name, 15);
    DELETE FROM counters WHERE name GLOB 'refused *';
    ALTER TABLE tasks ADD not_before REAL NOT NULL DEFAULT 0;
    ALTER TABLE tasks ADD same_robot INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE tasks ADD started_at REAL;
    CREATE TEMP TABLE starts (task TEXT PRIMARY KEY, time REAL);
    INSERT INTO starts SELECT task, min(time) FROM events WHERE kind = 'started' GROUP BY task;
    UPDATE tasks SET started_at = (SELECT time FROM starts WHERE task = id)
        WHERE id IN (SELECT task FROM jobs WHERE state IN ('running', 'done', 'failed'));
    DROP TABLE starts
    """,
)
CHECKPOINT_SECONDS = 0.5
PROBE_SECONDS = 1.0
PROBE_BYTES = 128 * 1024
LOG_PAGES = 1000  # SQLite's own limit for its log, which holds unless a copy is being made.
CHUNK_BYTES = 256 * 1024
STALL_SECONDS = 15


@dataclass
class _Copy:
    idle_since: float | None = None  # The first `tend` after its last chunk.


class Storage:
    def __init__(self, path: Path | str) -> None:
        self.trouble = ""
        self._path = path
        self._database = open_database(path, *FORMATS)
        # Closing any descriptor of the file would drop SQLite's lock, so copies share one that outlives it.
        self._reader = None if path == ":memory:" else os.open(path, os.O_RDONLY)
        self._saved: int | None = None  # The count of changes that the file itself holds.
        self._tended_at = -float("inf")
        self._copy: _Copy | None = None

    @contextlib.contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._database as database:
                yield database
        except sqlite3.Error as error:
            raise self._failure(error) from None

    def tend(self, now: float) -> None:
        """Move recent commits from SQLite's log into the file, and notice when a disk is mended."""
        if copy := self._copy:
            copy.idle_since = now if copy.idle_since is None else copy.idle_since
            if now < copy.idle_since + STALL_SECONDS:
                return
            log.warning("a backup is given up, as its reader has taken nothing for %g s", STALL_SECONDS)
            self._thaw()
        unsaved = self._saved != self._database.total_changes
        pause = PROBE_SECONDS if self.trouble else CHECKPOINT_SECONDS
        if not (unsaved or self.trouble) or now < self._tended_at + pause:
            return
        self._tended_at = now
        with contextlib.suppress(StorageError):
            self._checkpoint()
            if self.trouble:
                self._probe()
                self.trouble = ""
                log.warning("%s can be written again", self._path)

    @contextlib.contextmanager
    def frozen(self) -> Iterator[Iterator[bytes]]:
        """The file's bytes. Meanwhile commits stay in the log, so it does not change."""
        if self._copy:
            raise FleetError("another backup is being taken; try again when it has ended")
        try:
            self._checkpoint()
            chunks = self._from_file()
        except StorageError:
            if not hasattr(self._database, "serialize"):  # It depends on how SQLite was built.
                raise
            chunks = self._from_memory()
        self._database.execute("PRAGMA wal_autocheckpoint = 0")
        copy = self._copy = _Copy()
        try:
            yield self._while_current(copy, chunks)
        finally:
            if self._copy is copy:
                self._thaw()

    def close(self) -> None:
        self._copy = None
        if self._reader is not None:
            try:
                self._checkpoint()
            except StorageError:
                log.error("the last changes are only in %s-wal; keep the two together", self._path)
        self._database.close()
        if self._reader is not None:
            os.close(self._reader)
            self._reader = None

    def _from_file(self) -> Iterator[bytes]:
        assert self._reader is not None
        try:
            for at in range(0, os.fstat(self._reader).st_size, CHUNK_BYTES):
                yield os.pread(self._reader, CHUNK_BYTES, at)
        except OSError as error:
            raise self._failure(error.strerror) from None

    def _from_memory(self) -> Iterator[bytes]:
        """What the file would be if the disk had room for it."""
        with self.transaction() as database:
            image = database.serialize()
        for at in range(0, len(image), CHUNK_BYTES):
            yield image[at : at + CHUNK_BYTES]

    def _while_current(self, copy: _Copy, chunks: Iterator[bytes]) -> Iterator[bytes]:
        while self._copy is copy:
            copy.idle_since = None
            if (chunk := next(chunks, None)) is None:
                return
            yield chunk
        raise FleetError(f"the backup was given up, as nothing of it was read for {STALL_SECONDS} s")

    def _thaw(self) -> None:
        self._copy = None
        self._database.execute(f"PRAGMA wal_autocheckpoint = {LOG_PAGES}")

    def _failure(self, cause: object) -> StorageError:
        trouble = f"{DISK_TROUBLE}: {self._path}: {cause}"
        if not self.trouble:
            log.error("%s; no change is accepted that cannot be stored", trouble)
        self.trouble = trouble
        return StorageError(trouble)

    def _checkpoint(self) -> None:
        with self.transaction() as database:
            database.execute("PRAGMA wal_checkpoint").fetchall()
        self._saved = self._database.total_changes

    def _probe(self) -> None:
        """On a disk that is still full, a write can succeed in room that SQLite's files already have."""
        if self._reader is not None:
            try:
                with tempfile.TemporaryFile(dir=Path(self._path).parent) as file:
                    file.write(os.urandom(PROBE_BYTES))
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as error:
                raise StorageError(error.strerror) from None
        with self.transaction() as database:
            database.execute("CREATE TABLE IF NOT EXISTS probe (filler BLOB)")
            database.execute("INSERT INTO probe VALUES (randomblob(?))", [PROBE_BYTES])
        with self.transaction() as database:
            database.execute("DROP TABLE probe")
        self._checkpoint()
