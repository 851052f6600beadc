"""How a run is going."""

from dataclasses import dataclass

from bmatch_matching.problem.numbers import Number
from bmatch_matching.result.result import Misbehaviour


@dataclass(frozen=True, slots=True)
class Progress:
    """A glimpse of a run. The nodes report at different moments, so `matches` and `total` are approximate."""

    stage: str
    activations: int = 0
    matches: int = 0
    total: Number = 0
    unreachable: tuple[str, ...] = ()
    """The agents that do not answer, as "robot r1" or "task t1"."""
    stuck: bool = False
    """The run is unlikely to finish: an agent misbehaves, or the `proposals` policy has gone on for too long."""
    misbehaving: tuple[Misbehaviour, ...] = ()
