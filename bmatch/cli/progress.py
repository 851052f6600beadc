"""Tell a person, on standard error, how a run is going."""

import sys
from typing import TYPE_CHECKING, Self

from bmatch.cli.terminal import count, note, number, printable

if TYPE_CHECKING:
    from rich.progress import Progress as Spinner

    from bmatch_coordinator.progress import Progress

_UNREACHABLE_SHOWN = 3


class ProgressDisplay:
    """A live line on a terminal, erased at the end. Elsewhere only the advice is printed."""

    def __init__(self) -> None:
        self._spinner = _make_spinner() if sys.stderr.isatty() else None
        self._advised = False

    def __enter__(self) -> Self:
        if self._spinner is not None:
            self._spinner.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._spinner is not None:
            self._spinner.stop()

    def update(self, progress: "Progress") -> None:
        if self._spinner is not None:
            self._spinner.update(self._spinner.task_ids[0], description=_describe(progress))
        if progress.stuck:
            self.advise_auction("is getting nowhere")

    def advise_auction(self, reason: str) -> None:
        if not self._advised:
            self._advised = True
            note(f"The proposals policy {reason}. Try --policy auction: it reaches the core far sooner.")


def _make_spinner() -> "Spinner":
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    spinner = Progress(
        SpinnerColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    spinner.add_task("starting", total=None)
    return spinner


def _describe(progress: "Progress") -> str:
    line = (
        f"{progress.stage}: {count(progress.activations, 'activation')}, "
        f"{count(progress.matches, 'match', 'matches')}, total {number(progress.total)}"
    )
    if progress.unreachable:
        line += f"; waiting for {', '.join(progress.unreachable[:_UNREACHABLE_SHOWN])}"
        if len(progress.unreachable) > _UNREACHABLE_SHOWN:
            line += f" and {len(progress.unreachable) - _UNREACHABLE_SHOWN} more"
    return printable(line)
