"""The agents of one node and the post between them: a state machine, like the agents themselves.

Whoever drives it must, after every request served and every answer passed in:

1. call `work`, again and again while `has_work`;
2. store `take_changed()`, if there is storage, before any reply or call leaves;
3. send the calls that `work` returned, and pass exactly one answer for each to `answered`,
   pausing before it reports a failure, because a Break is sent again at once.
"""

from collections import deque
from typing import Any

import numpy as np

from bmatch_node.agents.agent import Agent, Break, Proposal
from bmatch_node.agents.auction import Bidder
from bmatch_node.agents.proposals import ProposingAgent
from bmatch_node.hosting.link import Link
from bmatch_node.hosting.wire import decode_break, decode_proposals
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.calls import MAX_AMOUNT, Call, Policy, market_token
from bmatch_proto.config_pb2 import NodeConfig

BIDS_PER_SLICE = 128  # Between slices the driver gets to serve requests and send calls.


class Host:
    def __init__(self, config: NodeConfig, policy: Policy, incarnation: int) -> None:
        self.name = config.name
        self.policy = policy
        self.market = market_token(config.market, policy)
        self.grid = config.grid if policy == "auction" else 1
        self.incarnation = incarnation
        self.version = 0
        self.phase: pb.Phase | None = None

        kind = Bidder if policy == "auction" else ProposingAgent
        self.agents: dict[int, Agent] = {
            each.agent: kind(
                each.agent,
                incarnation,
                each.capacity,
                np.array(each.neighbours, dtype=np.int64),
                np.array(each.weights, dtype=np.int64) * self.grid,
            )
            for each in config.agents
        }
        self.links = {peer.name: Link(peer.name, set(peer.agents)) for peer in config.peers}
        self.home = {number: self.links[peer.name] for peer in config.peers for number in peer.agents}

        size = max([*self.agents, *self.home, 0]) + 1
        self.quotes = np.zeros(size, dtype=np.int64)  # By agent number: exact for ours, last heard for others.
        self.versions = np.zeros(size, dtype=np.int64)  # When each of our agents last changed.
        self._sources = [self._links_to_neighbours(side) for side in (pb.ROBOTS, pb.TASKS)]

        self.touched: set[str] = set()
        self.unreported: set[int] = set()
        self.activations = self.rpcs = self.bytes = self.messages = 0
        self._changed: set[int] = set()
        self._ready: dict[int, None] = {}  # Bidders in line, as an ordered set.
        self._quoted_epoch = 0
        self._local: deque[Proposal | Break] = deque()
        self._due: dict[str, Link] = {}  # Links that may have something to send.
        for agent in self.agents.values():
            self.settle(agent)

    @property
    def has_work(self) -> bool:
        return bool(self._ready) and self.phase is not None and self._quoted_epoch == self.phase.epoch

    @property
    def idle(self) -> bool:
        return not (self._ready or self._due or any(link.out and not link.down for link in self.links.values()))

    def take_changed(self) -> list[Agent]:
        changed, self._changed = self._changed, set()
        return [self.agents[number] for number in changed]

    def work(self) -> list[Call]:
        """Let a slice of the waiting agents bid, and return the calls to send."""
        self._deliver()
        if self._ready and self.phase is not None and self._have_quotes(self.phase):
            epsilon = self.phase.epsilon
            for _ in range(BIDS_PER_SLICE):
                if not self._ready:
                    break
                agent = self.agents[self._ready.popitem()[0]]
                if isinstance(agent, Bidder) and agent.wants_to_bid(epsilon):
                    self.activations += 1
                    agent.bid(self.quotes, epsilon)
                    self.settle(agent, wake=False)
                    self._deliver()
        if not self._due:
            return []
        due, self._due = self._due, {}
        header = pb.Header(market=self.market, node=self.name, incarnation=self.incarnation)
        return [call for link in due.values() for call in link.calls(header, self.phase)]

    def settle(self, agent: Agent, *, wake: bool = True) -> None:
        """Follow up on an event at `agent`: note its change, post its mail, and put it in line to bid."""
        number = agent.number
        self.unreported.add(number)
        if agent.changed:
            agent.changed = False
            self.version += 1
            self.versions[number] = self.version
            self.quotes[number] = agent.quote()
            self._changed.add(number)
        if agent.mail:
            for message in agent.mail:
                self._post(message)
            agent.mail.clear()
        if wake:
            self.wake(agent)

    def wake(self, agent: Agent) -> None:
        phase = self.phase
        if phase and agent.number % 2 == phase.side and (agent.slack > phase.epsilon or agent.needy):
            self._ready[agent.number] = None

    def follow(self, phase: pb.Phase) -> None:
        if phase.epoch > (self.phase.epoch if self.phase else 0):
            self.phase = pb.Phase(epoch=phase.epoch, side=phase.side, epsilon=phase.epsilon)
            self._ready.clear()

    def take_turn(self, agent: ProposingAgent, draw: int) -> None:
        self.activations += 1
        receiver = agent.choose(draw)
        if receiver in self.agents:
            self.messages += 1
            agent.on_quote(receiver, self.agents[receiver].quote())
            self.settle(agent)
            self._deliver()
        elif receiver is not None:
            link = self.home[receiver]
            link.turns.setdefault(agent.number, receiver)
            self._due[link.node] = link

    def meet(self, link: Link, incarnation: int) -> bool:
        """Note the incarnation on a message from `link`. False if the message is from an earlier one."""
        if incarnation > link.incarnation:
            first = not link.incarnation
            link.incarnation, link.version = incarnation, 0
            if not first:
                link.proposals.clear()
                link.breaks.clear()
                link.quoted_epoch = link.asked_epoch = self._quoted_epoch = 0
                for agent in self.agents.values():
                    agent.forget(lambda peer: self.home.get(peer) is link)
                    self.settle(agent)
        return incarnation == link.incarnation

    def answered(self, call: Call, reply: Any) -> None:
        link = self.links[call.node]
        link.out.discard(call.method)
        self._due[link.node] = link
        self.rpcs += 1
        self.bytes += call.request.ByteSize()
        if reply is not None and call.method != "Break" and not self._sound(link, reply):
            reply = None
        link.down = reply is None
        if call.method != "GetMinAspiration":
            self.touched.add(link.node)
        if reply is not None:
            self.bytes += reply.ByteSize()
            if not self.meet(link, (reply.quotes if call.method == "Propose" else reply).incarnation):
                reply = None
        if call.method == "Propose":
            self._proposals_answered(link, call.request, reply)
        elif call.method == "GetMinAspiration":
            self._quotes_answered(link, call.request, reply)
        elif reply is not None:
            for message in map(decode_break, call.request.breaks):
                link.breaks.pop(message, None)
                self.agents[message.sender].on_acknowledged(message)
                self.settle(self.agents[message.sender])

    def _sound(self, link: Link, reply: pb.QuoteReply | pb.ProposeReply) -> bool:
        """A reply is held to the same rules as a request: in range, and only about the sender's own agents."""
        quotes = reply.quotes if isinstance(reply, pb.ProposeReply) else reply
        amounts = quotes.aspirations[:]
        return (
            len(quotes.agents) == len(amounts)
            and 0 <= min(amounts, default=0) <= max(amounts, default=0) <= MAX_AMOUNT
            and link.agents.issuperset(quotes.agents)
        )

    def _proposals_answered(self, link: Link, request: pb.ProposeRequest, reply: pb.ProposeReply | None) -> None:
        proposals = decode_proposals(request)
        outcomes: list[pb.Outcome | None] = [None] * len(proposals)
        if reply is not None and len(reply.outcomes) == len(proposals):
            self._hear(link, reply.quotes)
            outcomes = list(reply.outcomes)
        for proposal, outcome in zip(proposals, outcomes, strict=True):
            agent = self.agents[proposal.id.proposer]
            agent.on_answer(proposal.receiver, proposal.id, outcome)
            # After any other refusal the same bid would fail the same way. The activator comes back to it.
            self.settle(agent, wake=outcome in (pb.ACCEPTED, pb.STALE))

    def _quotes_answered(self, link: Link, request: pb.QuoteRequest, reply: pb.QuoteReply | None) -> None:
        if reply is None:
            link.turns.clear()
            link.wanted_epoch = 0
            self._ready.clear()
        elif request.agents:
            self.messages += len(reply.agents)
            heard = dict(zip(reply.agents, reply.aspirations, strict=False))
            for number, receiver in list(link.turns.items()):
                if receiver in request.agents:
                    del link.turns[number]
                    agent = self.agents[number]
                    if receiver in heard and isinstance(agent, ProposingAgent):
                        agent.on_quote(receiver, heard[receiver])
                        self.settle(agent)
        else:
            self._hear(link, reply)
            link.quoted_epoch = link.asked_epoch

    def _hear(self, link: Link, quotes: pb.QuoteReply) -> None:
        if self.policy == "auction" and quotes.version > link.version:
            link.version = quotes.version
            self.messages += len(quotes.agents)
            self.quotes[quotes.agents[:]] = quotes.aspirations[:]

    def _have_quotes(self, phase: pb.Phase) -> bool:
        """Whether every quote that the bidders need is from this epoch. Asks for those that are not."""
        if self._quoted_epoch == phase.epoch:
            return True
        missing = [link for link in self._sources[phase.side] if link.quoted_epoch < phase.epoch]
        for link in missing:
            link.wanted_epoch = phase.epoch
            self._due[link.node] = link
        if not missing:
            self._quoted_epoch = phase.epoch
        return not missing

    def _links_to_neighbours(self, side: int) -> list[Link]:
        wanted = np.zeros(len(self.quotes), dtype=bool)
        for agent in self.agents.values():
            if agent.number % 2 == side:
                wanted[agent.neighbours] = True
        nodes = {self.home[number].node for number in np.flatnonzero(wanted).tolist() if number in self.home}
        return [self.links[node] for node in sorted(nodes)]

    def _post(self, message: Proposal | Break) -> None:
        self.messages += 1
        link = self.home.get(message.receiver)
        if link is None:
            self._local.append(message)
            return
        if isinstance(message, Proposal):
            link.proposals.append(message)
        else:
            link.breaks[message] = None
        self._due[link.node] = link

    def _deliver(self) -> None:
        """Agents of one node talk directly."""
        while self._local:
            message = self._local.popleft()
            receiver = self.agents[message.receiver]
            if isinstance(message, Proposal):
                sender = self.agents[message.id.proposer]
                outcome = receiver.on_proposal(message)
                sender.on_answer(receiver.number, message.id, outcome)
                wake = outcome in (pb.ACCEPTED, pb.STALE)
            else:
                sender = self.agents[message.sender]
                receiver.on_break(message)
                sender.on_acknowledged(message)
                wake = True
            self.settle(receiver)
            self.settle(sender, wake=wake)
