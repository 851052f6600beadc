"""A fleet as people see it: its status, its queue, and why."""

import asyncio
import json
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bmatch_coordinator.activation import driver
from bmatch_coordinator.activation.appraisal import row_of
from bmatch_coordinator.fleet.ledger import OUTCOMES, TaskRecord
from bmatch_coordinator.fleet.planner import Planner
from bmatch_matching.errors import ClusterError, FleetError
from bmatch_matching.explain import Explanation, explain_row
from bmatch_matching.lookup import resolve
from bmatch_matching.numbers import to_number
from bmatch_matching.result import Result
from bmatch_proto.fleet_terms import ROBOT_PREFIX
from bmatch_proto.transport import Dialer

DEFAULT_ATTEMPTS = 10
EXPLAIN_TRIES = 40
EXPLAIN_PAUSE_SECONDS = 0.05
BUSY_NOTE = "In a fleet, a capacity leaves out started jobs, and is 0 for a drained robot."


class FleetMonitor:
    def __init__(self, planner: Planner, dialer: Dialer, on_change: Callable[[], object]) -> None:
        self.tracker = planner.tracker
        self._planner = planner
        self._dispatcher = planner.dispatcher
        self._dialer = dialer
        self._on_change = on_change

    @property
    def result(self) -> Result | None:
        return self._planner.result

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
        current = planner.certified.changes == self._dispatcher.changes
        away = [] if current else sorted(self.tracker.unreachable)
        homeless = not (current or planner.due)
        return {
            "status": "core" if current else "waiting" if away or homeless else "running",
            "stage": "certified" if current else "no task node" if homeless else planner.activator.stage,
            "activations": self.tracker.activations,
            "matches": len(result.matches) if result else 0,
            "total": result.total if result else 0,
            "unreachable": [node.replace("-", " ", 1) if node.startswith(ROBOT_PREFIX) else node for node in away],
        }

    def overview(self) -> dict[str, Any]:
        dispatcher, ledger = self._dispatcher, self._dispatcher.ledger
        members, planned, running = dispatcher.members.all.values(), self._planned(), defaultdict(list)
        for job in ledger.running.values():
            running[job.robot].append(job.task)
        robots = [
            {
                "id": member.robot,
                "health": member.health,
                "drained": member.robot in ledger.drained,
                "capacity": member.capacity,
                "data": json.loads(member.data),
                "planned": dispatcher.startable(member),
                "running": running[member.robot],
            }
            for member in members
            if member.robot is not None
        ]
        return {
            "kind": "fleet",
            **self.status(),
            "counts": {"open": len(ledger.open), **{name: ledger.counters.get(name, 0) for name in OUTCOMES}},
            "nodes": [{"name": member.node, "health": member.health} for member in members if member.robot is None],
            "robots": robots,
            "tasks": [self._describe(task, planned) | {"data": json.loads(task.data)} for task in ledger.open.values()],
        }

    def task(self, id: str) -> dict[str, Any]:
        return self._describe(self._dispatcher.task(id), self._planned())

    async def explain(self, agent: str, other: str | None = None) -> Explanation:
        """The robots answer only for the generation that they are at, so a question may have to be put again."""
        for _ in range(EXPLAIN_TRIES):
            try:
                return await self._explain(agent, other)
            except ClusterError as error:
                reason = str(error)
            await asyncio.sleep(EXPLAIN_PAUSE_SECONDS)
        raise FleetError(f"no explanation just now: {reason}")

    async def _explain(self, agent: str, other: str | None) -> Explanation:
        result, certified, view = self.result, self._planner.certified, self._planner.view
        capacities = {
            key: {name: certified.entries[number].capacity for name, number in certified.numbers(side).items()}
            for side, key in enumerate(("robots", "tasks"))
        }
        for name in filter(None, (agent, other)):
            self._refuse_if_out_of_market(name, capacities)
        side, agent, other = resolve(capacities, agent, other)
        number = view.numbers(side == "task").get(agent)
        if result is None or number is None:
            raise ClusterError("the plan is being made again")
        home = {number: entry.node for number, entry in view.entries.items()}
        weights = await driver.drive(self._dialer, row_of(self.tracker, home, number))
        row = {view.entries[n].id: to_number(w, self._planner.unit) for n, w in weights.items() if n in view.entries}
        explanation = explain_row(result, capacities, side, agent, row, other)
        if "no_capacity" in explanation.reasons:
            return replace(explanation, lines=(*explanation.lines, BUSY_NOTE))
        return explanation

    def _refuse_if_out_of_market(self, name: str, planned: dict[str, dict[str, int]]) -> None:
        robot, task_id = name.removeprefix("robot:"), name.removeprefix("task:")
        if robot in planned["robots"] or task_id in planned["tasks"]:
            return
        member, task = self._dispatcher.members.of_robot(robot), self._dispatcher.ledger.task(task_id)
        if (member and member.health == "up") or (task and task.left):
            raise ClusterError(f"{name!r} is not in a plan yet")
        if member:
            raise FleetError(f"robot {robot!r} is out of the market: its health is {member.health!r}")
        if task:
            holders = ", ".join(map(repr, task.holders))
            state = self._describe(task, {})["state"] + (f", with {holders}" if holders else "")
            raise FleetError(f"task {task_id!r} is out of the market: it is {state}")

    def _planned(self) -> dict[str, list[str]]:
        planned = defaultdict(list)
        for member in self._dispatcher.members.in_market():
            for task in self._dispatcher.startable(member):
                planned[task].append(member.robot or "")
        return planned

    def _describe(self, task: TaskRecord, planned: dict[str, list[str]]) -> dict[str, Any]:
        jobs = [job for job in task.jobs if job.state == "running"]
        robots = {
            "stalled": [job.robot for job in jobs if job.token in self._dispatcher.stalled],
            "running": [job.robot for job in jobs if job.token not in self._dispatcher.stalled],
            "planned": planned.get(task.id, []),
        }
        state = task.outcome or next((state for state, names in robots.items() if names), "queued")
        robots |= {"done": task.robots("done"), "failed": task.robots("failed")}
        return {"id": task.id, "state": state, "capacity": task.capacity, "data": task.data, **robots}
