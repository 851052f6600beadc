"""The open market at one moment: who has which number, where it lives, and how many copies it has left."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from bmatch_coordinator.fleet.dispatcher import Dispatcher
from bmatch_coordinator.fleet.members import Member
from bmatch_proto import agent_pb2 as pb


class Seat(NamedTuple):
    admission: int
    incarnation: int
    address: str
    is_robot: bool


class Entry(NamedTuple):
    """As in agent.proto."""

    serial: int
    node: str
    address: str
    incarnation: int
    capacity: int
    id: str
    revision: int = 0
    data: str = ""
    barred: tuple[int, ...] = ()
    failures: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class MarketSnapshot:
    generation: int
    changes: int = 0
    seats: dict[str, Seat] = field(default_factory=dict)
    entries: dict[int, Entry] = field(default_factory=dict)

    def numbers(self, side: int) -> dict[str, int]:
        return {entry.id: number for number, entry in self.entries.items() if number % 2 == side}

    def since(self, before: "MarketSnapshot | None") -> tuple[list[pb.Entry], list[int]]:
        """The entries that differ, and the numbers that no longer stand for the same agent."""
        old = before.entries if before else {}
        changed = [
            pb.Entry(agent=number, **entry._asdict())
            for number, entry in self.entries.items()
            if entry != old.get(number)
        ]
        now = self.entries
        return changed, [n for n, entry in old.items() if n not in now or now[n].serial != entry.serial]


def next_snapshot(dispatcher: Dispatcher, last: MarketSnapshot) -> MarketSnapshot:
    """An agent keeps its number and its node for as long as both stay. A new task goes to the node with the fewest."""
    members = list(dispatcher.members.in_market())
    seats = {
        each.node: Seat(each.admission, each.incarnation, each.address, each.robot is not None) for each in members
    }
    view = MarketSnapshot(last.generation + 1, dispatcher.changes, seats)
    stayed = {node for node, seat in seats.items() if seat == last.seats.get(node)}
    kept = {(n % 2, entry.id): (n, entry) for n, entry in last.entries.items() if entry.node in stayed}
    robots = _seat_robots(dispatcher, view, members, kept)

    tasks = [task for task in dispatcher.ledger.open.values() if task.left]
    placed = {task.id: kept[1, task.id] for task in tasks if (1, task.id) in kept}
    load = Counter({node: 0 for node, seat in seats.items() if not seat.is_robot})
    load.update(entry.node for _, entry in placed.values())
    unused = _unused(1, {number for number, _ in placed.values()})
    for task in tasks if load else ():
        if task.id in placed:
            number, entry = placed[task.id]
        else:
            node = min(load, key=load.__getitem__)
            load[node] += 1
            number, seat = next(unused), seats[node]
            entry = Entry(view.generation, node, seat.address, seat.incarnation, task.left, task.id, data=task.data)
        if task.jobs:
            barred, failures = (
                tuple(robots[name] for name in names if name in robots)
                for names in (task.holders, task.robots("retried"))
            )
            entry = entry._replace(capacity=task.left, barred=barred, failures=failures)
        view.entries[number] = entry
    return view


def _seat_robots(
    dispatcher: Dispatcher, view: MarketSnapshot, members: list[Member], kept: dict[tuple[int, str], tuple[int, Entry]]
) -> dict[str, int]:
    numbers, unused = {}, _unused(0, {number for number, _ in kept.values()})
    for member in members:
        if (robot := member.robot) is not None:
            number, serial = (kept[0, robot][0], kept[0, robot][1].serial) if (0, robot) in kept else (next(unused), 0)
            place = (member.node, member.address, member.incarnation)
            view.entries[number] = Entry(
                serial or view.generation, *place, dispatcher.room(member), robot, member.revision
            )
            numbers[robot] = number
    return numbers


def _unused(side: int, taken: set[int]) -> Iterator[int]:
    return (number for number in count(side, 2) if number not in taken)
