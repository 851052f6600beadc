"""A robot's streams to the task nodes. It only dials out, so it works from behind NAT or a firewall."""

import asyncio
import logging
from collections.abc import Callable, Iterable

import grpc

from bmatch_node.fleet.robot import RobotAgent
from bmatch_proto import market_pb2 as pb
from bmatch_proto.calls import RETRY_PAUSE_SECONDS
from bmatch_proto.market_pb2_grpc import MarketStub
from bmatch_proto.streams import Duplex
from bmatch_proto.tls import Keys
from bmatch_proto.transport import ROUTINE, as_seen_from, open_channel
from bmatch_runtime.background import Background

log = logging.getLogger("bmatch")

MAX_PAUSE_SECONDS = 1.0


class Attendance:
    def __init__(
        self,
        agent: RobotAgent,
        who: pb.Hello,
        home: str,
        keys: Keys | None,
        on_notice: Callable[[bool], object],
        background: Background,
    ) -> None:
        """`home` is the coordinator's address. `on_notice` is told if contracts were signed, and owes a `flush`."""
        self._agent, self._who, self._home, self._keys, self._on_notice = agent, who, home, keys, on_notice
        self._attending: dict[tuple[str, str, int], asyncio.Task[None]] = {}
        self._background = background
        self._streams: dict[str, Duplex] = {}

    def follow(self, nodes: Iterable[pb.NodeAddress]) -> None:
        wanted = dict.fromkeys((node.name, self._way_to(node), node.incarnation) for node in nodes)
        for node in [node for node in self._attending if node not in wanted]:
            self._attending.pop(node).cancel()
            self._streams.pop(node[0], None)
            self._agent.rows.pop(node[0], None)
            self._on_notice(False)  # A pass may have been waiting only for that node's tasks.
        for node in wanted:
            if node not in self._attending:
                self._attending[node] = self._background.start(self._attend(node[0], node[1]))

    def flush(self) -> bool:
        """Send what the agent has to say. Returns whether that has begun another revaluation."""
        answers, begun = self._agent.answers(self._streams)
        for node, answer in answers.items():
            self._streams[node].post(answer)
        return begun

    def close(self) -> None:
        self.follow(())

    def _way_to(self, node: pb.NodeAddress) -> str:
        outside = node.published and node.home != self._home
        return as_seen_from(self._home, node.published if outside else node.address)

    async def _attend(self, node: str, address: str) -> None:
        pause, complaint = RETRY_PAUSE_SECONDS, None
        while True:
            async with open_channel(address, node, self._keys) as channel:
                stream = Duplex(MarketStub(channel).Attend())
                if await self._use(node, stream):
                    pause = RETRY_PAUSE_SECONDS
            error = stream.error
            if isinstance(error, grpc.aio.AioRpcError) and error.code() not in ROUTINE and complaint != error.details():
                complaint = error.details()
                log.warning("%s refused %s: %r", node, self._who.node, complaint)
            await asyncio.sleep(pause)
            pause = min(2 * pause, MAX_PAUSE_SECONDS)

    async def _use(self, node: str, stream: Duplex) -> bool:
        """Returns when the stream ends: whether anything came down it."""
        heard = False

        def hear(notice: pb.Notice) -> None:
            nonlocal heard
            if self._streams.get(node) is stream:
                heard = True
                self._on_notice(self._agent.hear(node, notice))

        hello = self._agent.connect(node)
        hello.MergeFrom(self._who)
        stream.post(pb.Answer(hello=hello))
        self._streams[node] = stream
        try:
            await stream.run(hear)
        except Exception:  # A new stream starts both ends afresh.
            log.exception("%s cannot follow %r, and begins again", self._who.node, node)
        finally:
            if self._streams.get(node) is stream:
                del self._streams[node]
                self._agent.connect(node)  # Nothing more is valued for a stream that has ended.
                self._on_notice(False)
        return heard
