"""A `with` block around an async object: calls into it from any thread, and their end when it is left."""

import asyncio
import atexit
import concurrent.futures
import os
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import AbstractAsyncContextManager, AsyncExitStack
from typing import Any, ParamSpec, TypeVar

from bmatch.blocking import background
from bmatch_matching.errors import FleetError

P = ParamSpec("P")
T = TypeVar("T")

EXIT_SECONDS = 8

_open: dict["BlockingSession", int] = {}  # With the process that opened each.
_exiting = threading.Event()


class SessionLeft(FleetError):
    pass


class BlockingSession:
    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._lock = threading.RLock()  # A signal handler may call in while its thread holds it.
        self._entered = self._left = False
        self._leaving: concurrent.futures.Future[None] | None = None
        self._stack = AsyncExitStack()
        self._calls: set[asyncio.Task[Any]] = set()

    def enter(self, manager: AbstractAsyncContextManager[object]) -> None:
        with self._lock:
            if self in _open:
                raise FleetError(f"this {self._kind} is already in a `with`")
            self._entered, self._left, self._leaving, _open[self] = True, False, None, os.getpid()
        try:
            self.call(self._stack.enter_async_context, manager)
        except BaseException:
            self.leave()
            raise

    def leave(self) -> None:
        background.check_thread()
        background.outcome(self.start_leaving())

    def start_leaving(self) -> concurrent.futures.Future[None]:
        with self._lock:
            if self._leaving is None:
                self._leaving = background.start(self._leave())
            return self._leaving

    def check_entered(self) -> None:
        if not self._entered:
            raise FleetError(f"use the {self._kind} in `with`")

    def start(self, work: Callable[[], Awaitable[T]]) -> concurrent.futures.Future[T]:
        self.check_entered()
        return background.start(self._run(work))

    def call(self, work: Callable[P, Awaitable[T]], /, *arguments: P.args, **options: P.kwargs) -> T:
        background.check_thread()
        future = self.start(lambda: work(*arguments, **options))
        try:
            return background.outcome(future)
        except SessionLeft:
            if _exiting.is_set() and threading.current_thread().daemon:
                raise SystemExit from None  # The one way for a thread to end without a traceback.
            raise
        finally:
            future.cancel()  # After Ctrl-C.

    def iterate(self, items: AsyncIterator[T]) -> Iterator[T]:
        while True:
            try:
                item = self.call(items.__anext__)
            except (StopAsyncIteration, SessionLeft):
                return
            yield item

    async def _run(self, work: Callable[[], Awaitable[T]]) -> T:
        task = asyncio.current_task()
        assert task is not None
        if not self._left:
            self._calls.add(task)
            try:
                return await work()
            except asyncio.CancelledError:
                if not self._left:
                    raise
            finally:
                self._calls.discard(task)
        raise SessionLeft(f"the {self._kind} has left its `with`")

    async def _leave(self) -> None:
        self._left = True  # This can run before `_leaving` is assigned.
        try:
            for task in self._calls:
                task.cancel()
            await asyncio.gather(*self._calls, return_exceptions=True)
            await self._stack.aclose()
        finally:
            _open.pop(self, None)


@atexit.register
def _leave_all() -> None:
    _exiting.set()
    ours = [session for session, process in _open.copy().items() if process == os.getpid()]
    concurrent.futures.wait([session.start_leaving() for session in ours], EXIT_SECONDS)
