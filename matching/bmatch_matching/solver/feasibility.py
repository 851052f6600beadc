"""Whether the minimums can be met, and if not, a group of agents that proves it.

If each side's minimums can be met while the other side keeps to its capacities, both can at once (Mendelsohn and
Dulmage). So each side is tried alone, as a matching in which every pair weighs 1.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bmatch_matching.errors import Infeasible
from bmatch_matching.problem.loads import Loads, open_pairs
from bmatch_matching.problem.numbers import Integers
from bmatch_matching.problem.problem import Problem, starts_of
from bmatch_matching.solver.scaling import CoreFinder
from bmatch_runtime.wording import count, listed

_NAMED = 20


def check_feasible(problem: Problem) -> None:
    """Raise Infeasible, unless some matching has every forced pair and meets every minimum."""
    if problem.constraints is None:
        return
    robots, tasks, _ = open_pairs(problem, problem.constraints)
    for own, other in ((tasks, robots), (robots, tasks)):
        if own.need.any() and (group := _starved(own, other)):
            raise _refusal(problem, own, other, group)


def _starved(own: Loads, other: Loads) -> list[int]:
    """An agent that stays short, with all those that it could take a partner from, however indirectly."""
    order = np.argsort(own.owners, kind="stable")
    if len(alone := np.flatnonzero(own.need > own.degrees)):
        return [int(alone[0])]
    owners, partners, starts = own.owners[order], other.owners[order], starts_of(own.degrees)
    room = np.minimum(other.room, len(own.need))
    pairs, _ = CoreFinder((starts, partners, np.ones(len(order), np.int64)), 1, 0, own.need, room).core()
    short = np.flatnonzero(np.bincount(owners[pairs], minlength=len(own.need)) < own.need)
    if not len(short):
        return []
    holders = defaultdict(list)
    for agent, partner in zip(owners[pairs].tolist(), partners[pairs].tolist(), strict=True):
        holders[partner].append(agent)
    unmatched = np.ones(len(order), np.bool_)
    unmatched[pairs] = False
    group, waiting = {int(short[0])}, [int(short[0])]
    while waiting:
        row = slice(*starts[(agent := waiting.pop()) : agent + 2])
        for partner in partners[row][unmatched[row]].tolist():
            waiting += (rivals := set(holders.pop(partner, ())) - group)
            group |= rivals
    return sorted(group)


def _refusal(problem: Problem, own: Loads, other: Loads, group: list[int]) -> Infeasible:
    ids = {"robot": problem.robots, "task": problem.tasks}
    side, far, one = own.side, other.side, len(group) == 1
    rows = np.repeat(np.arange(len(problem.robots)), np.diff(problem.starts))
    owners, partners = (rows, problem.columns) if side == "robot" else (problem.columns, rows)
    able: Integers = np.unique(partners[np.isin(owners, group)])
    usable = np.minimum(other.room, np.bincount(other.owners[np.isin(own.owners, group)], minlength=len(other.room)))
    need, slots = (int(amount.sum() + own.forced[group].sum()) for amount in (own.need[group], usable))
    names = [ids[side][agent] for agent in group]

    who = f"{side} {names[0]!r} needs" if one else f"these {len(group):,} {side}s need"
    them = "it" if one else "them"
    can = f"can do {them}" if side == "task" else f"{'it' if one else 'they'} can do"
    text = f"{who} {count(need, far)}, and "
    if not len(able):
        return Infeasible(f"{text}there is no {far} that {can}", side, names)
    text += f"the only {far} that {can} has" if len(able) == 1 else f"the only {far}s that {can} have"
    notes = ["a pair is matched only once"] if (usable[able] < other.room[able]).any() else []
    notes += ["forced pairs take others"] if other.forced[able].sum() > own.forced[group].sum() else []
    text += f" {count(slots, 'slot')}" + (f" for {them}, as {' and '.join(notes)}." if notes else ".")
    text += "" if one else f" {_listed(side, ids[side], group)}"
    return Infeasible(f"{text} {_listed(far, ids[far], able.tolist())}", side, names)


def _listed(side: str, ids: Sequence[str], agents: list[int]) -> str:
    if len(agents) == len(ids) > _NAMED:
        return f"The {side}s: all {len(ids):,}."
    return f"The {side}{'s' * (len(agents) > 1)}: {listed([repr(ids[agent]) for agent in agents], _NAMED)}."
