"""A fleet as people see it: its status, its queue, and why."""

import asyncio
import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bmatch_coordinator.fleet.ledger import OUTCOMES, TaskRecord
from bmatch_coordinator.fleet.members import Member
from bmatch_coordinator.fleet.planner import Planner
from bmatch_matching.errors import ClusterError, FleetError
from bmatch_matching.explain import Explanation, explain_row
from bmatch_matching.lookup import resolve
from bmatch_matching.numbers import to_number
from bmatch_matching.result import Result
from bmatch_proto.agent_pb2 import AppraiseRequest
from bmatch_proto.calls import Call
from bmatch_proto.market_pb2_grpc import MarketStub
from bmatch_proto.tls import Keys
from bmatch_proto.transport import Dialer, as_seen_from

DEFAULT_ATTEMPTS = 10
HERE = "127.0.0.1:0"
EXPLAIN_TRIES = 40
EXPLAIN_PAUSE_SECONDS = 0.05
BUSY_NOTE = "In a fleet, a capacity leaves out started jobs, and is 0 for a drained robot."


class FleetMonitor:
    def __init__(self, planner: Planner, keys: Keys | None, on_change: Callable[[], object]) -> None:
        self.traffic = planner.traffic
        self._planner = planner
        self._dispatcher = planner.dispatcher
        self._addresses: dict[str, str] = {}
        self.dialer = Dialer(self._addresses, keys, MarketStub)
        self._on_change = on_change

    @property
    def result(self) -> Result | None:
        return self._planner.certified.result if self._planner.certified else None

    @property
    def certifications(self) -> int:
        return self._planner.certifications

    def submit(self, id: str, capacity: int, data: str, attempts: int = DEFAULT_ATTEMPTS) -> None:
        self._dispatcher.submit(id, capacity, data, attempts)
        self._on_change()

    def cancel(self, id: str) -> None:
        self._dispatcher.cancel(id)
        self._on_change()

    def reassign(self, id: str) -> None:
        self._dispatcher.reassign(id)
        self._on_change()

    def status(self) -> dict[str, Any]:
        planner, result = self._planner, self.result
        current, homeless = planner.is_current, planner.is_homeless
        cut_off = [member for member in self._dispatcher.members.present() if member.trouble and member.robot]
        return {
            "status": "core" if current else "waiting" if homeless else "running",
            "stage": "certified" if current else "no task node" if homeless else "planning",
            "activations": self.traffic.activations,
            "matches": len(result.matches) if result else 0,
            "total": result.total if result else 0,
            "unreachable": [f"robot {member.robot}" for member in cut_off],
            "aside": planner.set_aside(),
        }

    def overview(self) -> dict[str, Any]:
        dispatcher, ledger = self._dispatcher, self._dispatcher.ledger
        members, status = dispatcher.members.all.values(), self.status()
        robots = [
            {
                "id": member.robot,
                "health": _health(member),
                "aside": status["aside"].get(member.robot),
                "drained": member.robot in ledger.drained,
                "capacity": member.capacity,
                "data": json.loads(member.data),
                "planned": dispatcher.startable(member),
                "running": [job.task for job in ledger.running_on.get(member.robot, {}).values()],
            }
            for member in members
            if member.robot is not None
        ]
        return {
            "kind": "fleet",
            **status,
            "counts": {"open": len(ledger.open), **{name: ledger.counters.get(name, 0) for name in OUTCOMES}},
            "nodes": [{"name": member.node, "health": _health(member)} for member in members if member.robot is None],
            "robots": robots,
            "tasks": [self._describe(task) | {"data": json.loads(task.data)} for task in ledger.open.values()],
        }

    def task(self, id: str) -> dict[str, Any]:
        return self._describe(self._dispatcher.task(id))

    async def explain(self, agent: str, other: str | None = None) -> Explanation:
        """An agent may be in no plan yet, so a question may have to be put again."""
        for _ in range(EXPLAIN_TRIES):
            try:
                return await self._explain(agent, other)
            except ClusterError as error:
                reason = str(error)
            await asyncio.sleep(EXPLAIN_PAUSE_SECONDS)
        raise FleetError(f"no explanation just now: {reason}")

    async def _explain(self, agent: str, other: str | None) -> Explanation:
        plan, placement = self._planner.certified, self._planner.placement
        capacities = {
            "robots": {id: seat.room for id, seat in plan.robots.items()} if plan else {},
            "tasks": {id: task.capacity for id, task in plan.tasks.items()} if plan else {},
        }
        for name in filter(None, (agent, other)):
            self._refuse_if_out_of_market(name, capacities)
        side, agent, other = resolve(capacities, agent, other)
        if plan is None or agent not in (placement.robots if side == "robot" else placement.tasks):
            raise ClusterError("the plan is being made again")
        row = {id: to_number(weight, plan.unit) for id, weight in (await self._row(side, agent)).items()}
        explanation = explain_row(plan.result, capacities, side, agent, row, other)
        if "no_capacity" in explanation.reasons:
            return replace(explanation, lines=(*explanation.lines, BUSY_NOTE))
        return explanation

    async def _row(self, side: str, agent: str) -> dict[str, int]:
        """The task nodes have been told every weight of their own tasks. Nothing of it is kept here."""
        placement, links = self._planner.placement, self._planner.nodes.active
        if side == "robot":
            number, partners = 2 * placement.robots[agent].number, dict(placement.task_ids)
        else:
            number, links = 2 * placement.tasks[agent].number + 1, [placement.tasks[agent].node]
            partners = {seat.number: id for id, seat in placement.robots.items()}
        self._addresses.clear()
        self._addresses |= {node.name: as_seen_from(HERE, node.address) for node in self._dispatcher.nodes}
        calls = [Call(link.node.name, "Appraise", AppraiseRequest(agent=number)) for link in links]
        row: dict[str, int] = {}
        for call, reply in zip(calls, await asyncio.gather(*map(self.dialer.send, calls)), strict=True):
            if reply is None:
                raise ClusterError(f"{call.node} holds some of those weights, and does not answer")
            weights = zip(reply.partners, reply.weights, strict=False)
            row |= {partners[partner // 2]: weight for partner, weight in weights if partner // 2 in partners}
        return row

    def _refuse_if_out_of_market(self, name: str, planned: dict[str, dict[str, int]]) -> None:
        robot, task_id = name.removeprefix("robot:"), name.removeprefix("task:")
        if robot in planned["robots"] or task_id in planned["tasks"]:
            return
        member, task = self._dispatcher.members.of_robot(robot), self._dispatcher.ledger.task(task_id)
        if reason := self._planner.set_aside().get(robot):
            raise FleetError(f"robot {robot!r} is set aside: {reason}")
        if (member and member.health == "up") or (task and task.left):
            raise ClusterError(f"{name!r} is not in a plan yet")
        if member:
            raise FleetError(f"robot {robot!r} is out of the market: its health is {member.health!r}")
        if task:
            holders = ", ".join(map(repr, task.holders))
            state = self._describe(task)["state"] + (f", with {holders}" if holders else "")
            raise FleetError(f"task {task_id!r} is out of the market: it is {state}")

    def _describe(self, task: TaskRecord) -> dict[str, Any]:
        jobs = [job for job in task.jobs if job.state == "running"]
        robots = {
            "stalled": [job.robot for job in jobs if job.token in self._dispatcher.stalled],
            "running": [job.robot for job in jobs if job.token not in self._dispatcher.stalled],
            "planned": self._dispatcher.planned_for(task),
        }
        state = task.outcome or next((state for state, names in robots.items() if names), "queued")
        robots |= {"done": task.robots("done"), "failed": task.robots("failed")}
        return {"id": task.id, "state": state, "capacity": task.capacity, "data": task.data, **robots}


def _health(member: Member) -> str:
    if member.alive and member.trouble:
        return "outdated" if member.robot is None else "unreachable"
    return member.health
