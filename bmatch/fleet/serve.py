"""The standing parts of a fleet: its coordinator, and the nodes on which task agents live."""

import asyncio
import contextlib
import json
import secrets
import time
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from pathlib import Path

from bmatch.cluster.services import Place, check_http, load_keys, public_errors
from bmatch.fleet.connection import DEFAULT_ADDRESS
from bmatch_matching.errors import ClusterError, InputError
from bmatch_matching.numbers import is_ordinary
from bmatch_proto import fleet_pb2_grpc
from bmatch_proto.fleet_terms import MAX_TASK_NODES, ROBOT_PREFIX
from bmatch_proto.tls import Keys, check_exposure, split_address
from bmatch_proto.transport import STOP_GRACE_SECONDS, Dialer, listen_on, new_server
from bmatch_runtime.loop import first_of

LEDGER_FILE = "fleet.sqlite"
MIN_LEASE_SECONDS = 0.5
TASK_NODE_PATIENCE = 300


async def serve_fleet(
    *,
    state: Place,
    listen: str = DEFAULT_ADDRESS,
    nodes: int = 1,
    http: str | None = None,
    token: str | None = None,
    lease: float = 5.0,
    reassign_after: float | None = None,
    resolution: str | Decimal = "0.001",
    tls: Place | None = None,
    insecure: bool = False,
    insecure_http: bool = False,
    ready: Callable[[], object] | None = None,
    stop: asyncio.Event | None = None,
) -> None:
    """Run a fleet's coordinator, and `nodes` task nodes as child processes, until `stop` is set.

    With `tls`, the children's keys are the folders `node-1`, `node-2` and so on, beside that one.
    """
    from bmatch.cluster.processes import Child
    from bmatch_coordinator.dashboard import routes
    from bmatch_coordinator.fleet.dispatcher import Dispatcher
    from bmatch_coordinator.fleet.ledger import Ledger
    from bmatch_coordinator.fleet.planner import Planner
    from bmatch_coordinator.fleet.service import FleetService

    unit = _check_settings(nodes, lease, reassign_after, resolution)
    async with contextlib.AsyncExitStack() as stack:
        stack.enter_context(public_errors())
        keys = await load_keys(tls)
        check_exposure(listen, keys, insecure)
        check_http(http, insecure_http)
        ledger = stack.enter_context(contextlib.closing(Ledger(Path(state, LEDGER_FILE))))
        dispatcher = Dispatcher(ledger, lease, reassign_after, time.monotonic())
        planner = Planner(dispatcher, unit, ledger.next_term(int(time.time())))
        dialer = Dialer(planner.addresses, keys)
        stack.push_async_callback(dialer.close)
        service, server = FleetService(planner, dialer, tls=keys is not None), new_server()
        fleet_pb2_grpc.add_FleetServicer_to_server(service, server)
        try:
            port = listen_on(server, listen, keys)
        except RuntimeError:
            raise ClusterError(f"cannot listen on {listen}: the address is in use, or not this machine's") from None
        await server.start()
        stack.push_async_callback(server.stop, STOP_GRACE_SECONDS)
        if http is not None:
            app = routes.application(service.monitor, token=token or secrets.token_urlsafe(16))
            await stack.enter_async_context(routes.serving(app, http))

        children = []
        for number in range(1, nodes + 1):
            settings = _child_settings(f"node-{number}", listen, port, tls, insecure)
            children.append(Child(f"node-{number}", ["bmatch.fleet.child"], settings))
            stack.callback(children[-1].close)

        async def supervise() -> None:
            await asyncio.gather(*(child.start() for child in children))
            if ready:
                ready()
            await first_of(asyncio.Event().wait(), *(child.keep_running() for child in children))

        service.wake()
        await first_of(service.run(), supervise(), (stop or asyncio.Event()).wait())


async def serve_task_node(
    name: str,
    *,
    coordinator: str = DEFAULT_ADDRESS,
    listen: str = "127.0.0.1:0",
    advertise: str | None = None,
    tls: Place | None = None,
    insecure: bool = False,
    ready: Callable[[], object] | None = None,
    stop: asyncio.Event | None = None,
) -> None:
    """Lend this process to a fleet as a home for task agents, until `stop` is set."""
    from bmatch.fleet.membership import joined

    async def serve() -> None:
        async with joined(
            name,
            coordinator=coordinator,
            listen=listen,
            advertise=advertise,
            tls=tls,
            insecure=insecure,
            patience=TASK_NODE_PATIENCE,
        ) as membership:
            if ready:
                ready()
            while membership.ended is None:
                await membership.news.wait()
            raise membership.ended

    if name.startswith(ROBOT_PREFIX):
        raise InputError(f"a task node's name cannot begin with {ROBOT_PREFIX!r}")
    await first_of(serve(), (stop or asyncio.Event()).wait())


def _check_settings(nodes: int, lease: float, reassign_after: float | None, resolution: str | Decimal) -> Decimal:
    if not 0 <= nodes <= MAX_TASK_NODES:
        raise InputError(f"nodes must be from 0 to {MAX_TASK_NODES}, not {nodes}")
    if not lease >= MIN_LEASE_SECONDS or not (reassign_after is None or reassign_after >= 0):
        raise InputError(f"the lease must be at least {MIN_LEASE_SECONDS} s, and reassign-after at least 0")
    with contextlib.suppress(InvalidOperation):
        if is_ordinary(unit := Decimal(str(resolution))) and unit > 0:
            return unit
    raise InputError(f"the resolution must be a number above 0, not {resolution!r}")


def _child_settings(name: str, listen: str, port: int, tls: Place | None, insecure: bool) -> bytes:
    """A child listens where its parent does. Robots learn its address from the coordinator."""
    host = listen.rpartition(":")[0]
    folder = None if tls is None else str(Path(tls).absolute().parent / name)
    if folder is not None:
        Keys.load(folder)
    everywhere = split_address(listen)[0] in ("0.0.0.0", "::")
    settings = {
        "name": name,
        "coordinator": f"{'127.0.0.1' if everywhere else host}:{port}",
        "listen": f"{host}:0",
        "advertise": host if everywhere else None,
        "tls": folder,
        "insecure": insecure,
    }
    return json.dumps(settings).encode()
