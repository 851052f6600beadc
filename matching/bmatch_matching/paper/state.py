"""The paper's state: every agent's copies, their aspirations, and which of them are matched.

Robot i is agent 2i and task j is agent 2j + 1, so that one number names either. Copies of an agent are
interchangeable and need no names: a matched one is known by its partner, and a free one by its aspiration.
"""

from bisect import bisect_right, insort
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from bmatch_matching.errors import InputError
from bmatch_matching.reductions.market import Market
from bmatch_matching.result.result import Deal

Aspirations: TypeAlias = Mapping[int, Sequence[int]]
"""Agent number to one starting aspiration per copy, in market units. An agent left out starts at 0."""


class State:
    """Starts with every copy free."""

    def __init__(self, market: Market, aspirations: Aspirations | None = None) -> None:
        self.values: dict[int, dict[int, int]] = {}
        """W, by agent and then by neighbour."""
        self.free: dict[int, list[int]] = {}
        """The aspirations of each agent's free copies, lowest first."""
        for side, capacities, line in (
            (0, market.robot_capacity, market.row),
            (1, market.task_capacity, market.column),
        ):
            for index, capacity in enumerate(capacities.tolist()):
                others, values = line(index)
                self.values[2 * index + side] = dict(
                    zip((2 * others + 1 - side).tolist(), values.tolist(), strict=True)
                )
                self.free[2 * index + side] = [0] * capacity
        for agent, start in (aspirations or {}).items():
            if agent not in self.free:
                raise InputError(f"starting aspirations are given for agent {agent}, which does not exist")
            if len(start) != len(self.free[agent]) or not all(a >= 0 and a % 1 == 0 for a in start):
                raise InputError(f"agent {agent} needs {len(self.free[agent])} whole, non-negative aspirations")
            self.free[agent] = sorted(map(int, start))
        self.agents = list(self.values)
        self.neighbours = {agent: list(values) for agent, values in self.values.items()}
        self.shares: dict[int, dict[int, int]] = {agent: {} for agent in self.agents}
        """The aspirations of each agent's matched copies, by partner."""
        self.hopeful = sum(aspiration > 0 for free in self.free.values() for aspiration in free)
        """The size of the paper's F+: free copies that aspire above 0."""
        self.total = 0
        """The total feasible aspiration: that of the matched copies, which is the value of the matching."""
        self.messages = 0
        """The quotes, proposals and breaks that agents would have sent to get here."""

    def aspiration(self, agent: int) -> int:
        """What an agent puts forward: its lowest free copy, or its lowest matched one if none is free."""
        free = self.free[agent]
        return free[0] if free else min(self.shares[agent].values())

    def vacate(self, agent: int) -> None:
        """Break the agent's lowest match, with the lowest-numbered partner among equals. Both keep their aspiration."""
        shares = self.shares[agent]
        partner = min(shares, key=lambda other: (shares[other], other))
        for one, other in ((agent, partner), (partner, agent)):
            aspiration = self.shares[one].pop(other)
            insort(self.free[one], aspiration)
            self.hopeful += aspiration > 0
            self.total -= aspiration

    def connect(self, proposer: int, receiver: int) -> None:
        """Match the lowest free copy of each. The receiver's keeps its aspiration and the proposer's takes the rest."""
        value = self.values[proposer][receiver]
        given_up, asked = self.free[proposer].pop(0), self.free[receiver].pop(0)
        self.shares[receiver][proposer] = asked
        self.shares[proposer][receiver] = value - asked
        self.hopeful -= (given_up > 0) + (asked > 0)
        self.total += value

    def lower(self, agent: int) -> bool:
        """Take one unit from the lowest free copy that aspires above 0, if there is one."""
        free = self.free[agent]
        if not free or not free[-1]:
            return False
        copy = bisect_right(free, 0)
        free[copy] -= 1
        self.hopeful -= not free[copy]
        return True

    def view(self, agent: int) -> tuple[dict[int, int], list[int]]:
        """A snapshot of one agent: its share with each partner, and its free aspirations in order."""
        return dict(self.shares[agent]), list(self.free[agent])

    def deals(self) -> list[Deal]:
        return [
            Deal(robot // 2, task // 2, share, self.shares[task][robot])
            for robot, shares in self.shares.items()
            if robot % 2 == 0
            for task, share in sorted(shares.items())
        ]

    def prices(self) -> tuple[list[int], list[int]]:
        """The lowest aspirations of the robots and of the tasks, as `certificate.gap` takes them."""
        lowest = [min([*self.free[agent], *self.shares[agent].values()], default=0) for agent in self.agents]
        robots = sum(agent % 2 == 0 for agent in self.agents)
        return lowest[:robots], lowest[robots:]

    def is_feasible(self) -> bool:
        """No aspiration is negative, and every match is known at both ends and saturated."""
        return all(aspiration >= 0 for free in self.free.values() for aspiration in free) and all(
            share >= 0 and self.shares[partner].get(agent) == self.values[agent][partner] - share
            for agent, shares in self.shares.items()
            for partner, share in shares.items()
        )

    def is_core(self) -> bool:
        """Zero gain and pairwise stability. Edge saturation holds in every state that proposals reach."""
        if self.hopeful:
            return False
        for robot, values in self.values.items():
            if robot % 2 == 0 and values:
                own, partners = self.aspiration(robot), self.shares[robot]
                for task, value in values.items():
                    if own < value and task not in partners and own + self.aspiration(task) < value:
                        return False
        return True
