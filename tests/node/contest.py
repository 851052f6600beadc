"""A hand-built market: two robots, on a node each, want the only copy of one task."""

from bmatch_proto import agent_pb2 as pb
from bmatch_proto.config_pb2 import AgentConfig, Member, NodeConfig

LEFT, TASK, RIGHT = 0, 1, 2
STRANGER = 4  # A robot on the left node that may not take the task.
WEIGHT = 10
GRID = 10
HOME = {LEFT: "left", TASK: "task", RIGHT: "right", STRANGER: "left"}
_NEIGHBOURS = {LEFT: [TASK], TASK: [LEFT, RIGHT], RIGHT: [TASK], STRANGER: []}


def config_of(name, addresses):
    """`addresses` are those of the node's peers, by name."""

    def agents_on(node):
        return [agent for agent, home in HOME.items() if home == node]

    return NodeConfig(
        format=1,
        market="contest",
        name=name,
        grid=GRID,
        agents=[
            AgentConfig(
                agent=agent,
                capacity=min(1, len(_NEIGHBOURS[agent])),
                neighbours=_NEIGHBOURS[agent],
                weights=[WEIGHT] * len(_NEIGHBOURS[agent]),
            )
            for agent in agents_on(name)
        ],
        peers=[Member(name=peer, address=address, agents=agents_on(peer)) for peer, address in addresses.items()],
    )


def offer(task, robot, *, share, counter=1, margin=0, incarnation=1):
    proposal = pb.Proposal(proposer=robot, receiver=TASK, counter=counter, share=share, margin=margin)
    return pb.ProposeRequest(header=task.header(HOME[robot], incarnation), proposals=[proposal])


def cancellation(task, robot, *, counter=1, proposer=None, made_in=1):
    contract = pb.ContractId(proposer=robot if proposer is None else proposer, incarnation=made_in, counter=counter)
    message = pb.Cancellation(sender=robot, receiver=TASK, contract=contract)
    return pb.BreakRequest(header=task.header(HOME[robot]), breaks=[message])


async def propose(task, robot, **terms):
    (outcome,) = (await task.stub.Propose(offer(task, robot, **terms))).outcomes
    return outcome
