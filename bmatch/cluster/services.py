"""One part of a cluster at a time, for clusters that span containers or machines."""

import asyncio
import contextlib
import random
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from bmatch.cluster.configs import read_node, read_roster
from bmatch.cluster.options import check_options
from bmatch.cluster.trace import Place as Place
from bmatch.cluster.trace import tracing
from bmatch_matching.errors import ClusterError, InputError
from bmatch_proto.calls import Policy
from bmatch_proto.tls import Keys, SetupError, check_exposure, is_loopback
from bmatch_runtime.database import StorageError
from bmatch_runtime.interpreted import warn_if_interpreted
from bmatch_runtime.loop import first_of

if TYPE_CHECKING:
    from bmatch_coordinator.fixed.progress import Progress
    from bmatch_matching.result.result import Result


@contextlib.contextmanager
def public_errors() -> Iterator[None]:
    """The transport layer has errors of its own, since it may not import ours."""
    try:
        yield
    except SetupError as error:
        raise InputError(str(error)) from None
    except StorageError as error:
        raise ClusterError(str(error)) from None


async def load_keys(tls: Place | None) -> Keys | None:
    return None if tls is None else await Keys.wait_for(Path(tls))


def check_http(http: str | None, insecure_http: bool) -> None:
    if http is not None and not is_loopback(http) and not insecure_http:
        raise InputError(f"HTTP on {http} would be open to the network, unencrypted: that needs --insecure-http")


async def serve_node(
    config: Place,
    *,
    listen: str,
    policy: Policy = "auction",
    state: Place | None = None,
    tls: Place | None = None,
    insecure: bool = False,
    stop: asyncio.Event | None = None,
    trace: Place | None = None,
) -> None:
    """Serve the agents of a node file until `stop` is set. With `state`, a folder, they keep their contracts there."""
    from bmatch_node.rpc.service import serving

    async def serve() -> None:
        keys = await load_keys(tls)
        check_exposure(listen, keys, insecure)
        folder = None if state is None else Path(state)
        with tracing(trace) as file:
            async with serving(settings, policy, listen, keys, folder, file.write if file else None) as service:
                await service.background.failure()

    check_options(policy)
    settings = read_node(Path(config))
    warn_if_interpreted()
    with public_errors():
        await first_of(serve(), (stop or asyncio.Event()).wait())


async def serve_coordinator(
    roster: Place,
    *,
    policy: Policy = "auction",
    http: str | None = None,
    once: bool = False,
    tls: Place | None = None,
    insecure_http: bool = False,
    seed: int | None = None,
    concurrency: int | None = None,
    pace: float = 0,
    timeout: float | None = None,
    progress: "Callable[[Progress], object] | None" = None,
    certified: "Callable[[Result], object] | None" = None,
    stop: asyncio.Event | None = None,
    trace: Place | None = None,
) -> "Result":
    """Lead the nodes of a roster file to the core and, unless `once`, keep them there until `stop` is set.

    `certified` is called with each core. Returns the last, or an unfinished result if there was none.
    """
    from bmatch_coordinator.dashboard import routes
    from bmatch_coordinator.fixed import convergence
    from bmatch_coordinator.fixed.coordinator import Coordinator
    from bmatch_coordinator.fixed.supervisor import Supervisor
    from bmatch_proto.transport import Dialer

    check_options(policy)
    coordinator = Coordinator(read_roster(Path(roster)), policy, random.Random(seed), concurrency)
    began, stop = time.perf_counter(), stop or asyncio.Event()
    with public_errors():
        check_http(http, insecure_http)
        keys = await first_of(load_keys(tls), stop.wait())
    if stop.is_set():
        return coordinator.result(None, 0)
    dialer = Dialer({node.name: node.address for node in coordinator.roster.nodes}, keys)
    watch = Supervisor(coordinator, dialer, progress, certified, pace)
    async with contextlib.AsyncExitStack() as stack:
        stack.push_async_callback(dialer.close)
        if file := stack.enter_context(tracing(trace)):
            file.name_agents(coordinator.terms.robots, coordinator.terms.tasks)
            coordinator.tracker.on_traces = file.write_reported
        if http is not None:
            await stack.enter_async_context(routes.serving(routes.application(watch), http))
        await first_of(watch.certify() if once else watch.stand(), stop.wait(), timeout=timeout)
        if watch.result is None:
            await convergence.last_glance(coordinator, dialer)
    return watch.result or coordinator.result(None, time.perf_counter() - began)
