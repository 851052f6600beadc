"""What a robot and a task node have in common: joining a fleet, and the heartbeats that keep a lease in it."""

import asyncio
import contextlib
import logging
import math
from collections.abc import AsyncIterator, Callable
from itertools import islice

from bmatch.fleet.connection import Connection
from bmatch_matching.errors import BmatchError, Displaced, FleetError, FleetUnavailable
from bmatch_proto import fleet_pb2 as pb
from bmatch_proto.calls import RETRY_PAUSE_SECONDS
from bmatch_proto.fleet_terms import PROTOCOL
from bmatch_proto.tls import Keys
from bmatch_runtime.background import Background
from bmatch_runtime.loop import now

log = logging.getLogger("bmatch")

LEAVE_SECONDS = 3
OBJECTIONS_AT_ONCE = 50
MAX_REFUSALS = 100  # A refusal may be a proxy's, or a passing one. So many in a row take 10 s, and are believed.
COMPLAINT_SECONDS = 60


class Membership:
    def __init__(
        self, name: str, incarnation: int, connection: Connection, describe: Callable[[], pb.Presence]
    ) -> None:
        self.name, self.incarnation, self.connection = name, incarnation, connection
        self.standing = pb.Standing()
        self.ended: BmatchError | None = None  # Why this process is no longer in the fleet.
        self.crashed = False  # It ended by a fault of ours, and not by the coordinator's word.
        self.background = Background(self._end)  # For all that the member does unasked. An error there ends it.
        self.news = asyncio.Event()  # Set, and replaced, after each heartbeat.
        self.on_standing: Callable[[], object] = lambda: None
        self.objections: dict[str, str] = {}
        self._describe = describe

    def presence(self) -> pb.Presence:
        presence = self._describe()
        presence.node, presence.incarnation, presence.protocol = self.name, self.incarnation, PROTOCOL
        return presence

    async def beat(self, *, wait: bool = False) -> pb.Standing:
        if self.ended:
            raise self.ended
        checksum = self.standing.stamp if wait else 0
        told = {task: self.objections.pop(task) for task in list(islice(self.objections, OBJECTIONS_AT_ONCE))}
        standing: pb.Standing = await self.connection.call(
            "Beat", lambda: pb.BeatRequest(presence=self.presence(), stamp=checksum, objections=told)
        )
        return standing

    def announce(self) -> None:
        news, self.news = self.news, asyncio.Event()
        news.set()

    async def keep_alive(self) -> None:
        """Only this loop replaces the standing, so an old reply never follows a newer one."""
        while True:
            standing = await self._next_standing()
            if self.ended:
                return
            if standing.trouble and not self.standing.trouble:
                log.warning("%s gets no work: %s", self.name, standing.trouble)
            self.standing = standing
            self.on_standing()
            self.announce()

    async def _next_standing(self) -> pb.Standing:
        """Waits for an absent coordinator however long that takes, since the robot may be in the middle of a job."""
        refusals, complain_at = 0, -math.inf
        while True:
            try:
                return await self.beat(wait=True)
            except BmatchError as error:
                refusals = 0 if isinstance(error, FleetUnavailable) else refusals + 1
                if self.ended or isinstance(error, Displaced) or refusals >= MAX_REFUSALS:
                    raise
                if now() > complain_at:
                    complain_at = now() + COMPLAINT_SECONDS
                    log.warning("%s: %s; trying again", self.name, error)
            await asyncio.sleep(RETRY_PAUSE_SECONDS)

    def _end(self, error: BaseException) -> None:
        if isinstance(error, BmatchError):
            self.ended = error
        else:
            self.ended, self.crashed = FleetError(f"{self.name} has stopped working: {error!r}"), True
            self.ended.__cause__ = error
        log.error("%s is out of the fleet: %s", self.name, error, exc_info=error if self.crashed else None)
        self.standing = pb.Standing(jobs=self.standing.jobs)
        self.announce()
        self.on_standing()


@contextlib.asynccontextmanager
async def joined(
    name: str, coordinator: str, keys: Keys | None, patience: float, describe: Callable[[], pb.Presence]
) -> AsyncIterator[Membership]:
    async with contextlib.aclosing(Connection(coordinator, keys, patience, waits_for_disk=True)) as connection:
        admission = await connection.call("Join", pb.JoinRequest(node=name))
        membership = Membership(name, admission.incarnation, connection, describe)
        membership.standing = await membership.beat()
        membership.background.start(membership.keep_alive())
        try:
            yield membership
        finally:
            await membership.background.aclose()
            with contextlib.suppress(BmatchError, TimeoutError):  # Then the lease runs out instead.
                await asyncio.wait_for(connection.call("Leave", membership.presence()), LEAVE_SECONDS)
