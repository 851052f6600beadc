"""What a robot and a task node have in common: serve agents, and keep a lease with the coordinator."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import AsyncIterator, Callable, Iterator, Mapping

from bmatch.cluster.services import Place, load_keys, public_errors
from bmatch.fleet.connection import Connection
from bmatch_matching.errors import BmatchError, FleetUnavailable, InputError
from bmatch_node.fleet.handlers import FleetHandlers
from bmatch_node.fleet.host import Appraiser, FleetHost
from bmatch_node.rpc.service import AgentService, listening, new_incarnation
from bmatch_proto import fleet_pb2 as pb
from bmatch_proto.tls import check_exposure, is_loopback, split_address
from bmatch_proto.transport import Dialer

log = logging.getLogger("bmatch")

LEAVE_SECONDS = 3


class Membership:
    def __init__(self, host: FleetHost, connection: Connection, presence: Callable[[], pb.Presence]) -> None:
        self.host = host
        self.connection = connection
        self.presence = presence
        self.standing = pb.Standing()
        self.ended: BmatchError | None = None  # Why the coordinator will have no more of this node.
        self.news = asyncio.Event()  # Set, and replaced, after each heartbeat.

    async def beat(self, *, wait: bool = False) -> pb.Standing:
        stamp = self.standing.stamp if wait else 0
        standing: pb.Standing = await self.connection.call(
            "Beat", lambda: pb.BeatRequest(presence=self.presence(), stamp=stamp)
        )
        return standing

    def announce(self) -> None:
        news, self.news = self.news, asyncio.Event()
        news.set()

    async def keep_alive(self) -> None:
        """Only this loop replaces the standing, so an old reply never follows a newer one."""
        while self.ended is None:
            try:
                standing = await self.beat(wait=True)
            except FleetUnavailable as error:
                log.warning("%s: %s", self.host.name, error)
                continue
            except BmatchError as error:
                self.ended = error
            else:
                if standing.trouble and not self.standing.trouble:
                    log.warning("%s: %s; check `listen` and `advertise`", self.host.name, standing.trouble)
                self.standing = standing
            self.announce()


class _Addresses(Mapping[str, str]):
    """A node that gives 0.0.0.0 or [::] as its host is on the coordinator's machine, by whatever name we know that."""

    def __init__(self, given: Mapping[str, str], coordinator: str) -> None:
        self._given = given
        self._home = coordinator.rpartition(":")[0]

    def __getitem__(self, node: str) -> str:
        host, _, port = self._given[node].rpartition(":")
        return f"{self._home if host in ('0.0.0.0', '[::]') else host}:{port}"

    def __iter__(self) -> Iterator[str]:
        return iter(self._given)

    def __len__(self) -> int:
        return len(self._given)


@contextlib.asynccontextmanager
async def joined(
    name: str,
    *,
    coordinator: str,
    listen: str,
    advertise: str | None,
    tls: Place | None,
    insecure: bool,
    patience: float,
    appraiser: Appraiser | None = None,
    describe: Callable[[], pb.Presence] = pb.Presence,
) -> AsyncIterator[Membership]:
    async with contextlib.AsyncExitStack() as stack:
        with public_errors():
            keys = await load_keys(tls)
            check_exposure(listen, keys, insecure)
            connection = Connection(coordinator, keys, patience)
            stack.push_async_callback(connection.close)
            host = FleetHost(name, new_incarnation(), appraiser)
            service = AgentService(
                FleetHandlers(host), Dialer(_Addresses(host.addresses, coordinator), keys), tls=keys is not None
            )
            port = await stack.enter_async_context(listening(service, listen, keys))
            address = _own_address(listen, port, advertise, coordinator)

        def presence() -> pb.Presence:
            described = describe()
            described.node, described.incarnation, described.address = name, host.incarnation, address
            return described

        membership = Membership(host, connection, presence)
        membership.standing = await membership.beat()
        heart = asyncio.create_task(membership.keep_alive())
        try:
            yield membership
        finally:
            heart.cancel()
            with contextlib.suppress(BmatchError, TimeoutError):  # Then the lease runs out instead.
                await asyncio.wait_for(connection.call("Leave", presence()), LEAVE_SECONDS)


def _own_address(listen: str, port: int, advertise: str | None, coordinator: str) -> str:
    """Where the others should call this node."""
    if advertise is not None:
        return advertise if ":" in advertise.rpartition("]")[2] else f"{advertise}:{port}"
    host, _ = split_address(listen)
    if host in ("0.0.0.0", "::"):
        try:
            family, kind, _, _, target = socket.getaddrinfo(*split_address(coordinator), type=socket.SOCK_DGRAM)[0]
            with socket.socket(family, kind) as probe:
                probe.connect(target)  # Picks the route, and sends nothing.
                host = probe.getsockname()[0]
        except OSError as error:
            raise InputError(f"there is no route to {coordinator} ({error.strerror}); give `advertise`") from None
    elif is_loopback(listen) and not is_loopback(coordinator):
        raise InputError(f"a fleet at {coordinator} cannot call back to {listen}; listen on 0.0.0.0:0 instead")
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
