"""One generation after another: tell the nodes what has changed, let the agents bid, and certify a plan.

Changes that arrive meanwhile wait for the next generation, so no stream of them can keep a plan from being certified.
A generation is abandoned only when a node that it needs has gone.
"""

import re
from dataclasses import astuple
from decimal import Decimal

from bmatch_coordinator.activation.activators import AuctionActivator
from bmatch_coordinator.activation.certifier import Certifier
from bmatch_coordinator.activation.tracker import NodeTracker, Steps
from bmatch_coordinator.fleet.dispatcher import Assignment, Dispatcher
from bmatch_coordinator.fleet.snapshot import MarketSnapshot, next_snapshot
from bmatch_matching.numbers import plain
from bmatch_matching.result import Deal, Result, Stats, Terms
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.calls import RETRY_PAUSE_SECONDS, market_token
from bmatch_proto.fleet_terms import BONUS, GRID, MARKET

FINE_BIDS = 24
FINE_BIDS_PER_CHANGE = 2
GENERATION_BITS = 28  # Below the coordinator's term, so that generations rise across its restarts.


class Planner:
    def __init__(self, dispatcher: Dispatcher, unit: Decimal, term: int) -> None:
        self.dispatcher = dispatcher
        self.unit = unit
        self.tracker = NodeTracker(market_token(MARKET, "auction"), [])
        self.certifier = Certifier(self.tracker, GRID)
        self.activator = AuctionActivator(self.certifier)
        self.view = self.certified = MarketSnapshot(term << GENERATION_BITS)  # The current one, and that of `result`.
        self.result: Result | None = None
        self.certifications = 0
        self.addresses: dict[str, str] = {}
        self._synced: dict[str, MarketSnapshot] = {}
        self._spent = Stats()

    @property
    def due(self) -> bool:
        """Whether the plan is out of date, and a new one can be made: tasks need a node to live on."""
        if self.dispatcher.changes == self.certified.changes:
            return False
        has_node = any(member.robot is None for member in self.dispatcher.members.in_market())
        return has_node or not any(task.left for task in self.dispatcher.ledger.open.values())

    def generation(self) -> Steps[bool]:
        """Whether it ended in a new plan."""
        steps = self._converge(*self._advance())
        try:
            step = next(steps)
            while not self._has_lost_a_node():
                step = steps.send((yield step))
        except StopIteration as done:
            self._publish(done.value)
            return True
        return False

    def _advance(self) -> tuple[bool, int]:
        last, tracker = self.view, self.tracker
        view = self.view = next_snapshot(self.dispatcher, last)
        stayed = {node for node, seat in view.seats.items() if seat == last.seats.get(node)}
        tracker.generation = view.generation
        tracker.reports = {node: pb.Report() for node in view.seats}
        tracker.silent &= stayed
        tracker.busy.clear()
        self._synced = {node: seen for node, seen in self._synced.items() if node in stayed}
        self.addresses.clear()
        for node, seat in view.seats.items():  # A node that listens everywhere on this machine says so.
            self.addresses[node] = re.sub(r"^(0\.0\.0\.0|\[::\]):", "127.0.0.1:", seat.address)
        changed, removed = view.since(last)
        self.certifier.forget(removed)
        return last is self.certified, len(changed) + len(removed)

    def _converge(self, anchor: bool, changes: int) -> Steps[list[Deal]]:
        tracker, view = self.tracker, self.view
        self.activator.stage, pause = "syncing", 0.0
        while behind := [node for node in view.seats if self._synced.get(node) is not view]:
            reports = yield from tracker.ask("Sync", self._sync_requests(behind, anchor), pause)
            tracker.absorb(reports)
            for node, report in reports.items():
                if report.generation == view.generation:
                    self._synced[node] = view
                else:
                    self._synced.pop(node, None)
            pause = RETRY_PAUSE_SECONDS if tracker.silent else 0
        while tracker.busy and not tracker.unreachable:
            yield from tracker.poll(tracker.busy)
        return (yield from self.activator.resume(FINE_BIDS + FINE_BIDS_PER_CHANGE * changes, BONUS))

    def _sync_requests(self, nodes: list[str], anchor: bool) -> dict[str, pb.SyncRequest]:
        view, requests = self.view, {}
        differences = {base: view.since(base) for base in {self._synced.get(node) for node in nodes}}
        for node in nodes:
            base, seat = self._synced.get(node), view.seats[node]
            changed, removed = differences[base]
            entries = [each for each in changed if each.node == node or each.agent % 2 == seat.is_robot]
            self.tracker.messages += len(entries)
            requests[node] = pb.SyncRequest(
                header=self.tracker.header(seat.incarnation),
                base=base.generation if base else 0,
                entries=entries,
                removed=removed,
                anchor=anchor,
                unit=plain(self.unit),
            )
        return requests

    def _has_lost_a_node(self) -> bool:
        members, seats = self.dispatcher.members.all, self.view.seats
        away = self.tracker.unreachable
        suspects = seats if away else ()
        return any(node not in members or members[node].admission != seats[node].admission for node in suspects)

    def _publish(self, deals: list[Deal]) -> None:
        view, tracker = self.view, self.tracker
        robots, tasks = view.numbers(0), view.numbers(1)
        index = {number: k for numbers in (robots, tasks) for k, number in enumerate(numbers.values())}
        spent = Stats(tracker.activations, tracker.rpcs, tracker.bytes, messages=tracker.messages)
        activations, rpcs, size, _, _, messages = (
            a - b for a, b in zip(astuple(spent), astuple(self._spent), strict=True)
        )
        self.result = Terms(tuple(robots), tuple(tasks), self.unit, 0, False, False, 0).result(
            [deal._replace(robot=index[2 * deal.robot], task=index[2 * deal.task + 1]) for deal in deals],
            status="core",
            stats=Stats(activations, rpcs, size, len(view.seats), messages=messages),
        )
        entries = (view.entries[number] for number in robots.values())
        plan = {each.id: Assignment(view.seats[each.node].admission, each.revision) for each in entries}
        for match in sorted(self.result.matches, key=lambda match: -match.weight):
            plan[match.robot].tasks.append(match.task)
        self.dispatcher.plan, self.certified, self._spent = plan, view, spent
        self.certifications += 1
