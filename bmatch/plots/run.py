"""One run: its matching, beside the way there."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from bmatch.plots.canvas import panels
from bmatch_matching.problem.numbers import EXACT, Number, plain
from bmatch_matching.problem.problem import Problem
from bmatch_matching.reductions.market import Market
from bmatch_matching.result.result import Result

MAX_ROWS = 60
MAX_LABEL = 24
MAX_POWER = 100  # Matplotlib overflows well before the largest float.


def draw_run(
    path: Path,
    problem: Problem,
    result: Result,
    way: Sequence[tuple[int, Number]],
    optimum: Number | None,
    measure: str = "total of the matches",
) -> None:
    """`way` holds (activations, total). Without an `optimum` there is no line for it."""
    copies = _usable_copies(problem)
    rows = max(sum(max(count, 1) for count in side) for side in copies)
    title = "In the core" if result.status == "core" else "Unfinished: the best matching seen"
    height = max(3.6, 1 + 0.17 * rows) if rows <= MAX_ROWS else 4.2
    with panels(path, f"{title}, total {_short(result.total)}", height=height) as (left, right):
        if rows <= MAX_ROWS:
            _copies(left, problem, result, copies)
        else:
            _pairs(left, problem, result)
        power = max(Decimal(total).adjusted() for _, total in [*way, (0, optimum or 0)])
        power = power if power > MAX_POWER else 0
        totals = [float(EXACT.scaleb(total, -power)) for _, total in way]
        right.step([h for h, _ in way], totals, where="post", linewidth=1, label=measure)
        right.set_ylabel(f"× 1e{power}" if power else "")
        if optimum is not None:
            right.axhline(float(EXACT.scaleb(optimum, -power)), color="C4", linestyle="--", label="optimum")
        right.set_xlabel("activations")
        right.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        right.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)


def _usable_copies(problem: Problem) -> list[list[int]]:
    """Those that could never be used may be millions."""
    if problem.constraints is None:
        market = Market.of(problem)
        return [market.robot_capacity.tolist(), market.task_capacity.tolist()]
    degrees = np.diff(problem.starts), np.bincount(problem.columns, minlength=len(problem.tasks))
    return [
        np.minimum(*side).tolist()
        for side in zip((problem.robot_capacity, problem.task_capacity), degrees, strict=True)
    ]


def _copies(axes: Axes, problem: Problem, result: Result, copies: list[list[int]]) -> None:
    """A dot for each copy, hollow if it is free, and a line for each match in its robot's colour."""
    partners = [[match.robot for match in result.matches], [match.task for match in result.matches]]
    ends = []
    for side, ids in enumerate((problem.robots, problem.tasks)):
        used, heights, row = Counter(partners[side]), {}, 0.0
        scale = 1 / max(sum(max(count, 1) + 0.5 for count in copies[side]), 1)
        for name, count in zip(ids, copies[side], strict=True):
            own = [(row + 0.75 + k) * scale for k in range(max(count, 1))]
            row += len(own) + 0.5
            heights[name] = iter(own)
            faces = ["0.2" if k < used[name] else "white" for k in range(count)]
            axes.plot([side] * len(own), own, color="0.85", linewidth=10, solid_capstyle="round")
            if count:
                axes.scatter([side] * count, own, s=22, facecolors=faces, edgecolors="0.2", zorder=3)
            axes.annotate(
                _label(name),
                (side, sum(own) / len(own)),
                xytext=(10 if side else -10, 0),
                textcoords="offset points",
                ha="left" if side else "right",
                va="center",
                parse_math=False,
            )
        ends.append([(side, next(heights[name])) for name in partners[side]])
    colours = [f"C{problem.robots.index(name) % 10}" for name in partners[0]]
    axes.add_collection(LineCollection(list(zip(*ends, strict=True)), colors=colours, linewidths=1.2, zorder=2.5))
    axes.set(xlim=(-0.05, 1.05), ylim=(1, 0), title="copies of robots (left) and tasks; hollow if free")
    axes.title.set_fontsize("medium")
    axes.set_axis_off()


def _pairs(axes: Axes, problem: Problem, result: Result) -> None:
    """Too many to name: a dot for each match, in the layout of the weight matrix."""
    robots, tasks = ({name: k for k, name in enumerate(ids, 1)} for ids in (problem.robots, problem.tasks))
    columns, rows = [tasks[m.task] for m in result.matches], [robots[m.robot] for m in result.matches]
    axes.scatter(columns, rows, s=9 if len(rows) < 1000 else 1, linewidths=0, rasterized=True)
    axes.set(xlabel="task, by position", ylabel="robot, by position")
    axes.set(xlim=(0, len(tasks) + 1), ylim=(len(robots) + 1, 0))


def _short(total: Number) -> str:
    return plain(total) if len(plain(total)) <= MAX_LABEL else f"{Decimal(total):.6g}"


def _label(name: str) -> str:
    """Control characters are not allowed in an SVG file, and a long id would squeeze the panel away."""
    text = "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in name)
    return text if len(text) <= MAX_LABEL else f"{text[: MAX_LABEL // 2]}…{text[1 - MAX_LABEL // 2 :]}"
