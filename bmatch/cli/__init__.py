"""The `bmatch` command. Each command imports what it needs when it runs, so that all of them start fast."""

import atexit
import gc
import os
import sys

from bmatch.cli.console.exits import INTERRUPTED, report_errors

_YOUNG_OBJECTS = 100_000  # By default the collector runs after 700, and takes a fifth of the time to start.


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Nothing here multiplies matrices.
    gc.set_threshold(_YOUNG_OBJECTS)
    atexit.register(gc.freeze)  # Nothing need be collected on the way out.
    try:
        with report_errors():
            from bmatch.cli.app import build_app  # Here, so that Ctrl-C during the import leaves no traceback.

            build_app(sys.argv[1:])(prog_name="bmatch")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
