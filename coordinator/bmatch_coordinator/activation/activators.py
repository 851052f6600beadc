"""Who acts next, and how the paper chooses. An activator is a state machine in the form that `tracker` describes."""

import random
from abc import ABC, abstractmethod
from collections.abc import Mapping

from bmatch_coordinator.activation.certifier import Certifier
from bmatch_coordinator.activation.tracker import NodeTracker, Steps
from bmatch_matching.result.result import Deal
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.calls import MAX_BATCH, RETRY_PAUSE_SECONDS

TURNS_BETWEEN_REPAIRS = 5000
SINGLE_TURN_CHANCE = 0.25


class Activator(ABC):
    def __init__(self, certifier: Certifier) -> None:
        self.certifier = certifier
        self.tracker: NodeTracker = certifier.tracker
        self.stage = "starting"

    @abstractmethod
    def converge(self) -> Steps[list[Deal]]:
        """Go on from wherever the agents stand to a certified core. The driver bounds how long."""

    def _wait_for_all(self) -> Steps[None]:
        """Failed calls can make work at any node, so all are heard again after one."""
        if self.tracker.unreachable:
            yield from self.tracker.poll((), RETRY_PAUSE_SECONDS)
            yield from self.tracker.poll_all()


class RandomActivator(Activator):
    """The paper's: agents drawn uniformly, up to `concurrency` at a time."""

    def __init__(
        self,
        certifier: Certifier,
        home: Mapping[int, str],
        rng: random.Random,
        concurrency: int | None,
        limit: int | None,
    ) -> None:
        super().__init__(certifier)
        self._home = home
        self._agents = sorted(home)
        self._rng = rng
        self._concurrency = min(concurrency or max(2, len(home) // 3), len(home), MAX_BATCH)
        self._limit = limit

    def converge(self) -> Steps[list[Deal]]:
        tracker = self.tracker
        yield from tracker.poll_all()
        self.stage = "proposing"
        checked, calm, unchecked = -1, len(self._agents), 0
        while True:
            needy = any(report.robots.needy or report.tasks.needy for report in tracker.reports.values())
            promising = not needy and calm >= len(self._agents) and checked != tracker.changes
            if promising or unchecked >= TURNS_BETWEEN_REPAIRS or not self._agents:
                checked, unchecked = tracker.changes, 0
                if (deals := (yield from self.certifier.certify())) is not None:
                    return deals
                if tracker.silent:
                    checked = -1
            before = tracker.changes
            turns = yield from self._activate()
            calm = calm + turns if tracker.changes == before else 0
            unchecked += turns
            yield from self._wait_for_all()

    def _activate(self) -> Steps[int]:
        count = self._concurrency
        # Agents that always act together can undo each other for ever. The paper's proof needs every sequence of
        # single turns to be possible.
        if count > 1 and self._rng.random() < SINGLE_TURN_CHANCE:
            count = 1
        if self._limit is not None:
            count = max(0, min(count, self._limit - self.tracker.activations))
        requests: dict[str, pb.ActivateRequest] = {}
        for agent in self._rng.sample(self._agents, count):
            request = requests.setdefault(self._home[agent], pb.ActivateRequest())
            request.turns.add(agent=agent, draw=self._rng.getrandbits(62))
        yield from self.tracker.activate(requests)
        while self._concurrency == 1 and self.tracker.busy and not self.tracker.unreachable:
            yield from self.tracker.poll(self.tracker.busy)
        return count
