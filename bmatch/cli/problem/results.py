"""`bmatch verify` and `explain`: check a saved result, and ask why it has this match and not that one."""

import sys
from typing import Annotated

from typer import Argument, Option

import bmatch
from bmatch.cli import options
from bmatch.cli.console.exits import UNFINISHED
from bmatch.cli.console.terminal import emit, number
from bmatch.cli.problem.source import Source, reads_problem
from bmatch_runtime.wording import count


@reads_problem
def verify(
    file: options.ProblemFile,
    result_file: options.ResultFile,
    *,
    source: Source,
) -> None:
    """Check a result's certificate, and name the pair or agent that breaks it."""
    from bmatch.cli.console.report import with_penalty

    problem, result = source.load_with_result(file, result_file, "Checking")
    bmatch.verify(problem, result)
    total = f"{number(result.total)} ({count(len(result.matches), 'match', 'matches')})"
    rounded = " for the rounded weights" if problem.rounding else ""
    emit(f"Verified: the result is in the core, and its total of {total}{with_penalty(result)} is optimal{rounded}.")


@reads_problem
def explain(
    file: options.ProblemFile,
    result_file: options.ResultFile,
    agent: Annotated[str, Argument(metavar="AGENT", help="An id; robot:ID or task:ID if both sides have it.")],
    other: Annotated[str | None, Argument(metavar="OTHER", help="An agent of the other side.")] = None,
    *,
    source: Source,
    as_json: Annotated[bool, Option("--json", help="Print the explanation as JSON.", rich_help_panel="Output")] = False,
) -> None:
    """Say why an agent has its matches and empty slots, or why a pair is not matched."""
    problem, result = source.load_with_result(file, result_file, "Explaining")
    explanation = bmatch.explain(problem, result, agent, other)
    emit(explanation.to_json() if as_json else str(explanation), as_json=as_json)
    if explanation.status != "core":
        sys.exit(UNFINISHED)
