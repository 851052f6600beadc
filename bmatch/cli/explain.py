"""`bmatch explain`: why this match, and why not that one."""

from pathlib import Path
from typing import Annotated

import typer

import bmatch
from bmatch.cli import options
from bmatch.cli.commands import _read_result
from bmatch.cli.exits import UNFINISHED
from bmatch.cli.terminal import emit, note


def register(app: typer.Typer) -> None:
    app.command()(explain)


def explain(
    file: options.ProblemFile,
    result_file: Annotated[Path, typer.Argument(metavar="RESULT", help="A result saved with --out or --json.")],
    agent: Annotated[str, typer.Argument(metavar="AGENT", help="An id; robot:ID or task:ID if both sides have it.")],
    other: Annotated[str | None, typer.Argument(metavar="[OTHER]", help="An agent of the other side.")] = None,
    fill: options.Fill = False,
    minimize: options.Minimize = False,
    robot_capacity: options.RobotCapacity = None,
    task_capacity: options.TaskCapacity = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the explanation as JSON.", rich_help_panel="Output")
    ] = False,
) -> None:
    """Say why an agent has its matches and empty slots, or why a pair is not matched."""
    result = _read_result(result_file)
    if not (fill or minimize) and (result.fill or result.minimize):
        fill, minimize = result.fill, result.minimize
        note(f"Explaining with {'--minimize' if minimize else '--fill'}, as the result records.")
    problem = bmatch.load(
        file, fill=fill, minimize=minimize, robot_capacity=robot_capacity, task_capacity=task_capacity
    )
    explanation = bmatch.explain(problem, result, agent, other)
    emit(explanation.to_json() if as_json else str(explanation))
    if explanation.status != "core":
        raise typer.Exit(UNFINISHED)
