"""The rules of work: what may be submitted, started and finished. Time is an argument, in seconds.

Planned and started are different things. A plan is advice, which the next may overturn. A start is granted here, in
one step, against the ledger; so whatever the market is doing meanwhile, no copy of a task is started twice.
"""

import zlib
from dataclasses import dataclass, field

from bmatch_coordinator.activation.tracker import NodeTracker
from bmatch_coordinator.fleet.checks import check_count, check_id, tidy_data
from bmatch_coordinator.fleet.ledger import JobRecord, JobState, Ledger, TaskRecord
from bmatch_coordinator.fleet.members import Member, Members
from bmatch_matching.errors import FleetError, InputError, JobRevoked
from bmatch_proto import fleet_pb2 as pb
from bmatch_proto.fleet_terms import MAX_OPEN_TASKS

MAX_REASON_LENGTH = 1000
_STATES: dict[int, JobState] = {
    pb.FinishRequest.DONE: "done",
    pb.FinishRequest.FAILED: "failed",
    pb.FinishRequest.RETRY: "retried",
}


@dataclass
class Assignment:
    """One robot's part of the last certified plan."""

    admission: int
    revision: int
    tasks: list[str] = field(default_factory=list)


class Dispatcher:
    def __init__(self, ledger: Ledger, lease: float, reassign_after: float | None, now: float) -> None:
        self.ledger = ledger
        self.members = Members(lease)
        self.plan: dict[str, Assignment] = {}
        self.stalled: dict[str, float] = {}  # Since when, by token.
        self._reassign_after = reassign_after
        self._opened_at = now
        self._changes = 1

    @property
    def changes(self) -> int:
        """Rises with everything that the market must hear of."""
        return self._changes + self.members.changes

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
        self._changes += 1

    def start(self, request: pb.StartRequest, now: float) -> pb.StartReply:
        member = self.members.hear(request.presence, now)
        token = f"{member.robot}/{member.incarnation}/{request.counter}"
        fresh, member.mark = request.counter > member.mark, max(request.counter, member.mark)
        job = self.ledger.job(token)
        if job is None and fresh and member.robot is not None and request.task in self.startable(member):
            job = JobRecord(token, request.task, member.robot, member.incarnation)
            self._write(self.task(request.task), job)
            self.plan[member.robot].tasks.remove(request.task)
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

    def tick(self, now: float, tracker: NodeTracker) -> None:
        self.members.tick(now, tracker)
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
        jobs = self.ledger.running.values()
        return max(0, member.capacity - sum(job[2:4] == (member.robot, member.incarnation) for job in jobs))

    def startable(self, member: Member) -> list[str]:
        assignment = self.plan.get(member.robot or "")
        if assignment is None or assignment.admission != member.admission or not self.room(member):
            return []
        tasks = filter(None, map(self.ledger.open.get, assignment.tasks))
        return [task.id for task in tasks if task.left and member.robot not in task.holders]

    def standing(self, member: Member) -> pb.Standing:
        assignment = self.plan.get(member.robot or "")
        standing = pb.Standing(
            planned=self.startable(member),
            revision=assignment.revision if assignment and assignment.admission == member.admission else 0,
            jobs=[self._job_status(job, member) for job in self.ledger.running.values() if job.robot == member.robot],
            trouble=f"the fleet cannot reach it at {member.address}" if member.health == "unreachable" else "",
        )
        standing.stamp = zlib.crc32(standing.SerializeToString()) | 1
        return standing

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
        self.ledger.write(task, job)
        self._changes += 1
