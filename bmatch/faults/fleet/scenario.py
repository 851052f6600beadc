"""One run of a live fleet: a script of changes in a storm of faults, then healing, then the optimum or a failure."""

import contextlib
import random
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from bmatch.faults.failures import SimulationFailure, Violation, check_seed
from bmatch.faults.fleet.coordinator import FleetCoordinator
from bmatch.faults.fleet.cores import check_levels
from bmatch.faults.fleet.invariants import HOLDING, Promises
from bmatch.faults.fleet.members import Client, SimulatedNode, SimulatedRobot
from bmatch.faults.fleet.progress import MAX_RECOVERY, ProgressCheck
from bmatch.faults.network import MILLISECOND, SECOND, TIMEOUT, Network, Process, Rates, Trace
from bmatch_coordinator.fleet.planning.plan import Plan
from bmatch_coordinator.fleet.storage.ledger import Ledger
from bmatch_matching.errors import InputError
from bmatch_matching.result.result import Result
from bmatch_proto import market_pb2 as pb
from bmatch_proto.fleet_terms import priority_of

SCRIPT_LENGTH = (20, 80)
MAX_STEPS = 500_000
MAX_DELAY_SECONDS = 0.2
_ODDS = {
    **{"submit": 16, "update": 2, "cancel": 2, "reassign": 4, "plan": 2, "drain": 1, "resume": 2},
    **{"clock": 3, "garble": 3, "commit": 10, "expect": 5, "turn back": 1, "release": 2},
    **{
        "join": 6,
        "leave": 2,
        "revalue": 6,
        "resize": 4,
        "retire": 0.5,
        "start": 16,
        "done": 8,
        "failed": 2,
        "retry": 4,
    },
}


@dataclass(frozen=True)
class FleetTrial:
    """A run in which every check held. The fields that `Trial` has too mean the same."""

    seed: int
    rates: Rates
    result: Result
    """The plan of the healed and quiet fleet."""
    steps: int
    faults: dict[str, int]
    work: dict[str, int]
    """How often each kind of change was made: "submit", "join", "start", "done" and so on."""
    certificates: int
    digest: str


def simulate_fleet_faults(
    *, seed: int, rates: Rates | None = None, trace: Trace = None, crash_at: tuple[int, str] | None = None
) -> FleetTrial:
    """Run a fleet through the changes and faults that `seed` picks; raise SimulationFailure if it breaks a promise.

    `crash_at` also crashes the process of that name at that step of the searches and commits, which `work` counts.
    """
    check_seed(seed)
    rng = random.Random(seed)
    drawn = _draw_rates(rng)
    rates = rates or drawn
    network = _FleetNetwork(rng, rates, trace)
    network.log(f"seed {seed}: a fleet, {rates}")
    with contextlib.closing(Ledger(":memory:", lambda: network.now / SECOND)) as ledger:
        run = _FleetRun(network, Promises(ledger))
        if crash_at and crash_at[1] not in network.processes:
            raise InputError(f"this seed's processes are {', '.join(network.processes)}, not {crash_at[1]!r}")
        network.crash_at = crash_at
        try:
            result = run.play()
        except Exception as error:
            raise SimulationFailure(seed, network, error) from error
        finally:
            steps, digest = network.steps, network.digest
            for program in (run.coordinator, run.client, *run.nodes):
                program.close()
    run.work.update({"search step": network.search_steps, "set aside": run.promises.set_aside})
    run.work["expired"] = ledger.counters.get("expired", 0)
    run.work["old start"] = run.coordinator.repeated_starts
    faults, work = dict(network.struck), dict(+run.work)
    return FleetTrial(seed, rates, result, steps, faults, work, run.coordinator.certificates, digest)


def _draw_rates(rng: random.Random) -> Rates:
    """A plan takes tens of calls. At the rates for a fixed problem, few would be certified and little work started."""
    rates, scale = Rates.draw(rng), rng.choice((0.05, 0.15, 0.4))
    names = ("loss", "delay", "partition", "pause", "crash", "wipe")
    return replace(rates, **{name: round(getattr(rates, name) * scale, 4) for name in names})


class _FleetNetwork(Network):
    crash_at: tuple[int, str] | None = None
    search_steps = 0

    def crash(self, process: Process, duration: int, *, wipe: bool) -> None:
        """The coordinator always keeps its ledger, and nobody else keeps anything."""
        super().crash(process, duration, wipe=not isinstance(process, FleetCoordinator))

    def log(self, event: str, message: Any = None) -> None:
        super().log(event, message)
        if _is_search_step(message):
            self.search_steps += 1
            if self.crash_at and self.crash_at[0] == self.search_steps:
                self.after(0, partial(self.crash, self.processes[self.crash_at[1]], self._duration(), wipe=True))


def _is_search_step(message: Any) -> bool:
    match message:
        case pb.Instruction():
            return message.HasField("search")
        case pb.Notice():
            return message.HasField("offer")
        case pb.Answer():
            return bool(message.accepted)
        case pb.NodeReport():
            return message.HasField("finding")
    return isinstance(message, pb.SearchStep | pb.SearchReply)


class _FleetRun:
    def __init__(self, network: Network, promises: Promises) -> None:
        rng = network.rng
        self.network, self.promises = network, promises
        self.work: Counter[str] = Counter()
        self.coordinator = FleetCoordinator(network, promises)
        self.client = Client(network, promises, self.work)
        top = rng.choice((1, 3, 10, 100, 10**6))
        traits = (promises, self.work, top, rng.choice((0, 0.5, 0.9)))
        self.robots = [SimulatedRobot(network, f"r{k}", *traits) for k in range(rng.randint(1, 4))]
        for robot in self.robots:
            robot.on_commit = partial(self.client.order, self.client.cancel)
        homes = [SimulatedNode(network, f"tasks-{k}", promises, self.work) for k in range(rng.randint(1, 3))]
        self.nodes = [*homes, *self.robots]
        self._remaining = rng.randint(*SCRIPT_LENGTH)
        self._variety = rng.choice((0, 0.15, 0.4))  # The chance of each term beyond a capacity.
        self._last: Plan | None = None

    def play(self) -> Result:
        self.coordinator.start()
        self.client.start()
        for node in self.nodes:
            if self.network.rng.random() < 0.8:
                node.join()
        self.network.after(MILLISECOND, self._follow_script)
        while self._last is None:
            if not self.network.step() or self.network.steps > MAX_STEPS:
                raise Violation(f"the fleet is not quiet after {MAX_STEPS:,} steps")
        return self._judge(self._last)

    def _follow_script(self) -> None:
        network, rng = self.network, self.network.rng
        if self._remaining:
            self._remaining -= 1
            self._change(rng.choices(list(_ODDS), list(_ODDS.values()))[0])
            network.after(rng.randrange(MILLISECOND << rng.randrange(2, 12)), self._follow_script)
        else:
            network.heal()
            ProgressCheck(network, self.coordinator, self.client, self.nodes[0], self.robots, self._calm_down).demand()

    def _calm_down(self) -> None:
        for robot in self.robots:
            robot.may_be_restless = False
        self._await_quiet(self.network.now)

    def _change(self, kind: str) -> None:
        rng, client = self.network.rng, self.client
        robot, node = rng.choice(self.robots), rng.choice(self.nodes)
        if kind == "submit":
            client.order(client.submit, self._draw_tasks())
        elif kind == "update":
            if self.promises.submitted:
                client.order(client.update, rng.choice(list(self.promises.submitted)), rng.randint(-1, 3))
        elif kind in ("cancel", "reassign"):
            running = [job.task for job in self.promises.ledger.running.values()]
            if known := [name for name in self.promises.submitted if kind == "cancel" or name in running]:
                client.order(getattr(client, kind), rng.choice(known))
        elif kind == "plan":
            client.order(client.plan)
        elif kind in ("drain", "resume"):
            client.order(client.drain, robot.id, kind == "drain")
        elif kind == "clock":
            node.set_clock(rng.choice((-1, 1)) * rng.choice((1, 60, 3600, 86400)))
            if self.network.rates.crash and rng.random() < 0.5:  # A clock is often found wrong at a reboot.
                self.network.crash(node, 100 * MILLISECOND, wipe=True)
        elif kind == "garble":
            self.work["unexpected status"] += 1
            rng.choice([client, *self.nodes]).garble(rng.randint(1, 2))
        elif kind == "join":
            rng.choice([each for each in self.nodes if not each.present] or self.nodes).join()
        elif kind == "leave":
            node.tell(node.leave)
        elif robot.up and robot.robot:
            actions = {
                "revalue": robot.revalue,
                "resize": robot.resize,
                "retire": robot.retire,
                "start": robot.take_job,
                "commit": robot.commit,
                "expect": robot.expect,
                "turn back": robot.turn_back,
            }
            robot.order(actions.get(kind) or partial(robot.report, outcome=kind), robot.robot)

    def _draw_tasks(self) -> list[dict[str, Any]]:
        rng, tasks = self.network.rng, list[dict[str, Any]]()
        for k in range(rng.randint(2, 3) if rng.random() < self._variety else 1):
            capacity, known = rng.choice((1, 1, 1, 2, 3)), [*self.promises.submitted, *(task["id"] for task in tasks)]
            terms = {
                "priority": rng.randint(-1, 2),
                "robots": rng.sample(["r0", "r1", "r2", "r3"], rng.randint(capacity, 4)),
                "after": rng.sample(known[-4:], min(len(known), rng.randint(1, 2))),
                "expires_in": rng.choice((0.01, 1, 5)),
            }
            task = {"id": f"t{self._remaining}{'abc'[k]}", "capacity": capacity, "attempts": rng.choice((1, 2, 10))}
            task |= {name: value for name, value in terms.items() if rng.random() < self._variety}
            task |= {"not_before": 2} if rng.random() < self._variety / 2 and "expires_in" not in task else {}
            task |= {"same_robot": True} if task.get("after") and rng.random() < 0.3 else {}
            tasks.append(task | {"together": capacity > 1 and rng.random() < 2 * self._variety})
        return tasks

    def _await_quiet(self, healed_at: int) -> None:
        network, planner = self.network, self.coordinator.planner
        self.nodes[0].join()  # Tasks need a node to live on.
        calm_at = max(healed_at, network.calm_at + TIMEOUT)
        if network.now > calm_at and self._is_quiet() and planner:
            self._last = planner.complete
        elif network.now > calm_at + MAX_RECOVERY:
            raise Violation(f"the fleet is stuck after healing, and has set aside {planner and planner.set_aside()}")
        else:
            network.after(SECOND // 2, partial(self._await_quiet, healed_at))

    def _is_quiet(self) -> bool:
        planner, present = self.coordinator.planner, [node for node in self.nodes if node.present]
        if planner is None or planner.complete is None or planner.complete.covers < planner.dispatcher.changes:
            return False
        robots = {each.id: each.robot for each in self.robots if each.present}
        seats = planner.complete.robots
        return (
            planner.complete is planner.latest
            and not any(caller.unanswered for caller in (self.client, *present))
            and len(self.promises.events) >= self.promises.ledger.last_event
            and not any(node.leaving.is_set() for node in present)
            and seats.keys() == robots.keys()
            and all(
                robot
                and (robot._membership.incarnation, robot._agent.revision)
                == (seats[id].incarnation, seats[id].revision)
                and robot._work.starting is None
                for id, robot in robots.items()
            )
        )

    def _judge(self, plan: Plan) -> Result:
        """The open problem is put together from the robots and the stored ledger, without the coordinator's view."""
        ledger = self.promises.ledger
        ledger.reload()
        self.promises.check_ledger()
        self.promises.check_events()
        robots = {robot.id: robot for robot in self.robots if robot.present}
        rooms = {id: robot.capacity * (not robot.drained and id not in ledger.drained) for id, robot in robots.items()}
        for job in ledger.running.values():
            if job.robot in robots and job.incarnation == robots[job.robot].incarnation:
                if job.token not in [each.token for each in robots[job.robot].jobs]:
                    raise Violation(f"the job {job.token} is running in the ledger, and its robot does not know")
                rooms[job.robot] = max(0, rooms[job.robot] - 1)

        for id, robot in robots.items():
            if robot.lookahead and robot.capacity and not (rooms[id] or robot.drained or id in ledger.drained):
                rooms[id] = 1

        def weight(robot: str, task: str) -> int:
            states = [job.state for job in ledger.open[task].jobs if job.robot == robot]
            if set(states) & set(HOLDING) or (robot, task) in self.promises.withheld:
                return 0
            bid = robots[robot].bid(task, robots[robot].worth(task, states.count("retried")))
            return bid - plan.delays.get(robot, 0) if bid and self.promises.allows(robot, task) else 0

        self._check_what_is_offered(plan)
        check_levels(plan, rooms, {name: task.left for name, task in ledger.open.items()}, weight)
        for id, robot in robots.items():
            planned = {task for holder, task, _, _ in plan.matches if holder == id}
            if rooms[id] and robot.robot and robot.robot._agent.contracts.keys() != planned:
                raise Violation(f"after healing, {id} holds other contracts than the plan says")
        return plan.result

    def _check_what_is_offered(self, plan: Plan) -> None:
        """A moment that has only just passed may have yet to be noticed."""
        ledger, promote_after = self.promises.ledger, self.coordinator.rules.promote_after
        moment = ledger.clock()
        for id, task in ledger.open.items():
            asked, placed = self.promises.asked[id], plan.tasks.get(id)
            if not task.jobs and task.submitted_at + asked.get("expires_in", moment) < moment - MAX_DELAY_SECONDS:
                raise Violation(f"after healing, {id} has not expired")
            ready = task.left and not any(first in ledger.open for first in asked.get("after", ()))
            if (placed and not ready) or (not placed and ready and task.retry_at < moment - MAX_DELAY_SECONDS):
                raise Violation(f"after healing, {id} is wrongly {'on' if placed else 'not on'} offer")
            waits = (max(0, moment - task.ready_at - delay) for delay in (0, MAX_DELAY_SECONDS))
            priorities = {task.priority + int(wait / promote_after if promote_after else 0) for wait in waits}
            if placed and priority_of(placed.level) not in priorities:
                raise Violation(f"after healing, {id} is planned at another priority than its own")
