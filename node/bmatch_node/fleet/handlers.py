"""The RPCs of a fleet's node: those of any node, held to one generation, and Sync."""

from typing import Any

import numpy as np

from bmatch_node.fleet.host import FleetHost
from bmatch_node.hosting import guards
from bmatch_node.hosting.handlers import Handlers
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.calls import Fault, Method, Refused
from bmatch_proto.fleet_terms import MAX_CAPACITY, MAX_OPEN_TASKS, MAX_ROBOTS


class FleetHandlers(Handlers):
    host: FleetHost

    def serve(self, method: Method, request: Any) -> Any:
        if method == "Sync":
            self._check_sync(request)
            self.host.sync(request)
            return self.report()
        if method != "Break" and not 0 < request.header.generation == self.host.generation:
            raise Refused(f"{self.host.name} is at another generation", Fault.UNAVAILABLE)
        return super().serve(method, request)

    def _get_min_aspiration(self, request: pb.QuoteRequest) -> pb.QuoteReply:
        host, reply = self.host, super()._get_min_aspiration(request)
        if host.side == pb.ROBOTS:
            theirs = host.links[request.header.node].agents
            tasks = [n for n in np.flatnonzero(host.weighed_in > request.weights_since).tolist() if n in theirs]
            for robot in host.members.values():
                reply.tasks.extend(tasks)
                reply.weights.extend(robot.weights[[task // 2 for task in tasks]].tolist())
        return reply

    def _propose(self, request: pb.ProposeRequest) -> pb.ProposeReply:
        host = self.host
        if host.side == pb.TASKS and guards.proposals(host, request).incarnation == request.header.incarnation:
            for proposal in request.proposals:
                host.members[proposal.receiver].learn(proposal.proposer, proposal.weight)
        return super()._propose(request)

    def _break(self, request: pb.BreakRequest) -> pb.BreakReply:
        """A Break holds in any generation. One about an agent that has left is already true."""
        host = self.host
        link = host.links.get(request.header.node)
        if link is None or link.incarnation != request.header.incarnation:
            return pb.BreakReply(incarnation=host.incarnation)
        breaks = [each for each in request.breaks if each.sender in link.agents and each.receiver in host.agents]
        current = request.header.generation == host.generation and request.HasField("phase")
        return super()._break(
            pb.BreakRequest(header=request.header, breaks=breaks, phase=request.phase if current else None)
        )

    def _check_sync(self, request: pb.SyncRequest) -> None:
        host = self.host
        guards.coordinator(host, request.header)
        if request.header.receiver_incarnation != host.incarnation:
            raise Refused(f"{host.name} has restarted", Fault.UNAVAILABLE)
        guards.within("generation", request.header.generation, 1)
        for entry in request.entries:
            guards.within("agent", entry.agent, 0, 2 * (MAX_OPEN_TASKS if entry.agent % 2 else MAX_ROBOTS) - 1)
            guards.within("capacity", entry.capacity, 0, MAX_CAPACITY)
            if (entry.agent % 2 == host.side) != (entry.node == host.name):
                raise Refused(f"agent {entry.agent} does not belong in a Sync for {host.name}")
            for robot in entry.barred:
                guards.within("barred", robot, 0, 2 * MAX_ROBOTS - 1)
