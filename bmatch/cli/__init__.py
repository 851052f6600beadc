"""The `bmatch` command. Each command imports what it needs when it runs, so that all of them start fast."""

import atexit
import gc
import os
import sys
from importlib import import_module

from bmatch.cli.exits import INTERRUPTED, report_errors
from bmatch.cli.shortcuts import arguments_for

_YOUNG_OBJECTS = 100_000  # By default the collector runs after 700, and takes a fifth of the time to start.


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Nothing here multiplies matrices.
    gc.set_threshold(_YOUNG_OBJECTS)
    atexit.register(gc.freeze)  # Nothing need be collected on the way out.
    command = sys.argv[1] if len(sys.argv) > 1 else None
    try:
        with report_errors():
            words = sys.argv[1 : 3 if command == "fleet" else 2]
            if words in (["node"], ["solve"], ["fleet", "node"]):
                quick = getattr(import_module(f"bmatch.cli.{command}"), words[-1])
                if (arguments := arguments_for(quick, sys.argv[1 + len(words) :])) is not None:
                    quick(**arguments)
                    return
            from bmatch.cli.app import build_app

            build_app(command)(prog_name="bmatch")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
