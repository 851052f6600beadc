"""The rules of work: who may start what, and what a report does. Time is an argument, in seconds.

Planned and started are different things. A plan is advice, which the next may overturn. A start is granted here, in
one step, against the ledger; so whatever the market is doing meanwhile, no copy of a task is started twice.
"""

import contextlib
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from bmatch_coordinator.fleet.storage.ledger import Ledger
from bmatch_coordinator.fleet.storage.records import JobRecord, JobState, TaskRecord
from bmatch_coordinator.fleet.work.checks import MAX_REASON_LENGTH, tidy_data
from bmatch_coordinator.fleet.work.holds import Holds
from bmatch_coordinator.fleet.work.members import Member, Members
from bmatch_coordinator.fleet.work.queue import TaskQueue
from bmatch_coordinator.fleet.work.rules import Rules
from bmatch_matching.errors import FleetError, InputError, JobRevoked
from bmatch_proto import fleet_pb2 as pb
from bmatch_proto.calls import MAX_AMOUNT
from bmatch_proto.fleet_terms import MAX_REMARK_LENGTH, PROTOCOL
from bmatch_proto.market_pb2 import NodeAddress
from bmatch_runtime.database import StorageError

PRUNE_SECONDS = 1.0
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
    tasks: dict[str, int]  # The revision of each that the plan rests on.


class Dispatcher:
    def __init__(self, ledger: Ledger, members: Members, rules: Rules, now: float) -> None:
        self.ledger, self.members, self.rules = ledger, members, rules
        self.queue = TaskQueue(ledger, rules, self._note_written)
        self.holds = Holds(members, rules.hold)
        self.plan: dict[str, Assignment] = {}
        self.stalled: dict[str, float] = {}  # Since when, by token.
        self.nodes: list[NodeAddress] = []
        self.news: dict[str, None] = {}  # The robots whose standing may have changed.
        self.objections: dict[str, tuple[str, str]] = {}  # By task: the last robot to say why it cannot, and why.
        self.finished: list[str] = []  # Tasks, until whoever waits for them has been told.
        self._opened_at = self._prune_at = now
        self._changes = 1
        self._planned_for: dict[str, list[str]] | None = None
        self._gathered: dict[str, JobRecord] = {}  # By robot: the job in a team that it is waiting to start.

    @property
    def changes(self) -> int:
        """Rises with everything that the market must hear of."""
        return self._changes + self.members.changes + self.queue.changes + self.holds.changes

    def announce(self, nodes: list[NodeAddress]) -> None:
        self.nodes = nodes
        self.news |= dict.fromkeys(member.robot for member in self.members.present() if member.robot)
        self._changes += 1

    def assign(self, plan: dict[str, Assignment]) -> None:
        def look(assignment: Assignment | None) -> object:
            return assignment and (assignment.admission, assignment.revision, list(assignment.tasks.items()))

        self.news |= {robot: None for robot in self.plan | plan if look(plan.get(robot)) != look(self.plan.get(robot))}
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

    def reassign(self, name: str) -> str:
        """Returns a note if there was nothing to reassign."""
        running = [job for job in self.queue.task(name).jobs if job.state == "running"]
        stalled = [job for job in running if job.token in self.stalled and not self._is_held(job)]
        for job in stalled:
            self._end(job._replace(state="revoked"))
        if stalled:
            return ""
        if not running:
            return "nothing was reassigned, as no robot is at it"
        if self._is_held(running[0]):
            return f"nothing was reassigned, as robot {running[0].robot!r} is still at it and its job has not stalled"
        return f"nothing was reassigned, as robot {running[0].robot!r} has not been silent for a whole lease yet"

    def drain(self, robot: str, drained: bool) -> None:
        if self.members.of_robot(robot) is None and robot not in self.ledger.drained:
            raise InputError(f"there is no robot {robot!r:.80}")
        self.ledger.drain(robot, drained)
        self.news[robot] = None
        self._changes += 1

    def start(self, request: pb.StartRequest, now: float) -> pb.StartReply | None:
        """None if the rest of its team has yet to ask. The robot then counts as waiting, until `stop_waiting`."""
        member = self.members.hear(request.presence, now)
        if member.robot is None or not 0 < request.counter <= MAX_AMOUNT:
            raise InputError(f"{member.node} cannot start a job with the counter {request.counter}")
        attempt = (member.robot, member.incarnation, request.counter)
        job = self.ledger.job(token := "/".join(map(str, attempt)))
        if job is None and not self.ledger.is_refused(*attempt):
            self.queue.tick()
            self.holds.note_start(member)
            task = self.ledger.open.get(request.task)
            gave_up = task and task.together and request.presence.HasField("asking") and not request.presence.asking
            if task is None or gave_up or not self._is_next(member, task):
                self.ledger.refuse(*attempt)
            elif not self._grant(task, job := JobRecord(token, task.id, member.robot, member.incarnation)):
                return None
        return pb.StartReply(job=self._job_status(job, member) if job and job.state == "running" else None)

    def is_waiting(self, robot: str) -> bool:
        """Whether it waits for its team, and still has a place in it."""
        job, member = self._gathered.get(robot), self.members.of_robot(robot)
        task = self.ledger.open.get(job.task) if job else None
        if not (job and task and member and member.alive and member.incarnation == job.incarnation):
            return False
        counter = int(job.token.rpartition("/")[2])
        return self._is_next(member, task) and not self.ledger.is_refused(robot, job.incarnation, counter)

    def stop_waiting(self, robot: str) -> None:
        self._gathered.pop(robot, None)

    def take_up(self, request: pb.TakeUpRequest, now: float) -> None:
        member, job = self.members.hear(request.presence, now), self.ledger.job(request.token)
        if job is None or job.robot != member.robot:
            raise InputError(f"{member.node} has no job {request.token!r:.80} to take up")
        if job.state != "running":
            raise JobRevoked(f"task {job.task!r} is no longer with robot {job.robot!r}: the job is {job.state}")
        if job.incarnation != member.incarnation:
            self.queue.write(self.queue.task(job.task).with_jobs(job._replace(incarnation=member.incarnation)))

    def note_objections(self, member: Member, objections: Mapping[str, str]) -> None:
        for task, reason in objections.items():
            if member.robot and task in self.ledger.open:
                self.objections[task] = member.robot, reason[:MAX_REMARK_LENGTH]

    def finish(self, request: pb.FinishRequest, now: float) -> None:
        job, state = self.ledger.job(request.token), _STATES.get(request.outcome)
        if job is None or state is None or Member(request.presence.node, 0, "").robot != job.robot:
            raise InputError(f"{request.presence.node} has no job {request.token!r:.80} to report on")
        result = request.result and tidy_data(f"task {job.task!r}", request.result, "result")
        member = self.members.of_robot(job.robot)
        if member and member.health != "left" and member.incarnation == request.presence.incarnation:
            self.members.hear(request.presence, now)
        if job.state == "revoked":
            raise JobRevoked(f"task {job.task!r} was taken from robot {job.robot!r} while it was silent")
        if job.state == "running":
            task = self.queue.task(job.task)
            spent = state == "retried" and len(task.robots("retried")) + 1 >= task.attempts
            reason = request.reason[:MAX_REASON_LENGTH]
            self._end(job._replace(state="failed" if spent else state, reason=reason, result=result))
        elif (job.state == "done") != (state == "done"):
            raise FleetError(f"robot {job.robot!r} has already reported task {job.task!r} as {job.state}")

    def tick(self, now: float) -> None:
        """What cannot be stored is tried again at the next."""
        self.members.tick(now)
        self.holds.review(
            now, lambda member: member.robot not in self._gathered and bool(self.startable(member)), self.room
        )
        self.ledger.storage.tend(now)
        with contextlib.suppress(StorageError):
            self.queue.tick()
        with contextlib.suppress(StorageError):
            if now >= self._opened_at + self.members.lease:  # After a restart, the robots must have had their turn.
                self._review_stalled(now)
            if self.rules.keep_history is not None and now >= self._prune_at:
                self._prune_at = now + PRUNE_SECONDS
                self._prune_at -= PRUNE_SECONDS * self.queue.prune(self.rules.keep_history).more

    def room(self, member: Member) -> int:
        """How many more jobs the robot can take."""
        if member.robot in self.ledger.drained:
            return 0
        return max(0, member.capacity - sum([job.incarnation == member.incarnation for job in self._jobs_of(member)]))

    def is_resting(self, member: Member) -> bool:
        """Whether waiting for it would be in vain."""
        idle = member.robot in self.holds.overdue and not self._jobs_of(member)
        return idle or not member.capacity or member.robot in self.ledger.drained

    def turn_of(self, robot: str) -> tuple[bool, int]:
        """The lower, the longer it has been idle."""
        member = self.members.of_robot(robot)
        return robot in self.ledger.running_on, member.turn if member else 0

    def planned_for(self, task: TaskRecord) -> list[str]:
        """The robots that could start it now."""
        members = filter(None, map(self.members.of_robot, self._named_for(task.id)))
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

    def _named_for(self, task: str) -> list[str]:
        if self._planned_for is None:
            self._planned_for = {}
            for robot, assignment in self.plan.items():
                for name in assignment.tasks:
                    self._planned_for.setdefault(name, []).append(robot)
        return self._planned_for.get(task, [])

    def _may_start(self, member: Member, task: TaskRecord) -> bool:
        assignment = self.plan.get(robot := member.robot or "")
        current = (
            assignment and assignment.admission == member.admission and assignment.tasks.get(task.id) == task.revision
        )
        return bool(current) and task.id in self.queue.offered and task.allows(robot)

    def _is_next(self, member: Member, task: TaskRecord) -> bool:
        startable, offered = self.startable(member), self.queue.offered
        return task.id in startable and offered[task.id].level >= offered[startable[0]].level

    def _grant(self, task: TaskRecord, job: JobRecord) -> bool:
        jobs = [job]
        if task.together:
            self._gathered[job.robot] = job
            jobs = [each for robot, each in self._gathered.items() if each.task == task.id and self.is_waiting(robot)]
            if len(jobs) != task.left:
                return False
        self.queue.write(task.with_jobs(*jobs)._replace(expires_at=None))
        for each in jobs:
            del self.plan[each.robot].tasks[task.id]
            self.stop_waiting(each.robot)
            if member := self.members.of_robot(each.robot):
                member.turn, member.asking = next(self.members.turns), member.asking and False
        self._planned_for = None
        return True

    def _review_stalled(self, now: float) -> None:
        jobs, patience = self.ledger.running.values(), self.rules.reassign_after
        self.stalled = {job.token: self.stalled.get(job.token, now) for job in jobs if not self._is_held(job)}
        for token in [
            token for token, since in self.stalled.items() if patience is not None and now >= since + patience
        ]:
            self._end(self.ledger.running[token]._replace(state="revoked"))

    def _jobs_of(self, member: Member) -> Iterable[JobRecord]:
        return self.ledger.running_on.get(member.robot or "", {}).values()

    def _is_held(self, job: JobRecord) -> bool:
        member = self.members.of_robot(job.robot)
        return member is not None and member.alive and member.incarnation == job.incarnation and not member.stalled

    def _job_status(self, job: JobRecord, member: Member) -> pb.JobStatus:
        task = self.queue.task(job.task)
        return pb.JobStatus(
            token=job.token,
            task=task.id,
            data=task.data,
            cancelled=task.cancelled,
            interrupted=job.incarnation != member.incarnation,
            failures=task.robots("retried").count(job.robot),
        )

    def _end(self, job: JobRecord) -> None:
        task = self.queue.task(job.task).with_jobs(job)
        if job.state == "retried":
            task = task._replace(retry_at=self.ledger.clock() + self.rules.pause_after(len(task.robots("retried"))))
        self.queue.write(task)
        self.stalled.pop(job.token, None)
        if member := self.members.of_robot(job.robot):
            member.turn = next(self.members.turns)

    def _note_written(self, task: TaskRecord) -> None:
        self.news |= dict.fromkeys([*self._named_for(task.id), *(job.robot for job in task.jobs)])
        self.objections.pop(task.id, None)
        self.finished += [task.id] * bool(task.outcome)
