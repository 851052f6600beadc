"""The one event loop behind every blocking object, on a thread of its own."""

import asyncio
import concurrent.futures
import os
import threading
from collections.abc import Coroutine
from typing import Any, TypeVar

from bmatch_matching.errors import FleetError

T = TypeVar("T")

WAKE_SECONDS = 0.25  # A signal does not end a wait for a lock on Windows, or if another thread received it.

_lock = threading.Lock()
_running: dict[int, tuple[asyncio.AbstractEventLoop, threading.Thread]] = {}  # By process: a fork keeps no threads.


def start(work: Coroutine[Any, Any, T]) -> concurrent.futures.Future[T]:
    return asyncio.run_coroutine_threadsafe(work, _loop_and_thread()[0])


def outcome(future: concurrent.futures.Future[T]) -> T:
    while not future.done():
        concurrent.futures.wait([future], WAKE_SECONDS)
    return future.result()


def check_thread() -> None:
    if threading.current_thread() is _loop_and_thread()[1]:
        raise FleetError("a blocking call on bmatch's own thread, as from a log handler, would never return")


def _loop_and_thread() -> tuple[asyncio.AbstractEventLoop, threading.Thread]:
    with _lock:
        if os.getpid() not in _running:
            loop = asyncio.new_event_loop()
            thread = threading.Thread(target=loop.run_forever, name="bmatch", daemon=True)
            thread.start()
            _running[os.getpid()] = loop, thread
        return _running[os.getpid()]
