"""What one node knows of another, and what is waiting to be sent to it.

At most one call of each kind is out at a time, and whatever comes up meanwhile goes in the next.
That batches under load and bounds the queues: an agent has at most one turn, one proposal per
copy and one Break per dropped contract waiting.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from bmatch_node.agents.agent import Break, Proposal
from bmatch_node.hosting.wire import encode_break, encode_proposal
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.calls import MAX_BATCH, Call, Method


@dataclass
class Link:
    node: str
    agents: set[int]
    incarnation: int = 0
    version: int = 0  # Its quotes are known up to here.
    down: bool = False  # The last call failed.

    proposals: list[Proposal] = field(default_factory=list)
    breaks: dict[Break, None] = field(default_factory=dict)  # An ordered set; each stays until acknowledged.
    turns: dict[int, int] = field(default_factory=dict)  # Who waits for whose quote.
    wanted_epoch: int = 0  # The auction needs quotes no older than this epoch...
    asked_epoch: int = 0  # ...has asked in this one...
    quoted_epoch: int = 0  # ...and has them from this one.
    out: set[Method] = field(default_factory=set)

    def calls(self, header: pb.Header, phase: pb.Phase | None) -> Iterator[Call]:
        """The calls that can go now."""
        header.receiver_incarnation = self.incarnation
        if self.breaks and "Break" not in self.out:
            breaks = map(encode_break, islice(self.breaks, MAX_BATCH))
            yield self._call("Break", pb.BreakRequest(header=header, breaks=breaks, phase=phase))
        if self.proposals and "Propose" not in self.out:
            batch = list(map(encode_proposal, self.proposals[:MAX_BATCH]))
            del self.proposals[:MAX_BATCH]
            request = pb.ProposeRequest(header=header, proposals=batch, phase=phase, since=self.version)
            yield self._call("Propose", request)
        probe = self.down and not self.out  # Or nothing would ever show that the peer is back.
        if (self.turns or self.wanted_epoch > self.quoted_epoch or probe) and "GetMinAspiration" not in self.out:
            self.asked_epoch = self.wanted_epoch
            agents = sorted(set(self.turns.values()))[:MAX_BATCH]
            question = pb.QuoteRequest(header=header, agents=agents, since=self.version)
            yield self._call("GetMinAspiration", question)

    def _call(self, method: Method, request: object) -> Call:
        self.out.add(method)
        return Call(self.node, method, request)
