"""A task node: the gRPC shell around a `TaskHost`."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import Callable
from functools import partial
from typing import Any

import grpc

from bmatch.cluster.services import Place, load_keys, public_errors
from bmatch.fleet.connection import DEFAULT_ADDRESS
from bmatch.fleet.membership import Membership, joined
from bmatch_matching.errors import InputError, VerificationError
from bmatch_node.fleet.host import TaskHost
from bmatch_node.rpc.server import listening
from bmatch_proto import agent_pb2, fleet_pb2, market_pb2_grpc
from bmatch_proto import market_pb2 as pb
from bmatch_proto.calls import COORDINATOR, RETRY_PAUSE_SECONDS, Call, Refused
from bmatch_proto.fleet_terms import MAX_ROBOTS, OPEN_FILES, ROBOT_PREFIX
from bmatch_proto.streams import Duplex
from bmatch_proto.tls import Keys, SetupError, caller_is, check_exposure, is_loopback, split_address
from bmatch_proto.transport import CALL_TIMEOUT_SECONDS, Dialer, abort, as_seen_from
from bmatch_runtime.background import Background
from bmatch_runtime.files import allow_open_files
from bmatch_runtime.loop import first_of, now

log = logging.getLogger("bmatch")

Context = grpc.aio.ServicerContext[Any, Any]
SERVICE = pb.DESCRIPTOR.services_by_name["Market"].full_name
PATIENCE_SECONDS = 300
TICK_SECONDS = 0.05
MAX_BACKLOG_SECONDS = 1.0
SLICE_SECONDS = 0.02  # A long search lets others be served this often.


async def serve_task_node(
    name: str,
    *,
    coordinator: str = DEFAULT_ADDRESS,
    listen: str = "127.0.0.1:0",
    advertise: str | None = None,
    publish: str | None = None,
    tls: Place | None = None,
    insecure: bool = False,
    ready: Callable[[], object] | None = None,
    stop: asyncio.Event | None = None,
) -> None:
    """Lend this process to a fleet as a home for task agents, until `stop` is set.

    `publish` is for robots that call the coordinator by another address than this node does, and so are outside its
    network: a HOST:PORT, or just a port on the host that they call.
    """

    async def serve() -> None:
        async with contextlib.AsyncExitStack() as stack:
            with public_errors():
                keys = await load_keys(tls)
                check_exposure(listen, keys, insecure)
                outside = {} if publish is None else {"published": _published(publish), "home": coordinator}
                node = await stack.enter_async_context(contextlib.aclosing(TaskNode(name, coordinator, keys)))
                add_to = market_pb2_grpc.add_MarketServicer_to_server
                port = await stack.enter_async_context(listening(SERVICE, add_to, node, listen, keys))
                where: dict[str, Any] = {"address": _own_address(listen, port, advertise, coordinator), **outside}
                membership = await stack.enter_async_context(
                    joined(name, coordinator, keys, PATIENCE_SECONDS, lambda: fleet_pb2.Presence(**where))
                )
            if ready:
                ready()
            await first_of(node.work_for(membership), node.background.failure(), membership.background.failure())

    if name.startswith(ROBOT_PREFIX):
        raise InputError(f"a task node's name cannot begin with {ROBOT_PREFIX!r}")
    if (files := allow_open_files(OPEN_FILES)) < 2 * MAX_ROBOTS:
        log.warning("%s may open only %d files, and needs one for each robot; raise the hard limit", name, files)
    await first_of(serve(), (stop or asyncio.Event()).wait())


class TaskNode:
    """gRPC may cancel a handler at any `await`, so no state changes across one."""

    def __init__(self, name: str, coordinator: str, keys: Keys | None) -> None:
        self.host = TaskHost(name)
        self.background = Background()
        self._home, self._tls = coordinator, keys is not None
        self._peers: dict[str, str] = {}
        self._dialer = Dialer(self._peers, keys, market_pb2_grpc.MarketStub)
        self._coordinator: Duplex | None = None
        self._robots: dict[str, Duplex] = {}
        self._seated = asyncio.Event()  # Set, and replaced, when robots have been seated.
        self._search: asyncio.Task[None] | None = None
        self._tick: asyncio.Handle | None = None

    async def work_for(self, membership: Membership) -> None:
        """Everything is forgotten when the stream from the coordinator ends, and told again on the next."""
        while True:
            stream = Duplex(call := membership.connection.host())
            stream.post(pb.NodeReport(node=pb.NodeAddress(name=membership.name, incarnation=membership.incarnation)))
            self._coordinator = stream
            try:
                await stream.run(self._obey)
            finally:
                call.cancel()
                self._forget()
            await asyncio.sleep(RETRY_PAUSE_SECONDS)

    async def Attend(self, _: object, context: Context) -> None:
        stream = Duplex(context)
        hello = (await stream.first_frame() or pb.Answer()).hello
        if self._tls and not caller_is(context, COORDINATOR if hello.relayed else hello.node):
            await abort(context, grpc.StatusCode.PERMISSION_DENIED, f"the certificate is not for {hello.node!r:.80}")
        id = hello.node.removeprefix(ROBOT_PREFIX)
        deadline = now() + CALL_TIMEOUT_SECONDS  # The robot may hear of this node before this node hears of it.
        while not self.host.connect(id, hello):
            if not await first_of(self._seated.wait(), timeout=deadline - now()):
                await abort(context, grpc.StatusCode.UNAVAILABLE, "the coordinator has not seated this robot")

        def hear(answer: pb.Answer) -> None:
            if self._robots.get(id) is stream:
                self._count(answer)
                self.host.hear(id, answer, now())
                self._advance()

        if earlier := self._robots.get(id):
            earlier.close()
        self._robots[id] = stream
        try:
            self._advance()
            await stream.run(hear)
        except Refused as refusal:
            log.error("robot %r must begin again: %r", id, str(refusal))
        finally:
            if self._robots.get(id) is stream:
                del self._robots[id]
                self.host.disconnect(id)
                self._advance()

    async def Search(self, step: pb.SearchStep, context: Context) -> pb.SearchReply:
        if self._tls and (step.node.startswith(ROBOT_PREFIX) or not caller_is(context, step.node)):
            await abort(context, grpc.StatusCode.PERMISSION_DENIED, f"the certificate is not for {step.node!r:.80}")
        try:
            return self._step(step)
        except Refused as refusal:
            await abort(context, grpc.StatusCode[refusal.fault.name], str(refusal))

    async def Appraise(self, request: agent_pb2.AppraiseRequest, context: Context) -> agent_pb2.Appraisal:
        if self._tls and not caller_is(context, COORDINATOR):
            await abort(context, grpc.StatusCode.PERMISSION_DENIED, "only the coordinator may ask for weights")
        return self.host.appraise(request.agent)

    async def aclose(self) -> None:
        self._forget()
        await self._dialer.close()

    def _obey(self, instruction: pb.Instruction) -> None:
        self._give_up_search()
        if instruction.HasField("search"):
            self._search = self.background.start(self._lead(instruction.search))
            return
        self.host.apply(instruction.changes, now())
        self._advance()
        if instruction.changes.robots:
            seated, self._seated = self._seated, asyncio.Event()
            seated.set()

    async def _lead(self, order: pb.SearchOrder) -> None:
        self._peers.clear()
        self._peers |= {node.name: as_seen_from(self._home, node.address) for node in order.nodes}
        deadline = now() + MAX_BACKLOG_SECONDS
        while self.host.is_backlogged(order) and now() < deadline:
            await asyncio.sleep(TICK_SECONDS / 10)
        rounds, rested_at = self.host.lead(order).run(), now()
        try:
            steps = next(rounds)
            while True:
                replies = await self._take(steps)
                if silent := [node for node, reply in replies.items() if reply is None]:
                    finding = pb.Finding(generation=order.generation, failed=silent[0])
                    break
                if now() > rested_at + SLICE_SECONDS:
                    await asyncio.sleep(0.001)
                    rested_at = now()
                steps = rounds.send(replies)
        except StopIteration as done:
            finding = done.value
        except Exception:  # Or the coordinator would wait for ever.
            log.exception("%s has failed in a search", self.host.name)
            finding = pb.Finding(generation=order.generation, failed=self.host.name)
        self.host.conclude(finding)
        self._advance()

    async def _take(self, steps: dict[str, pb.SearchStep]) -> dict[str, Any]:
        """The peers work while this node does."""
        name = self.host.name
        replies: dict[str, Any] = {}
        calls = {
            node: asyncio.create_task(self._dialer.send(Call(node, "Search", step)))
            for node, step in steps.items()
            if node != name
        }
        try:
            if name in steps:
                if calls:
                    await asyncio.sleep(0)
                replies[name] = self._step(steps[name])
            for node, call in calls.items():
                replies[node] = await call
                self._count(steps[node], replies[node])
        except Refused:  # Another search has overtaken this one.
            replies[name] = None
        finally:
            for call in calls.values():
                call.cancel()
        return replies

    def _step(self, step: pb.SearchStep) -> pb.SearchReply:
        try:
            return self.host.step(step, now())
        except VerificationError as error:
            log.error("%s: %s", self.host.name, error)
            raise Refused(str(error)) from None
        finally:
            if step.kind in (pb.SearchStep.OPEN, pb.SearchStep.OFFER):
                self._advance()

    def _advance(self) -> None:
        host = self.host
        for id in host.take_dismissed():
            if stream := self._robots.pop(id, None):
                stream.close()
        for id, notice in host.notices(now()):
            self._count(notice)
            self._robots[id].post(notice)
        if self._coordinator:
            self._coordinator.post_latest(host.report)
        if host.is_watching and self._tick is None:
            self._tick = self.background.later(TICK_SECONDS, partial(self._watch, now() + 3 * TICK_SECONDS))

    def _watch(self, due_by: float) -> None:
        self._tick = None
        if now() > due_by:  # This process was held up, so answers that came in time may not have been read yet.
            self._tick = self.background.later(TICK_SECONDS, partial(self._watch, float("inf")))
            return
        self.host.tick(now())
        self._advance()

    def _count(self, *frames: Any) -> None:
        self.host.traffic.rpcs += 1
        self.host.traffic.bytes += sum([frame.ByteSize() for frame in frames if frame is not None])

    def _give_up_search(self) -> None:
        if self._search:
            self._search.cancel()
            self._search = None

    def _forget(self) -> None:
        self._give_up_search()
        for stream in self._robots.values():
            stream.close()
        self._robots, self._coordinator, self.host = {}, None, TaskHost(self.host.name)


def _published(publish: str) -> str:
    address = publish if ":" in publish else f"0.0.0.0:{publish}"
    with contextlib.suppress(SetupError):
        if split_address(address)[1]:
            return address
    raise InputError(f"publish: expected PORT or HOST:PORT, not {publish!r}")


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
