"""Where a pair stands in a result: the facts behind an explanation, without the words."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self, TypeAlias

from bmatch_matching.problem.lookup import OPPOSITE, SIDES, Side
from bmatch_matching.problem.numbers import EXACT, Number, tidy
from bmatch_matching.result.result import Match, Result

Reason: TypeAlias = Literal[
    "matched",
    "forbidden",
    "no_capacity",
    "not_positive",
    "unfinished",
    "outbid",
    "tie",
    "costs_a_match",
    "outdated",
    "forced",
    "minimum",
    "penalty",
]


class Duties(NamedTuple):
    """A problem's minimums that are above 0, by side and id, and its forced pairs."""

    minimums: Mapping[tuple[Side, str], int]
    forced: frozenset[tuple[str, str]]

    @classmethod
    def of(
        cls, ids: Sequence[Sequence[str]], minimums: Sequence[Sequence[int]], forced: Iterable[tuple[str, str]]
    ) -> Self:
        """The first two have the robots' and then the tasks'."""
        sides = zip(SIDES, ids, minimums, strict=True)
        stated = {(side, name): n for side, *lists in sides for name, n in zip(*lists, strict=True) if n}
        return cls(stated, frozenset(forced))


NO_DUTIES = Duties({}, frozenset())


@dataclass(frozen=True, slots=True)
class Pair:
    """Why a robot and a task are matched or not. The last three fields are set only where shares decide."""

    robot: str
    task: str
    reason: Reason
    weight: Number | None = None
    robot_aspiration: Number | None = None
    """The share that the robot would give up: its lowest, or for an empty slot 0 or the load penalty."""
    task_aspiration: Number | None = None
    shortfall: Number | None = None
    """The two aspirations minus the pair's value. By duality, forcing the pair loses at least this much value."""


def share(match: Match, side: Side) -> Number:
    return match.robot_share if side == "robot" else match.task_share


def agent_of(pair: Pair | Match, side: Side) -> str:
    return pair.robot if side == "robot" else pair.task


class ResultIndex:
    """A result, indexed by agent."""

    def __init__(self, result: Result, capacities: Mapping[str, Mapping[str, int]], duties: Duties = NO_DUTIES) -> None:
        self.result = result
        self.duties = duties
        self._capacities = capacities
        self.matched = {(match.robot, match.task): match for match in result.matches}
        self._held: defaultdict[tuple[Side, str], list[Match]] = defaultdict(list)
        for match in result.matches:
            self._held["robot", match.robot].append(match)
            self._held["task", match.task].append(match)
        self._least_value = min((self._value(match.weight) for match in result.matches), default=0)
        self._aspirations: dict[tuple[Side, str], Number | None] = {}

    @property
    def plain_shares(self) -> bool:
        """Whether a match's shares add up to its weight, and so mean something to the user."""
        return not (self.result.offset or self.result.minimize)

    def capacity(self, side: Side, agent: str) -> int:
        return self._capacities[f"{side}s"][agent]

    def matches(self, side: Side, agent: str) -> list[Match]:
        return self._held.get((side, agent), [])

    def minimum(self, side: Side, agent: str) -> int:
        return self.duties.minimums.get((side, agent), 0)

    def is_forced(self, pair: Pair | Match) -> bool:
        return (pair.robot, pair.task) in self.duties.forced

    def step(self, side: Side, earlier: int) -> Number:
        """The load penalty on a match that comes after so many."""
        return tidy(EXACT.multiply(self.result.load_penalty, earlier)) if side == "robot" else 0

    def is_held(self, side: Side, match: Match) -> bool:
        """Whether the agent gets less than the match costs it, and so stays only for its minimum."""
        agent = agent_of(match, side)
        if self.result.status != "core" or not self.minimum(side, agent) or self.is_forced(match):
            return False
        return share(match, side) < self.step(side, len(self.matches(side, agent)) - 1)

    def held(self) -> list[tuple[Side, str]]:
        minimums = self.duties.minimums
        return [who for who in minimums if any(self.is_held(who[0], match) for match in self.matches(*who))]

    def weakest(self, side: Side, agent: str) -> Match | None:
        """The match that the agent would leave for a new one; None if it would use an empty slot, or cannot leave."""
        held = self.matches(side, agent)
        lowest = min((each for each in held if not self.is_forced(each)), key=lambda m: share(m, side), default=None)
        if lowest and len(held) < self.capacity(side, agent) and share(lowest, side) >= self.step(side, len(held)):
            return None
        return lowest

    def aspiration(self, side: Side, agent: str) -> Number | None:
        """None if forced pairs fill it."""
        if (side, agent) not in self._aspirations:
            match, load = self.weakest(side, agent), len(self.matches(side, agent))
            free = self.step(side, load) if load < self.capacity(side, agent) else None
            self._aspirations[side, agent] = share(match, side) if match else free
        return self._aspirations[side, agent]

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
        own, other = self.aspiration("robot", robot), self.aspiration("task", task)
        if own is None or other is None:
            return Pair(robot, task, "forced", weight)
        shortfall = tidy(EXACT.subtract(EXACT.add(own, other), value))
        reason: Reason = "outbid"
        if shortfall < 0:  # No core has such a pair, but a live row can be newer than the result.
            reason = "outdated"
        elif self.duties.minimums and self._would_starve(robot, task):
            reason = "minimum"
        elif shortfall < own and not self.weakest("robot", robot):  # Its empty slot costs more than is lacking.
            reason = "penalty"
        elif shortfall == 0:
            reason = "tie"
        elif self.result.offset and shortfall >= min(value, self._least_value):
            # The offset puts every pair's value above what any exchange of equally many matches can lose.
            reason = "costs_a_match"
        return Pair(robot, task, reason, weight, own, other, shortfall)

    def _would_starve(self, robot: str, task: str) -> bool:
        """Whether one of them would have to leave a partner that is held to its minimum."""
        left = ((side, self.weakest(side, agent)) for side, agent in zip(SIDES, (robot, task), strict=True))
        return any(match and self.is_held(OPPOSITE[side], match) for side, match in left)

    def _value(self, weight: Number) -> Number:
        combine = EXACT.subtract if self.result.minimize else EXACT.add
        return tidy(combine(self.result.offset, weight))
