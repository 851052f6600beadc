"""One run on a fixed problem: a storm of faults, then healing, then the optimum or a failure."""

import random
import threading
import time
from dataclasses import dataclass
from decimal import Decimal

from bmatch.cluster.options import check_options
from bmatch.cluster.outcome import conclude
from bmatch.cluster.placement import OWN_PROCESS_AGENTS, place
from bmatch.cluster.trace import Place, tracing
from bmatch.faults.failures import SimulationFailure, Violation, check_seed
from bmatch.faults.fixed.invariants import Invariants
from bmatch.faults.fixed.node import NodeProcess
from bmatch.faults.fixed.problems import draw_problem
from bmatch.faults.network import SECOND, Network, Rates, Trace
from bmatch.faults.processes import CoordinatorProcess
from bmatch_coordinator.activation.tracker import Round, Steps
from bmatch_coordinator.fixed.coordinator import Coordinator
from bmatch_matching.errors import VerificationError
from bmatch_matching.problem.problem import Problem
from bmatch_matching.reductions.market import Market
from bmatch_matching.result.result import Deal, Result
from bmatch_node.hosting.trace import Tracer
from bmatch_proto.calls import POLICIES, Policy

STORM_CALLS_PER_AGENT = (4, 24)
MAX_STORM_CALLS = 20_000
MAX_ACTIVATIONS = {"auction": 20_000_000, "proposals": 200_000}
GENERATED_MAX_ACTIVATIONS = 50_000
MAX_IDLE_STEPS = 200_000  # Events without an activation, before the cluster counts as stuck.
GLANCE_CHANCE = 0.02
BID_BUDGETS = (None, 1, 1, 16)  # Left to itself, a tiny auction is over before its first search.


@dataclass(frozen=True)
class Trial:
    """A run in which every check held."""

    seed: int
    problem: Problem
    policy: Policy
    rates: Rates
    result: Result
    steps: int
    faults: dict[str, int]
    """How often each fault struck, by its name in `Rates`."""
    certificates: int
    """How many times a coordinator said `core`. Each was verified."""
    digest: str
    """A fingerprint of every message and outage."""


def simulate_faults(
    problem: Problem | None = None,
    *,
    seed: int,
    policy: Policy | None = None,
    rates: Rates | None = None,
    epsilon: int | float | Decimal | None = None,
    max_activations: int | None = None,
    timeout: float | None = None,
    stop: threading.Event | None = None,
    trace: Trace | Place = None,
) -> Trial:
    """Run a cluster through the faults that `seed` picks, and raise SimulationFailure if it breaks a promise.

    Without a `problem` the seed picks a tiny one and, unless it is given, the policy. A problem of the caller's runs
    under `auction` by default. The result is unfinished if `max_activations`, `timeout` or `stop` ends the run.
    `trace` is a function for a line on every call and outage, or a file for the agents' messages.
    """
    check_seed(seed)
    rng, optimum = random.Random(seed), None
    drawn_policy, drawn_rates = rng.choice(POLICIES), Rates.draw(rng)
    policy = policy or (drawn_policy if problem is None else "auction")
    check_options(policy, timeout=timeout, max_activations=max_activations)
    if problem is None:
        problem, optimum = draw_problem(rng, policy)
    rates = rates or drawn_rates
    market, network = Market.of(problem, epsilon), Network(rng, rates, trace if callable(trace) else None)
    with tracing(None if callable(trace) else trace) as file:
        if file is not None:
            file.name_agents(problem.robots, problem.tasks)
        tracer = None if file is None else Tracer(file.write_sent, lambda: network.now / SECOND)
        run = _Run(network, problem, market, policy, optimum, tracer)
        run.limit, run.stop, run.deadline = max_activations, stop, time.monotonic() + (timeout or float("inf"))
        network.log(
            f"seed {seed}: {len(problem.robots)}×{len(problem.tasks)}, {policy}, {len(run.nodes)} nodes, {rates}"
        )
        try:
            result = run.play()
        except Exception as error:  # A state machine that raises has failed too, and the seed is the way back to it.
            raise SimulationFailure(seed, network, error) from error
        finally:
            for node in run.nodes:
                node.close()
    faults = dict(network.struck)
    return Trial(seed, problem, policy, rates, result, network.steps, faults, run.certificates, network.digest)


class _Run:
    def __init__(
        self,
        network: Network,
        problem: Problem,
        market: Market,
        policy: Policy,
        optimum: int | None,
        tracer: Tracer | None,
    ) -> None:
        self.network, self.problem, self.market, self.policy, self.optimum = network, problem, market, policy, optimum
        self.limit: int | None = None
        self.stop: threading.Event | None = None
        self.deadline = float("inf")
        self.certificates = 0

        rng, agents = network.rng, max(1, len(problem.robots) + len(problem.tasks))
        most = min(agents, OWN_PROCESS_AGENTS)
        configs, self._roster = place(problem, market, [""] * rng.choice((most, rng.randint(min(2, most), most))))
        self._concurrency = rng.choice((1, None, agents, agents))
        self._bid_budget = rng.choice(BID_BUDGETS)
        self._storm_calls = min(agents * rng.randint(*STORM_CALLS_PER_AGENT), MAX_STORM_CALLS)
        self._invariants = Invariants()
        self.nodes = [NodeProcess(network, config, policy, self._invariants, tracer) for config in configs]
        self._process = CoordinatorProcess(network, self._coordinate)
        self._coordinator = self._new_coordinator()
        self._healed = False
        self._result: Result | None = None
        self._began = time.perf_counter()

    def play(self) -> Result:
        network = self.network
        for process in network.processes.values():
            process.start()
        activations = active_at = 0
        while self._result is None:
            if not self._healed and network.calls >= self._storm_calls:
                self._heal()
            if self._coordinator.tracker.activations != activations:
                activations, active_at = self._coordinator.tracker.activations, network.steps
            if accused := self._coordinator.tracker.findings.take_news():
                raise Violation(f"an agent is accused: {self._coordinator.named(accused[0])}")
            if self._must_end(activations):
                return self._give_up()
            if not network.step() or network.steps - active_at > MAX_IDLE_STEPS:
                raise Violation("the cluster is stuck: no agent acts, and no core is certified")
        self._drain()
        self._invariants.check_at_rest()
        return self._result

    def _must_end(self, activations: int) -> bool:
        if self.limit is None and self.optimum is not None and activations > GENERATED_MAX_ACTIVATIONS:
            raise Violation(f"no core after {GENERATED_MAX_ACTIVATIONS:,} activations")
        stopped = self.stop is not None and self.stop.is_set()
        return (
            stopped or activations >= (self.limit or MAX_ACTIVATIONS[self.policy]) or time.monotonic() > self.deadline
        )

    def _heal(self) -> None:
        self._healed = True
        self.network.heal()

    def _drain(self) -> None:
        for _ in range(MAX_IDLE_STEPS):
            if not self.network.step():
                return
        raise Violation("the nodes never fall silent")

    def _give_up(self) -> Result:
        """Read the matching as it stands, once the outages are over."""
        self._heal()
        self._process.life += 1
        self._process.held = None
        self._process.program = self._last_glance
        self._process.start()
        while not self._process.finished:
            self.network.step()
        return conclude(self.problem, self.market, self._coordinator, None, time.perf_counter() - self._began)

    def _last_glance(self) -> Steps[None]:
        yield self._until_calm()
        yield from self._coordinator.glance()

    def _until_calm(self) -> Round:
        return Round([], max(0, self.network.calm_at - self.network.now) / SECOND + 0.001)

    def _new_coordinator(self) -> Coordinator:
        return Coordinator(self._roster, self.policy, self.network.rng, self._concurrency, bid_budget=self._bid_budget)

    def _coordinate(self) -> Steps[None]:
        """One life of the coordinator. A core found in the storm may not last, so only one sought in calm ends it."""
        if self._process.life:
            old, self._coordinator = self._coordinator.tracker, self._new_coordinator()
            new = self._coordinator.tracker  # It only adds to these, and the result should count every life.
            new.activations, new.rpcs, new.bytes, new.messages = old.activations, old.rpcs, old.bytes, old.messages
        while True:
            calm = self._healed and self.network.now > self.network.calm_at
            result = self._judge((yield from self._converge()))
            if calm:
                self._result = result
                return
            if self._healed:
                yield self._until_calm()

    def _converge(self) -> Steps[list[Deal]]:
        """The activator's rounds, with the glances that the real driver slips in between them."""
        coordinator = self._coordinator
        steps = coordinator.activator.converge()
        try:
            step = next(steps)
            while True:
                step = steps.send((yield step))
                inspecting = any(call.method != "Activate" for call in step.calls)
                if self.network.rng.random() < GLANCE_CHANCE and not inspecting and not coordinator.tracker.silent:
                    yield from coordinator.glance()
        except StopIteration as done:
            core: list[Deal] = done.value
            return core

    def _judge(self, core: list[Deal]) -> Result:
        self.network.log("the coordinator certifies a core")
        self.certificates += 1
        try:
            result = conclude(self.problem, self.market, self._coordinator, core, time.perf_counter() - self._began)
        except VerificationError as error:
            raise Violation(f"a false core: {error}") from error
        if self.optimum is not None and result.total != self.optimum:
            raise Violation(f"a false core: its total is {result.total}, and the optimum is {self.optimum}")
        return result
