"""The event loop, which is uvloop where that is installed, its clock, and a race between coroutines."""

import asyncio
from collections.abc import Coroutine
from importlib.util import find_spec
from typing import Any, TypeVar

T = TypeVar("T")


def run(main: Coroutine[Any, Any, T]) -> T:
    if find_spec("uvloop") is None:
        return asyncio.run(main)
    import uvloop

    return uvloop.run(main)


def now() -> float:
    """The running loop's clock, which a simulation can replace."""
    return asyncio.get_running_loop().time()


async def first_of(
    main: Coroutine[Any, Any, T], *others: Coroutine[Any, Any, object], timeout: float | None = None
) -> T | None:
    """What `main` returns, or None if another ends or the time is up first. An error in any of them is raised."""
    first = asyncio.create_task(main)
    tasks = [first, *map(asyncio.create_task, others)]
    try:
        done, _ = await asyncio.wait(tasks, timeout=timeout, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in done:
        task.result()
    return first.result() if first in done else None
