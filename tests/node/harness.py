"""Both ends of a socket, for tests that play the coordinator or a peer by hand."""

import asyncio
import contextlib
from collections import defaultdict
from dataclasses import dataclass

import grpc

from bmatch_proto import agent_pb2 as pb
from bmatch_proto.agent_pb2_grpc import AgentStub, add_AgentServicer_to_server
from bmatch_proto.calls import COORDINATOR, MAX_WAIT_MS, market_token
from bmatch_proto.transport import new_server, open_channel

PATIENCE_SECONDS = 30


class Client:
    """A raw stub for one node, and the coordinator's calls on it."""

    def __init__(self, channel, market):
        self.channel = channel
        self.stub = AgentStub(channel)
        self.market = market
        self.incarnation = 0

    def header(self, node=COORDINATOR, incarnation=1):
        return pb.Header(market=self.market, node=node, incarnation=incarnation, receiver_incarnation=self.incarnation)

    async def activate(self, *turns, wait=True):
        """Each turn is (agent, draw). With `wait`, the node is idle on return."""
        request = pb.ActivateRequest(
            header=self.header(),
            turns=[pb.Turn(agent=agent, draw=draw) for agent, draw in turns],
            wait_ms=MAX_WAIT_MS if wait else 0,
        )
        report = await self.stub.Activate(request, timeout=PATIENCE_SECONDS)
        assert report.idle or not wait
        return report

    async def inspect(self):
        return await self.stub.Inspect(pb.InspectRequest(header=self.header()), timeout=PATIENCE_SECONDS)

    async def view(self, agent):
        return views(await self.inspect())[agent]


def views(snapshot):
    """Each agent in the form of the reference's `State.view`."""
    return {
        state.agent: ({contract.partner: contract.share for contract in state.contracts}, list(state.free))
        for state in snapshot.agents
    }


@contextlib.asynccontextmanager
async def connect(address, config, policy):
    async with open_channel(address) as channel:
        client = Client(channel, market_token(config.market, policy))
        client.incarnation = (await client.inspect()).incarnation
        yield client


@dataclass
class HeldCall:
    request: object
    reply: asyncio.Future

    def answer(self, reply):
        self.reply.set_result(reply)

    def fail(self):
        self.reply.set_result(None)


class ScriptedPeer:
    """A server that holds every call until the test answers it."""

    def __init__(self):
        self.address = None
        self._calls = defaultdict(asyncio.Queue)

    async def next(self, method):
        return await asyncio.wait_for(self._calls[method].get(), PATIENCE_SECONDS)

    def __getattr__(self, method):
        async def hold(request, context):
            call = HeldCall(request, asyncio.get_running_loop().create_future())
            self._calls[method].put_nowait(call)
            reply = await call.reply
            if reply is None:
                await context.abort(grpc.StatusCode.UNAVAILABLE, "lost")
            return reply

        return hold


@contextlib.asynccontextmanager
async def scripted_peer():
    peer, server = ScriptedPeer(), new_server()
    add_AgentServicer_to_server(peer, server)
    peer.address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    await server.start()
    try:
        yield peer
    finally:
        await server.stop(grace=None)
