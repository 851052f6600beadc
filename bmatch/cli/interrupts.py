"""Turn Ctrl-C and SIGTERM into a request to stop, so that the work so far is not lost."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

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
