"""A standing coordinator: reach the core, then watch, and lead the agents back whenever something disturbs them."""

import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from bmatch_coordinator import driver
from bmatch_coordinator.coordinator import Coordinator
from bmatch_coordinator.progress import Progress
from bmatch_coordinator.rollcall import RollCall
from bmatch_matching.errors import ClusterError
from bmatch_matching.explain import Explanation
from bmatch_matching.result import Result
from bmatch_proto.transport import Dialer

WATCH_SECONDS = 1.0


class Watch:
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
    def roll(self) -> RollCall:
        return self.coordinator.roll

    def status(self) -> dict[str, Any]:
        progress = self.coordinator.progress()
        return {
            "status": "waiting" if progress.unreachable else "core" if self._current else "running",
            "stage": "certified" if self._current else progress.stage,
            "activations": progress.activations,
            "matches": len(self.result.matches) if self._current and self.result else progress.matches,
            "total": self.result.total if self._current and self.result else progress.total,
            "unreachable": progress.unreachable,
        }

    def overview(self) -> dict[str, Any]:
        """In a fleet's shape, so that one page draws both."""
        roster, home, away = self.coordinator.roster, self.coordinator.home, self.roll.unreachable
        positions = {each.agent: {"x": each.x, "y": each.y} for each in roster.positions}
        partners: defaultdict[tuple[int, str], list[str]] = defaultdict(list)
        for match in self.result.matches if self.result else ():
            partners[0, match.robot].append(match.task)
            partners[1, match.task].append(match.robot)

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
            **self.status(),
            "nodes": [{"name": name, "health": "unreachable" if name in away else "up"} for name in self.roll.reports],
            "robots": agents(0, capacities["robots"]),
            "tasks": agents(1, capacities["tasks"]),
        }

    async def explain(self, agent: str, other: str | None = None) -> Explanation:
        raise ClusterError("no result has been certified yet, so there is nothing to explain")

    async def certify(self) -> None:
        began = time.perf_counter()
        core = await driver.converge(self.coordinator, self._dialer, self._observe, self._pace_seconds)
        self.result = self.coordinator.result(core, time.perf_counter() - began)
        self.certifications += 1
        self._current = True
        if self._on_result:
            self._on_result(self.result)

    async def stand(self) -> None:
        roll = self.coordinator.roll
        while True:
            await self.certify()
            await driver.drive(self._dialer, roll.poll(roll.reports))
            while not roll.silent and self.coordinator.census.is_current():
                await driver.drive(self._dialer, roll.poll(roll.reports, WATCH_SECONDS))
            self._current = False

    def _capacities(self) -> dict[str, dict[str, int]]:
        roster = self.coordinator.roster
        return {
            "robots": dict(zip(roster.robots, roster.robot_capacity, strict=True)),
            "tasks": dict(zip(roster.tasks, roster.task_capacity, strict=True)),
        }

    def _observe(self) -> None:
        if self._on_progress:
            self._on_progress(self.coordinator.progress())
