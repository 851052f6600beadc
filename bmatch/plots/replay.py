"""A replay: what each policy makes of each fleet size."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.ticker import LogFormatter, MaxNLocator

from bmatch.plots.canvas import panels

_PANELS = {
    "mean_seconds": "mean time to delivery (s)",
    "longest_wait_seconds": "longest wait for a pickup (s)",
    "empty_distance": "empty travel (m)",
}
_LOGARITHMIC = 20  # From this ratio of the largest value to the smallest, as when a fleet is far too small.


def draw_replay(path: Path, title: str, runs: Sequence[Mapping[str, Any]]) -> None:
    """`runs` are as `--json` prints them."""
    with panels(path, title, len(_PANELS)) as axes:
        for panel, (key, label) in zip(axes, _PANELS.items(), strict=True):
            # Two policies often coincide, so each has a look of its own.
            looks = zip(dict.fromkeys(run["policy"] for run in runs), ("^:", "s-", "x--", "o-"), strict=True)
            for policy, look in looks:
                points = sorted((run["robots"], run[key]) for run in runs if run["policy"] == policy)
                panel.plot(*zip(*points, strict=True), look, label=policy, linewidth=1.2, markerfacecolor="none")
            values = [run[key] for run in runs]
            if 0 < _LOGARITHMIC * min(values) < max(values):
                panel.set_yscale("log")
                panel.yaxis.set_major_formatter("{x:,g}")
                panel.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
            else:
                panel.set_ylim(bottom=0)
            panel.set(xlabel="robots", ylabel=label)
            panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axes[0].legend()
