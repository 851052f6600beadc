"""One agent that keeps the protocol, written from agent.proto alone. A subclass plants a fault in it."""

import asyncio
import contextlib
import time

import grpc

from bmatch_proto import agent_pb2 as pb
from bmatch_proto import agent_pb2_grpc as rpc


class Agent(rpc.AgentServicer):
    """It acts only inside Activate, keeps no state across a restart, and expects its peers not to restart."""

    def __init__(self, config, policy):
        (own,) = config.agents
        self.name, self.market, self.number = config.name, f"{config.market}:{policy}", own.agent
        self.auction = policy == "auction"
        self.grid = config.grid if self.auction else 1
        self.weights = {peer: weight * self.grid for peer, weight in zip(own.neighbours, own.weights, strict=True)}
        self.home = {number: peer for peer in config.peers for number in peer.agents}
        self.free = [0] * own.capacity
        self.slack = self.top = max(self.weights.values(), default=0)
        self.contracts, self.marks, self.incarnations, self.stubs = {}, {}, {}, {}
        self.outbox, self.touched = [], set()
        self.incarnation, self.version, self.counter, self.epoch = time.time_ns() // 1000, 1, 0, 0
        self.pending = None
        self.acting = asyncio.Lock()

    @contextlib.asynccontextmanager
    async def serving(self, address):
        server = grpc.aio.server()
        rpc.add_AgentServicer_to_server(self, server)
        server.add_insecure_port(address)
        await server.start()
        async with contextlib.AsyncExitStack() as stack:
            for peer in self.home.values():
                channel = grpc.aio.insecure_channel(peer.address, options=[("grpc.enable_http_proxy", 0)])
                self.stubs[peer.name] = rpc.AgentStub(await stack.enter_async_context(channel))
            stack.push_async_callback(server.stop, 0)
            yield self

    # Copies and contracts.

    def quote(self):
        return min(self.free or [each.share for each in self.contracts.values()] or [2**61])

    def decide(self, offer):
        if offer.proposer in self.contracts:
            return pb.PARTNER
        if self.pending:
            return pb.BUSY
        return pb.STALE if offer.share < self.quote() + offer.margin else pb.ACCEPTED

    def sign(self, partner, contract, share):
        if not self.free:
            self.drop(min(self.contracts, key=lambda peer: (self.contracts[peer].share, peer)))
        self.free.remove(min(self.free))
        self.contracts[partner] = pb.Contract(partner=partner, id=contract, share=share, weight=self.weights[partner])
        self.version += 1

    def drop(self, partner):
        self.outbox.append(pb.Cancellation(sender=self.number, receiver=partner, contract=self.contracts[partner].id))
        self.release(partner)

    def release(self, partner):
        self.free.append(self.quote() if self.auction else self.contracts[partner].share)
        del self.contracts[partner]
        self.slack, self.version = self.top, self.version + 1

    def holds(self, partner, contract):
        return partner in self.contracts and self.contracts[partner].id == contract

    def is_new(self, contract):
        mark, seen = self.marks.get(contract.proposer, (0, 0)), (contract.incarnation, contract.counter)
        self.marks[contract.proposer] = max(mark, seen)
        return seen > mark

    def quotes(self):
        return pb.QuoteReply(
            incarnation=self.incarnation, version=self.version, agents=[self.number], aspirations=[self.quote()]
        )

    def states(self):
        return [pb.AgentState(agent=self.number, contracts=self.contracts.values(), free=sorted(self.free))]

    # The five RPCs.

    async def GetMinAspiration(self, request, context):
        return self.quotes()

    async def Propose(self, request, context):
        outcomes = []
        for offer in request.proposals:
            made_in = request.header.incarnation
            contract = pb.ContractId(proposer=offer.proposer, incarnation=made_in, counter=offer.counter)
            if not self.is_new(contract):
                outcomes.append(pb.ACCEPTED if self.holds(offer.proposer, contract) else pb.CLOSED)
                continue
            current = request.header.receiver_incarnation == self.incarnation
            outcomes.append(self.decide(offer) if current else pb.WRONG_INCARNATION)
            if outcomes[-1] == pb.ACCEPTED:
                self.sign(offer.proposer, contract, offer.share)
        return pb.ProposeReply(outcomes=outcomes, quotes=self.quotes())

    async def Break(self, request, context):
        for each in request.breaks:
            if each.contract.proposer == each.sender:
                self.is_new(each.contract)
            if self.holds(each.sender, each.contract):
                self.release(each.sender)
            elif self.pending == each.contract:
                self.pending = None
        return pb.BreakReply(incarnation=self.incarnation)

    async def Activate(self, request, context):
        async with self.acting:
            self.epoch = max(self.epoch, request.phase.epoch)
            for each in request.repairs:
                if self.holds(each.receiver, each.contract):
                    self.drop(each.receiver)
            with contextlib.suppress(grpc.aio.AioRpcError):
                await self.send_breaks()
                await self.act(request)
                await self.send_breaks()
        demand = {"tasks" if self.number % 2 else "robots": pb.Demand(needy=any(self.free), slack=self.slack)}
        touched, self.touched = self.touched, set()
        idle = not self.outbox
        return pb.Report(
            incarnation=self.incarnation, version=self.version, epoch=self.epoch, idle=idle, touched=touched, **demand
        )

    async def Inspect(self, request, context):
        check, stable = request.check, request.HasField("check")
        if stable and self.number % 2 == 0:
            mine = (self.quote() + check.shift) // self.grid
            theirs = dict(zip(check.tasks, check.aspirations, strict=True))
            stable = all(mine + theirs.get(task, 0) >= self.weights[task] // self.grid for task in self.strangers())
            self.slack = self.slack if stable else self.top
        settled = not (self.pending or self.outbox)
        return pb.Snapshot(
            incarnation=self.incarnation, version=self.version, settled=settled, agents=self.states(), stable=stable
        )

    # Acting.

    def strangers(self):
        return [peer for peer in self.weights if peer not in self.contracts]

    async def act(self, request):
        for turn in request.turns if self.weights else ():
            await self.take_turn(sorted(self.weights)[turn.draw % len(self.weights)])
        phase = request.phase
        if phase.epoch and phase.side == self.number % 2:
            while (any(self.free) or self.slack > phase.epsilon) and await self.bid(phase.epsilon):
                await self.send_breaks()

    async def take_turn(self, peer):
        theirs = await self.ask(peer)
        if peer in self.contracts:
            return
        if self.quote() + theirs < self.weights[peer]:
            await self.offer(peer, keep=self.weights[peer] - theirs, margin=0)
        elif any(self.free):
            self.free[self.free.index(min(filter(None, self.free)))] -= 1
            self.version += 1

    async def bid(self, epsilon):
        """One step. Whether another may follow."""
        gains = sorted([(self.weights[peer] - await self.ask(peer), peer) for peer in self.strangers()], reverse=True)
        best = [each for each in gains if each[0] > 0][: len(self.free) + 1]
        if self.contracts and len(best) > len(self.free):
            worst = min(self.contracts.values(), key=lambda each: each.share)
            if best[-1][0] > worst.share + epsilon:
                self.drop(worst.partner)
                return True
        runner_up = best.pop()[0] if len(best) > len(self.free) else 0
        keep = max(min(runner_up, best[-1][0] - epsilon), 0) if best else 0
        if any(level != keep for level in self.free):
            self.free, self.version = [keep] * len(self.free), self.version + 1
        self.slack = max(runner_up - self.quote(), 0)
        for _, peer in best:
            await self.offer(peer, keep, epsilon if keep else 1)
        return False

    async def ask(self, peer):
        reply = await self.call(peer, "GetMinAspiration", pb.QuoteRequest(agents=[peer]))
        self.incarnations[self.home[peer].name] = reply.incarnation
        return reply.aspirations[0]

    async def offer(self, peer, keep, margin):
        self.counter, self.version = self.counter + 1, self.version + 1
        contract = pb.ContractId(proposer=self.number, incarnation=self.incarnation, counter=self.counter)
        share = self.weights[peer] - keep
        offer = pb.Proposal(proposer=self.number, receiver=peer, counter=self.counter, share=share, margin=margin)
        self.pending, slack, self.slack = contract, self.slack, self.top
        try:
            reply = await self.call(peer, "Propose", pb.ProposeRequest(proposals=[offer]))
            if self.pending and reply.outcomes[0] == pb.ACCEPTED:
                self.sign(peer, contract, keep)
                self.slack = slack
        except grpc.aio.AioRpcError:
            self.outbox.append(pb.Cancellation(sender=self.number, receiver=peer, contract=contract))
        finally:
            self.pending = None

    async def send_breaks(self):
        for _ in range(len(self.outbox)):  # More may come meanwhile, and Activate must return.
            await self.call(self.outbox[0].receiver, "Break", pb.BreakRequest(breaks=self.outbox[:1]))
            del self.outbox[0]

    async def call(self, peer, method, request):
        node = self.home[peer].name
        known = self.incarnations.get(node, 0)
        header = pb.Header(market=self.market, node=self.name, incarnation=self.incarnation, receiver_incarnation=known)
        request.header.CopyFrom(header)
        self.touched.add(node)
        return await getattr(self.stubs[node], method)(request, timeout=5)
