"""What a fleet has promised, written down outside it, and the checks of its ledger and plans against that."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from bmatch.faults.failures import Violation
from bmatch_coordinator.fleet.ledger import Ledger
from bmatch_coordinator.fleet.plan import Plan
from bmatch_matching.problem import Problem
from bmatch_matching.result import Result
from bmatch_matching.solver import solve
from bmatch_node.fleet.part import Part
from bmatch_proto.fleet_pb2 import StartReply

HOLDING = ("running", "done", "failed")
_STORED_AS = {
    "done": ("done",),
    "failed": ("failed", "retried"),  # An earlier process of the robot may have reported first.
    "retry": ("failed", "retried"),
}


class Said(NamedTuple):
    """What a robot's value function said of a task, and what it knew then."""

    weight: int
    revision: int
    failures: int


class Promises:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.submitted: dict[str, int] = {}  # Capacities. These four hold what a caller has seen acknowledged.
        self.cancelled: dict[str, int] = {}  # How many jobs the task had by then.
        self.started: dict[str, tuple[str, str]] = {}  # Task and robot, by token.
        self.finished: dict[str, str] = {}
        self.said: dict[tuple[str, int, str], list[Said]] = defaultdict(list)  # By robot, incarnation and task.
        self.set_aside = 0  # Plans that lacked a robot.
        self._refused: set[tuple[str, int, int]] = set()
        self._parts: dict[int, dict[str, Part]] = defaultdict(dict)  # By generation and node.
        self._signed: dict[tuple[str, int], set[frozenset[str]]] = defaultdict(set)

    def searched(self, node: str, part: Part) -> None:
        self._parts[part.order.generation][node] = part

    def signed(self, robot: str, incarnation: int, tasks: Iterable[str]) -> None:
        self._signed[robot, incarnation].add(frozenset(tasks))

    def check_answer(self, start: tuple[str, int, int], reply: StartReply) -> None:
        """`start` is the robot's name, incarnation and counter."""
        if not reply.HasField("job"):
            self._refused.add(start)
        elif start in self._refused:
            raise Violation(f"the start {reply.job.token} is granted after a refusal, so its robot does not know")

    def check_task(self, name: str) -> None:
        task = self.ledger.task(name)
        if task is None or task.capacity != self.submitted.get(name, task.capacity):
            raise Violation(f"the acknowledged task {name} is lost")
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
        used = {
            (robot.id, ids[number]): part.columns.weight(row, place)
            for part in self._parts[plan.generation].values()
            if plan.tasks
            for row, number in enumerate(part.numbers)
            for place, robot in enumerate(part.robots, 1)
        }

        def weight(robot: str, task: str) -> int:
            seat, placed = plan.robots[robot], plan.tasks[task]
            if robot in placed.barred or not seat.room:
                return 0
            whole, failures = plan.covers >= plan.stamp, placed.failures.count(robot)
            said = self.said[robot, seat.incarnation, task]
            given = {
                each.weight for each in said if each.failures == failures and each.revision >= seat.revision * whole
            }
            if used[robot, task] not in (given if whole else {0, *given}):
                raise Violation(f"a plan rests on no value, or a stale one, of {robot} for {task}")
            return used[robot, task]

        self.set_aside += bool(plan.left_out)
        rooms = {id: seat.room for id, seat in plan.robots.items()}
        check_core(plan.result, rooms, {id: task.capacity for id, task in plan.tasks.items()}, weight)

    def check_signed(self, plan: Plan) -> None:
        for id, seat in plan.robots.items():
            tasks = frozenset(task for robot, task, _, _ in plan.matches if robot == id)
            if tasks and tasks not in self._signed[id, seat.incarnation]:
                raise Violation(f"a plan is called a core, and {id} has not signed its part")


def check_core(
    result: Result, robots: Mapping[str, int], tasks: Mapping[str, int], weight: Callable[[str, str], int]
) -> None:
    """`robots` and `tasks` are capacities, and a weight of 0 forbids the pair. No robot is named like a task."""
    weights = {(robot, task): weight(robot, task) for robot in robots for task in tasks}
    shares: dict[str, list[int]] = {name: [] for name in (*robots, *tasks)}
    capacity, pairs = {**robots, **tasks}, Counter((match.robot, match.task) for match in result.matches)
    for match in result.matches:
        pair, split = (match.robot, match.task), (int(match.robot_share), int(match.task_share))
        if pairs[pair] > 1 or min(split) < 0 or not 0 < weights.get(pair, 0) == match.weight == sum(split):
            raise Violation(f"a false plan: {match} does not fit a weight of {weights.get(pair)}")
        for name, share in zip(pair, split, strict=True):
            shares[name].append(share)
            if len(shares[name]) > capacity[name]:
                raise Violation(f"a false plan: {name} is over capacity")
    optimum = 0
    if any(weights.values()):
        matrix = [[weights[robot, task] or None for task in tasks] for robot in robots]
        problem = Problem.from_matrix(matrix, robot_capacity=[*robots.values()], task_capacity=[*tasks.values()])
        optimum = int(solve(problem).total)
    if result.total != optimum:
        raise Violation(f"a false plan: its total is {result.total}, and the optimum is {optimum}")
    asks = {name: min(held) if len(held) == capacity[name] else 0 for name, held in shares.items() if capacity[name]}
    for (robot, task), worth in weights.items():
        if robot in asks and task in asks and (robot, task) not in pairs and asks[robot] + asks[task] < worth:
            raise Violation(f"a false plan: {robot} and {task} would both gain by leaving it")
