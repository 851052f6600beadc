"""Who is present: the robots and task nodes, and their leases. Time is an argument, in seconds."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from bmatch_coordinator.activation.tracker import NodeTracker
from bmatch_coordinator.fleet.checks import check_count, check_id, tidy_data
from bmatch_matching.errors import FleetError, InputError
from bmatch_proto import fleet_pb2
from bmatch_proto.calls import COORDINATOR, MAX_AMOUNT
from bmatch_proto.fleet_terms import MAX_ROBOTS, MAX_TASK_NODES, ROBOT_PREFIX
from bmatch_proto.tls import SetupError, split_address

MAX_BAN_SECONDS = 300
MAX_REMEMBERED = 500  # Members that have gone, kept for display.


@dataclass
class Member:
    node: str
    incarnation: int
    address: str
    capacity: int = 0
    revision: int = 0
    data: str = "null"
    heard: float = 0
    health: str = "silent"  # up, unreachable, silent or left. Only a member that is up is in the market.
    admission: int = 0  # New each time that it enters the market.
    mark: int = 0  # The highest counter among its starts.
    failing_since: float | None = None
    bans: int = 0
    banned_until: float = 0

    @property
    def robot(self) -> str | None:
        return self.node.removeprefix(ROBOT_PREFIX) if self.node.startswith(ROBOT_PREFIX) else None

    @property
    def alive(self) -> bool:
        return self.health in ("up", "unreachable")


class Members:
    def __init__(self, lease: float) -> None:
        self.lease = lease
        self.all: dict[str, Member] = {}
        self.changes = 0

    def in_market(self) -> Iterator[Member]:
        return (member for member in self.all.values() if member.health == "up")

    def of_robot(self, robot: str) -> Member | None:
        return self.all.get(ROBOT_PREFIX + robot)

    def hear(self, presence: fleet_pb2.Presence, now: float) -> Member:
        """Renew a lease, admitting the node if need be."""
        member = self.all.get(presence.node)
        if member is None or presence.incarnation > member.incarnation:
            member = Member(presence.node, presence.incarnation, presence.address)
            _check(member)
        elif presence.incarnation < member.incarnation:
            raise FleetError(f"another process has joined as {presence.node!r}")
        elif member.health == "left":
            raise FleetError(f"{presence.node!r} has left the fleet")
        check_count(presence.node, "the capacity", presence.capacity, 0)
        data = member.data if presence.data == member.data else tidy_data(presence.node, presence.data)
        if not member.alive:
            self._make_room(member)
            self.all[member.node] = member
        member.heard, member.data = now, data
        if member.health != "up":
            self._set_health(member, "up" if now >= member.banned_until else "unreachable")
        if presence.revision > member.revision:
            member.revision, member.capacity = presence.revision, presence.capacity
            self.changes += 1
        return member

    def leave(self, presence: fleet_pb2.Presence) -> None:
        member = self.all.get(presence.node)
        if member is not None and member.incarnation == presence.incarnation:
            self._set_health(member, "left")

    def excuse(self, seconds: float) -> None:
        for member in self.all.values():
            member.heard += seconds

    def tick(self, now: float, tracker: NodeTracker) -> None:
        """End the leases of the silent, and of those that call in but cannot be called, which block every plan."""
        blamed = self._blame(tracker)
        for member in self.all.values():
            failing = member.health == "up" and member.node in blamed
            member.failing_since = (now if member.failing_since is None else member.failing_since) if failing else None
            if member.alive and now > member.heard + self.lease:
                self._set_health(member, "silent")
            elif member.failing_since is not None and now > member.failing_since + self.lease:
                member.banned_until = now + min(self.lease * 2**member.bans, MAX_BAN_SECONDS)
                member.bans = min(member.bans + 1, 20)
                self._set_health(member, "unreachable")

    def _blame(self, tracker: NodeTracker) -> set[str]:
        """Where a robot and a task node cannot reach each other, blame the task node only if several robots cannot."""
        cut = {
            (node, peer) if node.startswith(ROBOT_PREFIX) else (peer, node)
            for node, report in tracker.reports.items()
            for peer in report.unreachable
            if not tracker.silent & {node, peer}
        }
        complaints = Counter(task_node for _, task_node in cut)
        return tracker.silent | {task_node if complaints[task_node] > 1 else robot for robot, task_node in cut}

    def _set_health(self, member: Member, health: str) -> None:
        if health != member.health:
            self.changes += 1
            member.health, member.admission, member.failing_since = health, self.changes, None

    def _make_room(self, new: Member) -> None:
        others = [each for each in self.all.values() if each.node != new.node]
        kind, limit = ("task nodes", MAX_TASK_NODES) if new.robot is None else ("robots", MAX_ROBOTS)
        if sum(each.alive and (each.robot is None) == (new.robot is None) for each in others) >= limit:
            raise FleetError(f"the fleet is at its limit of {limit} {kind}")
        gone = [each for each in others if not each.alive]
        if len(gone) > MAX_REMEMBERED:
            del self.all[min(gone, key=lambda each: each.heard).node]


def _check(member: Member) -> None:
    check_id("node" if member.robot is None else "robot", member.node if member.robot is None else member.robot)
    if member.node == COORDINATOR or not 0 < member.incarnation <= MAX_AMOUNT:
        raise InputError(f"{member.node!r} cannot join with that name and incarnation")
    try:
        split_address(member.address)
    except SetupError as error:
        raise InputError(f"{member.node}: {error}") from None
