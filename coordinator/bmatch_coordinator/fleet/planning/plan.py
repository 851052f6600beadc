"""What one search has found, and the coordinator's part of its certificate.

The task nodes have checked every pair against the robots' prices, and each robot checks its own row. That leaves the
capacities, and that no robot gets less than its price.
"""

from collections import Counter
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property

from bmatch_coordinator.fleet.planning.placement import Placed
from bmatch_coordinator.fleet.work.assignments import Assignment
from bmatch_matching.errors import VerificationError
from bmatch_matching.result.result import Deal, Result, Stats, Terms
from bmatch_proto import market_pb2 as pb
from bmatch_proto.fleet_terms import is_team


@dataclass(eq=False)
class Plan:
    generation: int
    stamp: int
    unit: Decimal
    robots: dict[str, pb.Seat]  # Those that take part, and those with no room.
    tasks: dict[str, Placed]
    left_out: tuple[str, ...] = ()
    bidders: list[str] = field(default_factory=list)  # The robots with room, by place.
    delays: dict[str, int] = field(default_factory=dict)  # What the search took off each robot's weights.
    offset: int = 0  # If all the bidders give costs: the weight of a new task that costs nothing.
    covers: int = 0  # Every live robot has had its say on the changes up to this stamp.
    matches: list[tuple[str, str, int, int]] = field(default_factory=list)  # The robot, the task and their shares.
    gathering: set[str] = field(default_factory=set)  # Teams whose matches only keep robots for them.
    impossible: set[str] = field(default_factory=set)
    stats: Stats = field(default_factory=Stats)

    def take(self, finding: pb.Finding, task_ids: dict[int, str]) -> dict[str, Assignment]:
        """Check the finding and keep its matches. Returns each robot's tasks, in the order in which to start them."""
        bidders, deals = ["", *self.bidders], finding.deals
        try:
            for number in finding.unripe:
                del self.tasks[task_ids[number]]
            self.impossible = {task_ids[number] for number in finding.undoable}
            columns = zip(deals.robots[:], deals.tasks[:], deals.robot_shares[:], deals.task_shares[:], strict=True)
            self.matches = [(bidders[place], task_ids[number], mine, theirs) for place, number, mine, theirs in columns]
            self._count_partners()
            held: dict[str, list[tuple[int, int, int, int, str]]] = {id: [] for id in bidders[1:]}
            for robot, id, mine, theirs in self.matches:
                task = self.tasks[id]
                if (
                    min(mine, theirs) < 0
                    or not mine + theirs
                    or robot in task.barred
                    or robot not in (task.only or [robot])
                ):
                    raise VerificationError(f"robot {robot!r} and task {id!r} cannot be matched on those terms")
                held[robot].append((-task.level, -mine - theirs, task.age, mine, id))
            assignments = {}
            said = zip(held, finding.levels[1:], finding.prices[1:], finding.revisions[1:], strict=True)
            for robot, level, price, revision in said:
                seat, own = self.robots[robot], sorted(held[robot])
                underpaid = price and (
                    len(own) < seat.room or min([(-each[0], each[3]) for each in own]) < (level, price)
                )
                if len(own) > seat.room or underpaid or len({each[4] for each in own}) < len(own):
                    raise VerificationError(f"robot {robot!r} is over its capacity, or gets less than its price")
                tasks = {id: self.tasks[id].revision for _, _, _, _, id in own if id not in self.gathering}
                assignments[robot] = Assignment(seat.admission, revision, tasks)
        except (LookupError, ValueError):
            raise VerificationError("a search names an agent that is not in it") from None
        return assignments

    def _count_partners(self) -> None:
        for id, count in Counter([task for _, task, _, _ in self.matches]).items():
            if count > (task := self.tasks[id]).capacity:
                raise VerificationError(f"task {id!r} is over its capacity")
            if count < task.capacity and is_team(task.level):
                self.gathering.add(id)

    @cached_property
    def result(self) -> Result:
        """Only for a plan that every robot in it has signed."""
        return self.result_of([match for match in self.matches if match[1] not in self.gathering])

    def result_of(self, matches: list[tuple[str, str, int, int]]) -> Result:
        robots, tasks = ({id: k for k, id in enumerate(side)} for side in (self.robots, self.tasks))
        deals = [Deal(robots[robot], tasks[task], mine, theirs) for robot, task, mine, theirs in matches]
        terms = Terms(tuple(robots), tuple(tasks), self.unit, self.offset, bool(self.offset), False, 0)
        return replace(terms.result(deals, status="core", stats=self.stats), left_out=self.left_out)
