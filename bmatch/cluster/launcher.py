"""`bmatch.run`: a real cluster on this machine, for the length of one problem."""

import asyncio
import contextlib
import random
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from bmatch.cluster.options import check_options
from bmatch.cluster.outcome import conclude, within_limits
from bmatch.cluster.placement import Processes, node_count, place
from bmatch.cluster.processes import Child, loopback_addresses
from bmatch.cluster.trace import Place, TraceFile, tracing
from bmatch_coordinator.fixed import convergence
from bmatch_coordinator.fixed.coordinator import Coordinator
from bmatch_coordinator.fixed.progress import Progress
from bmatch_matching.problem.problem import Problem
from bmatch_matching.reductions.market import Market
from bmatch_matching.result.result import Deal, Misbehaviour, Result
from bmatch_matching.result.splits import Split, check_split, resplit
from bmatch_matching.solver.feasibility import check_feasible
from bmatch_matching.solver.tiers import Tiers
from bmatch_proto.calls import Policy
from bmatch_proto.transport import Dialer
from bmatch_runtime.interpreted import warn_if_interpreted
from bmatch_runtime.loop import first_of


async def run(
    problem: Problem,
    *,
    policy: Policy = "auction",
    processes: Processes = None,
    seed: int | None = None,
    timeout: float | None = 600,
    split: Split | None = None,
    concurrency: int | None = None,
    max_activations: int | None = None,
    progress: Callable[[Progress], object] | None = None,
    detailed: bool = False,
    stop: asyncio.Event | None = None,
    trace: Place | None = None,
) -> Result:
    """Start node processes, let their agents reach the core over gRPC, and end them again.

    A time-out, the activation limit or `stop` gives an unfinished result with the best matching seen.
    `detailed` calls `progress` often enough to draw even a short run. `trace` is a file for the agents' messages.
    """
    check_options(policy, timeout=timeout, concurrency=concurrency, max_activations=max_activations)
    check_split(split)
    count = node_count(problem, processes)
    check_feasible(problem)
    warn_if_interpreted()
    with tracing(trace) as file:
        run_once = partial(
            _run_once,
            policy=policy,
            count=count,
            seed=seed,
            concurrency=concurrency,
            detailed=detailed,
            stop=stop,
            trace=file,
        )
        if not problem.wide:
            result = await run_once(problem, timeout=timeout, max_activations=max_activations, progress=progress)
            return resplit(problem, result, split)
        tiers = Tiers(problem)
        misbehaving: tuple[Misbehaviour, ...] = ()
        for tier, options in within_limits(tiers, timeout, max_activations, progress):
            tiers.record(result := await run_once(tier, **options))
            misbehaving = result.misbehaving
        return resplit(problem, replace(tiers.result(), misbehaving=misbehaving), split)


async def _run_once(
    problem: Problem,
    *,
    policy: Policy,
    count: int,
    seed: int | None,
    concurrency: int | None,
    detailed: bool,
    stop: asyncio.Event | None,
    trace: TraceFile | None,
    timeout: float | None,
    max_activations: int | None,
    progress: Callable[[Progress], object] | None,
) -> Result:
    began: float | None = None

    async with contextlib.AsyncExitStack() as stack:
        addresses = stack.enter_context(loopback_addresses(count))
        children = []
        for number, address in enumerate(addresses, 1):  # First, so that they load while the problem is dealt out.
            children.append(Child(f"node-{number}", ["bmatch_node", policy, address]))
            stack.callback(children[-1].close)
        market = Market.of(problem)
        configs, roster = place(problem, market, addresses)
        for child in children:
            child.settings = configs.pop(0).SerializeToString()
        coordinator = Coordinator(roster, policy, random.Random(seed), concurrency, max_activations)
        if trace is not None:
            trace.name_agents(problem.robots, problem.tasks)
            coordinator.tracker.on_traces = trace.write_reported
        dialer = Dialer({node.name: node.address for node in roster.nodes})
        stack.push_async_callback(dialer.close)

        async def converge() -> list[Deal] | None:
            nonlocal began
            await asyncio.gather(*(child.start() for child in children))
            began = time.perf_counter()
            work = convergence.converge(coordinator, dialer, lambda: progress and progress(coordinator.progress()))
            watchers = [_report_often(coordinator, progress)] if progress and detailed else []
            return await first_of(work, *watchers, *(child.keep_running() for child in children))

        core = await first_of(converge(), (stop or asyncio.Event()).wait(), timeout=timeout)
        seconds = 0.0 if began is None else time.perf_counter() - began
        if core is None and began is not None:
            await convergence.last_glance(coordinator, dialer)
    return conclude(problem, market, coordinator, core, seconds)


async def _report_often(coordinator: Coordinator, progress: Callable[[Progress], object]) -> None:
    """A small problem is solved before the driver's first report. These begin a millisecond apart, and thin out."""
    began = time.monotonic()
    while True:
        await asyncio.sleep(min(0.001 + (time.monotonic() - began) / 100, convergence.GLANCE_SECONDS))
        progress(coordinator.progress())
