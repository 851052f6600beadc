"""`--plot`: remember how a run went, and draw it at the end."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from bmatch.cli.console.destinations import check_plot
from bmatch_matching.errors import InputError

if TYPE_CHECKING:
    from bmatch_coordinator.fixed.progress import Progress
    from bmatch_matching.problem.numbers import Number
    from bmatch_matching.problem.problem import Problem
    from bmatch_matching.result.result import Result

MAX_POINTS = 4096


class Plot:
    """Does nothing without a path. A bad path is refused here, before the run."""

    def __init__(self, path: Path | None, *, source: Path, out: Path | None) -> None:
        self.path = path
        self.way: list[tuple[int, Number]] = [(0, 0)]
        self._spacing = 1
        if path is None:
            return
        check_plot(path, source=source)
        if out is not None and out.resolve() == path.resolve():
            raise InputError(f"--plot: {path} is also the --out file")

    def recording(self, show: Callable[["Progress"], object]) -> Callable[["Progress"], object]:
        def record(progress: "Progress") -> None:
            if progress.activations >= self.way[-1][0] + self._spacing:
                self.way.append((progress.activations, progress.total))
                if len(self.way) > MAX_POINTS:
                    del self.way[1::2]
                    self._spacing = 2 * progress.activations // MAX_POINTS
            show(progress)

        return show if self.path is None else record

    @contextmanager
    def afterwards(self, problem: "Problem", result: "Result") -> Iterator[None]:
        """Draw once the block has delivered the answer, so that a failure to draw cannot cost it."""
        try:
            yield
        finally:
            if self.path is not None:
                from bmatch.plots.run import draw_run

                # Only a certified total is the optimum, and an unfinished one is the best seen rather than the last.
                optimum = result.total if result.status == "core" else None
                end = [] if optimum is None else [(max(result.stats.activations, self.way[-1][0]), optimum)]
                draw_run(self.path, problem, result, [*self.way, *end], optimum)
