"""The `bmatch` command. Each command imports what it needs when it runs, so that all of them start fast."""

import gc
import os
import sys

from bmatch.cli.exits import report_errors

_YOUNG_OBJECTS = 100_000  # By default the collector runs after 700, and takes a fifth of the time to start.


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Nothing here multiplies matrices.
    gc.set_threshold(_YOUNG_OBJECTS)
    command = sys.argv[1] if len(sys.argv) > 1 else None
    with report_errors():
        if command == "node":
            from bmatch.cli.quick_node import serve_if_plain

            serve_if_plain(sys.argv[2:])
        from bmatch.cli.app import build_app

        build_app(command)(prog_name="bmatch")
