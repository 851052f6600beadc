"""The agent's own types, to and from protobuf."""

from bmatch_node.agents.agent import Agent, Break, ContractId, Proposal
from bmatch_proto import agent_pb2 as pb


def encode_id(contract: ContractId) -> pb.ContractId:
    return pb.ContractId(proposer=contract.proposer, incarnation=contract.incarnation, counter=contract.counter)


def decode_id(contract: pb.ContractId) -> ContractId:
    return ContractId(contract.proposer, contract.incarnation, contract.counter)


def encode_proposal(proposal: Proposal) -> pb.Proposal:
    return pb.Proposal(
        proposer=proposal.id.proposer,
        receiver=proposal.receiver,
        counter=proposal.id.counter,
        share=proposal.share,
        margin=proposal.margin,
    )


def decode_proposals(request: pb.ProposeRequest) -> list[Proposal]:
    incarnation = request.header.incarnation
    return [
        Proposal(ContractId(each.proposer, incarnation, each.counter), each.receiver, each.share, each.margin)
        for each in request.proposals
    ]


def encode_break(message: Break) -> pb.Cancellation:
    return pb.Cancellation(sender=message.sender, receiver=message.receiver, contract=encode_id(message.id))


def decode_break(message: pb.Cancellation) -> Break:
    return Break(message.sender, message.receiver, decode_id(message.contract))


def encode_agent(agent: Agent) -> pb.AgentState:
    contracts = [
        pb.Contract(partner=peer, id=encode_id(contract.id), share=contract.share, weight=contract.weight)
        for peer, contract in agent.contracts.items()
    ]
    return pb.AgentState(agent=agent.number, contracts=contracts, free=agent.free)
