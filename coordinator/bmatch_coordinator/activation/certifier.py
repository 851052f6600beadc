"""What the agents say they hold, and the certificate that it is the core.

Every node is asked twice. If each is settled and shows the same version both times, the answers describe one moment.
The coordinator checks that the two ends of each contract agree, that the shares add up, and that no free copy aspires
above 0. Only stability needs the weights, so the second question has each robot check its own row.

Under `auction` the shares are on a finer grid. They are rounded here, on a copy, and the robots check the rounded
state; the agents keep their own, from which they can resume after a fault.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from bmatch_coordinator.activation.tracker import NodeTracker, Steps
from bmatch_matching.result import Deal
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.calls import MAX_BATCH


class ContractEnd(NamedTuple):
    """One agent's record of a contract."""

    id: tuple[int, int, int]
    share: int
    weight: int


class AgentRecord(NamedTuple):
    node: str
    contracts: dict[int, ContractEnd]
    needy: bool
    quote: int
    full: bool


class Certifier:
    def __init__(self, tracker: NodeTracker, grid: int) -> None:
        self.tracker = tracker
        self.grid = grid
        self.agents: dict[int, AgentRecord] = {}
        self._seen: dict[str, tuple[int, int]] = {}  # Incarnation and version, by node.

    def look(self, check: pb.Check | None = None, nodes: list[str] | None = None) -> Steps[dict[str, pb.Snapshot]]:
        """Read what has changed, on all nodes by default."""
        requests = {}
        for node in self.tracker.reports if nodes is None else nodes:
            incarnation, version = self._seen.get(node, (0, 0))
            requests[node] = pb.InspectRequest(header=self.tracker.header(incarnation), since=version, check=check)
        snapshots: dict[str, pb.Snapshot] = yield from self.tracker.ask("Inspect", requests)
        for node, snapshot in snapshots.items():
            self._seen[node] = (snapshot.incarnation, snapshot.version)
            for state in snapshot.agents:
                self.agents[state.agent] = _record(node, state)
        return snapshots

    def certify(self, *, quiet: bool = False) -> Steps[list[Deal] | None]:
        """The core, if that is where the agents stand. Contracts whose ends disagree get broken.

        When the nodes have just reported that they are `quiet`, an earlier answer serves for those that are unchanged.
        """
        if quiet:
            yield from self._catch_up()
        if not quiet or self._repairs():
            if not self._all_settled((yield from self.look())):
                return None
            if repairs := self._repairs():
                yield from self.tracker.activate(repairs)
                return None
        if any(record.needy for record in self.agents.values()):
            return None
        first, shift = dict(self._seen), self._shift()
        deals = self.deals(shift)
        if any(deal.task_share < 0 for deal in deals):
            return None
        lowest: dict[int, int] = {}
        for deal in deals:
            if self.agents[task := 2 * deal.task + 1].full:
                lowest[task] = min(deal.task_share, lowest.get(task, deal.task_share))
        snapshots = yield from self.look(pb.Check(shift=shift, tasks=lowest, aspirations=lowest.values()))
        if self._all_settled(snapshots) and self._seen == first and all(each.stable for each in snapshots.values()):
            return deals
        return None

    def room(self) -> Steps[int]:
        """The final rounding makes up for any shortfall below this."""
        yield from self._catch_up()
        return self._gap()[0]

    def is_current(self) -> bool:
        """Whether the nodes' latest reports show the state that was last read."""
        return not self._changed()

    def deals(self, shift: int = 0) -> list[Deal]:
        """The contracts on which both ends agree: a valid matching, whenever the nodes were read."""
        deals = []
        for robot, task, end in self._ends():
            if robot % 2 == 0 and self._agreed(robot, task, end):
                share = (end.share + shift) // self.grid
                deals.append(Deal(robot // 2, task // 2, share, end.weight // self.grid - share))
        return deals

    def prices(self, side: int, count: int) -> list[int]:
        records = (self.agents.get(2 * index + side) for index in range(count))
        return [record.quote // self.grid if record else 0 for record in records]

    def _catch_up(self) -> Steps[None]:
        if changed := self._changed():
            yield from self.look(nodes=changed)

    def _changed(self) -> list[str]:
        reports = self.tracker.reports.items()
        return [node for node, each in reports if self._seen.get(node) != (each.incarnation, each.version)]

    def _all_settled(self, snapshots: dict[str, pb.Snapshot]) -> bool:
        return len(snapshots) == len(self.tracker.reports) and all(each.settled for each in snapshots.values())

    def _ends(self) -> Iterator[tuple[int, int, ContractEnd]]:
        for number, record in self.agents.items():
            for partner, end in record.contracts.items():
                yield number, partner, end

    def _agreed(self, number: int, partner: int, end: ContractEnd) -> bool:
        other = self.agents.get(partner)
        theirs = other.contracts.get(number) if other else None
        if theirs is None or theirs.id != end.id or min(end.share, theirs.share) < 0:
            return False
        return end.share + theirs.share == end.weight == theirs.weight

    def _repairs(self) -> dict[str, pb.ActivateRequest]:
        requests: dict[str, pb.ActivateRequest] = {}
        for number, partner, end in self._ends():
            if not self._agreed(number, partner, end):
                repairs = requests.setdefault(self.agents[number].node, pb.ActivateRequest()).repairs
                if len(repairs) < MAX_BATCH:
                    contract = pb.ContractId(proposer=end.id[0], incarnation=end.id[1], counter=end.id[2])
                    repairs.add(sender=number, receiver=partner, contract=contract)
        return requests

    def _shift(self) -> int:
        """Round at the far end of the widest gap between the robots' quotes, taken modulo the grid.

        A pair that falls short by less than that gap is stable after rounding. The auction ends with none short by
        more than 1, and the grid is large enough to leave a gap of 2.
        """
        return self.grid - self._gap()[1]

    def _gap(self) -> tuple[int, int]:
        return _widest_gap((record.quote for number, record in self.agents.items() if number % 2 == 0), self.grid)


def _widest_gap(amounts: Iterable[int], step: int) -> tuple[int, int]:
    """Its width and its far end, among the amounts modulo `step`."""
    residues = sorted({0, step, *(amount % step for amount in amounts)})
    return max((high - low, high) for low, high in pairwise(residues))


def _record(node: str, state: pb.AgentState) -> AgentRecord:
    contracts = {
        each.partner: ContractEnd((each.id.proposer, each.id.incarnation, each.id.counter), each.share, each.weight)
        for each in state.contracts
    }
    free = state.free
    quote = min(free) if free else min([end.share for end in contracts.values()], default=0)
    return AgentRecord(node, contracts, any(free), quote, not free)
