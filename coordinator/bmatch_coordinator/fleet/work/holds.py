"""Robots that should not keep planned tasks from one that would do them. Time is an argument, in seconds.

Such a robot is *passed over*. That happens when it

- has room and a plan, and its program does not ask for a job for `--hold` seconds;
- is on its way to a task, and is late to start it; or
- is planned a next task, and is late with its job or has not said when that will end.
"""

from collections.abc import Collection

from bmatch_coordinator.fleet.work.assignments import Assignments
from bmatch_coordinator.fleet.work.members import Member, Members

NOT_STARTED = "it took a task, and did not commit to it in time"
NOT_FINISHED = "its job is taking longer than it expected"


class Holds:
    """A plan changes only for a robot that would take it, so without one that is `asking`, none is `overdue`."""

    def __init__(self, members: Members, plan: Assignments, seconds: float) -> None:
        self.overdue: set[str] = set()  # Those that are passed over.
        self.asking: set[str] = set()  # Kept only while it can matter.
        self.changes = 0
        self._members, self._plan, self._seconds = members, plan, seconds
        self._workers: dict[str, int] = {}  # The incarnations of robots that do not say when they ask, and have asked.

    def note_start(self, member: Member) -> None:
        member.due_since, member.overdue = None, False
        if member.asking is None and member.robot:
            self._workers[member.robot] = member.incarnation

    def review(self, now: float, gathered: Collection[str]) -> None:
        """The `gathered` robots have asked, and wait for their teams."""
        robots = {member.robot: member for member in self._members.present() if member.robot is not None}
        self._workers = {id: incarnation for id, incarnation in self._workers.items() if id in robots}
        ahead = {id for id, member in robots.items() if self._plan.is_ahead(member)}
        for id, member in robots.items():
            self._review_lateness(member, now)
            self._review_asking(member, now, excused=id in gathered or id in ahead or bool(member.heading))
        overdue = {id for id, member in robots.items() if member.overdue}
        overdue |= {id for id in ahead if robots[id].free_at is None or robots[id].late}
        free = (id for id in robots.keys() - overdue - ahead if overdue or ahead)
        asking = {id for id in free if self._would_start(robots[id]) and self._plan.room(robots[id])}
        if (found := (overdue, asking) if asking else (set(), set())) != (self.overdue, self.asking):
            self.overdue, self.asking = found
            self.changes += 1

    def _review_lateness(self, member: Member, now: float) -> None:
        is_late = member.late_at is not None and now >= member.late_at
        if is_late and member.heading:
            member.late, member.overdue = NOT_STARTED, True
        elif is_late and self._plan.jobs_of(member):
            member.late = NOT_FINISHED
        elif member.late == NOT_FINISHED:
            member.late = ""
        elif member.heading:  # It is in time again, or on its way to another.
            member.overdue = False

    def _review_asking(self, member: Member, now: float, *, excused: bool) -> None:
        if member.overdue:
            # One that cannot say when it asks has no other way to get a plan again.
            if member.asking is None and now > (member.due_since or now) + 2 * self._seconds:
                member.due_since, member.overdue = None, False
        elif excused or not self._plan.planned(member):
            member.due_since = None
        elif member.due_since is None:
            member.due_since = now
        else:
            member.overdue = now >= member.due_since + self._seconds

    def _would_start(self, member: Member) -> bool:
        if member.asking is None:
            return self._workers.get(member.robot or "") == member.incarnation
        return member.asking or bool(member.heading)
