"""The coordinator's calls to the nodes, and what their latest reports said.

The coordinator's logic is written as generators with no I/O or clock. Each yields a `Round`; whoever drives it waits
out the pause, makes the calls at once, and sends back their replies in order, with None for a call that failed.
"""

from collections.abc import Generator, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias, TypeVar

from bmatch_proto import agent_pb2 as pb
from bmatch_proto.calls import COORDINATOR, RETRY_PAUSE_SECONDS, Call, Method

T = TypeVar("T")
WAIT_MS = 250


class Round(NamedTuple):
    calls: list[Call]
    pause_seconds: float = 0


Steps: TypeAlias = Generator[Round, list[Any], T]


class NodeTracker:
    def __init__(self, market: str, nodes: Iterable[str]) -> None:
        self.market = market
        self.reports = {node: pb.Report() for node in nodes}
        self.silent: set[str] = set()  # Did not answer the last call.
        self.busy: set[str] = set()  # May have changed since its report.
        self.changes = 0  # Rises whenever a report shows that an agent has changed.
        self.restarts = 0  # Rises whenever a node has lost its state.
        self.activations = self.rpcs = self.bytes = self.messages = 0

    @property
    def unreachable(self) -> set[str]:
        """Nodes that the coordinator, or a peer that it hears from, cannot reach."""
        heard = (report for node, report in self.reports.items() if node not in self.silent)
        return self.silent.union(*(report.unreachable for report in heard)) & self.reports.keys()

    def header(self, incarnation: int = 0) -> pb.Header:
        return pb.Header(market=self.market, node=COORDINATOR, receiver_incarnation=incarnation)

    def ask(self, method: Method, requests: Mapping[str, Any], pause_seconds: float = 0) -> Steps[dict[str, Any]]:
        """The replies, from those nodes that gave one."""
        calls = [Call(node, method, request) for node, request in requests.items()]
        replies = yield Round(calls, pause_seconds)
        answers = {}
        for call, reply in zip(calls, replies, strict=True):
            self.rpcs += 1
            self.bytes += call.request.ByteSize()
            if reply is None:
                self.silent.add(call.node)
            else:
                self.silent.discard(call.node)
                self.bytes += reply.ByteSize()
                answers[call.node] = reply
        return answers

    def activate(
        self, requests: Mapping[str, pb.ActivateRequest], pause_seconds: float = 0, wait_ms: int = WAIT_MS
    ) -> Steps[None]:
        header = self.header()
        for request in requests.values():
            request.header.CopyFrom(header)
            request.wait_ms = wait_ms
        self.absorb((yield from self.ask("Activate", requests, pause_seconds)))

    def absorb(self, reports: Mapping[str, pb.Report]) -> None:
        self.busy -= reports.keys()
        for node, report in reports.items():
            before, self.reports[node] = self.reports[node], report
            self.changes += (before.incarnation, before.version) != (report.incarnation, report.version)
            self.restarts += 0 < before.incarnation < report.incarnation
            self.busy.update(self.reports.keys() & report.touched)
            if not report.idle:
                self.busy.add(node)
            traffic = report.traffic
            self.activations += traffic.activations
            self.rpcs += traffic.rpcs
            self.bytes += traffic.bytes
            self.messages += traffic.messages

    def poll(self, nodes: Iterable[str], pause_seconds: float = 0) -> Steps[None]:
        yield from self.activate({node: pb.ActivateRequest() for node in sorted(nodes)}, pause_seconds)

    def poll_all(self) -> Steps[None]:
        """Hear from every node. Only the driver's own limit ends the wait for one that is away."""
        yield from self.poll(self.reports)
        while self.silent:
            yield from self.poll(self.reports, RETRY_PAUSE_SECONDS)
