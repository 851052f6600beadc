"""One agent's weights, from the robots, when a person asks why or its neighbours must be counted. Not kept."""

from collections.abc import Mapping

from bmatch_coordinator.activation.tracker import NodeTracker, Round, Steps
from bmatch_matching.errors import ClusterError
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.calls import Call


def row_of(tracker: NodeTracker, home: Mapping[int, str], agent: int) -> Steps[dict[int, int]]:
    """The positive weights, in units, by partner. It leaves the tracker as it is, so it can run beside an activator."""
    nodes = sorted({node for number, node in home.items() if number % 2 == 0}) if agent % 2 else [home[agent]]
    request = pb.AppraiseRequest(header=tracker.header(), agent=agent)
    replies = yield Round([Call(node, "Appraise", request) for node in nodes])
    row: dict[int, int] = {}
    for node, reply in zip(nodes, replies, strict=True):
        if reply is None:
            raise ClusterError(f"{node} holds some of those weights, and does not answer")
        row.update(zip(reply.partners, reply.weights, strict=False))
    return row
