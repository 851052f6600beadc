"""How a simulated run fails, and the seed that replays it."""

from bmatch.faults.network import SECOND, Network
from bmatch_matching.errors import BmatchError, InputError


class Violation(BmatchError):
    """The state machines broke one of their promises."""


class SimulationFailure(BmatchError):
    """A run broke a promise. The same arguments and `seed` replay it exactly."""

    def __init__(self, seed: int, network: Network, cause: Exception) -> None:
        self.seed = seed
        self.digest = network.digest
        self.reason = str(cause) if isinstance(cause, Violation) else f"{type(cause).__name__}: {cause}"
        super().__init__(f"seed {seed} failed at step {network.steps:,} ({network.now / SECOND:.6f} s): {self.reason}")


def check_seed(seed: int) -> None:
    if type(seed) is not int or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
