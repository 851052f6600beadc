"""Tasks and timers that nobody awaits. Left to asyncio, one that fails is only logged, and its work silently stops."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any, NoReturn


class Background:
    """Keeps the first error of any of its tasks or timers. Its owner awaits `failure`, or gives `on_error`."""

    def __init__(self, on_error: Callable[[BaseException], object] = lambda error: None) -> None:
        self._on_error = on_error
        self._error: BaseException | None = None
        self._failed = asyncio.Event()
        self._tasks: set[asyncio.Task[Any]] = set()

    def start(self, work: Coroutine[Any, Any, object]) -> asyncio.Task[Any]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._finish)
        return task

    def later(self, seconds: float, action: Callable[[], object]) -> asyncio.TimerHandle:
        def act() -> None:
            try:
                action()
            except Exception as error:
                self.fail(error)

        return asyncio.get_running_loop().call_later(seconds, act)

    def fail(self, error: BaseException) -> None:
        if self._error is None:
            self._error = error
            self._failed.set()
            self._on_error(error)

    async def failure(self) -> NoReturn:
        """Waits for the first error, and raises it."""
        await self._failed.wait()
        assert self._error
        raise self._error

    async def aclose(self) -> None:
        """Ends the tasks. A timer is its owner's to cancel."""
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def _finish(self, task: asyncio.Task[Any]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and (error := task.exception()):
            self.fail(error)
