"""One run of a live fleet: a script of changes in a storm of faults, then healing, then the optimum or a failure."""

import contextlib
import random
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial

from bmatch.faults.failures import SimulationFailure, Violation, check_seed
from bmatch.faults.fleet.coordinator import FleetCoordinator
from bmatch.faults.fleet.invariants import HOLDING, Promises, check_at_rest, check_core
from bmatch.faults.fleet.members import Client, FleetNode, FleetRobot
from bmatch.faults.network import MILLISECOND, SECOND, TIMEOUT, Action, Network, Process, Rates, Trace
from bmatch_coordinator.fleet.ledger import Ledger
from bmatch_coordinator.fleet.members import MAX_BAN_SECONDS
from bmatch_matching.result import Result
from bmatch_proto import fleet_pb2 as pb

SCRIPT_LENGTH = (20, 80)
MAX_STEPS = 500_000
MAX_RECOVERY = (MAX_BAN_SECONDS + 60) * SECOND
_ODDS = {
    **{"submit": 8, "cancel": 1, "reassign": 2, "join": 3, "leave": 1, "revalue": 3, "resize": 2},
    **{"start": 8, "done": 4, "failed": 1, "retry": 2},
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


def simulate_fleet_faults(*, seed: int, rates: Rates | None = None, trace: Trace = None) -> FleetTrial:
    """Run a fleet through the changes and faults that `seed` picks; raise SimulationFailure if it breaks a promise."""
    check_seed(seed)
    rng = random.Random(seed)
    drawn = _draw_rates(rng)
    rates = rates or drawn
    network = _FleetNetwork(rng, rates, trace)
    network.log(f"seed {seed}: a fleet, {rates}")
    with contextlib.closing(Ledger(":memory:")) as ledger:
        run = _FleetRun(network, Promises(ledger))
        try:
            result = run.play()
        except Exception as error:
            raise SimulationFailure(seed, network, error) from error
    faults, work = dict(network.struck), dict(+run.work)
    return FleetTrial(seed, rates, result, network.steps, faults, work, run.coordinator.certificates, network.digest)


def _draw_rates(rng: random.Random) -> Rates:
    """A plan takes tens of calls. At the rates for a fixed problem, few would be certified and little work started."""
    rates, scale = Rates.draw(rng), rng.choice((0.05, 0.15, 0.4))
    names = ("loss", "delay", "partition", "pause", "crash", "wipe")
    return replace(rates, **{name: round(getattr(rates, name) * scale, 4) for name in names})


class _FleetNetwork(Network):
    def crash(self, process: Process, duration: int, *, wipe: bool) -> None:
        """The coordinator always keeps its ledger, and nobody else keeps anything."""
        super().crash(process, duration, wipe=not isinstance(process, FleetCoordinator))


class _FleetRun:
    def __init__(self, network: Network, promises: Promises) -> None:
        rng = network.rng
        self.network, self.promises = network, promises
        self.work: Counter[str] = Counter()
        self.coordinator = FleetCoordinator(network, promises, rng.choice((0.5, 2, 5)), rng.choice((None, None, 0, 2)))
        self.client = Client(network, promises, self.work)
        top = rng.choice((1, 3, 10, 100, 10**6))
        self.robots = [FleetRobot(network, f"r{k}", self.work, promises, top) for k in range(rng.randint(1, 4))]
        self.nodes = [*(FleetNode(network, f"tasks-{k}", self.work) for k in range(rng.randint(1, 2))), *self.robots]
        self._remaining = rng.randint(*SCRIPT_LENGTH)
        self._quiet = False

    def play(self) -> Result:
        self.coordinator.start()
        for node in self.nodes:
            if self.network.rng.random() < 0.8:
                node.join()
        self._follow_script()
        while not self._quiet:
            if not self.network.step() or self.network.steps > MAX_STEPS:
                raise Violation(f"the fleet is not quiet after {MAX_STEPS:,} steps")
        return self._judge()

    def _follow_script(self) -> None:
        network, rng = self.network, self.network.rng
        if self._remaining:
            self._remaining -= 1
            self._change(rng.choices(list(_ODDS), list(_ODDS.values()))[0])
            network.after(rng.randrange(MILLISECOND << rng.randrange(2, 12)), self._follow_script)
        else:
            network.heal()
            self._await_quiet(network.now)

    def _change(self, kind: str) -> None:
        rng = self.network.rng
        robot, node = rng.choice(self.robots), rng.choice(self.nodes)
        if kind == "submit":
            capacity, attempts = rng.choice((1, 1, 1, 2, 3)), rng.choice((1, 2, 10))
            task = pb.SubmitRequest(id=f"t{self._remaining}", capacity=capacity, data="null", attempts=attempts)
            _tell(self.client, partial(self.client.request, "Submit", task))
        elif kind in ("cancel", "reassign"):
            running = [job.task for job in self.promises.ledger.running.values()]
            known = [name for name in self.promises.submitted if kind == "cancel" or name in running]
            if known:
                _tell(self.client, partial(self.client.request, kind.title(), pb.TaskRequest(id=rng.choice(known))))
        elif kind == "join":
            rng.choice([each for each in self.nodes if not each.present] or self.nodes).join()
        elif kind == "leave":
            _tell(node, node.leave)
        elif kind in ("done", "failed", "retry"):
            _tell(robot, partial(robot.report, getattr(pb.FinishRequest, kind.upper())))
        else:
            _tell(robot, {"revalue": robot.revalue, "resize": robot.resize, "start": robot.want_job}[kind])

    def _await_quiet(self, healed_at: int) -> None:
        network = self.network
        self.nodes[0].join()  # Tasks need a node to live on.
        for robot in self.robots:
            robot.rest()
        calm_at = max(healed_at, network.calm_at) + TIMEOUT
        if network.now > calm_at and self._is_quiet():
            self._quiet = True
        elif network.now > calm_at + MAX_RECOVERY:
            raise Violation(
                f"the fleet is stuck after healing, at the stage {self.coordinator.planner.activator.stage!r}"
            )
        else:
            network.after(SECOND // 2, partial(self._await_quiet, healed_at))

    def _is_quiet(self) -> bool:
        dispatcher, planner = self.coordinator.dispatcher, self.coordinator.planner
        present = [node for node in self.nodes if node.present]
        seated = {name: seat.incarnation for name, seat in planner.certified.seats.items()}
        return (
            planner.certified.changes == dispatcher.changes
            and seated == {node.name: node.host.incarnation for node in present}
            and not any(caller.unanswered for caller in (self.client, *present))
            and all(dispatcher.members.all[each.name].revision == each.revision for each in self.robots if each.present)
        )

    def _judge(self) -> Result:
        """The open problem is put together from the robots and the stored ledger, without the coordinator's view."""
        ledger, result = self.promises.ledger, self.coordinator.planner.result
        if result is None:
            raise Violation("the fleet is quiet, and has no plan")
        ledger.reload()
        self.promises.check_ledger()
        robots = {robot.id: robot for robot in self.robots if robot.present}
        rooms = {name: robot.capacity for name, robot in robots.items()}
        for job in ledger.running.values():
            if job.robot in robots and job.incarnation == robots[job.robot].host.incarnation:
                if job.token not in robots[job.robot].jobs:
                    raise Violation(f"the job {job.token} is running in the ledger, and its robot does not know")
                rooms[job.robot] = max(0, rooms[job.robot] - 1)

        def weight(robot: str, task: str) -> int:
            states = [job.state for job in ledger.open[task].jobs if job.robot == robot]
            return 0 if set(states) & set(HOLDING) else robots[robot].value(task, states.count("retried"))

        check_core(result, rooms, {name: task.left for name, task in ledger.open.items()}, weight)
        check_at_rest([node.host for node in self.nodes if node.present], len(result.matches))
        return result


def _tell(process: Process, action: Action) -> None:
    """A paused process acts when it resumes, and one that is down misses its turn."""
    if process.up:
        process.run(process.life, action)
