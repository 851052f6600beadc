"""Who has which number and lives on which node, and what each node has yet to be told of that."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bmatch_coordinator.fleet.storage.records import TaskRecord
from bmatch_coordinator.fleet.work.dispatcher import Dispatcher
from bmatch_coordinator.fleet.work.queue import Offering
from bmatch_proto import market_pb2 as pb
from bmatch_proto.fleet_terms import MAX_OPEN_TASKS, MAX_ROBOTS, PAGE_BYTES

CHANGES_BYTES = 4 * PAGE_BYTES


class Placed(NamedTuple):
    number: int
    node: "NodeLink"
    serial: int
    capacity: int
    data: str
    barred: tuple[str, ...]
    failures: tuple[str, ...]
    age: int
    revision: int
    level: int
    reserves: bool
    only: tuple[str, ...]
    credit: int


@dataclass(eq=False)
class NodeLink:
    """A task node, for the length of one stream."""

    node: pb.NodeAddress
    admission: int
    active: bool = False  # It holds tasks and takes part in searches.
    report: pb.NodeReport = field(default_factory=pb.NodeReport)
    heard: float = 0  # When its last report came.
    pages: int = 0  # Those sent...
    stamp: int = 0  # ...and how far they reach.
    load: int = 0
    failing_since: float | None = None
    resting_until: float = 0
    unsent_tasks: dict[int, str | None] = field(default_factory=dict)  # Who has each number now, if anybody.
    unsent_robots: dict[int, str | None] = field(default_factory=dict)


class Placement:
    """An agent keeps its number and its node for as long as both stay. A new task goes to the node with the fewest."""

    def __init__(self, dispatcher: Dispatcher, first_serial: int) -> None:
        self.robots: dict[str, pb.Seat] = {}
        self.tasks: dict[str, Placed] = {}
        self.task_ids: dict[int, str] = {}
        self.unplanned: dict[str, None] = {}  # Tasks that no search has seen as they are now.
        self.stamp = 0
        self.reposted_at = 0  # The last stamp at which tasks that were open already had to be valued anew.
        self._dispatcher = dispatcher
        self._serial = first_serial
        self._free_robots, self._free_tasks = list(range(MAX_ROBOTS)), list(range(MAX_OPEN_TASKS))

    def introduce(self, link: NodeLink) -> None:
        link.unsent_robots = {seat.number: id for id, seat in self.robots.items()}

    def evacuate(self, link: NodeLink) -> None:
        for id in [id for id, task in self.tasks.items() if task.node is link]:
            self._remove(id)
        self.reconsider()

    def reconsider(self) -> None:
        """Find a node for every task that has none."""
        self._dispatcher.queue.reconsider_all()
        self.reposted_at = self._dispatcher.changes

    def refresh(self, links: Sequence[NodeLink]) -> None:
        """Take in the dispatcher's changes. With no active node, tasks stay where nobody can value them."""
        self.stamp = self._dispatcher.changes
        self._seat_robots(links)
        homes, queue = [link for link in links if link.active], self._dispatcher.queue
        changed = queue.take_changed()
        for id in changed:
            if id in self.tasks and id not in queue.offered:
                self._remove(id)
        for id in changed:
            if id in queue.offered and homes:
                self._place(queue.ledger.open[id], queue.offered[id], homes)

    def is_synced(self, link: NodeLink) -> bool:
        return link.stamp == self.stamp and link.report.pages == link.pages

    def next_page(self, link: NodeLink) -> pb.Changes | None:
        if link.stamp == self.stamp or link.report.pages != link.pages:
            return None
        page, size = pb.Changes(), 0
        for number, id in link.unsent_robots.items():
            if id is None:
                page.removed_robots.append(number)
            else:
                page.robots.append(self.robots[id])
        link.unsent_robots, sent = {}, []
        for number, id in link.unsent_tasks.items():
            if size > CHANGES_BYTES:
                break
            sent.append(number)
            if id is None:
                page.removed_tasks.append(number)
                continue
            task = self.tasks[id]
            listing = pb.Listing(number=number, serial=task.serial, id=id, data=task.data, credit=task.credit)
            size += page.tasks.add(
                listing=listing,
                capacity=task.capacity,
                barred=task.barred,
                failures=task.failures,
                level=task.level,
                age=task.age,
                only=task.only,
                reserves=task.reserves,
            ).ByteSize()
        for number in sent:
            del link.unsent_tasks[number]
        link.pages += 1
        if not link.unsent_tasks:
            page.stamp = link.stamp = self.stamp
        return page

    def _seat_robots(self, links: Sequence[NodeLink]) -> None:
        dispatcher, holds, news = self._dispatcher, self._dispatcher.holds, dict[int, str | None]()
        present = {member.robot: member for member in dispatcher.members.present() if member.robot is not None}
        for id in [id for id in self.robots if id not in present]:
            number = self.robots.pop(id).number
            heapq.heappush(self._free_robots, number)
            news[number] = None
        for id, member in present.items():
            known = self.robots.get(id)
            number = known.number if known else heapq.heappop(self._free_robots)
            seat = pb.Seat(number=number, robot=id, incarnation=member.incarnation, admission=member.admission)
            seat.room, seat.revision = dispatcher.assignments.places(member), member.revision
            seat.costs, seat.lookahead = member.costs, member.lookahead
            if dispatcher.assignments.is_ahead(member):
                seat.ahead, seat.values_from = True, member.values_from
            seat.resting = dispatcher.is_resting(member)
            seat.overdue, seat.asking = id in holds.overdue, id in holds.asking
            if seat != known:
                self.robots[id], news[number] = seat, id
        for link in links:
            link.unsent_robots |= news

    def _place(self, task: TaskRecord, offer: Offering, homes: Sequence[NodeLink]) -> None:
        known, failures = self.tasks.get(task.id), tuple(task.robots("retried"))
        if known is None:
            number, link = heapq.heappop(self._free_tasks), min(homes, key=lambda link: link.load)
            link.load += 1
        else:
            number, link = known.number, known.node
        listed = (failures, task.data, offer.only, offer.credit)
        if known and (known.failures, known.data, known.only, known.credit) == listed:
            serial = known.serial
        else:
            serial = self._serial = self._serial + 1
            self.reposted_at = self.stamp if known else self.reposted_at
        terms = (task.left, task.data, tuple(task.holders), failures, task.number, task.revision)
        if (placed := Placed(number, link, serial, *terms, *offer)) != known:
            self.tasks[task.id], self.unplanned[task.id] = placed, None
            self.task_ids[number] = link.unsent_tasks[number] = task.id

    def _remove(self, id: str) -> None:
        task = self.tasks.pop(id)
        del self.task_ids[task.number]
        self.unplanned.pop(id, None)
        heapq.heappush(self._free_tasks, task.number)
        task.node.unsent_tasks[task.number] = None
        task.node.load -= 1
