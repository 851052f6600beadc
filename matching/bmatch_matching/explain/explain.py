"""Why this match and not that one, in plain words and the user's own numbers.

Every reason is read off the certificate, so nothing is solved again and one agent's row of weights is enough.
Ids appear as Python literals, which keeps control characters out of the lines.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import msgspec
import numpy as np

from bmatch_matching.errors import VerificationError
from bmatch_matching.explain.reasons import NO_DUTIES, Duties, Pair, Reason, ResultIndex, agent_of, share
from bmatch_matching.problem.lookup import OPPOSITE, SIDES, Side, resolve, unknown
from bmatch_matching.problem.numbers import Number, plain, to_number
from bmatch_matching.problem.problem import Problem
from bmatch_matching.result.certificate import verify
from bmatch_matching.result.result import Match, Result
from bmatch_runtime.wording import listed

FORMAT = 1

_UNFINISHED = "The result is unfinished: its shares may not be stable, so no reasons are drawn from them."
_HELD_SHOWN = 5
_LEFT_OUT = {
    "matched": "already matched with it",
    "no_capacity": "with capacity 0",
    "not_positive": "worth 0 or less",
    "outbid": "full, with no gain in switching",
    "forced": "filled by forced pairs",
    "minimum": "needed for another's minimum",
    "penalty": "not worth the load penalty",
    "outdated": "not accounted for by this result",
}


@dataclass(frozen=True)
class Explanation:
    """An answer in sentences, and the facts in it. `matches` and `empty_slots` are those of `agent`."""

    lines: tuple[str, ...]
    status: str
    side: Side
    agent: str
    matches: tuple[Match, ...]
    empty_slots: int
    pair: Pair | None = None
    """The pair that was asked about."""
    nearest: Pair | None = None
    """When no pair was asked about: the agent's unmatched pair with the smallest shortfall, if it has one."""
    reasons: frozenset[Reason] = frozenset()
    """The reasons of the pairs that the lines account for; "no_capacity" too if the agent itself has none."""

    def __str__(self) -> str:
        return "\n".join(self.lines)

    def to_json(self) -> str:
        facts = {name: fact for name, fact in vars(self).items() if name != "reasons"}
        return msgspec.json.Encoder(decimal_format="number").encode({"format": FORMAT, **facts}).decode()


def explain(problem: Problem, result: Result, agent: str, other: str | None = None) -> Explanation:
    """Explain an agent, or its pair with `other`. Write `robot:ID` or `task:ID` for an id that is on both sides.

    Raises VerificationError if the result claims a core that does not hold. An unfinished one gets facts, no reasons.
    """
    capacities = {
        "robots": dict(zip(problem.robots, problem.robot_capacity.tolist(), strict=True)),
        "tasks": dict(zip(problem.tasks, problem.task_capacity.tolist(), strict=True)),
    }
    side, agent, other = resolve(capacities, agent, other)
    if result.status == "core":
        try:
            verify(problem, result)
        except VerificationError as error:
            raise VerificationError(f"the result fails verification, so it explains nothing: {error}") from None
    minimums = problem.robot_minimum.tolist(), problem.task_minimum.tolist()
    duties = Duties.of((problem.robots, problem.tasks), minimums, problem.forced)
    return explain_row(result, capacities, side, agent, _row(problem, side, agent), other, duties)


def explain_row(
    result: Result,
    capacities: Mapping[str, Mapping[str, int]],
    side: Side,
    agent: str,
    row: Mapping[str, Number],
    other: str | None = None,
    duties: Duties = NO_DUTIES,
) -> Explanation:
    """Explain from `row`, the weight of each pair that `agent` is allowed, by partner.

    `capacities` has each agent's, by id, under "robots" and "tasks"; a partner that it lacks has left and is ignored.
    The caller vouches for the result's status, since a certificate cannot be checked from one row.
    """
    far = OPPOSITE[side]
    for kind, name in ((side, agent), (far, other)):
        if name is not None and name not in capacities[f"{kind}s"]:
            raise unknown(capacities, name, (kind,))
    index = ResultIndex(result, capacities, duties)

    def pair_with(partner: str) -> Pair:
        robot, task = (agent, partner) if side == "robot" else (partner, agent)
        return index.pair(robot, task, row.get(partner))

    matches = tuple(index.matches(side, agent))
    empty = max(0, index.capacity(side, agent) - len(matches))
    asked = nearest = None
    reasons: set[Reason] = set()
    if other is not None:
        asked = pair_with(other)
        reasons.add(asked.reason)
        lines = list(_about_pair(index, asked))
    else:
        lines = list(_holdings(index, side, agent))
        if not (matches or index.capacity(side, agent)):
            reasons.add("no_capacity")
        if result.status == "core" and index.capacity(side, agent):
            pairs = [pair_with(partner) for partner in row if partner in capacities[f"{far}s"]]
            rivals = (pair for pair in pairs if pair.shortfall is not None)
            nearest = min(rivals, key=lambda pair: pair.shortfall or 0, default=None)
            if empty:
                reasons.update(pair.reason for pair in pairs)
                lines += _empty_slots(index, far, empty, pairs)
            lines += _alternative(index, far, nearest)
    lines += _binding_minimums(index)
    if result.status != "core":
        lines.append(_UNFINISHED)
    if result.rounding:
        lines.append(f"The weights were rounded, which moves any total by at most {plain(result.rounding)}.")
    return Explanation(tuple(lines), result.status, side, agent, matches, empty, asked, nearest, frozenset(reasons))


def _row(problem: Problem, side: Side, agent: str) -> dict[str, Number]:
    if side == "robot":
        robot = problem.robots.index(agent)
        pairs = np.arange(problem.starts[robot], problem.starts[robot + 1])
        partners = [problem.tasks[task] for task in problem.columns[pairs]]
    else:
        pairs = np.flatnonzero(problem.columns == problem.tasks.index(agent))
        partners = [problem.robots[row] for row in np.searchsorted(problem.starts, pairs, side="right") - 1]
    return {name: to_number(count, problem.unit) for name, count in zip(partners, problem.weights[pairs], strict=True)}


def _name(pair: Pair | Match, side: Side) -> str:
    return f"{side} {agent_of(pair, side)!r}"


def _weight(index: ResultIndex, weight: Number | None) -> str:
    return f"{'cost' if index.result.minimize else 'weight'} {plain(weight or 0)}"


def _holdings(index: ResultIndex, side: Side, agent: str) -> Iterator[str]:
    who, capacity, matches = f"{side.title()} {agent!r}", index.capacity(side, agent), index.matches(side, agent)
    if not capacity and not matches:
        yield f"{who} has capacity 0, so it cannot be matched."
        return
    payoff = index.result.payoffs.get(f"{side}s", {}).get(agent, 0)
    gets = f" and gets {plain(payoff)} in all" if matches and index.plain_shares else ""
    least = f" Its minimum is {minimum}." if (minimum := index.minimum(side, agent)) else ""
    yield f"{who} has {len(matches)} of {capacity} {'slot' if capacity == 1 else 'slots'} filled{gets}.{least}"
    far = OPPOSITE[side]
    for match in matches:
        split = f", of which it gets {plain(share(match, side))} and the {far} {plain(share(match, far))}"
        yield f"  {_name(match, far)}: {_weight(index, match.weight)}{split if index.plain_shares else ''}"
        yield from (f"    {line}" for line in _compulsions(index, match))
    if side == "robot" and index.result.load_penalty and matches:
        cost = index.step(side, len(matches) * (len(matches) - 1) // 2)
        more = f", and one more match would add {plain(index.step(side, len(matches)))}" * (len(matches) < capacity)
        yield f"Its load costs a penalty of {plain(cost)}{more}."


def _compulsions(index: ResultIndex, match: Match) -> Iterator[str]:
    if index.is_forced(match):
        yield "The pair is forced, whatever it is worth."
    for side in SIDES:
        if index.is_held(side, match):
            minimum = index.minimum(side, agent_of(match, side))
            yield f"The {side} is held to its minimum of {minimum}: by itself it would rather drop this match."


def _binding_minimums(index: ResultIndex) -> Iterator[str]:
    """A minimum may decide from afar, through a chain of agents that each make room."""
    if held := index.held():
        names = listed([f"{side} {agent!r}" for side, agent in held], _HELD_SHOWN)
        yield f"Minimums come first, and these are held to theirs at a loss: {names}."


def _empty_slots(index: ResultIndex, far: Side, empty: int, pairs: list[Pair]) -> Iterator[str]:
    slots = "1 slot is empty" if empty == 1 else f"{empty} slots are empty"
    if not pairs:
        yield f"{slots}, because no {far} is allowed with it."
        return
    counts: Counter[str] = Counter(pair.reason if pair.reason in _LEFT_OUT else "outbid" for pair in pairs)
    causes = "; ".join(f"{counts[reason]} {words}" for reason, words in _LEFT_OUT.items() if counts[reason])
    yield f"{slots}. It is allowed {len(pairs)} {far}{'' if len(pairs) == 1 else 's'}: {causes}."
    if not index.plain_shares and counts["outbid"] and not counts["outdated"]:
        yield "No assignment has more matches, so filling a slot here would empty one elsewhere."


def _alternative(index: ResultIndex, far: Side, nearest: Pair | None) -> Iterator[str]:
    if nearest is None:
        yield f"It has no alternative: no other {far} could be matched with it."
        return
    yield f"Its nearest alternative is {_name(nearest, far)}, with {_weight(index, nearest.weight)}."
    yield from (f"  {line}" for line in _by_shares(index, nearest))


def _about_pair(index: ResultIndex, pair: Pair) -> Iterator[str]:
    both, weight = f"Robot {pair.robot!r} and task {pair.task!r}", _weight(index, pair.weight)
    match pair.reason:
        case "matched":
            yield f"{both} are matched, with {weight}."
            deal = index.matched[pair.robot, pair.task]
            if index.plain_shares:
                yield f"The robot gets {plain(deal.robot_share)} and the task {plain(deal.task_share)}."
            yield from _compulsions(index, deal)
        case "forced":
            taken = next(side for side in SIDES if index.aspiration(side, agent_of(pair, side)) is None)
            yield f"{both} are not matched: forced pairs fill every slot of {_name(pair, taken)}."
        case "forbidden":
            yield f"{both} are not matched: the pair is forbidden, as it has no weight or cost."
        case "no_capacity":
            closed = next(side for side in SIDES if not index.capacity(side, agent_of(pair, side)))
            yield f"{both} are not matched: {_name(pair, closed)} has capacity 0."
        case "not_positive":
            yield f"{both} are not matched: their {weight} would add nothing to the total."
        case _:
            yield f"{both} are not matched. The pair has {weight}."
            if pair.reason != "unfinished":
                yield from _by_shares(index, pair)


def _by_shares(index: ResultIndex, pair: Pair) -> Iterator[str]:
    """Pairwise stability for one pair: what each would give up, and what follows."""
    for side in SIDES:
        agent, far = agent_of(pair, side), OPPOSITE[side]
        who, match = f"{side.title()} {agent!r}", index.weakest(side, agent)
        if match is None:
            if step := index.aspiration(side, agent):
                yield f"{who} has an empty slot, but filling it adds {plain(step)} to the load penalty."
            else:
                yield f"{who} has an empty slot{', which gets 0' if index.plain_shares else ''}."
            continue
        terms = f"it gets {plain(share(match, side))}" if index.plain_shares else _weight(index, match.weight)
        full = len(index.matches(side, agent)) >= index.capacity(side, agent)
        would = "is full, and would have to give up" if full else "would not add a match, but give up"
        needs = f", which needs it for its minimum of {index.minimum(far, agent_of(match, far))}"
        yield f"{who} {would} {_name(match, far)} ({terms}){needs * index.is_held(far, match)}."
    yield _verdict(index, pair)


def _verdict(index: ResultIndex, pair: Pair) -> str:
    short = plain(pair.shortfall or 0)
    if pair.reason == "outdated":
        return "Both would gain by switching, so this result does not account for the pair as it is now."
    total = f"total{' cost' * index.result.minimize}{' with its penalty' * bool(index.result.load_penalty)}"
    unless = ", or break a minimum" if index.duties.minimums else ""
    if index.plain_shares:
        have = "the two ask for" if index.result.load_penalty else "the two already get"
        facts = (
            f"The pair is worth {plain(pair.weight or 0)}, while {have} "
            f"{plain(pair.robot_aspiration or 0)} and {plain(pair.task_aspiration or 0)}"
        )
        if not pair.shortfall:
            return f"{facts}: a tie, so switching gains them nothing."
        return f"{facts}: it falls short by {short}, and forcing it would lower the {total} by at least that{unless}."
    if pair.reason == "costs_a_match":
        return f"Every assignment with this pair has fewer matches{unless.replace('break', 'breaks')}."
    if not pair.shortfall:
        return "At these shares the pair only ties with what they have, so forcing it cannot improve the total."
    worse = f"{'raise' if index.result.minimize else 'lower'} the {total}"
    return (
        f"The pair falls short by {short}: forcing it would {worse} by at least that, or leave fewer matches{unless}."
    )
