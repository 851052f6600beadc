"""What a robot and a task node have in common: a lease with the coordinator."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Callable
from itertools import islice

from bmatch.fleet.connection import Connection
from bmatch_matching.errors import BmatchError, FleetError, FleetUnavailable
from bmatch_proto import fleet_pb2 as pb
from bmatch_proto.fleet_terms import PROTOCOL
from bmatch_proto.tls import Keys
from bmatch_proto.transport import new_incarnation

log = logging.getLogger("bmatch")

LEAVE_SECONDS = 3
OBJECTIONS_AT_ONCE = 50


class Membership:
    def __init__(self, name: str, connection: Connection, describe: Callable[[], pb.Presence]) -> None:
        self.name = name
        self.incarnation = new_incarnation()
        self.connection = connection
        self.standing = pb.Standing()
        self.ended: BmatchError | None = None  # Why the coordinator will have no more of this node.
        self.news = asyncio.Event()  # Set, and replaced, after each heartbeat.
        self.on_standing: Callable[[], object] = lambda: None
        self.objections: dict[str, str] = {}
        self._describe = describe

    def presence(self) -> pb.Presence:
        presence = self._describe()
        presence.node, presence.incarnation, presence.protocol = self.name, self.incarnation, PROTOCOL
        return presence

    async def beat(self, *, wait: bool = False) -> pb.Standing:
        stamp = self.standing.stamp if wait else 0
        told = {task: self.objections.pop(task) for task in list(islice(self.objections, OBJECTIONS_AT_ONCE))}
        standing: pb.Standing = await self.connection.call(
            "Beat", lambda: pb.BeatRequest(presence=self.presence(), stamp=stamp, objections=told)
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
                log.warning("%s: %s", self.name, error)
                continue
            except BmatchError as error:
                self.ended, self.standing = error, pb.Standing(jobs=self.standing.jobs)
            else:
                if standing.trouble and not self.standing.trouble:
                    log.warning("%s gets no work: %s", self.name, standing.trouble)
                self.standing = standing
            self.on_standing()
            self.announce()


@contextlib.asynccontextmanager
async def joined(
    name: str, coordinator: str, keys: Keys | None, patience: float, describe: Callable[[], pb.Presence]
) -> AsyncIterator[Membership]:
    async with contextlib.aclosing(Connection(coordinator, keys, patience, waits_for_disk=True)) as connection:
        membership = Membership(name, connection, describe)
        membership.standing = await membership.beat()
        heart = asyncio.create_task(membership.keep_alive())
        try:
            if not membership.standing.protocol:
                raise FleetError(f"the fleet at {coordinator} runs an earlier release of bmatch; upgrade it first")
            yield membership
        finally:
            heart.cancel()
            with contextlib.suppress(BmatchError, TimeoutError):  # Then the lease runs out instead.
                await asyncio.wait_for(connection.call("Leave", membership.presence()), LEAVE_SECONDS)
