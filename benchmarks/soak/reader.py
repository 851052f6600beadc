"""The soak's reader of events: `python reader.py COORDINATOR LOG`. It resumes after the last one in its log."""

import asyncio
import sys
import threading
from pathlib import Path

from audit import Log, read_log
from robot import exit_with_parent

import bmatch


async def main(coordinator: str, path: str) -> None:
    log, lines = Log(Path(path)), read_log(Path(path))
    async with bmatch.Fleet(coordinator, patience=300) as fleet:
        async for event in fleet.events(lines[-1]["number"] if lines else 0):
            log.write("read", **vars(event))


if __name__ == "__main__":
    threading.Thread(target=exit_with_parent, daemon=True).start()
    asyncio.run(main(*sys.argv[1:]))
