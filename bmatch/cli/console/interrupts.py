"""Turn Ctrl-C and SIGTERM into a request to stop, so that the work so far is not lost."""

import signal
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import asyncio

T = TypeVar("T")

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def stop_on_signals(stop: Callable[[], object]) -> Iterator[None]:
    """Call `stop` on every signal. A second one must not abort: `timeout` and `make` deliver theirs twice."""

    def handle(signum: int, frame: FrameType | None) -> None:
        stop()

    previous = {signum: signal.signal(signum, handle) for signum in _SIGNALS}
    try:
        yield
    finally:
        for signum, handler in previous.items():
            signal.signal(signum, handler)


def until_signalled(main: "Callable[[asyncio.Event], Coroutine[Any, Any, T]]") -> T:
    """Run `main` with an event that Ctrl-C and SIGTERM set."""
    import asyncio

    from bmatch_runtime import loop

    async def guarded() -> T:
        stop, running = asyncio.Event(), asyncio.get_running_loop()
        with stop_on_signals(lambda: running.call_soon_threadsafe(stop.set)):
            return await main(stop)

    return loop.run(guarded())


def cancel_on_signal(job: Coroutine[Any, Any, T]) -> T | None:
    """Run a job that has nothing to save. Ctrl-C and SIGTERM cancel it, and the answer is then None."""
    from bmatch_runtime.loop import first_of

    return until_signalled(lambda stop: first_of(job, stop.wait()))
