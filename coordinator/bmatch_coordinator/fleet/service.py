"""The gRPC shell of a fleet's coordinator: it serves the dispatcher, keeps the time, and drives the planner."""

import asyncio
import contextlib
import functools
import logging
import math
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Any

import grpc
import msgspec

from bmatch_coordinator.fleet.monitor import FleetMonitor
from bmatch_coordinator.fleet.placement import NodeLink
from bmatch_coordinator.fleet.planner import Planner
from bmatch_matching.errors import FleetError, FleetUnavailable, InputError, JobRevoked, VerificationError
from bmatch_proto import fleet_pb2 as pb
from bmatch_proto.market_pb2 import NodeReport
from bmatch_proto.streams import Duplex
from bmatch_proto.tls import Keys, caller_is
from bmatch_proto.transport import abort
from bmatch_runtime.database import StorageError
from bmatch_runtime.loop import now

Context = grpc.aio.ServicerContext[Any, Any]
Handler = Callable[["FleetService", Any], Awaitable[Any]]

log = logging.getLogger("bmatch")

TICK_SECONDS = 0.1
MAX_NAMED = 3
BEATS_PER_LEASE = 4
MAX_WAIT_SECONDS = 2.0
_CODES = {
    InputError: grpc.StatusCode.INVALID_ARGUMENT,
    JobRevoked: grpc.StatusCode.ABORTED,
    FleetUnavailable: grpc.StatusCode.UNAVAILABLE,
    StorageError: grpc.StatusCode.UNAVAILABLE,
    FleetError: grpc.StatusCode.FAILED_PRECONDITION,
}
_encode = msgspec.json.Encoder(decimal_format="number").encode


def _rpc(handler: Handler) -> Callable[["FleetService", Any, Context], Awaitable[Any]]:
    @functools.wraps(handler)
    async def serve(service: "FleetService", request: Any, context: Context) -> Any:
        presence = request if isinstance(request, pb.Presence) else getattr(request, "presence", None)
        if service.tls and presence is not None and not caller_is(context, presence.node):
            await context.abort(grpc.StatusCode.PERMISSION_DENIED, f"the certificate is not for {presence.node!r:.80}")
        try:
            return await handler(service, request)
        except tuple(_CODES) as error:
            await abort(context, _CODES[type(error)], str(error))
        finally:
            service.wake()

    return serve


class FleetService:
    def __init__(self, planner: Planner, keys: Keys | None, on_members: Callable[[], object]) -> None:
        """`on_members` is called when a member or a task node has come or gone, or has new values."""
        self.tls = keys is not None
        self.monitor = FleetMonitor(planner, keys, self.wake)
        self.planner = planner
        self._dispatcher = planner.dispatcher
        self._on_members = on_members
        self._members_seen: object = None
        self._alarm: asyncio.Handle | None = None
        self._streams: dict[NodeLink, Duplex] = {}
        self._waiters: dict[str | None, dict[asyncio.Future[None], Callable[[], object]]] = {}
        self._history = deque([(-math.inf, 0)], maxlen=10_000)  # The dispatcher's count of changes over time.

    async def run(self) -> None:
        """Keep the time."""
        while True:
            self.wake()
            before = now()
            await asyncio.sleep(TICK_SECONDS)
            # If this process was held up, the others' heartbeats were too.
            self._dispatcher.members.excuse(max(0, now() - before - 2 * TICK_SECONDS))
            self._dispatcher.tick(now())
            self.planner.tick(now())

    def wake(self) -> None:
        """Follow up on whatever has happened."""
        planner, dispatcher = self.planner, self._dispatcher
        for link, instruction in planner.advance(now()):
            self._streams[link].post(instruction)
        if self._alarm is None and planner.due_at > now():
            self._alarm = asyncio.get_running_loop().call_at(planner.due_at, self._ring)
        while planner.nodes.dismissed:
            if stream := self._streams.get(planner.nodes.dismissed.pop()):
                stream.close()
        if dispatcher.changes != self._history[-1][1]:
            self._history.append((now(), dispatcher.changes))
        news, dispatcher.news = dispatcher.news, {}
        for robot in (None, *news):
            for waiter, condition in self._waiters.get(robot, {}).items():
                if not waiter.done() and condition():
                    waiter.set_result(None)
        if (members := (dispatcher.members.changes, dispatcher.nodes)) != self._members_seen:
            self._members_seen = members
            self._on_members()

    async def Host(self, _: object, context: Context) -> None:
        stream = Duplex(context)
        hello = await stream.first_frame() or NodeReport()
        if self.tls and not caller_is(context, hello.node.name):
            await abort(
                context, grpc.StatusCode.PERMISSION_DENIED, f"the certificate is not for {hello.node.name!r:.80}"
            )
        try:
            link = self.planner.nodes.attach(hello.node)
        except FleetError as error:
            await abort(context, grpc.StatusCode.UNAVAILABLE, str(error))

        def hear(report: NodeReport) -> None:
            self.planner.hear(link, report, now())
            self.wake()

        self._streams[link] = stream
        try:
            self.wake()
            await stream.run(hear)
        except VerificationError as error:
            log.error("%r has found a false plan, and must begin again: %s", link.node.name, error)
        finally:
            self.planner.nodes.detach(link)
            del self._streams[link]
            self.wake()

    @_rpc
    async def Submit(self, request: pb.SubmitRequest) -> pb.TaskStatus:
        self._dispatcher.submit(request.id, request.capacity, request.data, request.attempts)
        return pb.TaskStatus(**self.monitor.task(request.id))

    @_rpc
    async def Cancel(self, request: pb.TaskRequest) -> pb.TaskStatus:
        self._dispatcher.cancel(request.id)
        return pb.TaskStatus(**self.monitor.task(request.id))

    @_rpc
    async def Reassign(self, request: pb.TaskRequest) -> pb.TaskStatus:
        self._dispatcher.reassign(request.id)
        return pb.TaskStatus(**self.monitor.task(request.id))

    @_rpc
    async def GetTask(self, request: pb.TaskRequest) -> pb.TaskStatus:
        return pb.TaskStatus(**self.monitor.task(request.id))

    @_rpc
    async def Drain(self, request: pb.DrainRequest) -> pb.Nothing:
        self._dispatcher.drain(request.robot, request.drained)
        return pb.Nothing()

    @_rpc
    async def GetStatus(self, request: pb.Nothing) -> pb.Document:
        return pb.Document(text=_encode(self.monitor.overview()).decode())

    @_rpc
    async def GetPlan(self, request: pb.PlanRequest) -> pb.Document:
        self.planner.pacing.hurry()
        self.wake()
        planner, asked_at = self.planner, now() - request.waited_ms / 1000
        wanted = next((changes for at, changes in reversed(self._history) if at <= asked_at), self._history[0][1])
        await self._until(lambda: planner.complete and planner.complete.covers >= wanted, MAX_WAIT_SECONDS)
        if planner.complete is None or planner.complete.covers < wanted:
            aside = [f"robot {id!r} is set aside, as {reason}" for id, reason in planner.set_aside().items()]
            causes = aside[:MAX_NAMED] + [f"so are {len(aside) - MAX_NAMED} more"] * (len(aside) > MAX_NAMED)
            raise FleetUnavailable(f"no plan yet: {'; '.join(causes) or self.monitor.status()['stage']}")
        return pb.Document(text=planner.complete.result.to_json())

    @_rpc
    async def Explain(self, request: pb.ExplainRequest) -> pb.Document:
        other = request.other if request.HasField("other") else None
        return pb.Document(text=str(await self.monitor.explain(request.agent, other)))

    @_rpc
    async def Beat(self, request: pb.BeatRequest) -> pb.Standing:
        member = self._dispatcher.members.hear(request.presence, now())
        self.wake()
        seconds = min(self._dispatcher.members.lease / BEATS_PER_LEASE, MAX_WAIT_SECONDS)
        await self._until(
            lambda: self._dispatcher.standing(member).stamp != request.stamp, seconds, member.robot or member.node
        )
        return self._dispatcher.standing(member)

    @_rpc
    async def Start(self, request: pb.StartRequest) -> pb.StartReply:
        return self._dispatcher.start(request, now())

    @_rpc
    async def Finish(self, request: pb.FinishRequest) -> pb.Nothing:
        self._dispatcher.finish(request, now())
        return pb.Nothing()

    @_rpc
    async def Leave(self, request: pb.Presence) -> pb.Nothing:
        self._dispatcher.members.leave(request)
        self.wake()
        planner, wanted = self.planner, self._dispatcher.changes

        def is_gone() -> bool:
            return not planner.nodes.links or (planner.latest is not None and planner.latest.stamp >= wanted)

        await self._until(is_gone, MAX_WAIT_SECONDS)
        return pb.Nothing()

    def _ring(self) -> None:
        self._alarm = None
        self.wake()

    async def _until(self, condition: Callable[[], object], seconds: float, robot: str | None = None) -> None:
        """The condition is looked at again after every event, or only after news for `robot`."""
        if condition():
            return
        waiter, waiters = asyncio.get_running_loop().create_future(), self._waiters.setdefault(robot, {})
        waiters[waiter] = condition
        try:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(waiter, seconds)
        finally:
            del waiters[waiter]
            if not waiters:
                del self._waiters[robot]
