"""How a robot gets its jobs from the plan, starts them and reports on them, for as long as it is in the fleet.

A job that waits for `commit` is nothing but a planned task that the robot is heading for. Nothing of it is stored. The
commit is an ordinary start, which the ledger grants once, so no crash before it can lose a task or double one.
"""

import asyncio
import contextlib
import itertools
import math
from collections.abc import Iterator

from bmatch.fleet.membership import Membership
from bmatch.fleet.robot.claims import Claim, Claims
from bmatch.fleet.robot.jobs import Job, Outcome
from bmatch.fleet.robot.valuer import Valuer
from bmatch_matching.errors import BmatchError
from bmatch_node.fleet.robot import Listed, RobotAgent
from bmatch_proto import fleet_pb2 as pb
from bmatch_runtime.loop import first_of, now

SLOW_VALUE_SECONDS = 0.5
LOOK_SECONDS = 1.0  # How often a robot on its way looks whether its cost has changed.
TELL_SECONDS = 2.0


class Work:
    def __init__(self, membership: Membership, agent: RobotAgent, valuer: Valuer, claims: Claims, ahead: bool) -> None:
        """With `ahead` the robot looks ahead, and so does not wait for new values after a job."""
        self.draining = False
        self.starting: asyncio.Task[Job | None] | None = None
        self._membership, self._agent, self._valuer, self._claims = membership, agent, valuer, claims
        self._ahead, self._asking = ahead, False
        self._needed = 0  # Looking ahead: the least revision that the plan must have for the next job.
        self._spent: dict[str, float] = {}  # Tasks that it has started, and the revision at which a plan knows that.
        self._commits: dict[Job, asyncio.Task[bool]] = {}
        self._counter, self._turn = itertools.count(1), asyncio.Lock()
        self._just_valued: Listed | None = None
        self._watching: asyncio.Task[None] | None = None

    @property
    def is_asking(self) -> bool:
        return self._asking or bool(self._commits)

    def note_change(self) -> None:
        """The robot's values or capacity have changed, and the next job must come from a plan that knows it."""
        self._agent.revision += 1
        self._needed = self._agent.revision

    def follow(self) -> None:
        """After each heartbeat and each signature. A start that is under way decides for itself."""
        standing, contracts = self._membership.standing, self._agent.contracts
        self._claims.hold = standing.hold
        self._spent = {task: revision for task, revision in self._spent.items() if revision > standing.revision}
        for claim in self._claims.heading:
            if claim.listed and not claim.committing:
                updated = contracts.get(claim.listed.id, claim.listed).data != claim.listed.data
                if claim.listed.id in standing.withdrawn or updated or self._membership.ended:
                    self._withdraw(claim)

    def close(self) -> None:
        self.draining = True
        for task in filter(None, (self.starting, *self._commits.values())):
            task.cancel()
        for claim in self._claims.heading:
            self._claims.drop(claim)
            claim.job._withdraw()
        self._membership.announce()

    def job(self, status: pb.JobStatus) -> Job:
        return Job(status, self._report, self._is_cancelled, steps=self)

    async def next_job(self, manual: bool) -> Job | None:
        async with self._turn:
            self._asking = True
            try:
                return await self._next_job(manual)
            finally:
                self._asking = False

    async def take_up(self, job: Job) -> None:
        request = pb.TakeUpRequest(presence=self._membership.presence(), token=job.token)
        await self._membership.connection.call("TakeUp", request)
        self._claims.start(job)

    async def commit(self, job: Job) -> bool:
        """If the caller is cancelled the start goes on, and the next call has its answer."""
        if job not in self._commits:
            if (claim := self._claims.of(job)) is None:
                return False
            self._commits[job] = asyncio.create_task(self._commit(claim))
            self._commits[job].add_done_callback(lambda _: self._commits.pop(job))
        await asyncio.wait([committing := self._commits[job]])
        return not committing.cancelled() and committing.result()

    async def expect(self, job: Job, seconds: float) -> None:
        if claim := self._claims.of(job):
            self._claims.expect(claim, seconds)
            self._agent.revision += 1
            await self._tell()

    async def turn_back(self, job: Job) -> bool:
        """False if the job has started, and so must be handed back by a report."""
        if (claim := self._claims.of(job)) and claim.committing:
            await self.commit(job)
        if not job.token and (claim := self._claims.of(job)):
            self._claims.drop(claim)
            job._withdraw()
            self.note_change()
            await self._tell()
        return not job.token

    async def _next_job(self, manual: bool) -> Job | None:
        membership, told = self._membership, False
        # Fixed here, so that a robot that keeps revaluing still gets work.
        revision = self._needed if self._ahead else self._agent.revision
        while self.starting is not None or not self.draining:
            news, job = membership.news, None
            if self.starting is None and membership.standing.revision >= revision:
                if manual:
                    job = await self._head_for_one()
                else:
                    self.starting = asyncio.create_task(self._start_one())
            if self.starting is not None:
                # If the caller is cancelled, a start that was granted is kept for the next call.
                await asyncio.wait([self.starting])
                starting, self.starting = self.starting, None
                job = None if starting.cancelled() else starting.result()
            if job:
                return job
            if membership.ended:
                raise membership.ended
            if (manual or self._ahead) and not told:  # A busy robot may hold a task until this one is known to ask.
                told = True
                membership.background.start(self._tell())
            await news.wait()
        return None

    def _candidates(self) -> Iterator[Listed]:
        """The planned tasks that it has room for. It takes only what it has signed for, and in the plan's order."""
        standing = self._membership.standing
        for task in standing.planned[:] if standing.room > len(self._claims.heading) else ():
            if task in self._spent or any(claim.job.task.id == task for claim in self._claims.heading):
                continue
            if task not in self._agent.contracts:
                return
            yield self._agent.contracts[task]

    async def _start_one(self) -> Job | None:
        for listed in self._candidates():
            began, just_valued, self._just_valued = now(), self._just_valued, None
            if listed is not just_valued and not await self._look_again(listed):
                continue
            was_slow = now() > began + SLOW_VALUE_SECONDS
            if status := await self._start(pb.StartRequest(task=listed.id)):
                self._note_start(job := self.job(status))
                return job
            if was_slow:  # The plan has moved on while we looked. Looking again would miss the next one too.
                self._just_valued = listed
                break
        return None

    async def _head_for_one(self) -> Job | None:
        for listed in self._candidates():
            if (weight := await self._look_again(listed)) and not self.draining:
                job = self.job(pb.JobStatus(task=listed.id, data=listed.data, failures=listed.failures))
                self._claims.head_for(job, listed, weight)
                self._revalue_soon()
                if self._watching is None or self._watching.done():
                    self._watching = self._membership.background.start(self._watch_the_way())
                return job
        return None

    async def _commit(self, claim: Claim) -> bool:
        """A refusal is not the end: there may be no plan just now, as after a restart. Then it waits for the next."""
        membership, job, listed = self._membership, claim.job, claim.listed
        assert listed
        deadline = now() + max(membership.connection.patience, TELL_SECONDS)
        while self._claims.of(job):
            news = membership.news
            if listed.id in membership.standing.planned and listed.id in self._agent.contracts:
                claim.committing = True
                try:
                    status = await self._start(pb.StartRequest(task=listed.id, data=listed.data))
                finally:
                    claim.committing = False
                if status:
                    job.token = status.token
                    self._note_start(job)
                    return True
                self.follow()
            if self._claims.of(job) and now() >= deadline:
                self._withdraw(claim)
            await first_of(news.wait(), job.withdrawn.wait(), timeout=LOOK_SECONDS)
        return False

    async def _start(self, request: pb.StartRequest) -> pb.JobStatus | None:
        """Only an answer says whether the job is ours, so this lasts as long as the robot."""
        request.counter = next(self._counter)

        def afresh() -> pb.StartRequest:
            fresh = pb.StartRequest(presence=self._membership.presence())
            fresh.MergeFrom(request)
            return fresh

        reply = await self._membership.connection.call("Start", afresh, patience=math.inf)
        return reply.job if reply.HasField("job") else None

    def _note_start(self, job: Job) -> None:
        was_heading = self._claims.of(job)
        self._claims.start(job)
        if was_heading or self._ahead:  # Its costs are now from where this job ends.
            self._spent[job.task.id] = math.inf
            self._revalue_soon()

    def _withdraw(self, claim: Claim) -> None:
        self._claims.drop(claim)
        claim.job._withdraw()
        self._revalue_soon()

    async def _watch_the_way(self) -> None:
        """With costs from where it set out, a robot that has almost arrived would lose its task to any other."""
        while self._claims.heading:
            revision = self._agent.revision
            await asyncio.sleep(LOOK_SECONDS)
            for claim in self._claims.heading:
                if claim.listed and revision == self._agent.revision:  # Or the program revalues by itself.
                    before = claim.weight
                    if await self._valuer.weight(claim.listed) != before:
                        self._revalue_soon()

    async def _look_again(self, task: Listed) -> int:
        """The plan may be older than the robot's last look at the world. Returns the weight as it is now."""
        if not (weight := await self._valuer.weight(task)):
            self._agent.revision += 1  # The next heartbeat carries it.
        return weight

    def _revalue_soon(self) -> None:
        self._agent.revision += 1
        self._membership.background.start(self._tell())

    async def _tell(self) -> None:
        """At once if the coordinator is there. Otherwise a heartbeat will, and the robot need not stand still."""
        with contextlib.suppress(BmatchError):
            await first_of(self._membership.beat(), timeout=TELL_SECONDS)

    def _is_cancelled(self, token: str) -> bool:
        return any(job.cancelled for job in self._membership.standing.jobs if job.token == token)

    async def _report(self, token: str, outcome: Outcome, reason: str, result: str) -> None:
        self.note_change()  # Work usually moves a robot.
        if outcome == pb.FinishRequest.DONE:  # Then it is where its next task was planned from.
            self._needed = 0
        claim = next((claim for claim in self._claims.all.values() if claim.job.token == token), None)
        if claim:  # A heartbeat may overtake the report, and must not show a robot that is busy for an unknown time.
            claim.ends_at, claim.late_at = now(), math.inf
            if claim.job.task.id in self._spent:
                self._spent[claim.job.task.id] = self._agent.revision
        request = pb.FinishRequest(
            presence=self._membership.presence(), token=token, outcome=outcome, reason=reason, result=result
        )
        try:
            await self._membership.connection.call("Finish", request)
        finally:
            if claim and self._claims.of(claim.job):
                self._claims.drop(claim)
