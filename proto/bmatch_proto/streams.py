"""Either end of a gRPC stream, for a state machine that has frames to send and cannot wait."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable
from typing import Any

import grpc

from bmatch_proto.transport import CALL_TIMEOUT_SECONDS
from bmatch_runtime.loop import first_of

MAX_QUEUED_FRAMES = 1024
STREAM_ERRORS = (grpc.RpcError, grpc.aio.BaseError, asyncio.InvalidStateError)


class Duplex:
    def __init__(self, stream: Any) -> None:
        self.error: BaseException | None = None  # What ended it, if that was no orderly close.
        self._stream = stream
        self._frames: deque[Any] = deque()
        self._latest: Callable[[], Any] | None = None
        self._due = asyncio.Event()
        self._closed = asyncio.Event()

    def post(self, frame: Any) -> None:
        if len(self._frames) >= MAX_QUEUED_FRAMES:
            self.close()
        else:
            self._frames.append(frame)
            self._due.set()

    def post_latest(self, make: Callable[[], Any]) -> None:
        """For news that later news replaces. The frame is made, once, when its turn comes; None sends nothing."""
        self._latest = make
        self._due.set()

    def close(self) -> None:
        self._closed.set()

    async def first_frame(self) -> Any:
        """None if the other end has nothing to say."""
        with contextlib.suppress(*STREAM_ERRORS):
            frame = await first_of(self._stream.read(), timeout=CALL_TIMEOUT_SECONDS)
            return None if frame is grpc.aio.EOF else frame
        return None

    async def run(self, on_frame: Callable[[Any], object]) -> None:
        """Returns when the stream has ended, in whichever way."""
        try:
            await first_of(self._read(on_frame), self._write(), self._closed.wait())
        except STREAM_ERRORS as error:
            self.error = error
        except asyncio.CancelledError:  # gRPC also raises this for a stream whose channel was closed.
            if (task := asyncio.current_task()) and task.cancelling():
                raise

    async def _read(self, on_frame: Callable[[Any], object]) -> None:
        while (frame := await self._stream.read()) is not grpc.aio.EOF and not self._closed.is_set():
            on_frame(frame)

    async def _write(self) -> None:
        while True:
            await self._due.wait()
            self._due.clear()
            while self._frames:
                await self._stream.write(self._frames.popleft())
            make, self._latest = self._latest, None
            if make and (frame := make()) is not None:
                await self._stream.write(frame)
