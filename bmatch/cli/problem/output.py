"""Hand a result over: to a file, to standard output, and as an exit code."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from bmatch.cli.console.exits import UNFINISHED
from bmatch.cli.console.terminal import emit

if TYPE_CHECKING:
    from bmatch_matching.problem.problem import Problem
    from bmatch_matching.result.result import Result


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
