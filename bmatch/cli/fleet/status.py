"""The commands of `bmatch fleet` that ask how it is going, and take robots in and out of service."""

import json
from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument

import bmatch
from bmatch.cli.console.interrupts import cancel_on_signal
from bmatch.cli.console.terminal import emit, note
from bmatch.cli.fleet.common import ADDRESS, Coordinator, Json, RobotId, ask_fleet
from bmatch.cli.fleet.report import describe_task, headline, render_status
from bmatch.cli.options import Tls


def drain(robot: RobotId, coordinator: Coordinator = ADDRESS, tls: Tls = None) -> None:
    """Take a robot out of service. It finishes what it has started."""
    ask_fleet(coordinator, tls, lambda fleet: fleet.drain(robot))
    note(f"Robot {robot} gets no new work until `bmatch fleet resume`.")


def resume(robot: RobotId, coordinator: Coordinator = ADDRESS, tls: Tls = None) -> None:
    """Put a drained robot back in service."""
    ask_fleet(coordinator, tls, lambda fleet: fleet.resume(robot))
    note(f"Robot {robot} is back in service.")


def status(
    task: Annotated[str | None, Argument(metavar="TASK", help="One task, open or finished.")] = None,
    as_json: Json = False,
    coordinator: Coordinator = ADDRESS,
    tls: Tls = None,
) -> None:
    """Show the robots and the open tasks."""
    render: Callable[[dict[str, Any]], str]
    if task is None:
        found, render = ask_fleet(coordinator, tls, lambda fleet: fleet.status()), render_status
    else:
        found, render = vars(ask_fleet(coordinator, tls, lambda fleet: fleet.task(task))), describe_task
    emit(json.dumps(found) if as_json else render(found))


def watch(as_json: Json = False, coordinator: Coordinator = ADDRESS, tls: Tls = None) -> None:
    """Print a line whenever the fleet changes, until Ctrl-C."""

    async def follow() -> None:
        last = None
        async with bmatch.Fleet(coordinator, tls=tls) as fleet:
            async for found in fleet.watch():
                if (line := json.dumps(found) if as_json else headline(found)) != last:
                    emit(last := line)

    cancel_on_signal(follow())


def plan(coordinator: Coordinator = ADDRESS, tls: Tls = None) -> None:
    """Print a certified plan that includes every change so far, as a result in JSON."""
    emit(ask_fleet(coordinator, tls, lambda fleet: fleet.plan()).to_json().rstrip())


def explain(
    agent: Annotated[str, Argument(metavar="AGENT", help="An id; robot:ID or task:ID if both sides have it.")],
    other: Annotated[str | None, Argument(metavar="OTHER", help="An agent of the other side.")] = None,
    coordinator: Coordinator = ADDRESS,
    tls: Tls = None,
) -> None:
    """Say why the plan gives an agent what it does, or why it leaves out a pair."""
    emit(ask_fleet(coordinator, tls, lambda fleet: fleet.explain(agent, other)))
