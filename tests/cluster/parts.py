"""A cluster whose parts are served one by one, in this process, on real sockets."""

import asyncio
import contextlib

import aiohttp

import bmatch
from bmatch.cluster.configs import config_files
from bmatch.cluster.placement import place
from bmatch.cluster.processes import loopback_addresses
from bmatch_matching.reductions.market import Market
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.agent_pb2_grpc import AgentStub
from bmatch_proto.calls import market_token
from bmatch_proto.transport import open_channel

PROBLEM = bmatch.Problem.from_matrix([[4, 2], [3, 3]], robot_capacity=[2, 1], task_capacity=[2, 1])
TOTAL = 9


class Parts:
    """A node for each agent. By default robots are on node-1 and node-2, tasks on node-3 and node-4."""

    def __init__(self, folder, stack, problem=PROBLEM):
        self.folder, self._stack, self._running = folder, stack, {}
        *addresses, self.http = stack.enter_context(loopback_addresses(len(problem.robots) + len(problem.tasks) + 1))
        self.configs, self.roster = place(problem, Market.of(problem), addresses)
        self.addresses = {node.name: node.address for node in self.roster.nodes}
        for name, text in config_files(self.configs, self.roster).items():
            (folder / name).write_text(text)
        self.results = []

    def start(self, name, **options):
        stop = asyncio.Event()
        if name == "coordinator":
            roster = self.folder / "roster.json"
            part = bmatch.serve_coordinator(roster, http=self.http, certified=self.results.append, stop=stop, **options)
        else:
            part = bmatch.serve_node(self.folder / f"{name}.json", listen=self.addresses[name], stop=stop, **options)
        self._running[name] = (stop, asyncio.create_task(part))
        self._stack.push_async_callback(self.stop, name)

    async def stop(self, name):
        if name in self._running:
            stop, task = self._running.pop(name)
            stop.set()
            return await task

    def header(self, node, **fields):
        return pb.Header(market=market_token(self.roster.market, "auction"), node=node, **fields)

    async def stub(self, name, keys=None):
        return AgentStub(await self._stack.enter_async_context(open_channel(self.addresses[name], name, keys)))

    async def healthy(self, name):
        async with asyncio.timeout(30), open_channel(self.addresses[name]) as channel:
            await channel.channel_ready()

    async def inspect(self, name, keys=None):
        request = pb.InspectRequest(header=self.header("coordinator"))
        return await (await self.stub(name, keys)).Inspect(request, wait_for_ready=True, timeout=30)

    async def get(self, path, until=lambda status, text: True):
        async with asyncio.timeout(60), aiohttp.ClientSession() as session:
            while True:
                with contextlib.suppress(aiohttp.ClientError):
                    async with session.get(f"http://{self.http}{path}") as response:
                        if until(response.status, text := await response.text()):
                            return response.status, text
                await asyncio.sleep(0.02)
