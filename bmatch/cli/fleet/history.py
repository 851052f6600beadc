"""The commands of `bmatch fleet` that read, trim, copy and restore the ledger."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import bmatch
from bmatch.cli.console.interrupts import cancel_on_signal
from bmatch.cli.console.terminal import emit, note
from bmatch.cli.fleet.common import ADDRESS, PATIENCE_SECONDS, STATE, Coordinator, Json, State, ask_fleet
from bmatch.cli.fleet.report import describe_event, describe_task
from bmatch.cli.options import Tls
from bmatch_runtime.wording import count

FOLLOW_PATIENCE_SECONDS = 60


def tasks(
    state: Annotated[str | None, Option(help="Only those in this state, such as failed.")] = None,
    limit: Annotated[int | None, Option(metavar="N", min=0, help="Only the first N.")] = None,
    as_json: Json = False,
    coordinator: Coordinator = ADDRESS,
    tls: Tls = None,
) -> None:
    """List the tasks in order of submission, finished ones too."""
    found = [vars(task) for task in ask_fleet(coordinator, tls, lambda fleet: fleet.tasks(state, limit=limit))]
    if as_json or found:
        emit(json.dumps(found) if as_json else "\n".join(map(describe_task, found)))
    else:
        note(f"No task is {state}." if state else "There are no tasks.")


def events(
    after: Annotated[int, Option(metavar="N", min=0, help="Resume after the event of this number.")] = 0,
    follow: Annotated[bool, Option("--follow/--no-follow", help="Go on until Ctrl-C, or end with the last.")] = True,
    as_json: Json = False,
    coordinator: Coordinator = ADDRESS,
    tls: Tls = None,
) -> None:
    """Print what has happened, a line for each event."""

    async def read() -> None:
        last = after
        for following, patience in [(False, PATIENCE_SECONDS), (True, FOLLOW_PATIENCE_SECONDS)][: 1 + follow]:
            async with bmatch.Fleet(coordinator, tls=tls, patience=patience) as fleet:
                async for event in fleet.events(last, follow=following):
                    emit(json.dumps(vars(event)) if as_json else describe_event(vars(event)))
                    last = event.number

    cancel_on_signal(read())


def prune(
    older_than: Annotated[float, Option(metavar="SECONDS", help="A day is 86400.")],
    coordinator: Coordinator = ADDRESS,
    tls: Tls = None,
) -> None:
    """Forget the tasks that were finished so long ago, and events as old. Their ids can then be used again."""
    note(f"Forgot {count(ask_fleet(coordinator, tls, lambda fleet: fleet.prune(older_than)), 'finished task')}.")


def backup(
    file: Annotated[Path, Argument(metavar="FILE", help="Where to write it, on this machine.")],
    coordinator: Coordinator = ADDRESS,
    tls: Tls = None,
) -> None:
    """Copy the ledger of a running fleet."""
    ask_fleet(coordinator, tls, lambda fleet: fleet.backup(file))
    note(f"Wrote {file}. To put it back, run `bmatch fleet restore` where the coordinator keeps its state.")


def restore(
    file: Annotated[Path, Argument(metavar="FILE", help="From `fleet backup`; - for standard input.")],
    state: State = STATE,
) -> None:
    """Put a backup in place of the ledger of a fleet that is stopped. The old ledger is kept."""
    from bmatch.fleet.backups.restore import restore_ledger

    kept = restore_ledger(sys.stdin.buffer if str(file) == "-" else file, state)
    if kept:
        note(f"Restored the ledger in {state}. The one that was there is now in {kept}.")
    else:
        note(f"{state} had no ledger, and now has this one. It serves only a fleet that is started on that folder.")
