"""Runs as JSON, and as a table that ends with what they mean."""

from collections.abc import Sequence
from typing import Any

from bmatch.replay.run import POLICIES, Run
from bmatch_runtime.wording import count

ENOUGH = 1.25  # A fleet is large enough if its mean time to delivery is within this factor of the best run's.
_COLUMNS = {
    "robots": ("Robots", "{:,}"),
    "policy": ("Policy", "{}"),
    "done": ("Done", "{:,}"),
    "mean_seconds": ("Mean s", "{:,.1f}"),
    "p95_seconds": ("95% s", "{:,.1f}"),
    "longest_wait_seconds": ("Longest wait s", "{:,.1f}"),
    "throughput_per_hour": ("Per hour", "{:,.1f}"),
    "empty_distance": ("Empty m", "{:,.0f}"),
    "utilisation": ("Busy", "{:.0%}"),
}


def figures(run: Run) -> dict[str, Any]:
    values = {key: getattr(run, key) for key in ("policy", *_COLUMNS)}
    return {key: round(value, 6) if isinstance(value, float) else value for key, value in values.items()}


def render(runs: Sequence[Run]) -> str:
    """`runs` has every policy for each size."""
    header = [title for title, _ in _COLUMNS.values()]
    rows = [[form.format(getattr(run, key)) for key, (_, form) in _COLUMNS.items()] for run in runs]
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(widths[k]) if header[k] == "Policy" else cell.rjust(widths[k]) for k, cell in enumerate(row)
        )
        for row in (header, ["-" * width for width in widths], *rows)
    ]
    return "\n".join(
        [*lines, "", "Mean and 95% are from order to delivery; a wait ends at the pickup.", *verdict(runs)]
    )


def verdict(runs: Sequence[Run]) -> list[str]:
    """How many robots are needed, and what looking ahead saves with that many."""
    goal = ENOUGH * min(run.mean_seconds for run in runs)
    by_size = {(run.policy, run.robots): run for run in runs}
    sizes = sorted({run.robots for run in runs})
    needs = {name: next((n for n in sizes if by_size[name, n].mean_seconds <= goal), None) for name in POLICIES}
    size = needs["lookahead"] or sizes[-1]
    ours = by_size["lookahead", size]
    if len(sizes) == 1:
        lines = ["To see how many robots you need, give several sizes, as in --robots 10,20,30."]
    else:
        amounts = ", ".join(f"{name} {needs[name] or f'over {sizes[-1]}'}" for name in reversed(POLICIES))
        lines = [f"Robots needed for a mean within {ENOUGH - 1:.0%} of the best here ({goal:,.1f} s): {amounts}."]
    if size == sizes[-1] and ours.utilisation > 0.9:
        lines.append(f"Even the largest fleet is busy {ours.utilisation:.0%} of the time, so try a larger one.")
    for name in ("nearest", "closest-pair"):
        theirs = by_size[name, size]
        time, travel = (
            _change(ours.mean_seconds, theirs.mean_seconds),
            _change(ours.empty_distance, theirs.empty_distance),
        )
        lines.append(
            f"With {count(size, 'robot')}, lookahead takes {time} time than {name}, with {travel} empty travel."
        )
    return lines


def _change(ours: float, theirs: float) -> str:
    if not theirs:
        return "more" if ours else "no less"
    percent = round(100 * (ours / theirs - 1))
    return f"{abs(percent)}% {'more' if percent > 0 else 'less'}" if percent else "no less"
