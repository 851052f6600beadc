"""How a run is going."""

from dataclasses import dataclass

from bmatch_matching.numbers import Number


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
    """The `proposals` policy has gone on so long that it is unlikely to finish."""
