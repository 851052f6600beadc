"""The coordinator of a fixed problem: an activator, and the roster that turns its findings into results."""

import dataclasses
import random
from decimal import Decimal

from bmatch_coordinator.activation import stalls
from bmatch_coordinator.activation.activators import Activator, RandomActivator
from bmatch_coordinator.activation.auctioneer import AuctionActivator
from bmatch_coordinator.activation.certifier import Certifier
from bmatch_coordinator.activation.findings import Finding
from bmatch_coordinator.activation.tracker import NodeTracker, Steps
from bmatch_coordinator.fixed.progress import Progress
from bmatch_coordinator.fixed.roster import expected_of, usual_copies
from bmatch_matching.problem.numbers import tidy
from bmatch_matching.reductions.standins import StandIns
from bmatch_matching.result.result import Deal, Misbehaviour, Result, Stats, Terms
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.calls import Policy, market_token
from bmatch_proto.config_pb2 import Reduction, Roster

STUCK_ACTIVATIONS = 20_000
GLANCES_BEFORE_DOUBT = 2  # That find no better matching. From then on, quotes are checked too.


class Coordinator:
    def __init__(
        self,
        roster: Roster,
        policy: Policy,
        rng: random.Random,
        concurrency: int | None = None,
        max_activations: int | None = None,
        bid_budget: int | None = None,
    ) -> None:
        self.roster = roster
        self.policy = policy
        self.max_activations = max_activations
        self.terms = Terms(
            tuple(roster.robots),
            tuple(roster.tasks),
            Decimal(roster.unit),
            roster.offset,
            roster.minimize,
            roster.fill,
            tidy(Decimal(roster.rounding)),
            _stand_ins(roster.reduction) if roster.HasField("reduction") else None,
        )
        members = {node.name: frozenset(node.agents) for node in roster.nodes}
        self.tracker = NodeTracker(market_token(roster.market, policy), members)
        self.certifier = Certifier(self.tracker, roster.grid if policy == "auction" else 1, expected_of(roster))
        self.home = self.tracker.findings.home
        self.activator: Activator = (
            _auction_activator(self.certifier, roster, bid_budget)
            if policy == "auction"
            else RandomActivator(self.certifier, self.home, rng, concurrency, max_activations)
        )
        self.best: list[Deal] = []  # The most valuable valid matching seen.
        self._glances_in_vain = 0

    @property
    def spent(self) -> bool:
        return self.max_activations is not None and self.tracker.activations >= self.max_activations

    def glance(self) -> Steps[None]:
        """Read the matching as it stands, and keep it if it is the best so far. If it is not, see who holds it up."""
        if self._glances_in_vain < GLANCES_BEFORE_DOUBT:
            yield from self.certifier.look()
        else:
            yield from stalls.compare_quotes(self.certifier)
        stalls.blame_standstill(self.certifier, takes_turns=self.policy == "proposals")
        if _value(deals := self.certifier.deals()) > _value(self.best):
            self.best, self._glances_in_vain = deals, 0
        else:
            self.best = max(deals, self.best, key=_value)
            self._glances_in_vain += 1

    def is_real(self, agent: int) -> bool:
        """Whether it is the user's, and no stand-in."""
        return agent // 2 < len(self.terms.tasks if agent % 2 else self.terms.robots)

    def named(self, finding: Finding) -> Misbehaviour:
        agents = tuple(map(self.label, finding.agents)) or (f"node {finding.node}",)
        return Misbehaviour(agents, finding.rule, finding.detail)

    def misbehaving(self) -> tuple[Misbehaviour, ...]:
        return tuple(map(self.named, self.tracker.findings.all()))

    def label(self, agent: int) -> str:
        if not self.is_real(agent):
            return f"a stand-in on node {self.home[agent]}"
        return f"task {self.terms.tasks[agent // 2]}" if agent % 2 else f"robot {self.terms.robots[agent // 2]}"

    def progress(self) -> Progress:
        tracker, terms = self.tracker, self.terms
        forced = [value for _, _, value in terms.stand_ins.forced] if terms.stand_ins else []
        matches = sum(report.matches for report in tracker.reports.values()) + len(forced)
        value = round(sum(report.value for report in tracker.reports.values())) + sum(forced)
        away = tracker.absent
        missing = (agent for agent, node in self.home.items() if node in away and self.is_real(agent))
        return Progress(
            stage=self.activator.stage,
            activations=tracker.activations,
            matches=matches,
            total=terms.total(matches, value),
            unreachable=tuple(map(self.label, missing)) if away else (),
            stuck=bool(tracker.findings) or (self.policy == "proposals" and tracker.activations > STUCK_ACTIVATIONS),
            misbehaving=self.misbehaving(),
        )

    def result(self, core: list[Deal] | None, seconds: float, gap: int | None = None) -> Result:
        """`core` is what the activator certified; without it the result is unfinished."""
        tracker = self.tracker
        stats = Stats(
            tracker.activations, tracker.rpcs, tracker.bytes, len(tracker.reports), round(seconds, 6), tracker.messages
        )
        if core is None:
            result = self.terms.result(self.best, status="unfinished", stats=stats, gap=gap)
            return dataclasses.replace(result, misbehaving=self.misbehaving())
        return self.terms.result(core, status="core", stats=stats)


def _stand_ins(reduction: Reduction) -> StandIns:
    return StandIns(
        tuple(reduction.bonuses.robots),
        tuple(reduction.bonuses.tasks),
        tuple(reduction.robot_minimum),
        tuple(reduction.task_minimum),
        tuple((pair.robot, pair.task, pair.value) for pair in reduction.forced),
        reduction.load_penalty,
    )


def _auction_activator(certifier: Certifier, roster: Roster, bid_budget: int | None) -> AuctionActivator:
    robots, tasks = map(sum, usual_copies(roster))
    scarce = pb.TASKS if tasks < robots else pb.ROBOTS
    return AuctionActivator(certifier, scarce, min(robots, tasks), bid_budget)


def _value(deals: list[Deal]) -> int:
    return sum(deal.robot_share + deal.task_share for deal in deals)
