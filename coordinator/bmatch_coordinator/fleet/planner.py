"""One generation after another: tell the nodes what has changed, let the agents bid, and certify a plan.

Changes that arrive meanwhile wait for the next generation, so no stream of them can keep a plan from being certified.
A generation is abandoned only when a node that it needs has gone.
"""

import re
from dataclasses import astuple
from decimal import Decimal

from bmatch_coordinator.activators import AuctionActivator
from bmatch_coordinator.census import Census
from bmatch_coordinator.fleet.desk import Assignment, Desk
from bmatch_coordinator.fleet.view import View, next_view
from bmatch_coordinator.rollcall import RollCall, Steps
from bmatch_matching.numbers import plain
from bmatch_matching.result import Deal, Result, Stats, Terms
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.calls import RETRY_PAUSE_SECONDS, market_token
from bmatch_proto.fleet_terms import BONUS, GRID, MARKET

FINE_BIDS = 24
FINE_BIDS_PER_CHANGE = 2
GENERATION_BITS = 28  # Below the coordinator's term, so that generations rise across its restarts.


class Planner:
    def __init__(self, desk: Desk, unit: Decimal, term: int) -> None:
        self.desk = desk
        self.unit = unit
        self.roll = RollCall(market_token(MARKET, "auction"), [])
        self.census = Census(self.roll, GRID)
        self.activator = AuctionActivator(self.census)
        self.view = self.certified = View(term << GENERATION_BITS)  # The current one, and that of `result`.
        self.result: Result | None = None
        self.certifications = 0
        self.addresses: dict[str, str] = {}
        self._synced: dict[str, View] = {}
        self._spent = Stats()

    @property
    def due(self) -> bool:
        """Whether the plan is out of date, and a new one can be made: tasks need a node to live on."""
        if self.desk.changes == self.certified.changes:
            return False
        has_node = any(member.robot is None for member in self.desk.members.in_market())
        return has_node or not any(task.left for task in self.desk.ledger.open.values())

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
        last, roll = self.view, self.roll
        view = self.view = next_view(self.desk, last)
        stayed = {node for node, seat in view.seats.items() if seat == last.seats.get(node)}
        roll.generation = view.generation
        roll.reports = {node: pb.Report() for node in view.seats}
        roll.silent &= stayed
        roll.busy.clear()
        self._synced = {node: seen for node, seen in self._synced.items() if node in stayed}
        self.addresses.clear()
        for node, seat in view.seats.items():  # A node that listens everywhere on this machine says so.
            self.addresses[node] = re.sub(r"^(0\.0\.0\.0|\[::\]):", "127.0.0.1:", seat.address)
        changed, removed = view.since(last)
        self.census.forget(removed)
        return last is self.certified, len(changed) + len(removed)

    def _converge(self, anchor: bool, changes: int) -> Steps[list[Deal]]:
        roll, view = self.roll, self.view
        self.activator.stage, pause = "syncing", 0.0
        while behind := [node for node in view.seats if self._synced.get(node) is not view]:
            reports = yield from roll.ask("Sync", self._sync_requests(behind, anchor), pause)
            roll.absorb(reports)
            for node, report in reports.items():
                if report.generation == view.generation:
                    self._synced[node] = view
                else:
                    self._synced.pop(node, None)
            pause = RETRY_PAUSE_SECONDS if roll.silent else 0
        while roll.busy and not roll.unreachable:
            yield from roll.poll(roll.busy)
        return (yield from self.activator.resume(FINE_BIDS + FINE_BIDS_PER_CHANGE * changes, BONUS))

    def _sync_requests(self, nodes: list[str], anchor: bool) -> dict[str, pb.SyncRequest]:
        view, requests = self.view, {}
        differences = {base: view.since(base) for base in {self._synced.get(node) for node in nodes}}
        for node in nodes:
            base, seat = self._synced.get(node), view.seats[node]
            changed, removed = differences[base]
            entries = [each for each in changed if each.node == node or each.agent % 2 == seat.is_robot]
            self.roll.messages += len(entries)
            requests[node] = pb.SyncRequest(
                header=self.roll.header(seat.incarnation),
                base=base.generation if base else 0,
                entries=entries,
                removed=removed,
                anchor=anchor,
                unit=plain(self.unit),
            )
        return requests

    def _has_lost_a_node(self) -> bool:
        members, seats = self.desk.members.all, self.view.seats
        away = self.roll.unreachable
        suspects = seats if away else ()
        return any(node not in members or members[node].admission != seats[node].admission for node in suspects)

    def _publish(self, deals: list[Deal]) -> None:
        view, roll = self.view, self.roll
        robots, tasks = view.numbers(0), view.numbers(1)
        index = {number: k for numbers in (robots, tasks) for k, number in enumerate(numbers.values())}
        spent = Stats(roll.activations, roll.rpcs, roll.bytes, messages=roll.messages)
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
        self.desk.plan, self.certified, self._spent = plan, view, spent
        self.certifications += 1
