"""The activator of the `auction` policy. It names the side that acts and ε, and calls a search where bids drag on."""

from bmatch_coordinator.activation.activators import Activator
from bmatch_coordinator.activation.certifier import Certifier
from bmatch_coordinator.activation.stalls import compare_quotes
from bmatch_coordinator.activation.tracker import Steps
from bmatch_matching.result.result import Deal
from bmatch_proto import agent_pb2 as pb

EPSILON_DIVISOR = 16
FIRST_DIVISOR = 32
CHOICES_AT_CEILING = 8  # If a bidder has n times as many, the first ε is guessed to be n times smaller.
TRIAL_BIDS, TRIAL_PLACED = 1.5, 0.8  # For each copy. Fewer places after that many bids show that the guess was wrong.
STEP_DIVISOR = 64  # Each step of a chain adds this part of ε to a label.
ROUNDING_DIVISOR = 8  # With a slack above this part of a unit, the rounding seldom works.
EPOCHS_BETWEEN_REPAIRS = 32
MAX_POLL_PAUSE_SECONDS = 0.02
WAIT_MS = 50  # Short, as the agents of one node can outbid each other for long without a call.
BIDS_PER_CALL = 16  # About as many take as long as one call.
CALLS_PER_PAIR_OF_NODES = 12
COPIES_PER_CALL = 4
PATIENCE_WITHOUT_SEARCH = 4  # Where no search is possible, this many times as long goes by before quotes are checked.


def _patience_for(nodes: int, copies: int) -> int:
    """About what a search costs, in calls: labels between all the nodes, and then each contract split anew.

    An epoch that has taken as much is likely to take more.
    """
    return CALLS_PER_PAIR_OF_NODES * nodes**2 + copies // COPIES_PER_CALL


class AuctionActivator(Activator):
    def __init__(self, certifier: Certifier, first: pb.Side, copies: int, patience: int | None = None) -> None:
        """`first` opens the bidding at each ε, and has these `copies`. With the fewer, all of them can find a place."""
        super().__init__(certifier)
        self._copies = copies
        self._patience = patience or _patience_for(len(self.tracker.reports), copies)
        self._first = first
        self._epoch = 0
        self._epsilon = 1
        self._first_bid = 0
        self._ceiling = 0  # At first ε is a guess, and may rise to here.
        self._restarts = 0

    def converge(self) -> Steps[list[Deal]]:
        """A node that comes back empty would take very long to catch up at a small ε, so that starts a new descent."""
        while True:
            yield from self.tracker.poll_all()
            self._restarts = self.tracker.restarts
            if (deals := (yield from self._certify_early())) is not None:
                return deals  # As an earlier coordinator left it.
            self._first_bid = self.tracker.activations
            self._epsilon = self._ceiling = max(1, self._spread() // FIRST_DIVISOR)
            if not self._placed():
                choices = max([CHOICES_AT_CEILING, *(each.neighbours for each in self.tracker.reports.values())])
                self._epsilon = max(1, self._ceiling * CHOICES_AT_CEILING // choices)
            if (deals := (yield from self._descend())) is not None:
                return deals

    def _descend(self) -> Steps[list[Deal] | None]:
        """Lower ε whenever neither side has more to say. None if a node has lost its state."""
        side, epochs = self._first, 0
        while self._restarts == self.tracker.restarts:
            other = pb.TASKS if side == pb.ROBOTS else pb.ROBOTS
            if self._wanting(side):
                yield from self._bid(side)
                epochs += 1
            elif not self._wanting(other):
                if self._epsilon > 1:
                    side, self._ceiling = self._first, 0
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
        return None

    def _bid(self, side: pb.Side) -> Steps[None]:
        self.stage = f"{'robots' if side == pb.ROBOTS else 'tasks'} bid"
        while True:
            yield from self._run_epoch(self._wanting(side), side, pb.BID)
            if self._disturbed() or not self.tracker.busy:
                return
            if self._too_fine():
                self._epsilon = self._ceiling
                continue
            yield from self._search(side) if self._can_search() else self._check_quotes(side)
            if self._disturbed():
                return

    def _too_fine(self) -> bool:
        """Where the bidders like different partners, most have a place after a bid or two, and a small ε does best."""
        if self._epsilon >= self._ceiling:
            return False
        tried = self.tracker.activations - self._first_bid >= TRIAL_BIDS * self._copies
        return tried and self._placed() < TRIAL_PLACED * self._copies

    def _placed(self) -> int:
        return sum(report.matches for report in self.tracker.reports.values())

    def _search(self, side: pb.Side) -> Steps[None]:
        """The nodes pass the labels among themselves. Only how far the needy must come down is gathered here."""
        everyone, reports = list(self.tracker.reports), self.tracker.reports.values()
        yield from self._run_epoch(everyone, side, pb.REST)
        if self._disturbed() or not any(_demand(each, side).needy for each in reports):
            return
        yield from self._run_epoch(everyone, side, pb.LABEL)
        if not self._disturbed():
            yield from self._run_epoch(everyone, side, pb.DESCEND, max(_demand(each, side).reach for each in reports))

    def _check_quotes(self, side: pb.Side) -> Steps[None]:
        """A false quote can keep bids going for ever. The nodes that can rest do, so that it holds still to be read."""
        reports = self.tracker.reports
        self._epoch = max([self._epoch, *(report.epoch for report in reports.values())]) + 1
        rest = pb.Phase(epoch=self._epoch, side=side, epsilon=self._epsilon, stage=pb.REST)
        requests = {node: pb.ActivateRequest(phase=rest) for node, report in reports.items() if report.searches}
        yield from self.tracker.activate(requests, wait_ms=WAIT_MS)
        yield from compare_quotes(self.certifier)
        yield from self.tracker.poll(reports)

    def _run_epoch(self, nodes: list[str], side: pb.Side, stage: pb.Stage, reach: int = 0) -> Steps[None]:
        """Until all is quiet, something goes wrong, or the bidding has gone on for too long."""
        tracker, polls = self.tracker, 0
        limit = self._effort() + self._patience * (1 if self._can_search() else PATIENCE_WITHOUT_SEARCH)
        self._epoch = max([self._epoch, *(report.epoch for report in tracker.reports.values())]) + 1
        relayed = self._relayed() and stage in (pb.BID, pb.LABEL)
        epsilon = max(1, self._epsilon // STEP_DIVISOR) if stage == pb.LABEL else self._epsilon
        phase = pb.Phase(epoch=self._epoch, side=side, epsilon=epsilon, stage=stage, reach=reach, relayed=relayed)
        acting = self._serving(side) if relayed else set()
        nodes = sorted(acting.union(nodes)) if nodes else []
        while nodes:
            quoting = sorted(self._serving(1 - side)) if relayed else []
            quotes = [pb.NodeQuotes(node=node, quotes=tracker.reports[node].quotes) for node in quoting]
            # Bids do not wait for these polls, so in a long epoch they only take the nodes' time.
            pause = min(max(0, polls - 2) / 1000, MAX_POLL_PAUSE_SECONDS)
            requests = {
                node: pb.ActivateRequest(phase=phase, quotes=quotes if node in acting else ()) for node in nodes
            }
            yield from tracker.activate(requests, pause, WAIT_MS)
            enough = stage == pb.BID and (self._too_fine() or self._effort() >= limit)
            nodes = [] if self._disturbed() or enough else sorted(tracker.busy)
            polls += 1

    def _certify_early(self) -> Steps[list[Deal] | None]:
        """The final rounding often works before ε is 1."""
        if self._slack() >= self.certifier.grid // ROUNDING_DIVISOR:
            return None
        if self._slack() >= (yield from self.certifier.room()):
            return None
        deals = yield from self.certifier.certify(quiet=True)
        if deals is None:
            yield from self.tracker.poll_all()
        return deals

    def _disturbed(self) -> bool:
        return bool(self.tracker.unreachable) or self._restarts != self.tracker.restarts

    def _effort(self) -> int:
        return self.tracker.rpcs + self.tracker.activations // BIDS_PER_CALL

    def _can_search(self) -> bool:
        return all(report.searches for report in self.tracker.reports.values())

    def _relayed(self) -> bool:
        return all(report.HasField("quotes") for report in self.tracker.reports.values())

    def _serving(self, side: int) -> set[str]:
        reports = self.tracker.reports.items()
        return {node for node, each in reports if any(agent % 2 == side for agent in each.quotes.agents)}

    def _wanting(self, side: pb.Side) -> list[str]:
        demands = ((node, _demand(each, side)) for node, each in self.tracker.reports.items())
        return [node for node, demand in demands if demand.needy or demand.slack > self._epsilon]

    def _slack(self) -> int:
        return max([max(each.robots.slack, each.tasks.slack) for each in self.tracker.reports.values()], default=0)

    def _spread(self) -> int:
        """What all weights have in common, such as an offset, calls for no larger ε: a search bridges that at once.

        No search is made while a node is away, so ε stays large enough for bids to bridge it in a bounded number.
        """
        slack = self._slack()
        if not self._can_search():
            return slack
        common = min([each.lowest_weight for each in self.tracker.reports.values() if each.lowest_weight], default=0)
        return max(slack - common, min(slack, self.certifier.grid), slack // (2 * self._copies + 1))


def _demand(report: pb.Report, side: pb.Side) -> pb.Demand:
    return report.robots if side == pb.ROBOTS else report.tasks
