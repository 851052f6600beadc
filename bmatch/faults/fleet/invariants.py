"""What a fleet has promised, written down outside it, and the checks of its ledger and plans against that."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple

import bmatch
from bmatch.faults.failures import Violation
from bmatch_coordinator.fleet.ledger import Ledger
from bmatch_coordinator.fleet.snapshot import MarketSnapshot
from bmatch_matching.problem import Problem
from bmatch_matching.result import Result
from bmatch_node.hosting.host import Host
from bmatch_proto import fleet_pb2 as pb

HOLDING = ("running", "done", "failed")
_STORED_AS: dict[int, tuple[str, ...]] = {
    pb.FinishRequest.DONE: ("done",),
    pb.FinishRequest.FAILED: ("failed", "retried"),  # An earlier process of the robot may have reported first.
    pb.FinishRequest.RETRY: ("failed", "retried"),
}


class Appraisal(NamedTuple):
    """What a robot's value function last said of a task, and what it knew then."""

    weight: int
    revision: int
    failures: int


class Promises:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.submitted: dict[str, int] = {}  # Capacities. These four hold what a caller has seen acknowledged.
        self.cancelled: dict[str, int] = {}  # How many jobs the task had by then.
        self.started: dict[str, tuple[str, str]] = {}  # TaskRecord and robot, by token.
        self.finished: dict[str, int] = {}
        self.appraisals: dict[tuple[str, int, str], Appraisal] = {}  # By node, incarnation and task.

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

    def check_plan(self, view: MarketSnapshot, result: Result) -> None:
        """The weights are those that the robots' functions gave, whatever the agents have made of them."""
        robots, tasks = view.numbers(0), view.numbers(1)

        def weight(robot: str, task: str) -> int:
            mine, theirs = view.entries[robots[robot]], view.entries[tasks[task]]
            if robots[robot] in theirs.barred:
                return 0
            said = self.appraisals.get((mine.node, mine.incarnation, task))
            if said is None or said.revision < mine.revision or said.failures != theirs.failures.count(robots[robot]):
                raise Violation(f"a plan rests on no value, or a stale one, of {robot} for {task}")
            return said.weight

        rooms, copies = ({name: view.entries[n].capacity for name, n in side.items()} for side in (robots, tasks))
        check_core(result, rooms, copies, weight)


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
        optimum = int(bmatch.solve(problem).total)
    if result.total != optimum:
        raise Violation(f"a false plan: its total is {result.total}, and the optimum is {optimum}")
    asks = {name: min(held) if len(held) == capacity[name] else 0 for name, held in shares.items() if capacity[name]}
    for (robot, task), worth in weights.items():
        if robot in asks and task in asks and (robot, task) not in pairs and asks[robot] + asks[task] < worth:
            raise Violation(f"a false plan: {robot} and {task} would both gain by leaving it")


def check_copies(host: Host) -> None:
    for number, agent in host.agents.items():
        if len(agent.contracts) + len(agent.free) != agent.capacity or min(agent.free, default=0) < 0:
            raise Violation(f"the copies of agent {number} on {host.name} do not fit its capacity")


def check_at_rest(hosts: list[Host], matches: int) -> None:
    agents = {number: agent for host in hosts for number, agent in host.agents.items()}
    for number, agent in agents.items():
        if agent.pending or agent.outbox:
            raise Violation(f"agent {number} is left with a proposal or a Break that nobody is sending")
        for partner, contract in agent.contracts.items():
            theirs = agents[partner].contracts.get(number) if partner in agents else None
            if theirs is None or theirs.id != contract.id:
                raise Violation(f"after healing, agent {number} holds a one-sided contract with agent {partner}")
    if sum(len(agent.contracts) for agent in agents.values()) != 2 * matches:
        raise Violation("after healing, the agents hold other contracts than the plan says")
