"""Tell a person, on standard error, how a run is going."""

import sys
import time
from typing import TYPE_CHECKING, Self

from bmatch.cli.console.terminal import note, number, printable
from bmatch_runtime.wording import count, listed

if TYPE_CHECKING:
    from rich.progress import Progress as Spinner

    from bmatch_coordinator.fixed.progress import Progress

_UNREACHABLE_SHOWN = 3
_LOG_SECONDS = 2
_ADVICE = "The proposals policy {}. Try --policy auction: it reaches the core far sooner."


class _Adviser:
    """Suggests the other policy, once."""

    _advised = False

    def advise_auction(self, reason: str) -> None:
        if not self._advised:
            self._advised = True
            note(_ADVICE.format(reason))

    def _advise_if_stuck(self, progress: "Progress") -> None:
        if progress.stuck and not progress.misbehaving:
            self.advise_auction("is getting nowhere")


class ProgressDisplay(_Adviser):
    """A live line on a terminal, erased at the end. Elsewhere only the advice is printed."""

    def __init__(self) -> None:
        self._spinner = _make_spinner() if sys.stderr.isatty() else None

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
        self._advise_if_stuck(progress)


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
        line += f"; waiting for {listed(progress.unreachable, _UNREACHABLE_SHOWN)}"
    if progress.misbehaving:
        first = progress.misbehaving[0]
        line += f"; {' or '.join(first.agents)} broke rule {first.rule}"
    return printable(line)


class ProgressLog(_Adviser):
    """A line every few seconds, and at once when the unreachable agents change: for logs, where nothing is erased."""

    def __init__(self) -> None:
        self._due = 0.0
        self._last: Progress | None = None

    def update(self, progress: "Progress") -> None:
        news = self._last is None or progress.unreachable != self._last.unreachable
        if news or (time.monotonic() >= self._due and progress != self._last):
            self._due, self._last = time.monotonic() + _LOG_SECONDS, progress
            note(_describe(progress))
        self._advise_if_stuck(progress)
