"""SQLite as both nodes and the coordinator use it: one owner, durable commits, and a format version."""

import contextlib
import os
import sqlite3
import sys
from pathlib import Path

LOCK_WAIT_SECONDS = 3  # Long enough for a killed predecessor to let go.


class StorageError(Exception):
    """A state file cannot be used. It is left as it was."""


def connect(path: Path | str, *, immutable: bool = False) -> sqlite3.Connection:
    """Every connection is made here. `immutable` only reads, from a file that nobody else has open."""
    target = f"{Path(path).absolute().as_uri()}?immutable=1" if immutable else path
    database = sqlite3.connect(target, timeout=LOCK_WAIT_SECONDS, uri=immutable)
    database.execute("PRAGMA temp_store = MEMORY")  # A read-only container has no folder for temporary files.
    database.execute("PRAGMA fullfsync = ON")  # On macOS a plain fsync leaves the data in the drive's cache.
    return database


def sync(descriptor: int) -> None:
    """Make a file that we wrote ourselves as durable as a commit."""
    if sys.platform == "darwin":
        import fcntl

        with contextlib.suppress(OSError):  # Not every file system can.
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def open_database(path: Path | str, *steps: str) -> sqlite3.Connection:
    """Each step is the SQL that makes the next format out of the last. Those that are due run as one commit."""
    version = len(steps)
    try:
        if path != ":memory:":
            Path(path).parent.mkdir(parents=True, exist_ok=True)
        database = connect(path)
    except (OSError, sqlite3.Error) as error:
        raise StorageError(f"{path}: cannot open the state file: {error}") from None
    try:
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        (found,) = database.execute("PRAGMA user_version").fetchone()
        if not 0 <= found <= version:
            raise sqlite3.DatabaseError(f"it has format {found}, but this bmatch reads format {version}")
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")
        database.executescript(f"BEGIN EXCLUSIVE; {';'.join(steps[found:])}; PRAGMA user_version = {version}; COMMIT")
    except sqlite3.Error as error:
        database.close()
        reason = "another process is using it" if "locked" in str(error) else error
        raise StorageError(f"{path}: cannot use the state file: {reason}") from None
    return database
