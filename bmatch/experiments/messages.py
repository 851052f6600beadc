"""Figure 6: the messages that each policy needs to reach the core, against the size of the problem."""

from statistics import median
from typing import NamedTuple

from matplotlib.axes import Axes

import bmatch
from bmatch.experiments.instances import General
from bmatch.experiments.study import Study, draw_seed
from bmatch.plots.canvas import panels
from bmatch_proto.calls import POLICIES

SIZES = (2, 4, 6, 9, 12, 16, 32)
MAX_WEIGHTS = (10, 100)
LIMIT = 100_000


class Run(NamedTuple):
    policy: str
    max_weight: int
    size: int
    status: str
    messages: int
    activations: int


def messages(study: Study) -> None:
    limit, runs = study.max_activations or LIMIT, []
    for rng in study.configurations(5):
        for max_weight in MAX_WEIGHTS:
            for size in SIZES:
                problem, seed = General.draw(rng, size, max_weight).problem(), draw_seed(rng)
                for policy in POLICIES:
                    # A node for each agent, so that no message is saved by sharing a process.
                    result = bmatch.simulate(problem, policy=policy, seed=seed, max_activations=limit, processes="each")
                    stats = result.stats
                    runs.append(Run(policy, max_weight, size, result.status, stats.messages, stats.activations))
    study.save_table(Run._fields, sorted(runs))
    with panels(study.image, f"Messages to reach the core, within {limit:,} activations") as both:
        both[1].sharey(both[0])
        for axes, max_weight in zip(both, MAX_WEIGHTS, strict=True):
            for policy in POLICIES:
                _draw(axes, policy, [run for run in runs if (run.policy, run.max_weight) == (policy, max_weight)])
            axes.set(xscale="log", yscale="log", title=f"weights 1 to {max_weight}", xlabel="agents on each side")
            axes.set_xticks(SIZES, map(str, SIZES))
            axes.set_xticks([], minor=True)
            axes.legend(loc="lower right")
        both[0].set_ylabel("messages between agents")


def _draw(axes: Axes, policy: str, runs: list[Run]) -> None:
    colour = "C0" if policy == "proposals" else "C1"
    finished, cut = [run for run in runs if run.status == "core"], [run for run in runs if run.status != "core"]
    axes.scatter([run.size for run in finished], [run.messages for run in finished], s=12, color=colour, alpha=0.6)
    # A median of only the runs that finished would flatter the policy, so the others count as endless.
    medians = [
        median(run.messages if run.status == "core" else float("inf") for run in runs if run.size == size)
        for size in SIZES
    ]
    axes.plot(SIZES, medians, color=colour, label=f"{policy}, median")
    if cut:
        where = [run.size for run in cut], [run.messages for run in cut]
        axes.scatter(*where, marker="^", facecolors="none", edgecolors=colour, label=f"{policy}, unfinished")
