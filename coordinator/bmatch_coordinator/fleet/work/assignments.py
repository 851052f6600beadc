"""The last plan as it was handed out: which tasks each robot may start, as things now stand."""

from collections.abc import Collection, Container
from dataclasses import dataclass

from bmatch_coordinator.fleet.storage.records import JobRecord, TaskRecord
from bmatch_coordinator.fleet.work.members import Member, Members
from bmatch_coordinator.fleet.work.queue import TaskQueue


@dataclass
class Assignment:
    """One robot's part of a plan. It is void once the robot has been away, and so has a new admission."""

    admission: int
    revision: int
    tasks: dict[str, int]  # In the order in which to start them, with the revision of each that the plan rests on.


class Assignments:
    def __init__(self, queue: TaskQueue, members: Members) -> None:
        self._queue, self._ledger, self._members = queue, queue.ledger, members
        self._plan: dict[str, Assignment] = {}
        self._searched: Container[str] = ()  # The tasks that took part.
        self._by_task: dict[str, list[str]] | None = None

    def replace(self, plan: dict[str, Assignment], searched: Container[str]) -> list[str]:
        """Returns the robots whose part has changed."""

        def look(assignment: Assignment | None) -> object:
            return assignment and (assignment.admission, assignment.revision, list(assignment.tasks.items()))

        old, self._plan, self._searched, self._by_task = self._plan, plan, searched, None
        return [robot for robot in old | plan if look(plan.get(robot)) != look(old.get(robot))]

    def use_up(self, job: JobRecord) -> bool:
        """A place in the plan is good for one start. Returns whether this job had one."""
        assignment, self._by_task = self._plan.get(job.robot), None
        return assignment is not None and assignment.tasks.pop(job.task, None) is not None

    def of(self, member: Member) -> Assignment | None:
        assignment = self._plan.get(member.robot or "")
        return assignment if assignment and assignment.admission == member.admission else None

    def jobs_of(self, member: Member) -> Collection[JobRecord]:
        return self._ledger.running_on.get(member.robot or "", {}).values()

    def room(self, member: Member) -> int:
        """How many more jobs the robot can take."""
        if member.robot in self._ledger.drained:
            return 0
        return max(0, member.capacity - sum([job.incarnation == member.incarnation for job in self.jobs_of(member)]))

    def is_ahead(self, member: Member) -> bool:
        """Whether it has no room, and is to be planned a next task all the same."""
        in_service = member.lookahead and member.capacity and member.robot not in self._ledger.drained
        return bool(in_service) and not self.room(member)

    def places(self, member: Member) -> int:
        """How many tasks a plan may give it."""
        return self.room(member) or int(self.is_ahead(member))

    def withdrawn(self, member: Member) -> list[str]:
        """Of the tasks that it is heading for. One that no plan has decided on, as after a restart, stays its own."""
        assignment, started = self.of(member), [job.task for job in self.jobs_of(member)]

        def is_lost(id: str) -> bool:
            if id not in self._queue.offered or not self.room(member):
                return True
            if assignment:
                return id in self._searched and id not in assignment.tasks
            return len(set(self.named_for(id)) - {member.robot}) >= self._ledger.open[id].left

        return [id for id in member.heading if id not in started and is_lost(id)]

    def named_for(self, task: str) -> list[str]:
        """The robots that the plan gave it to, whether or not that still holds."""
        if self._by_task is None:
            self._by_task = {}
            for robot, assignment in self._plan.items():
                for name in assignment.tasks:
                    self._by_task.setdefault(name, []).append(robot)
        return self._by_task.get(task, [])

    def planned_for(self, task: TaskRecord) -> list[str]:
        """The robots that could start it now, or once they are free."""
        members = filter(None, map(self._members.of_robot, self.named_for(task.id)))
        return [member.robot or "" for member in members if self._holds(member, task) and self.places(member)]

    def planned(self, member: Member) -> list[str]:
        assignment = self.of(member)
        tasks = filter(None, map(self._ledger.open.get, assignment.tasks if assignment else ()))
        return [task.id for task in tasks if self._holds(member, task)] if self.places(member) else []

    def is_next(self, member: Member, task: TaskRecord) -> bool:
        """Whether the robot may start it now. A higher level goes first, unless the robot is already on its way."""
        planned, offered = self.planned(member), self._queue.offered
        if task.id not in planned or not self.room(member):
            return False
        return task.id in member.heading or offered[task.id].level >= offered[planned[0]].level

    def _holds(self, member: Member, task: TaskRecord) -> bool:
        current = (assignment := self.of(member)) and assignment.tasks.get(task.id) == task.revision
        return bool(current) and task.id in self._queue.offered and task.allows(member.robot or "")
