"""A fleet's coordinator, put together and listening."""

import contextlib
from collections.abc import AsyncIterator, Callable
from decimal import Decimal

from bmatch.fleet.relays import Relays
from bmatch_coordinator.fleet.dispatcher import Dispatcher
from bmatch_coordinator.fleet.planner import Planner
from bmatch_coordinator.fleet.service import FleetService
from bmatch_matching.numbers import plain
from bmatch_node.rpc.server import listening
from bmatch_proto import fleet_pb2, fleet_pb2_grpc
from bmatch_proto.tls import Keys

SERVICE = fleet_pb2.DESCRIPTOR.services_by_name["Fleet"].full_name


@contextlib.asynccontextmanager
async def coordinating(
    dispatcher: Dispatcher,
    *,
    unit: Decimal,
    bid_window: float,
    term: int,
    listen: str,
    keys: Keys | None = None,
    on_members: Callable[[], object] = lambda: None,
) -> AsyncIterator[tuple[FleetService, int]]:
    """The block is given the service, which it must `run`, and the port."""
    relays = Relays(dispatcher, plain(unit), term, keys)

    def follow() -> None:
        relays.follow()
        on_members()

    service = FleetService(Planner(dispatcher, unit, bid_window, term), keys, follow)
    async with contextlib.AsyncExitStack() as stack:
        stack.push_async_callback(service.monitor.dialer.close)
        stack.push_async_callback(relays.aclose)
        add_to = fleet_pb2_grpc.add_FleetServicer_to_server
        yield service, await stack.enter_async_context(listening(SERVICE, add_to, service, listen, keys))
