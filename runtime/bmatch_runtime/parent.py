"""The child's end of the pipe from the process that started it.

The settings come on standard input, after their length, so no file is left behind. When that pipe closes, the parent
is gone, however it ended, and the child goes too.
"""

import os
import sys
import threading


def read_settings() -> bytes:
    size = int.from_bytes(sys.stdin.buffer.read(8), "big")
    settings = sys.stdin.buffer.read(size)
    if not settings or len(settings) < size:
        sys.exit(0)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    return settings


def say_ready() -> None:
    print("ready", flush=True)


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)
