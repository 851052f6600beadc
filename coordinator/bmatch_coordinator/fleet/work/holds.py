"""Robots that have room and a plan, and do not ask for it. Time is an argument, in seconds."""

from collections.abc import Callable

from bmatch_coordinator.fleet.work.members import Member, Members


class Holds:
    """Both sets are empty unless both have somebody, since a plan changes only for a robot that would take it."""

    def __init__(self, members: Members, seconds: float) -> None:
        self.overdue: set[str] = set()
        self.asking: set[str] = set()
        self.changes = 0
        self._members, self._seconds = members, seconds
        self._workers: dict[str, int] = {}  # The incarnations of robots that do not say when they ask, and have asked.

    def note_start(self, member: Member) -> None:
        member.due_since, member.overdue = None, False
        if member.asking is None and member.robot:
            self._workers[member.robot] = member.incarnation

    def review(self, now: float, could_start: Callable[[Member], bool], room: Callable[[Member], int]) -> None:
        robots = {member.robot: member for member in self._members.present() if member.robot is not None}
        self._workers = {id: incarnation for id, incarnation in self._workers.items() if id in robots}
        for member in robots.values():
            if member.overdue:
                # One that cannot say when it asks has no other way to get a plan again.
                if member.asking is None and now > (member.due_since or now) + 2 * self._seconds:
                    member.due_since, member.overdue = None, False
            elif not could_start(member):
                member.due_since = None
            elif member.due_since is None:
                member.due_since = now
            else:
                member.overdue = now >= member.due_since + self._seconds
        overdue = {id for id, member in robots.items() if member.overdue}
        asking = {id for id, member in robots.items() if overdue and self._would_start(member) and room(member)}
        if (found := (overdue, asking) if asking else (set(), set())) != (self.overdue, self.asking):
            self.overdue, self.asking = found
            self.changes += 1

    def _would_start(self, member: Member) -> bool:
        asks = self._workers.get(member.robot or "") == member.incarnation if member.asking is None else member.asking
        return asks and not member.overdue
