"""Rounds: how many network delays a run waits through, one after another.

The nodes' and the coordinator's own state machines run on a clock on which every message takes one tick and computing
takes none. A round is one tick, so half a round trip.
"""

import heapq
import random
from collections.abc import Callable
from itertools import count
from typing import Any

import bmatch
from bmatch.cluster.outcome import conclude
from bmatch.cluster.placement import Processes, node_count, place
from bmatch_coordinator.fixed.coordinator import Coordinator
from bmatch_matching.reductions.market import Market
from bmatch_node.hosting.handlers import Handlers
from bmatch_node.hosting.host import Host
from bmatch_proto.calls import Call


class _Network:
    def __init__(self, hosts: list[Host]) -> None:
        self.now = 0
        self._nodes = {host.name: Handlers(host) for host in hosts}
        self._events: list[tuple[int, int, Callable[[], None]]] = []
        self._order = count()
        self._awaited: dict[str, Callable[[Any], None]] = {}  # Activations, which are answered when the node is idle.

    def make_calls(self, calls: list[Call]) -> list[Any]:
        replies: dict[int, Any] = {}
        for k, call in enumerate(calls):
            self._send(call, lambda reply, k=k: replies.__setitem__(k, reply))
        while len(replies) < len(calls):
            self.now, _, happen = heapq.heappop(self._events)
            happen()
        return [replies[k] for k in range(len(calls))]

    def _later(self, happen: Callable[[], None]) -> None:
        heapq.heappush(self._events, (self.now + 1, next(self._order), happen))

    def _send(self, call: Call, answer: Callable[[Any], None]) -> None:
        def arrive() -> None:
            reply = self._nodes[call.node].serve(call.method, call.request)
            if reply is None:
                self._awaited[call.node] = answer
            else:
                self._later(lambda: answer(reply))
            self._advance(self._nodes[call.node].host)

        self._later(arrive)

    def _advance(self, host: Host) -> None:
        calls = host.work()
        while host.has_work:
            calls += host.work()
        for call in calls:
            self._send(call, lambda reply, call=call: (host.answered(call, reply), self._advance(host)))
        if host.idle and (answer := self._awaited.pop(host.name, None)):
            report = self._nodes[host.name].report()
            self._later(lambda: answer(report))


def count_rounds(problem: bmatch.Problem, processes: Processes = 2) -> tuple[int, bmatch.Result]:
    market = Market.of(problem)
    configs, roster = place(problem, market, [""] * node_count(problem, processes))
    network = _Network([Host(config, "auction", incarnation=1) for config in configs])
    coordinator = Coordinator(roster, "auction", random.Random(0))
    steps = coordinator.activator.converge()
    try:
        step = next(steps)
        while True:
            step = steps.send(network.make_calls(step.calls))
    except StopIteration as done:
        return network.now, conclude(problem, market, coordinator, done.value, 0)
