"""Keep a copy of a ledger: whole and checked, or not at all."""

import asyncio
import contextlib
import os
import sqlite3
import tempfile
from collections.abc import AsyncIterator
from pathlib import Path

from bmatch_matching.errors import FleetError, InputError
from bmatch_proto.fleet_pb2 import Chunk


async def save_backup(chunks: AsyncIterator[Chunk], path: Path) -> None:
    if Path(f"{path}-wal").exists():
        raise InputError(f"{path} is a ledger that is in use, or was not closed; choose another file")
    try:
        with tempfile.TemporaryDirectory(prefix=".backup-", dir=path.parent) as folder:
            scratch = Path(folder, "copy").absolute()
            with scratch.open("wb") as file:
                async for chunk in chunks:
                    file.write(chunk.data)
                file.flush()
                await asyncio.to_thread(os.fsync, file.fileno())
            await asyncio.to_thread(_check, scratch)
            scratch.replace(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _check(path: Path) -> None:
    try:
        with contextlib.closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
            (verdict,) = database.execute("PRAGMA quick_check(1)").fetchone()
    except sqlite3.Error as error:
        verdict = str(error)
    if verdict != "ok":
        raise FleetError(f"the copy is damaged, and was not kept: {verdict}")
