"""The rules of work: what may be submitted, started and finished. Time is an argument, in seconds.

Planned and started are different things. A plan is advice, which the next may overturn. A start is granted here, in
one step, against the ledger; so whatever the market is doing meanwhile, no copy of a task is started twice.
"""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field

from bmatch_coordinator.fleet.checks import check_count, check_id, tidy_data
from bmatch_coordinator.fleet.ledger import JobRecord, JobState, Ledger, TaskRecord
from bmatch_coordinator.fleet.members import Member, Members
from bmatch_matching.errors import FleetError, InputError, JobRevoked
from bmatch_proto import fleet_pb2 as pb
from bmatch_proto.calls import MAX_AMOUNT
from bmatch_proto.fleet_terms import MAX_OPEN_TASKS, PROTOCOL
from bmatch_proto.market_pb2 import NodeAddress

MAX_REASON_LENGTH = 1000
_STATES: dict[int, JobState] = {
    pb.FinishRequest.DONE: "done",
    pb.FinishRequest.FAILED: "failed",
    pb.FinishRequest.RETRY: "retried",
}


@dataclass
class Assignment:
    """One robot's part of the last plan."""

    admission: int
    revision: int
    tasks: list[str] = field(default_factory=list)


class Dispatcher:
    def __init__(self, ledger: Ledger, members: Members, reassign_after: float | None, now: float) -> None:
        self.ledger = ledger
        self.members = members
        self.plan: dict[str, Assignment] = {}
        self.stalled: dict[str, float] = {}  # Since when, by token.
        self._reassign_after = reassign_after
        self._opened_at = now
        self.submits = 0
        self._changes = 1
        self._changed_tasks = dict.fromkeys(ledger.open)
        self._planned_for: dict[str, list[str]] | None = None
        self.nodes: list[NodeAddress] = []
        self.news: dict[str, None] = {}  # The robots whose standing may have changed.

    @property
    def changes(self) -> int:
        """Rises with everything that the market must hear of."""
        return self._changes + self.members.changes

    def take_changed_tasks(self) -> list[str]:
        changed, self._changed_tasks = self._changed_tasks, {}
        return list(changed)

    def reconsider_all(self) -> None:
        self._changed_tasks = dict.fromkeys(self.ledger.open) | self._changed_tasks
        self._changes += 1

    def announce(self, nodes: list[NodeAddress]) -> None:
        self.nodes = nodes
        self.news |= dict.fromkeys(member.robot for member in self.members.present() if member.robot)
        self._changes += 1

    def assign(self, plan: dict[str, Assignment]) -> None:
        self.news |= {robot: None for robot in self.plan | plan if plan.get(robot) != self.plan.get(robot)}
        self.plan, self._planned_for = plan, None

    def note_cut_off(self, robots: dict[str, str], now: float) -> None:
        """These robots have no stream to that task node. After a lease of that, no plan waits for them."""
        for member in self.members.present():
            if member.robot is None or not (robots or member.cut_off_since is not None or member.trouble):
                continue
            since = now if member.cut_off_since is None else member.cut_off_since
            member.cut_off_since, trouble = since if member.robot in robots else None, ""
            if member.robot in robots and now > since + self.members.lease:
                trouble = f"the fleet cannot reach it at {member.address}"
                if member.protocol:
                    trouble = f"it cannot reach task node {robots[member.robot]!r}"
            if trouble != member.trouble:
                member.trouble, self.news[member.robot] = trouble, None
                self._changes += 1

    def submit(self, name: str, capacity: int, data: str, attempts: int) -> None:
        check_id("task", name)
        owner = f"task {name!r}"
        check_count(owner, "the capacity", capacity, 1)
        check_count(owner, "attempts", attempts, 1)
        task = TaskRecord(name, capacity, tidy_data(owner, data), attempts)
        if (known := self.ledger.task(name)) is not None:
            if known[:3] != task[:3]:
                raise FleetError(f"{owner} was already submitted with another capacity or data; ids are not reused")
            return
        if len(self.ledger.open) >= MAX_OPEN_TASKS:
            raise FleetError(f"{owner} is refused: the fleet is at its limit of {MAX_OPEN_TASKS:,} open tasks")
        self._write(task)
        self.submits += 1

    def task(self, name: str) -> TaskRecord:
        task = self.ledger.task(name)
        if task is None:
            raise InputError(f"there is no task {name!r:.80}")
        return task

    def cancel(self, name: str) -> None:
        task = self.task(name)
        if not (task.outcome or task.cancelled):
            self._write(task._replace(cancelled=True))

    def reassign(self, name: str) -> None:
        for job in self.task(name).jobs:
            if job.state == "running" and job.token in self.stalled and not self._is_held(job):
                self._end(job, "revoked")

    def drain(self, robot: str, drained: bool) -> None:
        if self.members.of_robot(robot) is None and robot not in self.ledger.drained:
            raise InputError(f"there is no robot {robot!r:.80}")
        self.ledger.drain(robot, drained)
        self.news[robot] = None
        self._changes += 1

    def start(self, request: pb.StartRequest, now: float) -> pb.StartReply:
        member = self.members.hear(request.presence, now)
        if member.robot is None or not 0 < request.counter <= MAX_AMOUNT:
            raise InputError(f"{member.node} cannot start a job with the counter {request.counter}")
        attempt = (member.robot, member.incarnation, request.counter)
        job = self.ledger.job(token := "/".join(map(str, attempt)))
        if job is None and not self.ledger.is_refused(*attempt):
            if request.task in self.startable(member):
                job = JobRecord(token, request.task, member.robot, member.incarnation)
                self._write(self.task(request.task), job)
                self.plan[member.robot].tasks.remove(request.task)
                self._planned_for = None
            else:
                self.ledger.refuse(*attempt)
        return pb.StartReply(job=self._job_status(job, member) if job and job.state == "running" else None)

    def finish(self, request: pb.FinishRequest, now: float) -> None:
        job, state = self.ledger.job(request.token), _STATES.get(request.outcome)
        if job is None or state is None or Member(request.presence.node, 0, "").robot != job.robot:
            raise InputError(f"{request.presence.node} has no job {request.token!r:.80} to report on")
        member = self.members.of_robot(job.robot)
        if member and member.health != "left" and member.incarnation == request.presence.incarnation:
            self.members.hear(request.presence, now)
        if job.state == "revoked":
            raise JobRevoked(f"task {job.task!r} was taken from robot {job.robot!r} while it was silent")
        if job.state == "running":
            task = self.task(job.task)
            spent = state == "retried" and len(task.robots("retried")) + 1 >= task.attempts
            self._end(job, "failed" if spent else state, request.reason[:MAX_REASON_LENGTH])
        elif (job.state == "done") != (state == "done"):
            raise FleetError(f"robot {job.robot!r} has already reported task {job.task!r} as {job.state}")

    def tick(self, now: float) -> None:
        self.members.tick(now)
        if now < self._opened_at + self.members.lease:  # After a restart, the robots have not had their turn.
            return
        jobs = self.ledger.running.values()
        self.stalled = {job.token: self.stalled.get(job.token, now) for job in jobs if not self._is_held(job)}
        if self._reassign_after is not None:
            for token in [token for token, since in self.stalled.items() if now >= since + self._reassign_after]:
                self._end(self.ledger.running[token], "revoked")

    def room(self, member: Member) -> int:
        """How many more jobs the robot can take."""
        if member.robot in self.ledger.drained:
            return 0
        return max(0, member.capacity - sum([job.incarnation == member.incarnation for job in self._jobs_of(member)]))

    def planned_for(self, task: TaskRecord) -> list[str]:
        """The robots that could start it now."""
        if self._planned_for is None:
            self._planned_for = {}
            for robot, assignment in self.plan.items():
                for name in assignment.tasks:
                    self._planned_for.setdefault(name, []).append(robot)
        members = filter(None, map(self.members.of_robot, self._planned_for.get(task.id, ())))
        return [member.robot or "" for member in members if self._may_start(member, task) and self.room(member)]

    def startable(self, member: Member) -> list[str]:
        assignment = self.plan.get(member.robot or "")
        tasks = filter(None, map(self.ledger.open.get, assignment.tasks if assignment else ()))
        return [task.id for task in tasks if self._may_start(member, task)] if self.room(member) else []

    def standing(self, member: Member) -> pb.Standing:
        assignment = self.plan.get(member.robot or "")
        standing = pb.Standing(
            planned=self.startable(member),
            revision=assignment.revision if assignment and assignment.admission == member.admission else 0,
            jobs=[self._job_status(job, member) for job in self._jobs_of(member)],
            trouble=member.trouble,
            nodes=self.nodes if member.robot is not None else (),
            protocol=PROTOCOL,
        )
        standing.stamp = zlib.crc32(standing.SerializeToString()) | 1
        return standing

    def _may_start(self, member: Member, task: TaskRecord) -> bool:
        assignment = self.plan.get(member.robot or "")
        current = assignment is not None and assignment.admission == member.admission
        return current and task.left > 0 and member.robot not in task.holders

    def _jobs_of(self, member: Member) -> Iterable[JobRecord]:
        return self.ledger.running_on.get(member.robot or "", {}).values()

    def _is_held(self, job: JobRecord) -> bool:
        member = self.members.of_robot(job.robot)
        return member is not None and member.alive and member.incarnation == job.incarnation

    def _job_status(self, job: JobRecord, member: Member) -> pb.JobStatus:
        task, interrupted = self.task(job.task), job.incarnation != member.incarnation
        return pb.JobStatus(
            token=job.token, task=task.id, data=task.data, cancelled=task.cancelled, interrupted=interrupted
        )

    def _end(self, job: JobRecord, state: JobState, reason: str = "") -> None:
        self._write(self.task(job.task), job._replace(state=state, reason=reason))
        self.stalled.pop(job.token, None)

    def _write(self, task: TaskRecord, job: JobRecord | None = None) -> None:
        self.news |= dict.fromkeys([*self.planned_for(task), *task.robots("running")])
        self.ledger.write(task, job)
        self._changed_tasks[task.id] = None
        self._changes += 1
