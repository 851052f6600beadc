"""fleet.sqlite as a file: its formats, its health, and copies of it."""

import contextlib
import logging
import os
import sqlite3
from collections.abc import Iterator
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
)
CHECKPOINT_SECONDS = 0.5
PROBE_SECONDS = 1.0
PROBE_BYTES = 128 * 1024
LOG_PAGES = 1000  # SQLite's own limit for its log, which holds unless a copy is being made.
CHUNK_BYTES = 256 * 1024


class Storage:
    def __init__(self, path: Path | str) -> None:
        self.trouble = ""
        self._path = path
        self._database = open_database(path, *FORMATS)
        # Closing any descriptor of the file would drop SQLite's lock, so copies share one that outlives it.
        self._reader = None if path == ":memory:" else os.open(path, os.O_RDONLY)
        self._saved: int | None = None  # The count of changes that the file itself holds.
        self._tended_at = -float("inf")
        self._copying = False

    @contextlib.contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._database as database:
                yield database
        except sqlite3.Error as error:
            trouble = f"{DISK_TROUBLE}: {self._path}: {error}"
            if not self.trouble:
                log.error("%s; no change is accepted that cannot be stored", trouble)
            self.trouble = trouble
            raise StorageError(trouble) from None

    def tend(self, now: float) -> None:
        """Move recent commits from SQLite's log into the file, and notice when a disk is mended."""
        unsaved = self._saved != self._database.total_changes
        pause = PROBE_SECONDS if self.trouble else CHECKPOINT_SECONDS
        if self._copying or not (unsaved or self.trouble) or now < self._tended_at + pause:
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
        reader = self._reader
        assert reader is not None
        if self._copying:
            raise FleetError("another backup is being taken; try again when it has ended")
        self._checkpoint()
        self._database.execute("PRAGMA wal_autocheckpoint = 0")
        self._copying = True
        try:
            yield (os.pread(reader, CHUNK_BYTES, at) for at in range(0, os.fstat(reader).st_size, CHUNK_BYTES))
        except OSError as error:
            raise StorageError(f"{DISK_TROUBLE}: {self._path}: {error.strerror}") from None
        finally:
            self._copying = False
            if self._reader is not None:
                self._database.execute(f"PRAGMA wal_autocheckpoint = {LOG_PAGES}")

    def close(self) -> None:
        self._database.close()
        if self._reader is not None:
            os.close(self._reader)
            self._reader = None

    def _checkpoint(self) -> None:
        with self.transaction() as database:
            database.execute("PRAGMA wal_checkpoint").fetchall()
        self._saved = self._database.total_changes

    def _probe(self) -> None:
        """A small write can succeed on a disk that is still full."""
        with self.transaction() as database:
            database.execute("CREATE TABLE IF NOT EXISTS probe (filler BLOB)")
            database.execute("INSERT INTO probe VALUES (randomblob(?))", [PROBE_BYTES])
        with self.transaction() as database:
            database.execute("DROP TABLE probe")
        self._checkpoint()
