"""Put a backup in place of a stopped fleet's ledger. Whatever goes wrong, one of the two is there whole."""

import contextlib
import os
import shutil
import sqlite3
import tempfile
import time
from pathlib import Path
from typing import BinaryIO

from bmatch.fleet.backups.backup import damage_in, sync_folder
from bmatch_coordinator.fleet.storage.storage import FORMATS
from bmatch_matching.errors import InputError
from bmatch_proto.fleet_terms import LEDGER_FILE
from bmatch_runtime.database import connect, sync


def restore_ledger(backup: Path | BinaryIO, state: Path) -> Path | None:
    """Returns the folder that now has the old ledger, if there was one."""
    name = str(backup) if isinstance(backup, Path) else "standard input"
    if isinstance(backup, Path) and _log_of(backup).exists():
        raise InputError(f"{name} is a ledger that is in use, or was not closed; use `bmatch fleet backup`")
    try:
        with backup.open("rb") if isinstance(backup, Path) else contextlib.nullcontext(backup) as source:
            state.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".restore-", dir=state) as folder:
                scratch = Path(folder, "copy").absolute()
                with scratch.open("wb") as copy:
                    shutil.copyfileobj(source, copy)
                    copy.flush()
                    sync(copy.fileno())
                if fault := damage_in(scratch) or _too_new(scratch):
                    raise InputError(f"{name} is not a backup that can be used, so nothing was changed: {fault}")
                kept = _set_aside(state / LEDGER_FILE)
                scratch.replace(state / LEDGER_FILE)
        sync_folder(state)
    except OSError as error:
        raise InputError(f"{error.filename or state}: {error.strerror}") from None
    return kept


def _log_of(ledger: Path) -> Path:
    return Path(f"{ledger}-wal")


def _too_new(path: Path) -> str | None:
    with contextlib.closing(connect(path, immutable=True)) as database:
        (found,) = database.execute("PRAGMA user_version").fetchone()
    known = 1 <= found <= len(FORMATS)
    return None if known else f"it has format {found}, but this bmatch reads formats up to {len(FORMATS)}"


def _set_aside(ledger: Path) -> Path | None:
    """The ledger keeps its name too until it is replaced, since a fleet that found none would start empty."""
    if ledger.exists():
        _close(ledger)
    present = [path for path in (ledger, _log_of(ledger)) if path.exists()]
    if not present:
        return None
    kept = Path(tempfile.mkdtemp(prefix=time.strftime("replaced-%Y-%m-%d-"), dir=ledger.parent))
    for path in present:
        try:
            os.link(path, kept / path.name)
        except OSError:  # Not every file system has links.
            shutil.copy2(path, kept)
    sync_folder(kept)
    _log_of(ledger).unlink(missing_ok=True)  # Or SQLite would apply it to the backup.
    return kept


def _close(ledger: Path) -> None:
    """Fold the log of a crash into the ledger, unless that is damaged: which may be the very reason to restore."""
    try:
        with contextlib.closing(connect(ledger)) as database:
            database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
    except sqlite3.Error as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise InputError(f"{ledger} is in use; stop the fleet's coordinator first") from None
