"""Keep a copy of a ledger: whole and checked, or not at all."""

import asyncio
import contextlib
import os
import sqlite3
import tempfile
from collections.abc import AsyncGenerator, AsyncIterator
from pathlib import Path

from bmatch_matching.errors import FleetError, InputError
from bmatch_proto.fleet_pb2 import Chunk
from bmatch_runtime.database import connect, sync


async def save_backup(chunks: AsyncIterator[Chunk], path: Path) -> None:
    try:
        _check_target(path)
        with tempfile.TemporaryDirectory(prefix=".backup-", dir=path.parent) as folder:
            scratch = Path(folder, "copy").absolute()
            with scratch.open("wb") as file:
                async for chunk in chunks:
                    file.write(chunk.data)
                file.flush()
                await asyncio.to_thread(sync, file.fileno())
            if damage := await asyncio.to_thread(damage_in, scratch):
                raise FleetError(f"the copy is damaged, and was not kept: {damage}")
            scratch.replace(path)
        await asyncio.to_thread(sync_folder, path.parent)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    finally:
        if isinstance(chunks, AsyncGenerator):
            await chunks.aclose()  # The coordinator takes no other backup until this download ends.


def _check_target(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a regular file; name the file to write")
    if Path(f"{path}-wal").exists():
        raise InputError(f"{path} is a ledger that is in use, or was not closed; choose another file")
    if path.name.endswith("-wal") and Path(str(path).removesuffix("-wal")).is_file():
        raise InputError(f"{path} is the log of a ledger; choose another file")


def sync_folder(folder: Path) -> None:
    """So that the new name outlasts a power cut. Not every file system can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            sync(descriptor)
        finally:
            os.close(descriptor)


def damage_in(path: Path) -> str | None:
    try:
        with contextlib.closing(connect(path, immutable=True)) as database:
            (verdict,) = database.execute("PRAGMA quick_check(1)").fetchone()
            database.execute("SELECT 1 FROM tasks LIMIT 1")  # An empty file is a sound database.
    except sqlite3.Error as error:
        verdict = str(error)
    return None if verdict == "ok" else str(verdict)
