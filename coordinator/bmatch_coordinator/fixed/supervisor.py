"""A standing coordinator: reach the core, then watch, and lead the agents back whenever something disturbs them."""

import dataclasses
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from bmatch_coordinator.activation import driver
from bmatch_coordinator.activation.appraisal import row_of
from bmatch_coordinator.activation.tracker import NodeTracker
from bmatch_coordinator.fixed import convergence
from bmatch_coordinator.fixed.coordinator import Coordinator
from bmatch_coordinator.fixed.progress import Progress
from bmatch_matching.errors import ClusterError
from bmatch_matching.explain.explain import Explanation, explain_row
from bmatch_matching.explain.reasons import NO_DUTIES, Duties
from bmatch_matching.problem.lookup import resolve
from bmatch_matching.result.result import Deal, Result
from bmatch_proto.transport import Dialer

WATCH_SECONDS = 1.0
UNSEEN_PAIRS = "The agents hold no pair that adds nothing or has no capacity, so such pairs count as forbidden here."


class Supervisor:
    def __init__(
        self,
        coordinator: Coordinator,
        dialer: Dialer,
        on_progress: Callable[[Progress], object] | None = None,
        on_result: Callable[[Result], object] | None = None,
        pace_seconds: float = 0,
    ) -> None:
        self.coordinator = coordinator
        self.result: Result | None = None  # The last one certified.
        self.certifications = 0
        self._current = False  # Nothing has changed since that result.
        self._dialer = dialer
        self._on_progress = on_progress
        self._on_result = on_result
        self._pace_seconds = pace_seconds

    @property
    def tracker(self) -> NodeTracker:
        return self.coordinator.tracker

    traffic = tracker

    def status(self) -> dict[str, Any]:
        progress = self.coordinator.progress()
        return {
            "status": "waiting" if progress.unreachable else "core" if self._current else "running",
            "stage": "certified" if self._current else progress.stage,
            "activations": progress.activations,
            "matches": len(self.result.matches) if self._current and self.result else progress.matches,
            "total": self.result.total if self._current and self.result else progress.total,
            "unreachable": progress.unreachable,
            "stuck": progress.stuck and not self._current,
            "misbehaving": [dataclasses.asdict(each) for each in progress.misbehaving],
        }

    def overview(self) -> dict[str, Any]:
        """In a fleet's shape, so that one page draws both."""
        roster, home, away = self.coordinator.roster, self.coordinator.home, self.tracker.absent
        positions = {each.agent: {"x": each.x, "y": each.y} for each in roster.positions}
        partners: defaultdict[tuple[int, str], list[str]] = defaultdict(list)
        for robot, task in self._pairs():
            partners[0, robot].append(task)
            partners[1, task].append(robot)

        def agents(is_task: int, capacities: dict[str, int]) -> list[dict[str, Any]]:
            return [
                {
                    "id": name,
                    "health": "unreachable" if home[2 * index + is_task] in away else "up",
                    "capacity": capacity,
                    "data": positions.get(2 * index + is_task),
                    "planned": partners[is_task, name],
                    "running": [],
                }
                for index, (name, capacity) in enumerate(capacities.items())
            ]

        capacities = self._capacities()
        return {
            "kind": "fixed",
            "minimize": roster.minimize,
            **self.status(),
            "nodes": [
                {"name": name, "health": "unreachable" if name in away else "up"} for name in self.tracker.reports
            ],
            "robots": agents(0, capacities["robots"]),
            "tasks": agents(1, capacities["tasks"]),
        }

    async def explain(self, agent: str, other: str | None = None) -> Explanation:
        result, terms, capacities = self.result, self.coordinator.terms, self._capacities()
        side, agent, other = resolve(capacities, agent, other)
        if result is None:
            raise ClusterError("no result has been certified yet, so there is nothing to explain")
        own, far = (terms.robots, terms.tasks) if side == "robot" else (terms.tasks, terms.robots)
        number = 2 * own.index(agent) + (side == "task")
        values = await driver.drive(self._dialer, row_of(self.tracker, self.coordinator.home, number))
        # As deals, since the terms know how to take the stand-ins and bonuses out of those.
        is_task, index = number % 2, number // 2
        pairs = (Deal(*((n // 2, index) if is_task else (index, n // 2)), value, 0) for n, value in values.items())
        mine = sorted(deal for deal in terms.real(pairs) if deal[is_task] == index)
        row = {far[deal[1 - is_task]]: terms.total(1, deal.robot_share + deal.task_share) for deal in mine}
        answer = explain_row(result, capacities, side, agent, row, other, self._duties())
        if answer.pair.reason == "forbidden" if answer.pair else answer.empty_slots:
            return dataclasses.replace(answer, lines=(*answer.lines, UNSEEN_PAIRS))
        return answer

    async def certify(self) -> None:
        began = time.perf_counter()
        core = await convergence.converge(self.coordinator, self._dialer, self._observe, self._pace_seconds)
        self.result = self.coordinator.result(core, time.perf_counter() - began)
        self.certifications += 1
        self._current = True
        if self._on_result:
            self._on_result(self.result)

    async def stand(self) -> None:
        tracker = self.coordinator.tracker
        while True:
            await self.certify()
            await driver.drive(self._dialer, tracker.poll(tracker.reports))
            while not tracker.silent and self.coordinator.certifier.is_current():
                await driver.drive(self._dialer, tracker.poll(tracker.reports, WATCH_SECONDS))
            self._current = False

    def _pairs(self) -> list[tuple[str, str]]:
        """The core, or else the contracts that the agents held at the last look."""
        if self._current and self.result:
            return [(match.robot, match.task) for match in self.result.matches]
        terms = self.coordinator.terms
        deals = terms.real(self.coordinator.certifier.deals())
        return [(terms.robots[deal.robot], terms.tasks[deal.task]) for deal in deals]

    def _duties(self) -> Duties:
        terms = self.coordinator.terms
        if (stand_ins := terms.stand_ins) is None:
            return NO_DUTIES
        forced = ((terms.robots[robot], terms.tasks[task]) for robot, task, _ in stand_ins.forced)
        return Duties.of((terms.robots, terms.tasks), (stand_ins.robot_minimum, stand_ins.task_minimum), forced)

    def _capacities(self) -> dict[str, dict[str, int]]:
        roster = self.coordinator.roster
        return {
            "robots": dict(zip(roster.robots, roster.robot_capacity, strict=True)),
            "tasks": dict(zip(roster.tasks, roster.task_capacity, strict=True)),
        }

    def _observe(self) -> None:
        if self._on_progress:
            self._on_progress(self.coordinator.progress())
