"""The B-Matching Proposals algorithm, one activation at a time, with ε equal to the market's unit.

This is the reference: given the same choices, a cluster must pass through the same states.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from bmatch_matching.paper.state import Aspirations, State
from bmatch_matching.reductions.market import Market
from bmatch_matching.result.result import Deal

__all__ = ["Aspirations", "Outcome", "State", "run", "step"]

MAX_TRACE = 10_000
_BATCH = 4096


def step(state: State, proposer: int, draw: int) -> bool:
    """Activate `proposer`, which approaches the neighbour that `draw` picks. Returns whether the state changed."""
    neighbours = state.neighbours[proposer]
    if not neighbours:
        return False
    receiver = neighbours[draw % len(neighbours)]
    if receiver in state.shares[proposer]:
        return False

    state.messages += 1  # The quote.
    if state.aspiration(proposer) + state.aspiration(receiver) >= state.values[proposer][receiver]:
        return state.lower(proposer)

    state.messages += 1  # The proposal.
    for agent in (proposer, receiver):
        if not state.free[agent]:
            state.vacate(agent)
            state.messages += 1  # The break.
    state.connect(proposer, receiver)
    return True


class Outcome(NamedTuple):
    state: State
    core: bool
    activations: int
    """The paper's h, skipped proposals included: at the first core state, or where the run was stopped."""
    messages: int
    best: list[Deal]
    """The most valuable matching seen; the core's own if it was reached."""
    trace: list[tuple[int, int]]
    """(h, total feasible aspiration) at the start and where it changed, thinned to at most MAX_TRACE points."""


def run(
    market: Market,
    *,
    seed: int | None,
    max_activations: int | None,
    aspirations: Aspirations | None = None,
    should_stop: Callable[[], bool] | None = None,
    observe: Callable[[int, int], object] | None = None,
    watch: Callable[[int, State], object] | None = None,
    observe_every: int = _BATCH,
) -> Outcome:
    """Activate agents uniformly at random until the first core state, the limit, or `should_stop()`.

    `observe(h, total)` is called at each multiple of `observe_every`, and `should_stop` every few thousand activations.
    """
    if observe_every < 1:
        raise ValueError("observe_every must be at least 1")
    state = State(market, aspirations)
    choices = random_turns(state.agents, seed)
    trace = _Trace()
    best: list[Deal] = []
    h = total = best_total = 0
    core = state.is_core()
    while not core and (max_activations is None or h < max_activations) and not (should_stop and should_stop()):
        batch = min(_BATCH, observe_every - h % observe_every)
        for proposer, draw in islice(choices, batch if max_activations is None else min(batch, max_activations - h)):
            h += 1
            if not step(state, proposer, draw):
                continue
            if state.total != total:
                total = state.total
                trace.add(h, total)
                if total > best_total:
                    best, best_total = state.deals(), total
            if not state.hopeful and state.is_core():
                core, best = True, state.deals()
                break
        if observe and h % observe_every == 0:
            observe(h, total)
        if watch and h % observe_every == 0:
            watch(h, state)
    return Outcome(state, core, h, state.messages, best, trace.points())


def random_turns(agents: list[int], seed: int | None) -> Iterator[tuple[int, int]]:
    """Without end: who is activated next, and the draw that picks its neighbour.

    They are drawn in batches of one size, so that a seed gives the same run however it is observed or limited.
    """
    random = np.random.default_rng(None if seed is None else seed % 2**128)  # NumPy refuses a negative seed.
    while True:
        yield from zip(
            random.choice(agents, _BATCH).tolist(), random.integers(2**62, size=_BATCH).tolist(), strict=True
        )


class _Trace:
    """Keeps every change at first, then every second, every fourth and so on, and always the last."""

    def __init__(self) -> None:
        self._last = (0, 0)
        self._kept = [self._last]
        self._changes = 0
        self._stride = 1

    def add(self, h: int, total: int) -> None:
        self._last = (h, total)
        self._changes += 1
        if self._changes % self._stride == 0:
            self._kept.append(self._last)
            if len(self._kept) >= MAX_TRACE:
                del self._kept[1::2]
                self._stride *= 2

    def points(self) -> list[tuple[int, int]]:
        return self._kept if self._kept[-1] == self._last else [*self._kept, self._last]
