"""What a fleet has promised, written down outside it, and the checks of its ledger and plans against that."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from bmatch.faults.failures import Violation
from bmatch.faults.fleet.cores import check_levels
from bmatch.fleet.client.history import Event
from bmatch_coordinator.fleet.planning.plan import Plan
from bmatch_coordinator.fleet.storage.ledger import Ledger
from bmatch_coordinator.fleet.storage.records import JobRecord
from bmatch_node.fleet.part import Part
from bmatch_proto import costs
from bmatch_proto.fleet_pb2 import StartReply
from bmatch_proto.fleet_terms import is_team

HOLDING = ("running", "done", "failed")
_STORED_AS = {
    "done": ("done",),
    "failed": ("failed", "retried", "released"),  # An earlier process of the robot may have reported first.
    "retry": ("failed", "retried", "released"),
    "release": ("failed", "retried", "released"),
}


class Said(NamedTuple):
    """What a robot's value function said of a task, and what it knew then."""

    weight: int
    revision: int
    failures: int


class Promises:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.asked: dict[str, dict[str, Any]] = {}  # The arguments of each submission that was sent.
        self.events: list[Event] = []  # As one reader got them, over all its resumptions.
        self.priorities: dict[str, int] = {}  # These five hold what a caller has seen acknowledged.
        self.submitted: dict[str, int] = {}  # Capacities.
        self.cancelled: dict[str, int] = {}  # How many jobs the task had by then.
        self.started: dict[str, tuple[str, str]] = {}  # Task and robot, by token.
        self.finished: dict[str, str] = {}
        self.said: dict[tuple[str, int, str], list[Said]] = defaultdict(list)  # By robot, incarnation and task.
        self.offered: set[tuple[str, str]] = set()  # The pairs that a robot has headed for.
        self.set_aside = 0  # Plans that lacked a robot.
        self.withheld: set[tuple[str, str]] = set()  # The pairs that a rule kept out of the last plan.
        self._refused: set[tuple[str, int, int]] = set()
        self._parts: dict[int, dict[str, Part]] = defaultdict(dict)  # By generation and node.
        self._signed: dict[tuple[str, int], set[frozenset[str]]] = defaultdict(set)

    def searched(self, node: str, part: Part) -> None:
        self._parts[part.order.generation][node] = part

    def signed(self, robot: str, incarnation: int, tasks: Iterable[str]) -> None:
        self._signed[robot, incarnation].add(frozenset(tasks))

    def allows(self, robot: str, task: str) -> bool:
        asked = self.asked[task]
        earlier = filter(None, map(self.ledger.task, asked.get("after", ()) if asked.get("same_robot") else ()))
        return robot in asked.get("robots", [robot]) and all(robot in each.robots("done") for each in earlier)

    def check_answer(self, start: tuple[str, int, int], reply: StartReply) -> None:
        """`start` is the robot's name, incarnation and counter."""
        if not reply.HasField("job"):
            self._refused.add(start)
        elif start in self._refused:
            raise Violation(f"the start {reply.job.token} is granted after a refusal, so its robot does not know")

    def check_start(self, job: JobRecord) -> None:
        self.check_task(job.task)
        task, asked = self.ledger.open[job.task], self.asked[job.task]
        for id in asked.get("after", ()):
            if (first := self.ledger.task(id)) is None or len(first.robots("done")) < first.capacity:
                raise Violation(f"{task.id} is started before its predecessor {id} is done")
        if asked.get("together") and len(task.holders) < task.capacity:
            raise Violation(f"the team for {task.id} is half started")
        if not self.allows(job.robot, task.id):
            raise Violation(f"{task.id} is started by {job.robot}, whom it does not allow")
        if self.ledger.clock() < task.submitted_at + asked.get("not_before", 0):
            raise Violation(f"{task.id} is started before its time")
        is_first = len(task.jobs) == len(task.holders) == (task.capacity if asked.get("together") else 1)
        if is_first and self.ledger.clock() >= task.submitted_at + asked.get("expires_in", float("inf")):
            raise Violation(f"{task.id} is started after it has expired")

    def check_events(self) -> None:
        """The reader has each event once, and they tell the same story as the tasks."""
        if [event.number for event in self.events] != list(range(1, self.ledger.last_event + 1)):
            raise Violation("a reader that resumes has missed an event, or got one twice")
        for task in filter(None, map(self.ledger.task, self.asked)):
            kinds = [event.kind for event in self.events if event.task == task.id]
            ended = sum(job.state != "running" for job in task.jobs)
            told = [kinds.count("submitted"), kinds.count("started"), kinds.count(task.outcome or "done")]
            told.append(sum(map(kinds.count, ("job done", "job failed", "retried", "revoked", "released"))))
            if told != [1, len(task.jobs), bool(task.outcome), ended]:
                raise Violation(f"the events of {task.id} do not add up: {kinds}")

    def check_task(self, name: str) -> None:
        task = self.ledger.task(name)
        if task is None or task.capacity != self.submitted.get(name, task.capacity):
            raise Violation(f"the acknowledged task {name} is lost")
        if task.priority != self.priorities.get(name, task.priority):
            raise Violation(f"the acknowledged priority of {name} is lost")
        ends = [first.outcome for id in self.asked[name].get("after", ()) if (first := self.ledger.task(id))]
        if not task.outcome and set(ends) - {None, "done"}:
            raise Violation(f"{name} still waits for a task that has ended badly")
        holders = [job.robot for job in task.jobs if job.state in HOLDING]
        if len(holders) > task.capacity:
            raise Violation(f"{name} is started beyond its capacity: {len(holders)} times for {task.capacity}")
        if len(set(holders)) < len(holders):
            raise Violation(f"{name} is started twice by one robot")
        if name in self.cancelled and (task.left or len(task.jobs) > self.cancelled[name]):
            raise Violation(f"{name} is on offer, or was started, after its cancellation was acknowledged")

    def check_ledger(self) -> None:
        for name in self.submitted:
            self.check_task(name)
        for token, pair in self.started.items():
            job = self.ledger.job(token)
            if job is None or (job.task, job.robot) != pair:
                raise Violation(f"the acknowledged start {token} is lost")
        for token, outcome in self.finished.items():
            job = self.ledger.job(token)
            if job is None or job.state not in _STORED_AS[outcome]:
                raise Violation(f"the acknowledged report on {token} is lost")

    def check_plan(self, plan: Plan) -> None:
        """It is the optimum on weights that the robots' functions gave: all and the latest, if it says so."""
        ids = {task.number: id for id, task in plan.tasks.items()}
        used, self.withheld = {}, set()
        for part in self._parts[plan.generation].values() if plan.tasks else ():
            for number, row in part.pairs.rows.items():
                for place, robot in enumerate(part.robots, 1):
                    used[robot.id, ids[number]] = part.columns.weight(row, place)
                    if part.withholds(number, robot.number):
                        self.withheld.add((robot.id, ids[number]))

        def weight(robot: str, task: str) -> int:
            seat, placed = plan.robots[robot], plan.tasks[task]
            if robot in placed.barred or not seat.room or not self.allows(robot, task):
                return 0
            if (robot, task) in self.withheld:
                if not (seat.overdue or seat.ahead or robot in placed.failures or is_team(placed.level)):
                    raise Violation(f"a plan keeps {robot} from {task} for no reason")
                return 0
            whole, failures = plan.covers >= plan.stamp, placed.failures.count(robot)
            said = self.said[robot, seat.incarnation, task]
            given = {
                each.weight for each in said if each.failures == failures and each.revision >= seat.revision * whole
            }
            if (robot, task) in self.offered:  # It may have been late, and bid less since.
                given |= {weight - costs.MAX_TERM if seat.costs else 1 for weight in given if weight}
            given = {weight and weight - plan.delays.get(robot, 0) for weight in given}
            if used[robot, task] not in (given if whole else {0, *given}):
                raise Violation(f"a plan rests on no value, or a stale one, of {robot} for {task}")
            return used[robot, task]

        self.set_aside += bool(plan.left_out)
        rooms = {id: seat.room for id, seat in plan.robots.items()}
        check_levels(plan, rooms, {id: task.capacity for id, task in plan.tasks.items()}, weight)

    def check_signed(self, plan: Plan) -> None:
        for id, seat in plan.robots.items():
            tasks = frozenset(task for robot, task, _, _ in plan.matches if robot == id)
            if tasks and tasks not in self._signed[id, seat.incarnation]:
                raise Violation(f"a plan is called a core, and {id} has not signed its part")
