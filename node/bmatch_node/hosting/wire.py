# cython: annotation_typing=False
"""The agent's own types, to and from protobuf."""

from collections.abc import Iterable

from bmatch_node.agents.agent import Agent, Break, ContractId, Proposal
from bmatch_proto import agent_pb2 as pb


def encode_proposals(
    header: pb.Header, phase: pb.Phase | None, proposals: list[Proposal], since: int
) -> pb.ProposeRequest:
    request = pb.ProposeRequest(header=header, phase=phase, since=since)
    add = request.proposals.add
    for contract, receiver, share, margin in proposals:
        add(proposer=contract.proposer, receiver=receiver, counter=contract.counter, share=share, margin=margin)
    return request


def decode_proposals(request: pb.ProposeRequest) -> list[Proposal]:
    incarnation = request.header.incarnation
    return [
        Proposal(ContractId(each.proposer, incarnation, each.counter), each.receiver, each.share, each.margin)
        for each in request.proposals
    ]


def encode_breaks(header: pb.Header, phase: pb.Phase | None, breaks: list[Break]) -> pb.BreakRequest:
    request = pb.BreakRequest(header=header, phase=phase)
    add = request.breaks.add
    for sender, receiver, contract in breaks:
        _fill_id(add(sender=sender, receiver=receiver).contract, contract)
    return request


def decode_breaks(messages: Iterable[pb.Cancellation]) -> list[Break]:
    return [Break(each.sender, each.receiver, _decode_id(each.contract)) for each in messages]


def encode_agent(agent: Agent) -> pb.AgentState:
    state = pb.AgentState(agent=agent.number, free=agent.free)
    for peer, contract in agent.contracts.items():
        _fill_id(state.contracts.add(partner=peer, share=contract.share, weight=contract.weight).id, contract.id)
    return state


def _fill_id(message: pb.ContractId, contract: ContractId) -> None:
    message.proposer, message.incarnation, message.counter = contract


def _decode_id(message: pb.ContractId) -> ContractId:
    return ContractId(message.proposer, message.incarnation, message.counter)
