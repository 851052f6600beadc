"""The gRPC shell of a fleet's coordinator: it serves the dispatcher, keeps the time, and drives the planner."""

import asyncio
import contextlib
import functools
import time
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import Any

import grpc
import msgspec

from bmatch_coordinator.activation import driver
from bmatch_coordinator.fleet.monitor import FleetMonitor
from bmatch_coordinator.fleet.planner import Planner
from bmatch_matching.errors import FleetError, FleetUnavailable, InputError, JobRevoked
from bmatch_proto import fleet_pb2 as pb
from bmatch_proto.tls import caller_is
from bmatch_proto.transport import Dialer
from bmatch_runtime.database import StorageError

Context = grpc.aio.ServicerContext[Any, Any]
Handler = Callable[["FleetService", Any], Awaitable[Any]]

TICK_SECONDS = 0.1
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
            await context.abort(_CODES[type(error)], str(error))
        finally:
            service.wake()

    return serve


class FleetService:
    def __init__(self, planner: Planner, dialer: Dialer, tls: bool) -> None:
        self.tls = tls
        self.monitor = FleetMonitor(planner, dialer, self.wake)
        self._planner = planner
        self._dispatcher = planner.dispatcher
        self._dialer = dialer
        self._work = asyncio.Event()
        self._waiters: dict[asyncio.Future[None], Callable[[], object]] = {}
        self._history = deque([(0.0, 0)], maxlen=10_000)  # The dispatcher's count of changes over time.

    async def run(self) -> None:
        async with asyncio.TaskGroup() as group:
            group.create_task(self._keep_time())
            group.create_task(self._plan())

    def wake(self) -> None:
        if self._dispatcher.changes != self._history[-1][1]:
            self._history.append((time.monotonic(), self._dispatcher.changes))
            self._work.set()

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
        self.wake()
        asked_at = time.monotonic() - request.waited_ms / 1000
        wanted = next((changes for at, changes in reversed(self._history) if at <= asked_at), self._history[0][1])
        await self._until(lambda: self._planner.certified.changes >= max(wanted, 1), MAX_WAIT_SECONDS)
        if self._planner.result is None or self._planner.certified.changes < wanted:
            status = self.monitor.status()
            raise FleetUnavailable(f"no plan yet: {', '.join([status['stage'], *status['unreachable']])}")
        return pb.Document(text=self._planner.result.to_json())

    @_rpc
    async def Explain(self, request: pb.ExplainRequest) -> pb.Document:
        other = request.other if request.HasField("other") else None
        return pb.Document(text=str(await self.monitor.explain(request.agent, other)))

    @_rpc
    async def Beat(self, request: pb.BeatRequest) -> pb.Standing:
        member = self._dispatcher.members.hear(request.presence, time.monotonic())
        self.wake()
        seconds = min(self._dispatcher.members.lease / BEATS_PER_LEASE, MAX_WAIT_SECONDS)
        await self._until(lambda: self._dispatcher.standing(member).stamp != request.stamp, seconds)
        return self._dispatcher.standing(member)

    @_rpc
    async def Start(self, request: pb.StartRequest) -> pb.StartReply:
        return self._dispatcher.start(request, time.monotonic())

    @_rpc
    async def Finish(self, request: pb.FinishRequest) -> pb.Nothing:
        self._dispatcher.finish(request, time.monotonic())
        return pb.Nothing()

    @_rpc
    async def Leave(self, request: pb.Presence) -> pb.Nothing:
        self._dispatcher.members.leave(request)
        self.wake()
        planner = self._planner
        await self._until(lambda: request.node not in planner.certified.seats or not planner.due, MAX_WAIT_SECONDS)
        return pb.Nothing()

    async def _until(self, condition: Callable[[], object], seconds: float) -> None:
        """Conditions are looked at again after each plan."""
        if condition():
            return
        waiter = asyncio.get_running_loop().create_future()
        self._waiters[waiter] = condition
        try:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(waiter, seconds)
        finally:
            del self._waiters[waiter]

    async def _plan(self) -> None:
        planner = self._planner
        while True:
            self._work.clear()
            if not planner.due:
                await self._work.wait()
                continue
            began = time.perf_counter()
            if await driver.drive(self._dialer, planner.generation()) and planner.result:
                stats = replace(planner.result.stats, seconds=round(time.perf_counter() - began, 6))
                planner.result = replace(planner.result, stats=stats)
            for waiter, condition in self._waiters.items():
                if not waiter.done() and condition():
                    waiter.set_result(None)
            await asyncio.sleep(0)

    async def _keep_time(self) -> None:
        while True:
            before = time.monotonic()
            await asyncio.sleep(TICK_SECONDS)
            now = time.monotonic()
            # If this process was held up, the others' heartbeats were too.
            self._dispatcher.members.excuse(max(0, now - before - 2 * TICK_SECONDS))
            self._dispatcher.tick(now, self._planner.tracker)
            self.wake()
