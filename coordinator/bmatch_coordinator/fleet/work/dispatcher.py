"""The rules of jobs: who may start what, and what a report does. Time is an argument, in seconds.

Planned and started are different things. A plan is advice, which the next may overturn. A start is granted here, in
one step, against the ledger; so whatever the market is doing meanwhile, no copy of a task is started twice.

Nothing here writes to the ledger. A method that changes it returns a `Commit`. The caller must store that, and pass
what was stored to `note_stored`, before it answers anybody or calls anything else. If storing fails, nothing happened.
"""

import zlib
from collections.abc import Container, Iterable, Mapping

from bmatch_coordinator.fleet.storage.ledger import Ledger
from bmatch_coordinator.fleet.storage.records import Commit, JobRecord, JobState, TaskRecord
from bmatch_coordinator.fleet.work.assignments import Assignment, Assignments
from bmatch_coordinator.fleet.work.checks import MAX_REASON_LENGTH, tidy_data
from bmatch_coordinator.fleet.work.holds import Holds
from bmatch_coordinator.fleet.work.members import Member, Members
from bmatch_coordinator.fleet.work.queue import TaskQueue
from bmatch_coordinator.fleet.work.rules import Rules
from bmatch_matching.errors import FleetError, InputError, JobRevoked
from bmatch_proto import costs
from bmatch_proto import fleet_pb2 as pb
from bmatch_proto.calls import MAX_AMOUNT
from bmatch_proto.fleet_terms import MAX_REMARK_LENGTH, PROTOCOL, ROBOT_PREFIX
from bmatch_proto.market_pb2 import NodeAddress

_STATES: dict[int, JobState] = {
    pb.FinishRequest.DONE: "done",
    pb.FinishRequest.FAILED: "failed",
    pb.FinishRequest.RETRY: "retried",
    pb.FinishRequest.RELEASED: "released",
}
COUNTDOWN_SECONDS = 1.0


class Dispatcher:
    def __init__(self, ledger: Ledger, members: Members, rules: Rules, now: float) -> None:
        self.ledger, self.members, self.rules = ledger, members, rules
        self.queue = TaskQueue(ledger, rules)
        self.assignments = Assignments(self.queue, members)
        self.holds = Holds(members, self.assignments, rules.hold)
        self.stalled: dict[str, float] = {}  # Since when, by token.
        self.nodes: list[NodeAddress] = []
        self.news: dict[str, None] = {}  # The robots whose standing may have changed.
        self.objections: dict[str, tuple[str, str]] = {}  # By task: the last robot to say why it cannot, and why.
        self.finished: list[str] = []  # Tasks, until whoever waits for them has been told.
        self._opened_at = self._counted_at = now
        self._changes = 1
        self._gathered: dict[str, JobRecord] = {}  # By robot: the job in a team that it is waiting to start.

    @property
    def changes(self) -> int:
        """Rises with everything that the market must hear of."""
        return self._changes + self.members.changes + self.queue.changes + self.holds.changes

    def announce(self, nodes: list[NodeAddress]) -> None:
        self.nodes = nodes
        self.news |= dict.fromkeys(member.robot for member in self.members.present() if member.robot)
        self._changes += 1

    def assign(self, plan: dict[str, Assignment], searched: Container[str] = ()) -> None:
        self.news |= dict.fromkeys(self.assignments.replace(plan, searched))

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

    def note_objections(self, member: Member, objections: Mapping[str, str]) -> None:
        for task, reason in objections.items():
            if member.robot and task in self.ledger.open:
                self.objections[task] = member.robot, reason[:MAX_REMARK_LENGTH]

    def note_stored(self, commit: Commit, written: list[tuple[TaskRecord, list[JobRecord]]]) -> None:
        if commit.drained:
            self.news[commit.drained[0]] = None
            self._changes += 1
        for task, jobs in written:
            self.queue.note_stored(task)
            self.news |= dict.fromkeys([*self.assignments.named_for(task.id), *(job.robot for job in task.jobs)])
            self.objections.pop(task.id, None)
            self.finished += [task.id] * bool(task.outcome)
            for job in jobs:
                self.stalled.pop(job.token, None)
                if begun := job.state == "running" and self.assignments.use_up(job):  # Or it was only taken up.
                    self.stop_waiting(job.robot)
                if member := self.members.of_robot(job.robot):
                    self.members.note_job(member, begun=begun)

    def reassign(self, name: str) -> Commit:
        running = [job for job in self.queue.task(name).jobs if job.state == "running"]
        if stalled := [job for job in running if job.token in self.stalled and not self._is_held(job)]:
            return self._ended(job._replace(state="revoked") for job in stalled)
        cause = "no robot is at it"
        if running and self._is_held(running[0]):
            cause = f"robot {running[0].robot!r} is still at it and its job has not stalled"
        elif running:
            cause = f"robot {running[0].robot!r} has not been silent for a whole lease yet"
        return Commit(notes={name: f"nothing was reassigned, as {cause}"})

    def drain(self, robot: str, drained: bool) -> Commit:
        if self.members.of_robot(robot) is None and robot not in self.ledger.drained:
            raise InputError(f"there is no robot {robot!r:.80}")
        return Commit(drained=(robot, drained) if drained != (robot in self.ledger.drained) else None)

    def start(self, request: pb.StartRequest, now: float) -> Commit | None:
        """The grant or the refusal, unless this request has had one. Once that is stored, `answer` has the reply.

        None if the rest of its team has yet to ask. The robot then counts as waiting, until `stop_waiting`.
        """
        member = self.members.hear(request.presence, now)
        if member.robot is None or not 0 < request.counter <= MAX_AMOUNT:
            raise InputError(f"{member.node} cannot start a job with the counter {request.counter}")
        attempt = (member.robot, member.incarnation, request.counter)
        if self.ledger.job(token := _token(request)) or self.ledger.is_refused(*attempt):
            return Commit()
        self.holds.note_start(member)
        task = self.ledger.open.get(request.task)
        gave_up = task and task.together and request.presence.HasField("asking") and not request.presence.asking
        outdated = task and request.HasField("data") and request.data != task.data
        if task is None or gave_up or outdated or not self.assignments.is_next(member, task):
            return Commit(refused=attempt)
        jobs = self._team_for(task, JobRecord(token, task.id, member.robot, member.incarnation))
        started = task._replace(expires_at=None, started_at=task.started_at or self.ledger.clock())
        return Commit([started.with_jobs(*jobs)]) if jobs else None

    def answer(self, request: pb.StartRequest) -> pb.StartReply:
        job = self.ledger.running.get(_token(request))
        return pb.StartReply(job=job and self._job_status(job, request.presence.incarnation))

    def is_waiting(self, robot: str) -> bool:
        """Whether it waits for its team, and still has a place in it."""
        job, member = self._gathered.get(robot), self.members.of_robot(robot)
        task = self.ledger.open.get(job.task) if job else None
        if not (job and task and member and member.alive and member.incarnation == job.incarnation):
            return False
        counter = int(job.token.rpartition("/")[2])
        return self.assignments.is_next(member, task) and not self.ledger.is_refused(robot, job.incarnation, counter)

    def stop_waiting(self, robot: str) -> None:
        self._gathered.pop(robot, None)

    def take_up(self, request: pb.TakeUpRequest, now: float) -> Commit:
        member, job = self.members.hear(request.presence, now), self.ledger.job(request.token)
        if job is None or job.robot != member.robot:
            raise InputError(f"{member.node} has no job {request.token!r:.80} to take up")
        if job.state != "running":
            raise JobRevoked(f"task {job.task!r} is no longer with robot {job.robot!r}: the job is {job.state}")
        if job.incarnation == member.incarnation:
            return Commit()
        return Commit([self.queue.task(job.task).with_jobs(job._replace(incarnation=member.incarnation))])

    def finish(self, request: pb.FinishRequest, now: float) -> Commit:
        job, state = self.ledger.job(request.token), _STATES.get(request.outcome)
        if job is None or state is None or request.presence.node != ROBOT_PREFIX + job.robot:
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
            return self._ended([job._replace(state="failed" if spent else state, reason=reason, result=result)])
        if (job.state == "done") != (state == "done"):
            raise FleetError(f"robot {job.robot!r} has already reported task {job.task!r} as {job.state}")
        return Commit()

    def tick(self, now: float) -> Commit:
        """Follow the leases and the holds. Returns the jobs that have stalled for too long."""
        self.members.tick(now)
        self.review_holds(now)
        if now >= self._counted_at + COUNTDOWN_SECONDS:  # A busy robot gets better as the end of its job nears.
            self._counted_at = now
            counting = (each for each in self.members.present() if each.costs and (each.free_at or 0) > now - 1)
            self._changes += bool(self.queue.offered) and any(map(self.assignments.is_ahead, counting))
        if now < self._opened_at + self.members.lease:  # After a restart, the robots must first have their turn.
            return Commit()
        jobs, timeout = self.ledger.running, self.rules.reassign_after
        self.stalled = {token: self.stalled.get(token, now) for token, job in jobs.items() if not self._is_held(job)}
        lost = (token for token, since in self.stalled.items() if timeout is not None and now >= since + timeout)
        return self._ended(jobs[token]._replace(state="revoked") for token in lost)

    def review_holds(self, now: float) -> None:
        self.holds.review(now, self._gathered)

    def delays(self, robots: list[str], now: float) -> list[int]:
        """As in `SearchOrder`. A robot that has given no time, or has overrun it, counts as the last to be free."""
        members = [self.members.of_robot(id) for id in robots]
        busy = {k: each for k, each in enumerate(members) if each and each.costs and self.assignments.is_ahead(each)}
        known = {k: each.free_at - now for k, each in busy.items() if each.free_at is not None and not each.late}
        seconds = dict.fromkeys(busy, max(known.values(), default=0)) | known
        return [costs.steps(seconds.get(k, 0), self.rules.resolution) for k in range(len(robots)) if busy]

    def is_resting(self, member: Member) -> bool:
        """Whether waiting for it would be in vain."""
        idle = member.robot in self.holds.overdue and not self.assignments.jobs_of(member)
        returning = member.paused and not (member.alert or member.stalled)  # As from a charger.
        return idle or not (member.capacity or returning) or member.robot in self.ledger.drained

    def turn_of(self, robot: str) -> tuple[bool, int]:
        """The lower, the longer it has been idle."""
        member = self.members.of_robot(robot)
        return robot in self.ledger.running_on, member.turn if member else 0

    def standing(self, member: Member) -> pb.Standing:
        assignment = self.assignments.of(member)
        standing = pb.Standing(
            planned=self.assignments.planned(member),
            revision=assignment.revision if assignment else 0,
            jobs=[self._job_status(job, member.incarnation) for job in self.assignments.jobs_of(member)],
            trouble=member.trouble,
            nodes=self.nodes if member.robot is not None else (),
            protocol=PROTOCOL,
            room=self.assignments.room(member),
            withdrawn=self.assignments.withdrawn(member),
            hold=self.rules.hold,
        )
        standing.stamp = zlib.crc32(standing.SerializeToString()) | 1  # A checksum, and never 0.
        return standing

    def _team_for(self, task: TaskRecord, job: JobRecord) -> list[JobRecord]:
        """The jobs that start with this one. There are none while a robot of its team has yet to ask."""
        if not task.together:
            return [job]
        self._gathered[job.robot] = job
        jobs = [each for robot, each in self._gathered.items() if each.task == task.id and self.is_waiting(robot)]
        return jobs if len(jobs) == task.left else []

    def _is_held(self, job: JobRecord) -> bool:
        member = self.members.of_robot(job.robot)
        return member is not None and member.alive and member.incarnation == job.incarnation and not member.stalled

    def _job_status(self, job: JobRecord, incarnation: int) -> pb.JobStatus:
        task = self.queue.task(job.task)
        return pb.JobStatus(
            token=job.token,
            task=task.id,
            data=task.data,
            cancelled=task.cancelled,
            interrupted=job.incarnation != incarnation,
            failures=task.robots("retried").count(job.robot),
        )

    def _ended(self, jobs: Iterable[JobRecord]) -> Commit:
        tasks: dict[str, TaskRecord] = {}
        for job in jobs:
            task = (tasks.get(job.task) or self.queue.task(job.task)).with_jobs(job)
            if job.state == "retried":
                task = task._replace(retry_at=self.ledger.clock() + self.rules.pause_after(len(task.robots("retried"))))
            tasks[task.id] = task if task.holders else task._replace(started_at=None)
        return self.queue.with_consequences(*tasks.values())


def _token(request: pb.StartRequest) -> str:
    return f"{request.presence.node.removeprefix(ROBOT_PREFIX)}/{request.presence.incarnation}/{request.counter}"
