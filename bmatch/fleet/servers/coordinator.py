"""A fleet's coordinator, put together and listening."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable, Collection
from decimal import Decimal

from bmatch.fleet.servers.relays import Relays
from bmatch_coordinator.fleet.access import Access
from bmatch_coordinator.fleet.driver import Driver
from bmatch_coordinator.fleet.planning.planner import Planner
from bmatch_coordinator.fleet.service import FleetService
from bmatch_coordinator.fleet.views.monitor import FleetMonitor
from bmatch_coordinator.fleet.work.dispatcher import Dispatcher
from bmatch_matching.problem.numbers import plain
from bmatch_node.rpc.server import listening
from bmatch_proto import fleet_pb2, fleet_pb2_grpc
from bmatch_proto.calls import COORDINATOR
from bmatch_proto.tls import Keys
from bmatch_proto.validity import ends_soon
from bmatch_runtime.background import Background

SERVICE = fleet_pb2.DESCRIPTOR.services_by_name["Fleet"].full_name
EXPIRY_CHECK_SECONDS = 5


@contextlib.asynccontextmanager
async def coordinating(
    dispatcher: Dispatcher,
    *,
    unit: Decimal,
    bid_window: float,
    term: int,
    listen: str,
    keys: Keys | None = None,
    operators: Collection[str] | None = None,
    on_members: Callable[[], object] = lambda: None,
) -> AsyncIterator[tuple[FleetService, int]]:
    """The block is given the service, whose driver it must `run`, and the port."""
    background = Background()
    relays = Relays(dispatcher, plain(unit), term, keys, background)

    def follow() -> None:
        relays.follow()
        on_members()

    def known_robots() -> list[str]:
        present = (member.robot for member in dispatcher.members.all.values() if member.robot is not None)
        return [*present, *dispatcher.ledger.drained, *dispatcher.ledger.running_on]

    def expiring() -> dict[str, float]:
        own = {COORDINATOR: keys.expires_at} if keys and ends_soon(keys.expires_at) else {}
        return own | access.expiring()

    async def warn_of_expiry() -> None:
        """Asking is what logs it."""
        while True:
            await asyncio.sleep(EXPIRY_CHECK_SECONDS)
            access.expiring()

    driver = Driver(Planner(dispatcher, unit, bid_window, term), follow, background)
    access = Access(operators, known_robots)
    service = FleetService(driver, FleetMonitor(driver, keys, expiring), access if keys else None)
    async with contextlib.AsyncExitStack() as stack:
        if keys:
            background.start(warn_of_expiry())
        stack.push_async_callback(service.monitor.explainer.dialer.close)
        stack.push_async_callback(background.aclose)
        add_to = fleet_pb2_grpc.add_FleetServicer_to_server
        yield service, await stack.enter_async_context(listening(SERVICE, add_to, service, listen, keys))
