"""`bmatch explain`: why this match, and why not that one."""

import sys
from typing import Annotated

import bmatch
from bmatch.cli import options
from bmatch.cli.exits import UNFINISHED
from bmatch.cli.parameters import argument, option
from bmatch.cli.source import Source, reads_problem
from bmatch.cli.terminal import emit


@reads_problem
def explain(
    file: options.ProblemFile,
    result_file: options.ResultFile,
    agent: Annotated[str, argument(metavar="AGENT", help="An id; robot:ID or task:ID if both sides have it.")],
    other: Annotated[str | None, argument(metavar="OTHER", help="An agent of the other side.")] = None,
    *,
    source: Source,
    as_json: Annotated[bool, option("--json", help="Print the explanation as JSON.", rich_help_panel="Output")] = False,
) -> None:
    """Say why an agent has its matches and empty slots, or why a pair is not matched."""
    problem, result = source.load_with_result(file, result_file, "Explaining")
    explanation = bmatch.explain(problem, result, agent, other)
    emit(explanation.to_json() if as_json else str(explanation), as_json=as_json)
    if explanation.status != "core":
        sys.exit(UNFINISHED)
