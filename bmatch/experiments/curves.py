"""Figures 2 to 5: the total feasible aspiration relative to the optimum, averaged over configurations."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import bmatch
from bmatch.experiments.instances import General, robots_and_tasks
from bmatch.experiments.study import Study, draw_seed
from bmatch.plots.canvas import panels
from bmatch_matching.paper import proposals
from bmatch_matching.problem.numbers import Integers
from bmatch_matching.problem.problem import Problem
from bmatch_matching.reductions.market import Market
from bmatch_matching.result.result import Stats, Terms

HORIZON = 30_000
STRIDE = 10
POINTS = 120
EPSILONS = ("1", "0.5", "0.25", "0.1")


class Variant(NamedTuple):
    label: str
    problem: Problem
    epsilon: Decimal = Decimal(1)


class Curve(NamedTuple):
    relative: NDArray[np.float64]
    in_core: NDArray[np.bool_]


def average(study: Study) -> None:
    _compare(study, "5 robots and 10 tasks", 100, lambda rng: [Variant("ε = 1", robots_and_tasks(rng))])


def capacities(study: Study) -> None:
    def variants(rng: np.random.Generator) -> list[Variant]:
        base = General.draw(rng)
        return [Variant(label, base.problem(times=times)) for times, label in enumerate(("B", "2B", "3B"), 1)]

    _compare(study, "Larger capacities on 9×9", 50, variants)


def epsilon(study: Study) -> None:
    def variants(rng: np.random.Generator) -> list[Variant]:
        problem = General.draw(rng).problem()
        return [Variant(f"ε = {step}", problem, Decimal(step)) for step in EPSILONS]

    _compare(study, "Smaller steps on 9×9", 50, variants)


def nodes(study: Study) -> None:
    def variants(rng: np.random.Generator) -> list[Variant]:
        base = General.draw(rng)
        return [Variant(f"{size}×{size}", base.problem(size=size)) for size in (9, 7, 5, 3)]

    _compare(study, "Fewer nodes", 50, variants)


def moments(horizon: int) -> Integers:
    """The activations at which runs are compared: evenly spread on a logarithmic axis, and ending at `horizon`."""
    spread = np.geomspace(min(STRIDE, horizon), horizon, POINTS).round().astype(np.int64) // STRIDE * STRIDE
    return np.unique(np.append(spread[spread > 0], horizon))


def follow(variant: Variant, seed: int, at: Integers) -> Curve:
    """One run, read exactly at each moment; the reference's own trace is thinned. The core is absorbing."""
    problem, market = variant.problem, Market.of(variant.problem, variant.epsilon)
    totals: dict[int, int] = {}
    outcome = proposals.run(
        market, seed=seed, max_activations=int(at[-1]), observe=totals.__setitem__, observe_every=STRIDE
    )
    if outcome.core:
        bmatch.verify(problem, Terms.of(problem, market).result(outcome.best, status="core", stats=Stats()))
    seen = np.array([totals[h] if h < outcome.activations else outcome.state.total for h in at.tolist()])
    optimum = float(bmatch.solve(problem).total / market.unit)
    return Curve(seen / optimum, (at >= outcome.activations) & outcome.core)


def _compare(
    study: Study, title: str, configurations: int, variants: Callable[[np.random.Generator], Iterable[Variant]]
) -> None:
    at = moments(study.max_activations or HORIZON)
    curves: dict[str, list[Curve]] = defaultdict(list)
    for rng in study.configurations(configurations):
        for variant in variants(rng):
            curves[variant.label].append(follow(variant, draw_seed(rng), at))

    rows: list[tuple[object, ...]] = []
    with panels(study.image, f"{title}, over {study.runs or configurations} configurations") as (left, right):
        for label, runs in curves.items():
            relative = np.array([run.relative for run in runs])
            mean, (low, high) = relative.mean(axis=0), np.quantile(relative, [0.25, 0.75], axis=0)
            in_core = np.sum([run.in_core for run in runs], axis=0)
            left.plot(at, mean, label=label)
            left.fill_between(at, low, high, alpha=0.15, linewidth=0)
            right.plot(at, 100 * in_core / len(runs))
            for h, *values, finished in zip(at, mean, low, high, in_core, strict=True):
                rows.append((label, h, *(f"{value:.4f}" for value in values), finished, len(runs)))
        left.axhline(1, color="0.4", linestyle="--", linewidth=1)
        left.set(xscale="log", xlabel="activations", ylabel="total feasible aspiration / optimum", ylim=(0, 1.03))
        left.legend(loc="lower right", title="mean and quartiles")
        right.set(xscale="log", xlabel="activations", ylabel="runs in the core (%)", ylim=(-3, 103))
    study.save_table(["series", "activations", "mean", "lower_quartile", "upper_quartile", "in_core", "runs"], rows)
