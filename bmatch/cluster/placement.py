"""Deal a problem out to nodes, so that each learns the weights of its own agents and no others."""

import hashlib
import os
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from bmatch.cluster.configs import COPIES_FORMAT
from bmatch.cluster.locality import homes
from bmatch_coordinator.fixed.roster import expected_of
from bmatch_matching.errors import InputError
from bmatch_matching.problem.numbers import plain
from bmatch_matching.problem.problem import Problem, too_wide
from bmatch_matching.reductions.market import Market
from bmatch_matching.solver.feasibility import check_feasible
from bmatch_proto.calls import CONFIG_FORMAT, STAND_IN_FORMAT
from bmatch_proto.config_pb2 import Bonuses, ForcedPair, Member, NodeConfig, Reduction, Roster

Processes: TypeAlias = int | Literal["each"] | None

OWN_PROCESS_AGENTS = 16
MAX_NODES = 256


def node_count(problem: Problem, processes: Processes, *, cores: int | None = None) -> int:
    agents = len(problem.robots) + len(problem.tasks)
    if processes is None:
        processes = "each" if agents <= OWN_PROCESS_AGENTS else max(2, min(cores or os.cpu_count() or 2, 4))
    if processes != "each" and (type(processes) is not int or processes < 1):
        raise InputError(f"processes must be 'each' or a whole number above 0, not {processes!r}")
    count = max(1, agents if processes == "each" else min(processes, agents))
    if count > MAX_NODES:
        raise InputError(f"that would be {count:,} nodes, and the limit is {MAX_NODES}; let agents share fewer")
    return count


def place(
    problem: Problem, market: Market, addresses: Sequence[str], names: Sequence[str] | None = None
) -> tuple[list[NodeConfig], Roster]:
    """One node per address. Stand-ins are dealt out in turn, to the nodes that the real agents have."""
    check_feasible(problem)
    if market.wide:
        raise too_wide(problem, "a deployment or --faults, though `solve` and `run` can take it")
    robots, tasks = len(market.robot_capacity), len(market.task_capacity)
    agents = np.r_[0 : 2 * robots : 2, 1 : 2 * tasks : 2]
    real = agents // 2 < np.repeat([len(problem.robots), len(problem.tasks)], [robots, tasks])
    home = np.arange(len(agents)) % len(addresses)
    home[real] = homes(market.without_stand_ins(), len(addresses))
    members = [
        Member(name=names[k] if names else f"node-{k + 1}", address=address, agents=agents[home == k].tolist())
        for k, address in enumerate(addresses)
    ]
    roster = Roster(
        format=STAND_IN_FORMAT if market.stand_ins else CONFIG_FORMAT,
        reduction=_reduction(market),
        market=_fingerprint(market, home),
        grid=2 * robots + 4,
        nodes=members,
        robots=problem.robots,
        tasks=problem.tasks,
        unit=plain(market.unit),
        offset=market.offset,
        minimize=problem.minimize,
        fill=problem.fill,
        rounding=plain(problem.rounding),
        robot_capacity=problem.robot_capacity.tolist(),
        task_capacity=problem.task_capacity.tolist(),
    )
    _list_copies_if_needed(roster, market)
    for is_task, (side, ids) in enumerate((("robot", problem.robots), ("task", problem.tasks))):
        for index, name in enumerate(ids):
            if position := problem.positions.get((side, name)):
                roster.positions.add(agent=2 * index + is_task, x=position[0], y=position[1])
    return [_node_config(market, roster, member) for member in members], roster


def _list_copies_if_needed(roster: Roster, market: Market) -> None:
    """Only where they do not follow from the rest, so that other rosters still suit an earlier coordinator."""
    sides = market.robot_capacity.tolist(), market.task_capacity.tolist()
    expected = expected_of(roster).copies
    if any(not each.least == each.most == sides[number % 2][number // 2] for number, each in expected.items()):
        roster.MergeFrom(Roster(format=COPIES_FORMAT, robot_copies=sides[0], task_copies=sides[1]))


def _reduction(market: Market) -> Reduction | None:
    if (stand_ins := market.stand_ins) is None:
        return None
    return Reduction(
        bonuses=Bonuses(robots=stand_ins.robot_bonus, tasks=stand_ins.task_bonus),
        robot_minimum=stand_ins.robot_minimum,
        task_minimum=stand_ins.task_minimum,
        forced=[ForcedPair(robot=robot, task=task, value=value) for robot, task, value in stand_ins.forced],
        load_penalty=stand_ins.penalty,
        stand_in_robots=len(market.robot_capacity) - len(stand_ins.robot_bonus),
        stand_in_tasks=len(market.task_capacity) - len(stand_ins.task_bonus),
    )


def _node_config(market: Market, roster: Roster, member: Member) -> NodeConfig:
    peers = [peer for peer in roster.nodes if peer.name != member.name]
    config = NodeConfig(format=CONFIG_FORMAT, market=roster.market, name=member.name, grid=roster.grid, peers=peers)
    if roster.HasField("reduction"):
        config.format = STAND_IN_FORMAT
        config.bonuses.CopyFrom(roster.reduction.bonuses)
    for number in member.agents:
        index, is_task = divmod(number, 2)
        others, values = market.column(index) if is_task else market.row(index)
        config.agents.add(
            agent=number,
            capacity=int((market.task_capacity if is_task else market.robot_capacity)[index]),
            neighbours=(2 * others + 1 - is_task).tolist(),
            weights=values.tolist(),
        )
    return config


def _fingerprint(market: Market, home: np.ndarray) -> str:
    digest = hashlib.sha256(f"{home.tolist()},{len(market.robot_capacity)}".encode())
    for array in (market.robot_capacity, market.task_capacity, market.starts, market.columns, market.values):
        digest.update(array.tobytes())
    return digest.hexdigest()[:12]
