"""Hand a result over: to a file, to standard output, and as an exit code."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from bmatch.cli.console.exits import UNFINISHED
from bmatch.cli.console.terminal import emit
from bmatch_matching.errors import InputError

if TYPE_CHECKING:
    from bmatch_matching.problem.problem import Problem
    from bmatch_matching.result.result import Result


def check_destination(out: Path | None, *, source: Path, flag: str = "--out") -> None:
    """Refuse a bad destination before the run rather than after it."""
    from bmatch.formats.results import check_suffix, is_stream

    if out is None:
        return
    check_suffix(out)
    if out.is_dir():
        raise InputError(f"{flag}: {out} is a folder")
    if not out.parent.is_dir():
        raise InputError(f"{flag}: there is no folder {out.parent}")
    if out.exists() and source.exists() and out.samefile(source):
        raise InputError(f"{flag}: {out} is the problem itself")
    if not os.access(out if is_stream(out) else out.resolve().parent, os.W_OK):
        raise InputError(f"{flag}: no permission to write {out}")


def deliver(problem: "Problem", result: "Result", *, as_json: bool, out: Path | None, simulated: bool = False) -> None:
    """Print and save `result`, and exit with 3 if it is unfinished."""
    from bmatch.cli.console.report import render
    from bmatch.formats.results import save

    try:
        if out is not None:
            save(result, out)
    finally:  # A full disk must not cost the answer.
        emit(result.to_json() if as_json else render(result, simulated=simulated), as_json=as_json)
    if result.status != "core":
        sys.exit(UNFINISHED)
