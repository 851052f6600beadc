"""The node processes of a local cluster: start them, keep them running, and leave none behind."""

import asyncio
import contextlib
import logging
import os
import socket
import subprocess
import sys
from collections.abc import Iterator, Sequence

from bmatch_matching.errors import ClusterError

log = logging.getLogger("bmatch")

START_SECONDS = 120
WATCH_SECONDS = 0.1
MAX_RESTARTS = 10


@contextlib.contextmanager
def loopback_addresses(count: int) -> Iterator[list[str]]:
    """Free ports. On Linux they stay bound, without listening, so that nobody else is handed one meanwhile."""
    with contextlib.ExitStack() as stack:
        addresses = []
        for _ in range(count):
            holder = stack.enter_context(socket.socket())
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            holder.bind(("127.0.0.1", 0))
            addresses.append(f"127.0.0.1:{holder.getsockname()[1]}")
        if sys.platform != "linux":
            stack.close()
        yield addresses


class Child:
    """A Python module in a process of its own. It reads its settings from a pipe, and exits when that closes."""

    def __init__(self, name: str, arguments: Sequence[str], settings: bytes = b"") -> None:
        self.name = name
        self.settings = settings
        self._arguments = arguments
        self._restarts = 0
        self.process = self._spawn()

    async def start(self) -> None:
        """Hand over the settings and wait until it serves."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(START_SECONDS):
                while not await asyncio.to_thread(self._greet, self.process):
                    self._respawn()
                return
        raise ClusterError(f"{self.name} did not start within {START_SECONDS} s")

    async def keep_running(self) -> None:
        while True:
            await asyncio.sleep(WATCH_SECONDS)
            if self.process.poll() is not None:
                self._respawn()
                await self.start()

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        for pipe in (self.process.stdin, self.process.stdout):
            with contextlib.suppress(OSError):
                pipe.close() if pipe else None

    def _respawn(self) -> None:
        self.close()
        self._restarts += 1
        if self._restarts > MAX_RESTARTS:
            raise ClusterError(f"{self.name} keeps ending (last exit code {self.process.returncode})")
        log.warning("%s ended with exit code %s; starting it again", self.name, self.process.returncode)
        self.process = self._spawn()

    def _spawn(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", *self._arguments],  # -P: a file in the user's folder shadows no module.
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the parent, which still needs the nodes' last word.
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        )

    def _greet(self, process: subprocess.Popen[bytes]) -> bool:
        assert process.stdin and process.stdout
        try:
            process.stdin.write(len(self.settings).to_bytes(8, "big") + self.settings)
            process.stdin.flush()
            return process.stdout.readline().strip() == b"ready"
        except (OSError, ValueError):  # It ended, or was closed meanwhile.
            return False
