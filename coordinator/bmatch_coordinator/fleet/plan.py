"""What one search has found, and the coordinator's part of its certificate.

The task nodes have checked every pair against the robots' prices, and each robot checks its own row. That leaves the
capacities, and that no robot gets less than its price.
"""

from collections import Counter
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property

from bmatch_coordinator.fleet.dispatcher import Assignment
from bmatch_coordinator.fleet.placement import Placed, Seated
from bmatch_matching.errors import VerificationError
from bmatch_matching.result import Deal, Result, Stats, Terms
from bmatch_proto import market_pb2 as pb


@dataclass(eq=False)
class Plan:
    generation: int
    stamp: int
    unit: Decimal
    robots: dict[str, Seated]  # Those that take part, and those with no room.
    tasks: dict[str, Placed]
    left_out: tuple[str, ...] = ()
    covers: int = 0  # Every live robot has had its say on the changes up to this stamp.
    matches: list[tuple[str, str, int, int]] = field(default_factory=list)  # The robot, the task and their shares.
    stats: Stats = field(default_factory=Stats)

    @property
    def bidders(self) -> list[str]:
        return [id for id, seat in self.robots.items() if seat.room]

    def take(self, finding: pb.Finding, task_ids: dict[int, str]) -> dict[str, Assignment]:
        """Check the finding and keep its matches. Returns each robot's tasks, the most valuable first."""
        bidders, deals = ["", *self.bidders], finding.deals
        try:
            for number in finding.unripe:
                del self.tasks[task_ids[number]]
            columns = zip(deals.robots[:], deals.tasks[:], deals.robot_shares[:], deals.task_shares[:], strict=True)
            self.matches = [(bidders[place], task_ids[number], mine, theirs) for place, number, mine, theirs in columns]
            held: dict[str, list[tuple[int, int, int, str]]] = {id: [] for id in bidders[1:]}
            for robot, task, mine, theirs in self.matches:
                if min(mine, theirs) < 0 or not mine + theirs or robot in self.tasks[task].barred:
                    raise VerificationError(f"robot {robot!r} and task {task!r} cannot be matched on those terms")
                held[robot].append((-mine - theirs, self.tasks[task].serial, mine, task))
            assignments = {}
            for robot, price, revision in zip(held, finding.prices[1:], finding.revisions[1:], strict=True):
                seat, own = self.robots[robot], sorted(held[robot])
                aspiration = min([share for _, _, share, _ in own]) if len(own) == seat.room else 0
                tasks = [task for _, _, _, task in own]
                if len(own) > seat.room or aspiration < price or len(set(tasks)) < len(tasks):
                    raise VerificationError(f"robot {robot!r} is over its capacity, or gets less than its price")
                assignments[robot] = Assignment(seat.admission, revision, tasks)
        except (LookupError, ValueError):
            raise VerificationError("a search names an agent that is not in it") from None
        for task, count in Counter([task for _, task, _, _ in self.matches]).items():
            if count > self.tasks[task].capacity:
                raise VerificationError(f"task {task!r} is over its capacity")
        return assignments

    @cached_property
    def result(self) -> Result:
        """Only for a plan that every robot in it has signed."""
        robots, tasks = ({id: k for k, id in enumerate(side)} for side in (self.robots, self.tasks))
        deals = [Deal(robots[robot], tasks[task], mine, theirs) for robot, task, mine, theirs in self.matches]
        terms = Terms(tuple(robots), tuple(tasks), self.unit, 0, False, False, 0)
        return replace(terms.result(deals, status="core", stats=self.stats), left_out=self.left_out)
