"""What a run reports, in the user's own ids and numbers, and its JSON form."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, fields
from decimal import Decimal
from typing import Any, NamedTuple, Self

import msgspec

from bmatch_matching.deferred import Deferring
from bmatch_matching.errors import Infeasible, InputError
from bmatch_matching.problem.numbers import EXACT, LIMIT, Number, is_ordinary, plain, tidy, to_number
from bmatch_matching.problem.problem import Problem
from bmatch_matching.reductions.market import Market
from bmatch_matching.reductions.standins import StandIns

FORMAT = 1


@dataclass(frozen=True, slots=True)
class Match:
    """A robot does a task. The shares add up to the offset plus the weight, or minus it when minimizing."""

    robot: str
    task: str
    weight: Number
    robot_share: Number
    task_share: Number


@dataclass(frozen=True, slots=True)
class Stats:
    """What reaching a result cost."""

    activations: int = 0
    rpcs: int = 0
    bytes: int = 0
    processes: int = 0
    seconds: float = 0.0
    messages: int = 0


@dataclass(frozen=True, slots=True)
class Misbehaviour:
    """A numbered rule of docs/protocol.md that was broken."""

    agents: tuple[str, ...]
    """Who broke it, as "robot r1", "task t1" or "node n1". Of two that contradict each other, it may be either."""
    rule: int
    detail: str

    def __str__(self) -> str:
        """One line, in which nothing that an agent said can act on a terminal."""
        line = f"{' or '.join(self.agents)} broke rule {self.rule}: {self.detail}"
        return "".join(char if char.isprintable() else repr(char)[1:-1] for char in line)


@dataclass(frozen=True)
class Result(Deferring):
    """A matching and a split of its value. `status` is "core" or "unfinished"."""

    status: str
    total: Number
    offset: Number
    matches: tuple[Match, ...]
    payoffs: dict[str, dict[str, Number]]
    """Each agent's sum of shares, by id, under "robots" and "tasks"."""
    stats: Stats
    gap: Number | None = None
    """At most this much value, offsets included, separates an unfinished result from the optimum."""
    rounding: Number = 0
    minimize: bool = False
    fill: bool = False
    left_out: tuple[str, ...] = ()
    """In a fleet's plan, the robots that it lacks some or all of the values of."""
    load_penalty: Number = 0
    penalty: Number = 0
    """What the robots' loads cost at that `load_penalty`. It is in neither the total nor the shares."""
    unmet: int = 0
    """How many partners the agents of an unfinished result lack of their minimums."""
    misbehaving: tuple[Misbehaviour, ...] = ()
    """For an unfinished result, the rules of the protocol that agents were seen to break."""

    def to_json(self) -> str:
        document = {
            "format": FORMAT,
            "status": self.status,
            "total": _literal(self.total),
            **({name: _literal(getattr(self, name)) for name in ("penalty", "load_penalty") if self.load_penalty}),
            "offset": _literal(self.offset),
            "matches": [
                {
                    "robot": match.robot,
                    "task": match.task,
                    "weight": _literal(match.weight),
                    "robot_share": _literal(match.robot_share),
                    "task_share": _literal(match.task_share),
                }
                for match in self.matches
            ],
            "payoffs": {side: {name: _literal(n) for name, n in paid.items()} for side, paid in self.payoffs.items()},
            "stats": asdict(self.stats),
            **({} if self.gap is None else {"gap": _literal(self.gap)}),
            "rounding": _literal(self.rounding),
            "minimize": self.minimize,
            "fill": self.fill,
            **({"left_out": self.left_out} if self.left_out else {}),
            **({"unmet": self.unmet} if self.unmet else {}),
            **({"misbehaving": self.misbehaving} if self.misbehaving else {}),
        }
        return msgspec.json.encode(document).decode()

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Read a result. Unknown fields are ignored, since a format may gain some."""
        try:
            document = _Object(json.loads(text, parse_float=EXACT.create_decimal), "")
        except InputError:
            raise
        except (ValueError, ArithmeticError, RecursionError) as error:
            raise InputError(f"the result is not valid JSON: {error}") from None
        if (version := document.get("format", int)) != FORMAT:
            raise InputError(f"the result has format {version}, but this version of bmatch reads format {FORMAT}")
        if (status := document.get("status", str)) not in ("core", "unfinished"):
            raise InputError(f"the result's status must be 'core' or 'unfinished', not {status!r:.40}")
        matches = (_Object(item, f"matches[{k}]") for k, item in enumerate(document.get("matches", list)))
        sides = {side: document.child("payoffs").child(side) for side in ("robots", "tasks")}
        stats = document.child("stats")
        broken = (_Object(item, f"misbehaving[{k}]") for k, item in enumerate(document.get("misbehaving", list, [])))
        counters = {field.name: stats.get(field.name, int, 0) for field in fields(Stats) if field.name != "seconds"}
        return cls(
            status=status,
            total=document.number("total"),
            offset=document.number("offset"),
            matches=tuple(
                Match(m.get("robot", str), m.get("task", str), *map(m.number, ("weight", "robot_share", "task_share")))
                for m in matches
            ),
            payoffs={side: {name: paid.number(name) for name in paid.members} for side, paid in sides.items()},
            stats=Stats(seconds=float(Decimal(stats.number("seconds", 0))), **counters),
            gap=None if document.members.get("gap") is None else document.number("gap"),
            rounding=document.number("rounding", 0),
            minimize=document.get("minimize", bool, False),
            fill=document.get("fill", bool, False),
            left_out=tuple(map(str, document.get("left_out", list, []))),
            load_penalty=document.number("load_penalty", 0),
            penalty=document.number("penalty", 0),
            unmet=document.get("unmet", int, 0),
            misbehaving=tuple(
                Misbehaviour(tuple(map(str, each.get("agents", list))), each.get("rule", int), each.get("detail", str))
                for each in broken
            ),
        )


class Deal(NamedTuple):
    """A match as the algorithms see it: agents by index, shares in the market's unit."""

    robot: int
    task: int
    robot_share: int
    task_share: int


@dataclass(frozen=True)
class Terms:
    """All it takes to turn deals into a result. The coordinator has it, so its only weights are the forced pairs'."""

    robots: tuple[str, ...]
    tasks: tuple[str, ...]
    unit: Decimal
    offset: int
    minimize: bool
    fill: bool
    rounding: Number
    stand_ins: StandIns | None = None

    @classmethod
    def of(cls, problem: Problem, market: Market | None = None) -> Self:
        grid = market or problem
        rules = problem.minimize, problem.fill, problem.rounding, market.stand_ins if market else None
        return cls(problem.robots, problem.tasks, grid.unit, grid.offset, *rules)

    def real(self, deals: Iterable[Deal]) -> list[Deal]:
        """The user's matches, from the market's."""
        return list(deals) if self.stand_ins is None else list(map(Deal._make, self.stand_ins.real(deals)))

    def total(self, matches: int, value: int) -> Number:
        """The weight of so many of the user's matches, from their value."""
        return to_number((value - matches * self.offset) * (-1 if self.minimize else 1), self.unit)

    def result(self, deals: Iterable[Deal], *, status: str, stats: Stats, gap: int | None = None) -> Result:
        """The paper's reduction from copies to nodes: an agent's payoff is the sum of its copies' shares."""

        step = tidy(self.unit)

        def scaled(count: int) -> Number:
            return int(count) * step if isinstance(step, int) else to_number(count, self.unit)

        number: Callable[[int], Number] = int if step == 1 else scaled

        def paid(ids: tuple[str, ...], counts: dict[int, int]) -> dict[str, Number]:
            payoffs: dict[str, Number] = dict.fromkeys(ids, 0)
            for agent, count in counts.items():
                payoffs[ids[agent]] = number(count)
            return payoffs

        robot_payoffs, task_payoffs = defaultdict[int, int](int), defaultdict[int, int](int)
        matches, total, deals = [], 0, sorted(self.real(deals))
        for deal in deals:
            robot, task, robot_share, task_share = map(int, deal)  # Sums of NumPy integers could wrap around.
            weight = (robot_share + task_share - self.offset) * (-1 if self.minimize else 1)
            total += weight
            robot_payoffs[robot] += robot_share
            task_payoffs[task] += task_share
            matches.append(
                Match(self.robots[robot], self.tasks[task], number(weight), number(robot_share), number(task_share))
            )
        constrained = {} if self.stand_ins is None else self._about_loads(self.stand_ins, deals)
        if status == "core" and constrained.get("unmet"):
            raise Infeasible("the agents have settled, and the minimums cannot all be met")
        return Result(
            status=status,
            total=number(total),
            offset=number(self.offset),
            matches=tuple(matches),
            payoffs={"robots": paid(self.robots, robot_payoffs), "tasks": paid(self.tasks, task_payoffs)},
            stats=stats,
            gap=None if gap is None else number(gap),
            rounding=self.rounding,
            minimize=self.minimize,
            fill=self.fill,
            **constrained,
        )

    def _about_loads(self, stand_ins: StandIns, deals: list[Deal]) -> dict[str, Any]:
        robots, tasks = Counter(deal.robot for deal in deals), Counter(deal.task for deal in deals)
        loads = [robots[k] for k in range(len(self.robots))], [tasks[k] for k in range(len(self.tasks))]
        return {
            "load_penalty": to_number(stand_ins.penalty, self.unit),
            "penalty": to_number(stand_ins.cost(loads[0]), self.unit),
            "unmet": stand_ins.unmet(*loads),
        }


def _literal(number: Number) -> int | msgspec.Raw:
    # msgspec's own encoding of a small Decimal has an exponent.
    return number if type(number) is int and abs(number) < LIMIT else msgspec.Raw(plain(number).encode())


_KINDS = {int: "a whole number", str: "a string", list: "a list", dict: "an object", bool: "true or false"}


class _Object:
    """A JSON object that knows where it is, so that an error can name the field."""

    def __init__(self, members: object, path: str) -> None:
        if not isinstance(members, dict):
            raise InputError(f"the result's {path or 'top level'} must be an object")
        self.members: dict[str, Any] = members
        self._prefix = f"{path}." if path else ""

    def get(self, name: str, kind: type, default: object = None) -> Any:
        value = self._required(name, default)
        if type(value) is not kind:
            raise InputError(f"the result's {self._prefix}{name} must be {_KINDS[kind]}")
        return value

    def child(self, name: str) -> "_Object":
        return _Object(self._required(name, None), self._prefix + name)

    def number(self, name: str, default: int | None = None) -> Number:
        value = self._required(name, default)
        if type(value) is int and abs(value) < LIMIT:
            return value
        if type(value) not in (int, Decimal):
            raise InputError(f"the result's {self._prefix}{name} must be a number")
        if not is_ordinary(Decimal(value)):
            raise InputError(f"the result's {self._prefix}{name} has too many digits")
        return tidy(Decimal(value))

    def _required(self, name: str, default: object) -> Any:
        if default is None and name not in self.members:
            raise InputError(f"the result has no {self._prefix}{name}")
        return self.members.get(name, default)
