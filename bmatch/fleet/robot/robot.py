"""`bmatch.Robot`: an agent in the user's own process, and the jobs that it wins."""

import asyncio
import contextlib
import itertools
import math
from collections.abc import AsyncIterator
from functools import partial
from typing import Any, Self

from bmatch.cluster.services import Place, load_keys, public_errors
from bmatch.fleet.connection import DEFAULT_ADDRESS, checked_patience
from bmatch.fleet.membership import Membership, joined
from bmatch.fleet.robot.attendance import Attendance
from bmatch.fleet.robot.jobs import Job, Outcome, Value
from bmatch.fleet.robot.listener import listening_as
from bmatch.fleet.robot.valuer import Valuer, remark
from bmatch_coordinator.fleet.work.checks import check_count, check_id, encode_data
from bmatch_matching.errors import FleetError, InputError
from bmatch_node.fleet.robot import Listed, RobotAgent
from bmatch_proto import fleet_pb2 as pb
from bmatch_proto.fleet_terms import OPEN_FILES, ROBOT_PREFIX
from bmatch_proto.market_pb2 import Hello
from bmatch_proto.tls import check_exposure
from bmatch_runtime.files import allow_open_files
from bmatch_runtime.loop import now

NO_ADDRESS = "0.0.0.0:0"
SLOW_VALUE_SECONDS = 0.5


class Robot:
    """Use it in `async with`, which joins the fleet and leaves it.

    `value(task)` says what a task is worth to this robot, or None if it cannot do it. It may be a coroutine function,
    and is then awaited for up to `concurrency` tasks at once. The agent runs on the caller's event loop: a program that
    blocks the loop is set aside, and after a whole lease is taken for silent. A robot only dials out.
    """

    def __init__(
        self,
        id: str,
        *,
        value: Value,
        capacity: int = 1,
        coordinator: str = DEFAULT_ADDRESS,
        listen: str = "127.0.0.1:0",
        advertise: str | None = None,
        tls: Place | None = None,
        insecure: bool = False,
        data: Any = None,
        patience: float = 300,
        concurrency: int = 16,
    ) -> None:
        check_id("robot", id)
        self.id = id
        self._owner = f"robot {id!r}"
        self._capacity = check_count(self._owner, "the capacity", capacity, 0)
        self.data = data
        self._draining = self._asking = self._stalled = False
        self._paused = ""
        self._value, self._concurrency = self._checked(value), check_count(self._owner, "concurrency", concurrency, 1)
        self._agent = RobotAgent()
        self._coordinator, self._tls, self._patience = coordinator, tls, checked_patience(self._owner, patience)
        # Nobody could know a port that was left to chance, unless it is advertised.
        self._listen = None if listen.endswith(":0") and advertise is None else listen
        self._insecure = insecure
        self._stack: contextlib.AsyncExitStack | None = None
        self._joined: Membership | None = None
        self._counter = itertools.count(1)
        self._turn = asyncio.Lock()
        self._starting: asyncio.Task[Job | None] | None = None
        self._just_valued: Listed | None = None

    async def __aenter__(self) -> Self:
        """Each time, it joins as a new process would: jobs that it left unfinished are `interrupted`."""
        if self._stack is not None:
            raise FleetError(f"{self._owner} is already in an `async with`")
        stack = self._stack = contextlib.AsyncExitStack()
        self._agent, self._draining, self._starting = RobotAgent(), False, None
        try:
            await self._join(stack)
        except BaseException:
            self._stack = None
            await stack.aclose()
            raise
        return self

    async def __aexit__(self, *error: object) -> None:
        membership, stack, self._stack = self._membership, self._stack, None
        self._draining = True
        membership.announce()
        if self._starting is not None:
            self._starting.cancel()
        if stack:
            await stack.aclose()
        if membership.crashed and membership.ended and not any(error):  # The program may have called nothing since.
            raise membership.ended

    @property
    def data(self) -> Any:
        """Shown on the dashboard, which draws a map from "x" and "y". Assign to it; the next heartbeat carries it."""
        return self._data

    @data.setter
    def data(self, data: Any) -> None:
        self._data_text, self._data = encode_data(self._owner, data), data

    @property
    def planned(self) -> tuple[str, ...]:
        """The tasks that the last plan gives this robot. Until they are started, that can change."""
        return tuple(self._membership.standing.planned)

    @property
    def interrupted(self) -> list[Job]:
        """The jobs that an earlier process with this id started and did not finish. Report on each."""
        return [self._job(status) for status in self._membership.standing.jobs if status.interrupted]

    async def jobs(self) -> AsyncIterator[Job]:
        """Start the best planned task each time that the program asks for one, until the robot is drained."""
        while (job := await self._next_job()) is not None:
            yield job

    async def revalue(self, value: Value | None = None) -> None:
        """Have every open task valued again, with a new function if one is given."""
        if value is not None:
            self._value = self._checked(value)
        self._agent.revision += 1
        await self._membership.beat()

    async def set_capacity(self, capacity: int) -> None:
        """Jobs that have started go on, even beyond a lower capacity."""
        self._capacity = check_count(self._owner, "the capacity", capacity, 0)
        await self.revalue()

    async def pause(self, reason: str, *, stalled: bool = False) -> None:
        """Take no new work until `resume`, and have status say why. With `stalled`, its jobs may be reassigned."""
        if not isinstance(reason, str) or not reason:
            raise InputError(f"{self._owner}: a pause needs a reason, as text, not {reason!r:.40}")
        self._paused, self._stalled = remark(reason), bool(stalled)
        await self.revalue()

    async def resume(self) -> None:
        self._paused, self._stalled = "", False
        await self.revalue()

    async def take_up(self, job: Job) -> None:
        """Go on with an interrupted job, so that it no longer stalls. Raises JobRevoked if it has been reassigned."""
        request = pb.TakeUpRequest(presence=self._membership.presence(), token=job.token)
        await self._membership.connection.call("TakeUp", request)

    async def drain(self) -> None:
        """Give up the planned tasks, and end `jobs`."""
        self._draining = True
        self._membership.announce()
        await self.revalue()

    @property
    def _membership(self) -> Membership:
        if self._joined is None:
            raise FleetError("use the Robot in `async with`")
        return self._joined

    async def _join(self, stack: contextlib.AsyncExitStack) -> None:
        allow_open_files(OPEN_FILES)  # One process may hold many robots.
        with public_errors():
            keys = await load_keys(self._tls)
            if self._listen is not None:
                check_exposure(self._listen, keys, self._insecure)
                await stack.enter_async_context(listening_as(self._agent, self._listen, keys))
            joining = joined(ROBOT_PREFIX + self.id, self._coordinator, keys, self._patience, self._describe)
            membership = self._joined = await stack.enter_async_context(joining)
        who, background = Hello(node=membership.name, incarnation=membership.incarnation), membership.background
        attendance = Attendance(self._agent, who, self._coordinator, keys, self._on_notice, background)
        self._valuer = Valuer(self.id, lambda task: self._value(task), self._concurrency, self._agent, background)
        self._valuer.flush, membership.objections = attendance.flush, self._valuer.objections
        membership.on_standing = lambda: attendance.follow(membership.standing.nodes)
        stack.callback(self._valuer.close)
        stack.callback(attendance.close)
        stack.callback(setattr, membership, "on_standing", lambda: None)
        membership.on_standing()

    def _describe(self) -> pb.Presence:
        capacity = 0 if self._draining or self._paused else self._capacity
        return pb.Presence(
            capacity=capacity,
            revision=self._agent.revision,
            data=self._data_text,
            address=NO_ADDRESS,
            asking=self._asking,
            paused=self._paused,
            stalled=self._stalled,
        )

    def _checked(self, value: Value) -> Value:
        if not callable(value):
            raise InputError(f"{self._owner}: value must be a function from a task to a number or None")
        return value

    async def _next_job(self) -> Job | None:
        membership = self._membership
        async with self._turn, self._asking_for_work():
            revision = self._agent.revision  # Fixed here, so that a robot that keeps revaluing still gets work.
            while membership is self._joined and (self._starting is not None or not self._draining):
                news, standing = membership.news, membership.standing
                if self._starting is None and standing.revision >= revision:
                    self._starting = asyncio.create_task(self._start_one_of(standing.planned[:]))
                if self._starting is not None:
                    # If the caller is cancelled, a start that was granted is kept for the next call.
                    await asyncio.wait([self._starting])
                    starting, self._starting = self._starting, None
                    if not starting.cancelled() and (job := starting.result()):
                        return job
                if membership.ended:
                    raise membership.ended
                await news.wait()
        return None

    @contextlib.asynccontextmanager
    async def _asking_for_work(self) -> AsyncIterator[None]:
        self._asking = True
        try:
            yield
        finally:
            self._asking = False

    async def _start_one_of(self, tasks: list[str]) -> Job | None:
        membership = self._membership
        for task in tasks:
            if task not in self._agent.contracts:  # It starts only what it has signed for, and in the plan's order.
                break
            listed, began, just_valued, self._just_valued = self._agent.contracts[task], now(), self._just_valued, None
            if listed is not just_valued and not await self._can_still_do(listed):
                continue
            was_slow = now() > began + SLOW_VALUE_SECONDS
            request = partial(self._start_request, next(self._counter), task)
            # Only an answer says whether the job is ours, so this lasts as long as the robot.
            reply = await membership.connection.call("Start", request, patience=math.inf)
            if reply.HasField("job"):
                return self._job(reply.job)
            if was_slow:  # The plan has moved on while we looked. Looking again would miss the next one too.
                self._just_valued = listed
                break
        return None

    def _start_request(self, counter: int, task: str) -> pb.StartRequest:
        return pb.StartRequest(presence=self._membership.presence(), counter=counter, task=task)

    async def _can_still_do(self, task: Listed) -> bool:
        """The plan may be older than its last look at the world."""
        if await self._valuer.weight(task):
            return True
        self._agent.revision += 1  # The next heartbeat carries it.
        return False

    def _on_notice(self, signed: bool) -> None:
        self._valuer.work()
        if signed:
            self._membership.announce()

    def _job(self, status: pb.JobStatus) -> Job:
        return Job(status, self._report, self._is_cancelled)

    def _is_cancelled(self, token: str) -> bool:
        return any(job.cancelled for job in self._membership.standing.jobs if job.token == token)

    async def _report(self, token: str, outcome: Outcome, reason: str, result: str) -> None:
        self._agent.revision += 1  # Work usually moves a robot.
        request = pb.FinishRequest(
            presence=self._membership.presence(), token=token, outcome=outcome, reason=reason, result=result
        )
        await self._membership.connection.call("Finish", request)
