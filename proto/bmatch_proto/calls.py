"""The vocabulary that the state machines share with whatever carries their messages."""

from enum import Enum
from typing import Any, Literal, NamedTuple, get_args

Policy = Literal["auction", "proposals"]
POLICIES: tuple[Policy, ...] = get_args(Policy)
Method = Literal["GetMinAspiration", "Propose", "Break", "Label", "Activate", "Inspect", "Appraise", "Sync", "Search"]

COORDINATOR = "coordinator"
CONFIG_FORMAT = 1
STAND_IN_FORMAT = 2  # Only where there are constraints, so that other files still suit a node of the first release.
MAX_AMOUNT = 2**61
MAX_BATCH = 4096
MAX_WAIT_MS = 10_000
RETRY_PAUSE_SECONDS = 0.1


class Call(NamedTuple):
    """A request that a state machine wants sent. It is owed one answer: the reply, or None."""

    node: str
    method: Method
    request: Any


class Fault(Enum):
    """Why a request was refused, by the name of its gRPC status."""

    INVALID_ARGUMENT = 1
    FAILED_PRECONDITION = 2
    PERMISSION_DENIED = 3
    UNAVAILABLE = 4


class Refused(Exception):
    """A request was turned away before it changed anything."""

    def __init__(self, reason: str, fault: Fault = Fault.INVALID_ARGUMENT) -> None:
        super().__init__(reason)
        self.fault = fault


def market_token(market: str, policy: Policy) -> str:
    return f"{market}:{policy}"
