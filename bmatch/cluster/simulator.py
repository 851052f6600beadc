"""`bmatch.simulate`: the dynamics in one process, repeatable by seed."""

import random
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any, TypeVar, cast

from bmatch.cluster.options import check_options
from bmatch.cluster.outcome import conclude, within_limits
from bmatch.cluster.placement import Processes, node_count, place
from bmatch.cluster.trace import Place, tracing
from bmatch_coordinator.activation.tracker import Round, Steps
from bmatch_coordinator.fixed.coordinator import Coordinator
from bmatch_coordinator.fixed.progress import Progress
from bmatch_matching.paper import proposals
from bmatch_matching.problem.problem import Problem
from bmatch_matching.reductions.market import Market
from bmatch_matching.result.certificate import gap, verify
from bmatch_matching.result.result import Result, Stats, Terms
from bmatch_matching.result.splits import Split, check_split, resplit
from bmatch_matching.solver.feasibility import check_feasible
from bmatch_matching.solver.tiers import Tiers
from bmatch_node.agents.proposals import ProposingAgent
from bmatch_node.hosting.handlers import Handlers
from bmatch_node.hosting.host import Host
from bmatch_node.hosting.trace import Tracer
from bmatch_proto.calls import Call, Policy
from bmatch_runtime.interpreted import warn_if_interpreted

T = TypeVar("T")
Observer = Callable[[Progress], object] | None

DEFAULT_MAX_ACTIVATIONS = 20_000_000
STUCK_ACTIVATIONS = 1_000_000
OBSERVE_EVERY = 50_000
DETAIL = 500  # A report costs many activations, so they thin out to one for each such part of the run so far.
EVENTS_PER_ROUND = 200


def simulate(
    problem: Problem,
    *,
    policy: Policy = "auction",
    seed: int | None = None,
    max_activations: int | None = None,
    epsilon: int | float | Decimal | None = None,
    timeout: float | None = None,
    split: Split | None = None,
    processes: Processes = None,
    progress: Observer = None,
    detailed: bool = False,
    stop: threading.Event | None = None,
    trace: Place | None = None,
) -> Result:
    """Reach the core without a network.

    `proposals` runs the sequential reference. `auction` runs the nodes' and the coordinator's own state machines,
    spread over `processes` imaginary nodes. `epsilon` is the step of the grid that shares lie on.
    `detailed` calls `progress` often enough to draw even a short run. `trace` is a file for the agents' messages.
    """
    check_options(policy, timeout=timeout, max_activations=max_activations)
    check_split(split)
    check_feasible(problem)
    warn_if_interpreted()
    market, limit = Market.of(problem, epsilon), max_activations or DEFAULT_MAX_ACTIVATIONS

    def simulate_once(
        problem: Problem, market: Market, timeout: float | None, max_activations: int, progress: Observer
    ) -> Result:
        deadline = time.monotonic() + (timeout or float("inf"))

        def should_stop() -> bool:
            return time.monotonic() > deadline or (stop is not None and stop.is_set())

        if file is not None:
            file.name_agents(problem.robots, problem.tasks)
        tracer = None if file is None else Tracer(file.write_sent)
        if policy == "proposals":
            return _proposals(problem, market, seed, max_activations, progress, detailed, should_stop, tracer)
        return _auction(problem, market, seed, max_activations, processes, progress, should_stop, tracer)

    with tracing(trace) as file:
        if not market.wide:
            return resplit(problem, simulate_once(problem, market, timeout, limit, progress), split)
        tiers = Tiers(problem)
        for tier, options in within_limits(tiers, timeout, limit, progress):
            tiers.record(simulate_once(tier, Market.of(tier), **options))
        return resplit(problem, tiers.result(), split)


def _proposals(
    problem: Problem,
    market: Market,
    seed: int | None,
    limit: int,
    progress: Observer,
    detailed: bool,
    should_stop: Callable[[], bool],
    tracer: Tracer | None,
) -> Result:
    every = max(1, (len(problem.robots) + len(problem.tasks)) // 4) if detailed else OBSERVE_EVERY
    due, terms = 0, Terms.of(problem, market)

    def observe(activations: int, state: proposals.State) -> None:
        nonlocal due
        if progress and activations >= due:
            due = activations + min(activations // DETAIL, OBSERVE_EVERY)
            matches = terms.real(state.deals())
            total = terms.total(len(matches), sum(deal.robot_share + deal.task_share for deal in matches))
            progress(Progress("proposing", activations, len(matches), total, stuck=activations >= STUCK_ACTIVATIONS))

    def echo(activations: int, state: proposals.State) -> None:
        next(turns)
        if activations % every == 0:
            observe(activations, state)

    if tracer is not None:
        seed = random.getrandbits(64) if seed is None else seed
        turns = _traced_turns(problem, market, seed, tracer)
    watch, watch_every = (observe, every) if tracer is None else (echo, 1)
    began = time.perf_counter()
    outcome = proposals.run(
        market, seed=seed, max_activations=limit, should_stop=should_stop, watch=watch, observe_every=watch_every
    )
    seconds = round(time.perf_counter() - began, 6)
    stats = Stats(outcome.activations, rpcs=outcome.messages, seconds=seconds, messages=outcome.messages)
    if not outcome.core:
        bound = gap(market, outcome.best, *outcome.state.prices())
        return terms.result(outcome.best, status="unfinished", stats=stats, gap=bound)
    result = terms.result(outcome.best, status="core", stats=stats)
    verify(problem, result)
    return result


def _traced_turns(problem: Problem, market: Market, seed: int, tracer: Tracer) -> Iterator[None]:
    """The reference sends no messages. Real agents that get the same turns pass through the same states, and do."""
    (config,), _ = place(problem, market, [""])
    host = Host(config, "proposals", incarnation=1)
    host.tracer = tracer
    for number, draw in proposals.random_turns(proposals.State(market, None).agents, seed):
        host.take_turn(cast(ProposingAgent, host.agents[number]), draw)
        yield


def _auction(
    problem: Problem,
    market: Market,
    seed: int | None,
    limit: int,
    processes: Processes,
    progress: Observer,
    should_stop: Callable[[], bool],
    tracer: Tracer | None,
) -> Result:
    configs, roster = place(problem, market, [""] * node_count(problem, processes, cores=2))
    rng = random.Random(seed)
    hosts = [Host(config, "auction", incarnation=1) for config in configs]
    for host in hosts:
        host.tracer = tracer
    network = PerfectNetwork(hosts, rng)
    coordinator = Coordinator(roster, "auction", rng, max_activations=limit)
    began, steps, core = time.perf_counter(), coordinator.activator.converge(), None
    try:
        step = next(steps)
        while not coordinator.spent and not should_stop():
            step = steps.send(network.make_calls(step))
            if progress:
                progress(coordinator.progress())
        network.drive(coordinator.glance())
    except StopIteration as done:
        core = done.value
    return conclude(problem, market, coordinator, core, time.perf_counter() - began)


class PerfectNetwork:
    """Carries calls between hosts in memory, and loses none."""

    def __init__(self, hosts: list[Host], rng: random.Random) -> None:
        self.nodes = {host.name: Handlers(host) for host in hosts}
        self._rng = rng
        self._events: deque[tuple[Host, Call | None, Any]] = deque()  # A slice of work, a request or its reply.
        self._working: set[str] = set()

    def drive(self, steps: Steps[T]) -> T:
        try:
            step = next(steps)
            while True:
                step = steps.send(self.make_calls(step))
        except StopIteration as done:
            value: T = done.value
            return value

    def make_calls(self, step: Round) -> list[Any]:
        replies = [self.nodes[call.node].serve(call.method, call.request) for call in step.calls]
        for call in self._rng.sample(step.calls, len(step.calls)):
            self._advance(self.nodes[call.node].host)
        for _ in range(EVENTS_PER_ROUND * len(self.nodes)):
            if not self._events:
                break
            self._happen(*self._events.popleft())
        return [
            self.nodes[call.node].report() if reply is None else reply
            for call, reply in zip(step.calls, replies, strict=True)
        ]

    def _happen(self, host: Host, call: Call | None, reply: Any) -> None:
        if call is None:
            self._working.discard(host.name)
        elif reply is None:
            receiver = self.nodes[call.node]
            self._events.append((host, call, receiver.serve(call.method, call.request)))
            host = receiver.host
        else:
            host.answered(call, reply)
        self._advance(host)

    def _advance(self, host: Host) -> None:
        self._events.extend((host, call, None) for call in host.work())
        if host.has_work and host.name not in self._working:
            self._working.add(host.name)
            self._events.append((host, None, None))
