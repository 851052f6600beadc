"""Where a pair stands in a result: the facts behind an explanation, without the words."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from bmatch_matching.lookup import Side
from bmatch_matching.numbers import EXACT, Number, tidy
from bmatch_matching.result import Match, Result

Reason: TypeAlias = Literal[
    "matched", "forbidden", "no_capacity", "not_positive", "unfinished", "outbid", "tie", "costs_a_match", "outdated"
]


@dataclass(frozen=True, slots=True)
class Pair:
    """Why a robot and a task are matched or not. The last three fields are set only where shares decide."""

    robot: str
    task: str
    reason: Reason
    weight: Number | None = None
    robot_aspiration: Number | None = None
    """The share that the robot would give up: its lowest, or 0 if it has an empty slot."""
    task_aspiration: Number | None = None
    shortfall: Number | None = None
    """The two aspirations minus the pair's value. By duality, forcing the pair loses at least this much value."""


def share(match: Match, side: Side) -> Number:
    return match.robot_share if side == "robot" else match.task_share


class ResultIndex:
    """A result, indexed by agent."""

    def __init__(self, result: Result, capacities: Mapping[str, Mapping[str, int]]) -> None:
        self.result = result
        self._capacities = capacities
        self.matched = {(match.robot, match.task): match for match in result.matches}
        self._held: defaultdict[tuple[Side, str], list[Match]] = defaultdict(list)
        for match in result.matches:
            self._held["robot", match.robot].append(match)
            self._held["task", match.task].append(match)
        self._least_value = min((self._value(match.weight) for match in result.matches), default=0)

    @property
    def plain_shares(self) -> bool:
        """Whether a match's shares add up to its weight, and so mean something to the user."""
        return not (self.result.offset or self.result.minimize)

    def capacity(self, side: Side, agent: str) -> int:
        return self._capacities[f"{side}s"][agent]

    def matches(self, side: Side, agent: str) -> list[Match]:
        return self._held.get((side, agent), [])

    def weakest(self, side: Side, agent: str) -> Match | None:
        """The match that the agent would leave for a new one; None if it has an empty slot."""
        held = self.matches(side, agent)
        if len(held) < self.capacity(side, agent):
            return None
        return min(held, key=lambda match: share(match, side), default=None)

    def pair(self, robot: str, task: str, weight: Number | None) -> Pair:
        if match := self.matched.get((robot, task)):
            return Pair(robot, task, "matched", match.weight)
        if weight is None:
            return Pair(robot, task, "forbidden")
        if not (self.capacity("robot", robot) and self.capacity("task", task)):
            return Pair(robot, task, "no_capacity", weight)
        value = self._value(weight)
        if value <= 0 and self.plain_shares:
            return Pair(robot, task, "not_positive", weight)
        if self.result.status != "core":
            return Pair(robot, task, "unfinished", weight)
        aspirations = self._aspiration("robot", robot), self._aspiration("task", task)
        shortfall = tidy(EXACT.subtract(EXACT.add(*aspirations), value))
        reason: Reason = "outbid"
        if shortfall < 0:  # No core has such a pair, but a live row can be newer than the result.
            reason = "outdated"
        elif shortfall == 0:
            reason = "tie"
        elif self.result.offset and shortfall >= min(value, self._least_value):
            # The offset puts every pair's value above what any exchange of equally many matches can lose.
            reason = "costs_a_match"
        return Pair(robot, task, reason, weight, *aspirations, shortfall)

    def _aspiration(self, side: Side, agent: str) -> Number:
        match = self.weakest(side, agent)
        return share(match, side) if match else 0

    def _value(self, weight: Number) -> Number:
        combine = EXACT.subtract if self.result.minimize else EXACT.add
        return tidy(combine(self.result.offset, weight))
