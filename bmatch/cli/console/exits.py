"""Exit codes, and the one place where an error becomes a message."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from bmatch.cli.console.terminal import note
from bmatch_matching.errors import BmatchError, Infeasible, InputError

FAILED = 1
BAD_INPUT = 2
UNFINISHED = 3
IMPOSSIBLE = 4
INTERRUPTED = 130


@contextmanager
def report_errors() -> Iterator[None]:
    """Any exception but ours is a bug, and keeps its traceback."""
    try:
        yield
    except BmatchError as error:
        note(f"error: {error}")
        sys.exit(
            BAD_INPUT if isinstance(error, InputError) else IMPOSSIBLE if isinstance(error, Infeasible) else FAILED
        )
