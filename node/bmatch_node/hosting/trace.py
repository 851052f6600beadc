"""A record of the messages that a node's agents send and receive. A node that nobody traces has no Tracer at all."""

import time
from collections.abc import Callable, Collection
from typing import Any

from bmatch_node.agents.agent import Break, Proposal
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.calls import Method

MAX_KEPT = 500_000  # Between two reports. At about 40 bytes each, they fit in one reply.

Sink = Callable[[pb.TracedMessage], object]


class Tracer:
    """Each message goes to `sink` at once, and is `kept` for the next report if the coordinator has asked."""

    def __init__(self, sink: Sink | None = None, clock: Callable[[], float] = time.time) -> None:
        self.sink = sink
        self.kept: pb.Trace | None = None
        self._clock = clock

    def local(self, message: Proposal | Break, outcome: pb.Outcome | None) -> None:
        if isinstance(message, Proposal):
            self.add("Propose", message.id.proposer, message.receiver, share=message.share, outcome=outcome)
        else:
            self.add("Break", message.sender, message.receiver)

    def remote(
        self, method: Method, request: Any, reply: Any, callers: Collection[int], called: Collection[int], origin: str
    ) -> None:
        """The messages in one call, from the node of the agents `callers` to that of the agents `called`."""
        if method == "Propose":
            outcomes = [None] * len(request.proposals) if reply is None else reply.outcomes
            for each, outcome in zip(request.proposals, outcomes, strict=True):
                self.add(method, each.proposer, each.receiver, share=each.share, outcome=outcome, origin=origin)
        elif method == "Break":
            for each in request.breaks:
                self.add(method, each.sender, each.receiver, origin=origin)
        elif method == "Label":
            for number in request.agents:
                self.add(method, number, _only(called), origin=origin)
        elif method == "GetMinAspiration":
            for number in request.agents or (reply is not None and reply.agents) or [_only(called)]:
                self.add(method, _only(callers), number, origin=origin)

    def add(self, call: Method, sender: int | None, receiver: int | None, **details: Any) -> None:
        message = pb.TracedMessage(time=self._clock(), call=call, sender=sender, receiver=receiver, **details)
        if self.sink is not None:
            self.sink(message)
        if self.kept is not None:
            if len(self.kept.messages) < MAX_KEPT:
                self.kept.messages.append(message)
            else:
                self.kept.dropped += 1


def _only(agents: Collection[int]) -> int | None:
    return next(iter(agents)) if len(agents) == 1 else None
