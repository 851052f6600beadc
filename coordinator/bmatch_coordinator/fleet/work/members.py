"""Who is present: the robots and task nodes, and their leases. Time is an argument, in seconds."""

import itertools
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from bmatch_coordinator.fleet.work.checks import check_count, check_id, tidy_data
from bmatch_matching.errors import Displaced, FleetError, FleetUnavailable, InputError
from bmatch_proto import fleet_pb2
from bmatch_proto.calls import COORDINATOR, MAX_AMOUNT
from bmatch_proto.fleet_terms import (
    DISPLACED,
    FIRST_TO_JOIN,
    MAX_CAPACITY,
    MAX_REMARK_LENGTH,
    MAX_ROBOTS,
    MAX_TASK_NODES,
    ROBOT_PREFIX,
)
from bmatch_proto.tls import SetupError, split_address

MAX_ADDRESS_LENGTH = 300
MAX_REMEMBERED = 500  # Members that have gone, kept for display.
MAX_PREDECESSORS = 16


@dataclass
class Member:
    node: str
    incarnation: int
    address: str
    capacity: int = 0
    revision: int = 0
    data: str = "null"
    heard: float = 0
    protocol: int = 0
    health: str = "silent"  # up, silent or left.
    admission: int = 0  # New each time that it is up.
    cut_off_since: float | None = None
    turn: int = 0  # The lower, the longer ago it joined or last began or ended a job.
    asking: bool | None = None  # Its program waits for a job. None for a robot of the first release, which cannot say.
    due_since: float | None = None  # Since when it has had a planned task to start, and has not asked for it.
    overdue: bool = False
    paused: str = ""  # These two are as in `Presence`.
    stalled: bool = False
    published: str = ""  # So are these two.
    home: str = ""
    trouble: str = ""  # Why it cannot take part, although it is up.
    alert: bool = False  # These four are as in `Presence`.
    costs: bool = False
    lookahead: bool = False
    heading: tuple[str, ...] = ()
    free_at: float | None = None  # When it expects a job to end.
    late_at: float | None = None
    late: str = ""  # What it is late with, for a person. A missed start stays here until the robot's next start.
    values_from: int = 0  # As in `Seat`.
    predecessors: deque[int] = field(default_factory=lambda: deque(maxlen=MAX_PREDECESSORS))  # Their incarnations.
    rival: tuple[int, float] = (0, 0)  # The incarnation of a process that waits for the name, and since when.

    @property
    def robot(self) -> str | None:
        return self.node.removeprefix(ROBOT_PREFIX) if self.node.startswith(ROBOT_PREFIX) else None

    @property
    def alive(self) -> bool:
        return self.health == "up"


class Members:
    def __init__(self, lease: float, max_robots: int = MAX_ROBOTS) -> None:
        self._max_robots = max_robots
        self.lease = lease
        self.all: dict[str, Member] = {}
        self.changes = 0
        self._turns = itertools.count(1)

    def present(self) -> Iterator[Member]:
        return (member for member in self.all.values() if member.health == "up")

    def of_robot(self, robot: str) -> Member | None:
        return self.all.get(ROBOT_PREFIX + robot)

    def hear(self, presence: fleet_pb2.Presence, now: float) -> Member:
        """Renew a lease, admitting the node if need be."""
        member = self.all.get(presence.node)
        if member is None or presence.incarnation != member.incarnation:
            earlier = member
            member = Member(presence.node, presence.incarnation, presence.address, protocol=presence.protocol)
            if earlier:
                self._check_succession(earlier, member, now)
                member.predecessors.extend([*earlier.predecessors, earlier.incarnation])
            member.turn, member.published, member.home = next(self._turns), presence.published, presence.home
            _check(member)
            if member.robot is None and not member.protocol:
                member.trouble = "a task node of an earlier release cannot search; upgrade it"
        elif member.health == "left":
            raise FleetError(f"{presence.node!r} has left the fleet")
        check_count(presence.node, "the capacity", presence.capacity, 0)
        data = member.data if presence.data == member.data else tidy_data(presence.node, presence.data)
        if not member.alive:
            self._make_room(member)
            self.all[member.node] = member
        member.heard, member.data = now, data
        if presence.HasField("asking"):
            member.asking = presence.asking
        if presence.asking:
            member.due_since, member.overdue = None, False
        self._set_health(member, "up")
        if presence.revision >= member.revision:
            member.late_at = _moment(presence, "late_in", now)
        if presence.revision > member.revision:
            member.alert, member.costs, member.lookahead = presence.alert, presence.costs, presence.lookahead
            member.heading, member.free_at = tuple(presence.heading[:MAX_CAPACITY]), _moment(presence, "free_in", now)
            member.revision, member.capacity = presence.revision, presence.capacity
            member.paused, member.stalled = presence.paused[:MAX_REMARK_LENGTH], presence.stalled
            self.changes += 1
        return member

    def leave(self, presence: fleet_pb2.Presence) -> None:
        member = self.all.get(presence.node)
        if member is not None and member.incarnation == presence.incarnation:
            self._set_health(member, "left")

    def note_job(self, member: Member, *, begun: bool) -> None:
        """The robot has begun or ended a job, so among equals its turn comes last."""
        member.turn = next(self._turns)
        if begun:
            member.values_from, member.late = member.revision + 1, ""
        # Its program has what it asked for. A robot that never says whether it asks has None, and must keep that.
        if begun and member.asking:
            member.asking = False

    def give_up_on(self, member: Member) -> None:
        """End its lease early. Its next heartbeat admits it again."""
        self._set_health(member, "silent")

    def tick(self, now: float) -> None:
        for member in self.all.values():
            if member.alive and now > member.heard + self.lease:
                self._set_health(member, "silent")

    def _check_succession(self, holder: Member, new: Member, now: float) -> None:
        """Raises unless `new` is the later of two processes with one name.

        Incarnations that the coordinator has issued say which that is. A process of an earlier release takes its own
        from its clock, which may have been set back. So if that is lower, and has not been heard before, the process
        waits a lease to see whether the holder is gone.
        """
        issued = new.protocol >= FIRST_TO_JOIN
        if new.incarnation not in holder.predecessors:
            if new.incarnation > holder.incarnation or (issued and holder.protocol < FIRST_TO_JOIN):
                return
            if not (issued or holder.alive):
                return
            if holder.rival[0] != new.incarnation:
                holder.rival = new.incarnation, now
            if not issued and holder.heard <= holder.rival[1] + self.lease:
                raise FleetUnavailable(f"another process still has the lease of {new.node!r}")
        raise Displaced(f"{DISPLACED} as {new.node!r}")

    def _set_health(self, member: Member, health: str) -> None:
        if health != member.health:
            self.changes += 1
            member.health, member.admission, member.cut_off_since = health, self.changes, None

    def _make_room(self, new: Member) -> None:
        others = [each for each in self.all.values() if each.node != new.node]
        kind, limit = ("task nodes", MAX_TASK_NODES) if new.robot is None else ("robots", self._max_robots)
        if sum(each.alive and (each.robot is None) == (new.robot is None) for each in others) >= limit:
            cause = "; raise its hard limit on open files" if new.robot is not None and limit < MAX_ROBOTS else ""
            raise FleetError(f"the fleet is at its limit of {limit} {kind}{cause}")
        gone = [each for each in others if not each.alive]
        if len(gone) > MAX_REMEMBERED:
            del self.all[min(gone, key=lambda each: each.heard).node]


def _moment(presence: fleet_pb2.Presence, name: Literal["free_in", "late_in"], now: float) -> float | None:
    seconds: float = getattr(presence, name)
    return now + seconds if presence.HasField(name) and math.isfinite(seconds) else None


def _check(member: Member) -> None:
    check_id("node" if member.robot is None else "robot", member.node if member.robot is None else member.robot)
    if member.node == COORDINATOR or not 0 < member.incarnation <= MAX_AMOUNT:
        raise InputError(f"{member.node!r} cannot join with that name and incarnation")
    for address in (member.address, *filter(None, (member.published, member.home))):
        if len(address) > MAX_ADDRESS_LENGTH:
            raise InputError(f"{member.node}: the address is longer than {MAX_ADDRESS_LENGTH} characters")
        try:
            split_address(address)
        except SetupError as error:
            raise InputError(f"{member.node}: {error}") from None
