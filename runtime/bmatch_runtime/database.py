"""SQLite as both nodes and the coordinator use it: one owner, durable commits, and a format version."""

import sqlite3
from pathlib import Path

LOCK_WAIT_SECONDS = 3  # Long enough for a killed predecessor to let go.


class StorageError(Exception):
    """A state file cannot be used. It is left as it was."""


def open_database(path: Path | str, *steps: str) -> sqlite3.Connection:
    """Each step is the SQL that makes the next format out of the last. Those that are due run as one commit."""
    version = len(steps)
    try:
        if path != ":memory:":
            Path(path).parent.mkdir(parents=True, exist_ok=True)
        database = sqlite3.connect(path, timeout=LOCK_WAIT_SECONDS)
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
