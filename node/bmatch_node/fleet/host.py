"""A host that the coordinator tells, generation by generation, who is in the market.

A fleet's node stores nothing. What must survive is in the coordinator's ledger, and the market is found again.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from bmatch_node.fleet.agent import FleetAgent
from bmatch_node.hosting.host import Host
from bmatch_node.hosting.link import Link
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.calls import MAX_AMOUNT, Call
from bmatch_proto.config_pb2 import NodeConfig
from bmatch_proto.fleet_terms import BONUS, GRID, MARKET, MAX_OPEN_TASKS

Appraiser: TypeAlias = Callable[[pb.Entry, int, str], int]
"""From a task, the robot's failures at it and the unit, to its weight in units; 0 if the robot cannot do it."""


class FleetHost(Host):
    """Serves one robot if it has an appraiser, and otherwise any number of tasks."""

    def __init__(self, name: str, incarnation: int, appraiser: Appraiser | None = None) -> None:
        super().__init__(NodeConfig(market=MARKET, name=name, grid=GRID), "auction", incarnation, 2 * MAX_OPEN_TASKS)
        self.side = pb.ROBOTS if appraiser else pb.TASKS
        self.members: dict[int, FleetAgent] = {}  # The same as `agents`.
        self.entries: dict[int, pb.Entry] = {}
        self.addresses: dict[str, str] = {}
        self.weighed_in = np.zeros(len(self.quotes), np.int64)  # The generation in which each task was last valued.
        self._appraiser = appraiser
        self._incumbents: set[str] = set()
        self._counter = 0  # A number's next agent counts on from its last, so no contract id comes twice.

    def sync(self, request: pb.SyncRequest) -> None:
        if request.header.generation <= self.generation or request.base not in (0, self.generation):
            return
        self.generation = request.header.generation
        self._interrupt()
        anchored = self._anchor() if request.anchor else set()

        news = {entry.agent: entry for entry in request.entries if entry != self.entries.get(entry.agent)}
        gone = set(request.removed) if request.base else self.entries.keys() - {each.agent for each in request.entries}
        gone.update(n for n, entry in news.items() if n in self.entries and entry.serial != self.entries[n].serial)
        gone &= self.entries.keys()
        revised = any(n % 2 == self.side and self._is_revised(entry) for n, entry in news.items())
        for number in gone:
            self._remove(number)
        for entry in news.values():
            self._add(entry)

        departed = {number for number in gone if number % 2 != self.side}
        for number in self.members if departed or self._appraiser else news.keys() & self.members.keys():
            member = self.members[number]
            with member.editing():
                member.part_from(departed)
                if self._appraiser:
                    tasks = (self.entries if revised else news).keys() - {number}
                    self._value(member, tasks, anchored, self._appraiser, request.unit)
                else:
                    self._bar(member)
                member.resize(self.entries[number].capacity)
            self.settle(member)
        self._tidy_links()

    def answered(self, call: Call, reply: Any) -> None:
        link = self.links.get(call.node)
        if link is not None and call.request.header.generation == self.generation:
            super().answered(call, reply)
        elif link is not None:  # Its proposals were given up at the Sync, and its Breaks go again.
            link.out.discard(call.method)
            self._due[link.node] = link

    def _quotes_answered(self, link: Link, request: pb.QuoteRequest, reply: pb.QuoteReply | None) -> None:
        if reply is not None and self.side == pb.TASKS:
            for robot in link.agents:
                for task, weight in zip(reply.tasks, reply.weights, strict=False):
                    if task in self.members and 0 <= weight <= MAX_AMOUNT:
                        self.members[task].learn(robot, weight)
            self.messages += len(reply.tasks)
            link.generation = self.generation
        super()._quotes_answered(link, request, reply)

    def _interrupt(self) -> None:
        self.phase, self._quoted_epoch = None, 0
        self._ready.clear()
        for link in self.links.values():
            link.proposals.clear()
            link.down, link.wanted_epoch, link.asked_epoch, link.quoted_epoch = False, 0, 0, 0
        for member in self.members.values():
            if member.pending:
                for peer, offered in list(member.pending.items()):
                    member.on_answer(peer, offered.id, None)
                self.settle(member)

    def _anchor(self) -> set[str]:
        """Make the robot's matches the incumbents. Returns the tasks that gain or lose the bonus."""
        if self.side == pb.TASKS:
            return set()
        before = self._incumbents
        self._incumbents = {self.entries[task].id for member in self.members.values() for task in member.contracts}
        return before ^ self._incumbents

    def _is_revised(self, entry: pb.Entry) -> bool:
        known = self.entries.get(entry.agent)
        return known is None or (known.serial, known.revision) != (entry.serial, entry.revision)

    def _value(self, robot: FleetAgent, tasks: set[int], anchored: set[str], appraiser: Appraiser, unit: str) -> None:
        rebased = {n for n, entry in self.entries.items() if n % 2 and entry.id in anchored} if anchored else set()
        for task in sorted(tasks | rebased):
            entry = self.entries[task]
            if task not in tasks:
                units = robot.weights.item(task // 2) // GRID
            elif robot.number in entry.barred:
                units = 0
            else:
                units = appraiser(entry, entry.failures[:].count(robot.number), unit)
            weight = units and units * GRID + BONUS * (entry.id in self._incumbents)
            if weight != robot.weights.item(task // 2):
                self.weighed_in[task] = self.generation
            robot.reweigh(task, weight)

    def _bar(self, task: FleetAgent) -> None:
        """The pair that has started goes, and not merely the task's lowest match."""
        for robot in self.entries[task.number].barred:
            task.learn(robot, 0)
            if robot in task.contracts:
                task.drop(robot)

    def _remove(self, number: int) -> None:
        del self.entries[number]
        self.quotes[number] = self.versions[number] = self.weighed_in[number] = 0
        if number in self.members:
            self._counter = max(self._counter, self.members.pop(number).counter)
            del self.agents[number]
            self._changed.discard(number)
            self.unreported.add(number)
        else:
            link = self.home.pop(number)
            link.agents.remove(number)
            if number % 2 == pb.ROBOTS:
                link.version = link.generation = 0

    def _add(self, received: pb.Entry) -> None:
        number, known = received.agent, received.agent in self.entries
        entry = self.entries[number] = pb.Entry()
        entry.CopyFrom(received)  # Or it would keep the whole request alive.
        if number % 2 == self.side:
            if not known:
                self.agents[number] = self.members[number] = FleetAgent(number, self.incarnation, self._counter)
            return
        link = self.home[number] = self.links.setdefault(entry.node, Link(entry.node, set()))
        link.agents.add(number)
        self.addresses[entry.node] = entry.address
        if link.incarnation != entry.incarnation:
            link.incarnation, link.version, link.generation = entry.incarnation, 0, 0

    def _tidy_links(self) -> None:
        for name, link in list(self.links.items()):
            owed = (each for each in link.breaks if each.sender in self.agents)
            link.breaks = {each: None for each in owed if each in self.agents[each.sender].outbox}
            if not link.agents:
                del self.links[name], self.addresses[name]
                self._due.pop(name, None)
        self._sources = [list(self.links.values())] * 2
