"""Robots of protocol 0, which wait to be called and know nothing of searches.

For each, the coordinator's process runs an agent that attends the task nodes as any robot does. It tells the robot of
the tasks with Sync, and reads its values with Appraise. It never activates it, so the robot makes no bids of its own.
"""

import asyncio
import itertools
from collections.abc import Iterator
from typing import Any

from bmatch.fleet.robot.attendance import Attendance
from bmatch_coordinator.fleet.views.explainer import HERE
from bmatch_coordinator.fleet.work.dispatcher import Dispatcher
from bmatch_coordinator.fleet.work.members import Member
from bmatch_node.fleet.robot import Listed, RobotAgent, Valuation
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.calls import COORDINATOR, RETRY_PAUSE_SECONDS, Call, Method, market_token
from bmatch_proto.fleet_terms import MAX_WEIGHT, PAGE_BYTES
from bmatch_proto.market_pb2 import Hello
from bmatch_proto.tls import Keys
from bmatch_proto.transport import Dialer, as_seen_from
from bmatch_runtime.background import Background

MARKET = market_token("fleet", "auction")
GENERATION_BITS = 28  # As the release that such a robot may have heard from before counted them.


class Relays:
    def __init__(self, dispatcher: Dispatcher, unit: str, term: int, keys: Keys | None, background: Background) -> None:
        self._dispatcher, self._unit, self._keys, self._background = dispatcher, unit, keys, background
        self._generations = itertools.count(term << GENERATION_BITS)
        self._relays: dict[tuple[str, int], tuple[_Relay, asyncio.Task[None]]] = {}

    def follow(self) -> None:
        present = self._dispatcher.members.present()
        wanted = {(each.node, each.admission): each for each in present if each.robot is not None and not each.protocol}
        for key in [key for key in self._relays if key not in wanted]:
            self._relays.pop(key)[1].cancel()
        for key, member in wanted.items():
            if key not in self._relays:
                relay = _Relay(member, self._dispatcher, self._unit, self._generations, self._keys, self._background)
                self._relays[key] = relay, self._background.start(relay.run())
            self._relays[key][0].follow()


class _Relay:
    """It answers the nodes only between calls to the robot, so a frozen robot is as silent to them as it is to us."""

    def __init__(
        self,
        member: Member,
        dispatcher: Dispatcher,
        unit: str,
        generations: Iterator[int],
        keys: Keys | None,
        background: Background,
    ) -> None:
        self._member, self._dispatcher, self._unit, self._generations = member, dispatcher, unit, generations
        self._agent, self._due = RobotAgent(), asyncio.Event()
        who = Hello(node=member.node, incarnation=member.incarnation, relayed=True)
        self._attendance = Attendance(self._agent, who, HERE, keys, lambda _: self._due.set(), background)
        self._dialer = Dialer({member.node: as_seen_from(HERE, member.address)}, keys)
        self._reachable = False
        self._generation = self._revision = 0
        self._told: dict[int, int] = {}  # The serial of each task that the robot has, by number.

    def follow(self) -> None:
        self._attendance.follow(self._dispatcher.nodes if self._reachable else ())

    async def run(self) -> None:
        try:
            await self._sync([], [], self._member.revision)
            while True:
                await self._due.wait()
                self._due.clear()
                if valuations := list(iter(self._agent.next_valuation, None)):
                    await self._value(valuations)
                if self._attendance.flush():
                    self._due.set()
        finally:
            self._attendance.close()
            await self._dialer.close()

    async def _value(self, valuations: list[Valuation]) -> None:
        # A node tells of a removal late, so two may both list a number. The later task is the one that has it.
        listed = (task for row in self._agent.rows.values() for task in row.tasks.values())
        current = {task.number: task for task in sorted(listed, key=lambda task: task.serial)}
        removed = [number for number in self._told if number not in current]
        for number in removed:
            del self._told[number]
        revision = self._member.revision if any(each.again for each in valuations) else self._revision
        new = [task for number, task in current.items() if self._told.get(number) != task.serial]
        if removed or revision != self._revision or not new:
            await self._sync([], [2 * number + 1 for number in removed], revision)
        while new:
            await self._sync(list(self._page(new)), [], revision)
        appraisal = await self._call("Appraise", pb.AppraiseRequest(header=self._header(self._generation), agent=0))
        weights = dict(zip(appraisal.partners, appraisal.weights, strict=False))
        for each in valuations:
            weight = weights.get(2 * each.task.number + 1, 0) * (self._told.get(each.task.number) == each.task.serial)
            each.row.record(each, weight if 0 <= weight <= MAX_WEIGHT else 0)

    def _page(self, tasks: list[Listed]) -> Iterator[pb.Entry]:
        size = 0
        while tasks and size < PAGE_BYTES:
            task = tasks.pop()
            if record := self._dispatcher.ledger.open.get(task.id):
                self._told[task.number] = task.serial
                entry = pb.Entry(
                    agent=2 * task.number + 1, serial=task.serial, node="tasks", id=task.id, data=record.data
                )
                entry.failures.extend([0] * task.failures)
                size += entry.ByteSize()
                yield entry

    async def _sync(self, tasks: list[pb.Entry], removed: list[int], revision: int) -> None:
        """The robot is agent 0, and values every task again when its revision changes."""
        member, generation = self._member, next(self._generations)
        own = pb.Entry(agent=0, serial=member.admission, node=member.node, id=member.robot, revision=revision)
        header, entries = self._header(generation), [own, *tasks]
        request = pb.SyncRequest(
            header=header, base=self._generation, entries=entries, removed=removed, unit=self._unit
        )
        await self._call("Sync", request)
        self._generation, self._revision = generation, revision

    def _header(self, generation: int) -> pb.Header:
        incarnation = self._member.incarnation
        return pb.Header(market=MARKET, node=COORDINATOR, receiver_incarnation=incarnation, generation=generation)

    async def _call(self, method: Method, request: object) -> Any:
        """Repeated for as long as the robot keeps its lease."""
        while True:
            reply = await self._dialer.send(Call(self._member.node, method, request))
            if self._reachable != (reply is not None):
                self._reachable = reply is not None
                self.follow()
            if reply is not None:
                return reply
            await asyncio.sleep(RETRY_PAUSE_SECONDS)
