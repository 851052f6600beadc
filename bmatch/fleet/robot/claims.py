"""The tasks that a robot has in hand, how they bear on its weights, and when it is late with them.

A *claim* is a task that the robot is heading for or has started. Times are by the robot's own monotonic clock, and the
coordinator is only ever told how many seconds are left.
"""

import math
from dataclasses import dataclass

from bmatch.fleet.robot.jobs import Job
from bmatch_node.fleet.robot import Listed, RobotAgent
from bmatch_proto import costs
from bmatch_proto.fleet_pb2 import Presence
from bmatch_proto.fleet_terms import MAX_OPEN_TASKS, MAX_WEIGHT
from bmatch_runtime.loop import now

OVERRUN = 1.3  # A robot is late after this many times what it said, and a grace.
MAX_GRACE_SECONDS = 2.0


@dataclass
class Claim:
    job: Job
    listed: Listed | None = None  # As it was offered, while the robot is heading for it.
    weight: int = 0  # The last that the robot gave it on the way...
    best: int = 0  # ...and the highest.
    ends_at: float = math.inf
    late_at: float = math.inf
    committing: bool = False  # The robot has done its part, and is not late whatever the others do.


class Claims:
    def __init__(self, agent: RobotAgent, gives_costs: bool, switch_cost: float) -> None:
        self.all: dict[str, Claim] = {}  # By the task's id.
        self.hold = 0.0  # The fleet's.
        self._agent, self._gives_costs, self._switch_cost = agent, gives_costs, switch_cost
        self._missed: dict[str, None] = {}  # Tasks that it lost by being late.

    @property
    def heading(self) -> list[Claim]:
        return [claim for claim in self.all.values() if claim.listed]

    def of(self, job: Job) -> Claim | None:
        claim = self.all.get(job.task.id)
        return claim if claim and (claim.job is job or (job.token and claim.job.token == job.token)) else None

    def head_for(self, job: Job, listed: Listed, weight: int) -> None:
        claim = self.all[listed.id] = Claim(job, listed)
        self._note_weight(claim, listed, weight)

    def start(self, job: Job) -> None:
        """What it expected on the way still holds."""
        claim = self.of(job) or Claim(job)
        claim.listed, claim.committing, self.all[job.task.id] = None, False, claim
        claim.late_at = self._late_after(claim.ends_at - now())

    def expect(self, claim: Claim, seconds: float) -> None:
        claim.ends_at, claim.late_at = now() + seconds, self._late_after(seconds)

    def drop(self, claim: Claim) -> None:
        del self.all[claim.job.task.id]
        if claim.listed and now() >= claim.late_at:
            self._missed[claim.listed.id] = None
            if len(self._missed) > MAX_OPEN_TASKS:
                del self._missed[next(iter(self._missed))]

    def adjust(self, task: Listed, weight: int) -> int:
        """From what the robot's function says to the weight that it bids."""
        if (claim := self.all.get(task.id)) and claim.listed:
            self._note_weight(claim, task, weight)
        if task.id in self._missed:
            return self.discounted(task.id, weight)
        if weight and self._switch_cost and (claim or task.id in self._agent.contracts):
            return min(weight + costs.steps(self._switch_cost, float(self._agent.unit)), MAX_WEIGHT)
        return weight

    def discounted(self, task: str, weight: int) -> int:
        """Of a task that it lost by being late. At its full weight, a robot that never commits would win it back."""
        if not (weight and task in self._missed):
            return weight
        return weight - costs.MAX_TERM if self._gives_costs else 1

    def describe(self, presence: Presence) -> None:
        claims = self.all.values()
        presence.heading.extend(claim.job.task.id for claim in self.heading)
        if (end := min((claim.ends_at for claim in claims if not claim.listed), default=math.inf)) < math.inf:
            presence.free_in = end - now()
        if (late := min((claim.late_at for claim in claims if not claim.committing), default=math.inf)) < math.inf:
            presence.late_in = late - now()

    def _note_weight(self, claim: Claim, task: Listed, weight: int) -> None:
        """A weight that is better than ever shows that the robot is getting nearer, and earns it more time."""
        claim.weight = weight
        if weight > claim.best:
            claim.best = weight
            seconds = (costs.weight(0, task.credit) - weight) * float(self._agent.unit)
            late_at = self._late_after(seconds) if self._gives_costs else now() + self.hold
            claim.late_at = max(late_at, claim.late_at) if claim.ends_at < math.inf else late_at

    def _late_after(self, seconds: float) -> float:
        return now() + OVERRUN * max(seconds, 0) + min(self.hold, MAX_GRACE_SECONDS)
