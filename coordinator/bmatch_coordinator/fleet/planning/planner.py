"""Tell the task nodes what has changed, say which of them may search, and certify what it finds.

Changes and searches take turns, so no stream of changes can keep a plan from being made. Nothing here waits for a
robot: a plan is handed out as soon as it is found and checked, and each robot starts only what it has signed. The plan
is called a core once they all have.

Whoever drives this must, after every event, send what `advance` returns and close the streams of `nodes.dismissed`;
and must call it again at `due_at`. Time is an argument, in seconds.
"""

from collections import deque
from dataclasses import astuple, replace
from decimal import Decimal

from bmatch_coordinator.fleet.planning.nodes import TaskNodes
from bmatch_coordinator.fleet.planning.pacing import Pacing
from bmatch_coordinator.fleet.planning.placement import NodeLink, Placement
from bmatch_coordinator.fleet.planning.plan import Plan
from bmatch_coordinator.fleet.work.dispatcher import Dispatcher
from bmatch_matching.problem.numbers import plain
from bmatch_matching.result.result import Stats
from bmatch_proto import agent_pb2, costs
from bmatch_proto import market_pb2 as pb
from bmatch_proto.calls import RETRY_PAUSE_SECONDS
from bmatch_proto.fleet_terms import MAX_UNCONFIRMED, is_team

TERM_BITS = 30  # Generations and serials count on from the coordinator's term, so they rise across its restarts.

_REASONS = {
    pb.Lag.DISCONNECTED: "it has no connection to task node {node!r}",
    pb.Lag.SILENT: "it does not answer",
    pb.Lag.LOADING: "it is still valuing the open tasks",
    pb.Lag.REVALUING: "it is slow to value its tasks again",
    pb.Lag.VALUING: "it is slow to value new tasks",
}


class Planner:
    def __init__(self, dispatcher: Dispatcher, unit: Decimal, bid_window: float, term: int) -> None:
        self.dispatcher = dispatcher
        self.unit, self.term = unit, term
        self.placement = Placement(dispatcher, term << TERM_BITS)
        self.nodes = TaskNodes(dispatcher, self.placement, bid_window)
        self.pacing = Pacing()
        self.latest: Plan | None = None  # The last that was found...
        self.certified: Plan | None = None  # ...the last that was signed...
        self.complete: Plan | None = None  # ...and the signed one that covers most.
        self.awaited: list[int] = []  # The stamp that each caller of GetPlan needs covered.
        self.certifications = 0
        self.traffic = agent_pb2.Traffic()
        self._bid_window = bid_window
        self._generation = term << TERM_BITS
        self._search: tuple[Plan, list[NodeLink], float] | None = None  # With its nodes, and when it began.
        self._searched: object = None  # What the nodes had reported when the last search was allowed.
        self._last_nodes: list[NodeLink] = []  # Those of the last search, if it reached its end.
        self._search_is_next = False
        self._retry_at = 0.0
        self._unsigned: deque[Plan] = deque(maxlen=MAX_UNCONFIRMED)
        self._spent = Stats()

    @property
    def due_at(self) -> float:
        """Changes are held back until then."""
        return self.pacing.due_at(len(self.placement.robots))

    @property
    def is_homeless(self) -> bool:
        """Tasks need a node to live on."""
        return not self.nodes.links and bool(self.dispatcher.queue.offered)

    @property
    def is_current(self) -> bool:
        """Whether the certified plan lacks nothing but the word of robots that are set aside."""
        plan, changes = self.certified, self.dispatcher.changes
        if plan is None or plan.covers >= changes:
            return plan is not None
        lags = [lag for lag, _ in self.nodes.lags().values()]
        whole = plan is self.latest and plan.stamp == changes and len(plan.tasks) == len(self.placement.tasks)
        return whole and self._search is None and bool(lags) and all(lag.aside for lag in lags)

    def set_aside(self) -> dict[str, str]:
        """The robots that nobody waits for, and why."""
        lags = self.nodes.lags()
        found = ((id, *lags[seat.number]) for id, seat in self.placement.robots.items() if seat.number in lags)
        return {id: _REASONS[lag.cause].format(node=node) for id, lag, node in found if lag.aside}

    def is_unplanned(self, task: str) -> bool:
        return task in self.placement.unplanned or task in self.dispatcher.queue.changed

    def unplanned_above(self, task: str, robot: str) -> list[str]:
        """The tasks that the robot might have to start before this one, and that no plan has seen yet."""
        queue = self.dispatcher.queue
        if task not in queue.offered:
            return []
        new = (id for id in (*self.placement.unplanned, *queue.changed) if id in queue.offered)
        higher = (id for id in new if queue.offered[id].level > queue.offered[task].level)
        return [id for id in higher if queue.ledger.open[id].allows(robot)]

    def hear(self, link: NodeLink, report: pb.NodeReport, now: float) -> None:
        """Raises VerificationError for a finding that does not hold."""
        link.report, link.heard, traffic = report, now, self.traffic
        traffic.rpcs += report.traffic.rpcs + 1
        traffic.bytes += report.traffic.bytes + report.ByteSize()
        traffic.messages += report.traffic.messages
        if self._search and link is self._search[1][0] and report.finding.generation == self._search[0].generation:
            self._conclude(report.finding, now)
        if signed := next((plan for plan in self._unsigned if plan.generation == report.confirmed), None):
            while self._unsigned.popleft() is not signed:
                pass
            self._certify(signed)

    def tick(self, now: float) -> None:
        lags = self.nodes.lags()
        cut_off = {
            id: lags[seat.number][1]
            for id, seat in self.placement.robots.items()
            if seat.number in lags and lags[seat.number][0].cause == pb.Lag.DISCONNECTED
        }
        self.dispatcher.note_cut_off(cut_off, now)

    def advance(self, now: float) -> list[tuple[NodeLink, pb.Instruction]]:
        self.nodes.review(now)
        self.pacing.note(self.dispatcher.ledger.counters.get("submitted", 0), now)
        placement, active, instructions = self.placement, self.nodes.active, []
        if self._search and self._search[1] != active:
            self._search, self._searched, self._last_nodes = None, None, []
        if self._search is None and all(map(placement.is_synced, active)):
            outdated = placement.stamp != self.dispatcher.changes and now >= self.due_at
            whole = placement.stamp >= placement.reposted_at  # Or a node still has tasks that were taken from it.
            may_search = active and whole and (self._search_is_next or not outdated) and now >= self._retry_at
            if may_search and (order := self._allow_search(active, now)):
                instructions.append((active[0], pb.Instruction(search=order)))
            elif outdated:
                self.dispatcher.review_holds(now)
                placement.refresh(list(self.nodes.links.values()))
                self.pacing.pass_on(now)
                self._search_is_next = True
                if not active and not self.is_homeless:
                    self._plan_nothing()
        for link in self.nodes.links.values():
            if changes := placement.next_page(link):
                changes.unit, changes.bid_window = plain(self.unit), self._bid_window
                instructions.append((link, pb.Instruction(changes=changes)))
        self.traffic.rpcs += len(instructions)
        self.traffic.bytes += sum(instruction.ByteSize() for _, instruction in instructions)
        return instructions

    def _allow_search(self, active: list[NodeLink], now: float) -> pb.SearchOrder | None:
        """None if it could find nothing new."""
        placement, lags = self.placement, self.nodes.lags()
        absent = {number for number, (lag, _) in lags.items() if lag.cause != pb.Lag.VALUING}
        complete = min(link.report.complete for link in active)
        recalled = self._recall(absent, complete)
        absent -= recalled
        news = ([(link, link.report.version) for link in active], complete, absent, len(lags))
        if news == self._searched and ((self.latest and self.latest.stamp == placement.stamp) or not absent):
            return None
        self._searched, self._search_is_next = news, False
        self._generation += 1
        robots = {id: seat for id, seat in placement.robots.items() if seat.number not in absent}
        left_out = tuple(id for id, seat in placement.robots.items() if seat.number in lags.keys() - recalled)
        bidders = sorted((id for id, seat in robots.items() if seat.room), key=self.dispatcher.turn_of)
        plan = Plan(self._generation, placement.stamp, self.unit, robots, dict(placement.tasks), left_out, bidders)
        delays = self.dispatcher.delays(bidders, now)
        plan.delays = dict(zip(bidders, delays, strict=False))
        if robots and all(robots[id].costs for id in bidders or robots):
            moment = self.dispatcher.ledger.clock()
            plan.offset = costs.weight(0, self.dispatcher.rules.credit(moment, moment))
        levels = {task.level for task in plan.tasks.values()} or {0}
        self._search = plan, active, now
        order = pb.SearchOrder(
            generation=plan.generation,
            stamp=plan.stamp,
            nodes=[link.node for link in active],
            robots=[robots[id].number for id in bidders],
            delays=delays,
            everyone=active != self._last_nodes,
            level=max(levels),
            tiered=len(levels) > 1 or is_team(max(levels)),
        )
        self._last_nodes = []
        return order

    def _recall(self, absent: set[int], complete: int) -> set[int]:
        """The robots that are set aside, and should take part in the next search all the same.

        Robots that revalue slowly and without pause may never all be up to date at once. But a caller of GetPlan needs
        only the changes from before its call, so once every robot has answered those, one search has them all.
        """
        covered = self.complete.covers if self.complete else 0
        wanted = min((stamp for stamp in self.awaited if stamp > covered), default=None)
        if wanted is None or not absent or (wanted := max(wanted, self.placement.reposted_at)) > complete:
            return set()
        recallable, members = self.nodes.recallable(wanted), self.dispatcher.members
        missing = (
            members.of_robot(id) for id, seat in self.placement.robots.items() if seat.number in absent - recallable
        )
        return set() if any(each and not each.trouble for each in missing) else recallable

    def _conclude(self, finding: pb.Finding, now: float) -> None:
        assert self._search
        (plan, links, began), self._search = self._search, None
        for link in links:
            link.failing_since = (link.failing_since or now) if link.node.name == finding.failed else None
        if finding.failed:
            self._searched, self._retry_at = None, now + RETRY_PAUSE_SECONDS
            return
        self.dispatcher.assign(plan.take(finding, self.placement.task_ids), plan.tasks)
        self.placement.unplanned = {id: None for id in self.placement.unplanned if id not in plan.tasks}
        missing = (self.dispatcher.members.of_robot(id) for id in plan.left_out if id not in plan.robots)
        if finding.complete >= self.placement.reposted_at and not any(each and not each.trouble for each in missing):
            plan.covers = finding.complete
        self.traffic.activations += finding.paths
        plan.stats = Stats(processes=len(links) + len(plan.robots), seconds=round(now - began, 6))
        self.latest, self._last_nodes = plan, links
        self._unsigned.append(plan)

    def _plan_nothing(self) -> None:
        stamp = self.placement.stamp
        self.latest = Plan(self._generation, stamp, self.unit, dict(self.placement.robots), {}, covers=stamp)
        self.dispatcher.assign({})
        self._certify(self.latest)

    def _certify(self, plan: Plan) -> None:
        traffic = self.traffic
        spent = Stats(traffic.activations, traffic.rpcs, traffic.bytes, messages=traffic.messages)
        since = Stats(*(a - b for a, b in zip(astuple(spent), astuple(self._spent), strict=True)))
        plan.stats = replace(since, processes=plan.stats.processes, seconds=plan.stats.seconds)
        self.certified, self._spent = plan, spent
        if plan.covers >= (self.complete.covers if self.complete else 1):
            self.complete = plan
        self.certifications += 1
