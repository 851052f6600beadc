"""Runs a robot's `value` off the event loop. Python's own pool would hold up the exit for a call that is stuck."""

import asyncio
import concurrent.futures
import inspect
import queue
import threading
from collections.abc import Callable
from decimal import Decimal
from typing import TypeAlias

from bmatch.fleet.robot.jobs import Task, Value
from bmatch_matching.errors import InputError

Worth: TypeAlias = float | Decimal | None
PlainValue: TypeAlias = Callable[[Task], Worth]


class ValueThreads:
    """Started as they are needed, up to `count`."""

    def __init__(self, robot: str, count: int) -> None:
        self._robot, self._count = robot, count
        self._started = self._busy = 0
        self._freed = asyncio.Event()
        self._calls: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()  # At most one a thread.

    def off_the_loop(self, value: PlainValue | None) -> Value | None:
        if value is None:
            return None
        if not callable(value) or inspect.iscoroutinefunction(value):
            raise InputError(f"robot {self._robot!r}: value must be a plain function from a task to a number or None")
        return lambda task: self._worth(value, task)

    def close(self) -> None:
        for _ in range(self._started):
            self._calls.put(None)
        self._started = 0

    async def _worth(self, value: PlainValue, task: Task) -> Worth:
        while self._busy >= self._count:  # A call that was given up on keeps its thread until it returns.
            self._freed.clear()
            await self._freed.wait()
        if self._busy >= self._started:
            threading.Thread(target=self._serve, name=f"bmatch value {self._robot}", daemon=True).start()
            self._started += 1
        self._busy += 1
        loop = asyncio.get_running_loop()
        answer: concurrent.futures.Future[Worth] = concurrent.futures.Future()
        answer.set_running_or_notify_cancel()

        def call() -> None:
            try:
                answer.set_result(value(task))
            except BaseException as error:
                # SystemExit would stop the loop, and a future cannot carry StopIteration.
                usual = isinstance(error, Exception) and not isinstance(error, StopIteration)
                answer.set_exception(error if usual else RuntimeError(f"value raised {error!r}"))
            loop.call_soon_threadsafe(self._free)

        self._calls.put(call)
        return await asyncio.wrap_future(answer)

    def _free(self) -> None:
        self._busy -= 1
        self._freed.set()

    def _serve(self) -> None:
        while call := self._calls.get():
            call()
