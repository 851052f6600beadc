"""Who acts next, under each policy. Both are state machines in the form that `tracker` describes."""

import random
from abc import ABC, abstractmethod
from collections.abc import Mapping

from bmatch_coordinator.activation.certifier import Certifier
from bmatch_coordinator.activation.tracker import NodeTracker, Steps
from bmatch_matching.result import Deal
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.calls import MAX_BATCH, RETRY_PAUSE_SECONDS

EPSILON_DIVISOR = 8
FIRST_DIVISOR = 32
EPOCHS_BETWEEN_REPAIRS = 32
TURNS_BETWEEN_REPAIRS = 5000
MAX_POLL_PAUSE_SECONDS = 0.02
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


class AuctionActivator(Activator):
    """Names the side that bids and ε, and lowers ε whenever neither side has more to say."""

    def __init__(self, certifier: Certifier, first: pb.Side = pb.ROBOTS) -> None:
        """`first` opens the bidding at each ε. The side with fewer copies does best: all of them can find a place."""
        super().__init__(certifier)
        self._first = first
        self._epoch = 0
        self._epsilon = 1

    def converge(self) -> Steps[list[Deal]]:
        yield from self.tracker.poll_all()
        if (deals := (yield from self._certify_early())) is not None:
            return deals  # As an earlier coordinator left it.
        self._epsilon = max(1, self._slack() // FIRST_DIVISOR)
        return (yield from self._descend())

    def _descend(self) -> Steps[list[Deal]]:
        side, epochs = self._first, 0
        while True:
            other = pb.TASKS if side == pb.ROBOTS else pb.ROBOTS
            if wanting := self._wanting(side, self._epsilon):
                yield from self._run_epoch(wanting, side)
                epochs += 1
            elif not self._wanting(other, self._epsilon):
                if self._epsilon > 1:
                    side = self._first
                    if (deals := (yield from self._certify_early())) is not None:
                        return deals
                    self._epsilon = max(1, min(self._epsilon, self._slack()) // EPSILON_DIVISOR)
                    continue
                epochs = EPOCHS_BETWEEN_REPAIRS
            side = other
            if epochs >= EPOCHS_BETWEEN_REPAIRS:
                self.stage, epochs = "certifying", 0
                if (deals := (yield from self.certifier.certify(quiet=True))) is not None:
                    return deals
                yield from self.tracker.poll_all()
            yield from self._wait_for_all()

    def _run_epoch(self, nodes: list[str], side: pb.Side) -> Steps[None]:
        tracker, phase, polls = self.tracker, self._new_phase(side), 0
        self.stage = f"{'robots' if side == pb.ROBOTS else 'tasks'} bid"
        while nodes:
            # Bids do not wait for these polls, so in a long epoch they only take the nodes' time.
            pause = min(max(0, polls - 2) / 2000, MAX_POLL_PAUSE_SECONDS)
            yield from tracker.activate({node: pb.ActivateRequest(phase=phase) for node in nodes}, pause)
            nodes = [] if tracker.unreachable else sorted(tracker.busy)
            polls += 1

    def _certify_early(self) -> Steps[list[Deal] | None]:
        """The final rounding often works before ε is 1."""
        if self._slack() >= self.certifier.grid // 2:
            return None
        if self._slack() >= (yield from self.certifier.room()):
            return None
        deals = yield from self.certifier.certify(quiet=True)
        if deals is None:
            yield from self.tracker.poll_all()
        return deals

    def _new_phase(self, side: pb.Side) -> pb.Phase:
        self._epoch = max([self._epoch, *(report.epoch for report in self.tracker.reports.values())]) + 1
        return pb.Phase(epoch=self._epoch, side=side, epsilon=self._epsilon)

    def _wanting(self, side: pb.Side, epsilon: int) -> list[str]:
        demands = (
            (node, each.robots if side == pb.ROBOTS else each.tasks) for node, each in self.tracker.reports.items()
        )
        return [node for node, demand in demands if demand.needy or demand.slack > epsilon]

    def _slack(self) -> int:
        return max([max(each.robots.slack, each.tasks.slack) for each in self.tracker.reports.values()], default=0)
