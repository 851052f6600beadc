"""`bmatch.Robot`: an agent in the user's own process, and the jobs that it wins."""

import contextlib
from collections.abc import AsyncIterator
from typing import Any, Self

from bmatch.cluster.services import Place, load_keys, public_errors
from bmatch.fleet.connection import DEFAULT_ADDRESS, checked_patience
from bmatch.fleet.membership import Membership, joined
from bmatch.fleet.robot.attendance import Attendance
from bmatch.fleet.robot.claims import Claims
from bmatch.fleet.robot.jobs import Commit, Job, Value, is_manual
from bmatch.fleet.robot.listener import listening_as
from bmatch.fleet.robot.valuer import Valuer, remark
from bmatch.fleet.robot.work import Work
from bmatch_coordinator.fleet.work.checks import check_count, check_id, check_seconds, encode_data
from bmatch_matching.errors import FleetError, InputError
from bmatch_node.fleet.robot import RobotAgent
from bmatch_proto import fleet_pb2 as pb
from bmatch_proto.fleet_terms import OPEN_FILES, ROBOT_PREFIX
from bmatch_proto.market_pb2 import Hello
from bmatch_proto.tls import check_exposure
from bmatch_runtime.files import allow_open_files

NO_ADDRESS = "0.0.0.0:0"


class Robot:
    """Use it in `async with`, which joins the fleet and leaves it.

    `value(task)` says what a task is worth to this robot, or None if it cannot do it. In its place, `cost(task)` gives
    the seconds that it takes to get there, from where the robot will next be free. With `lookahead`, a robot at its
    capacity is still planned one next task. `switch_cost` is what it loses by leaving the task that it is heading for.

    The function may be a coroutine function, and is then awaited for up to `concurrency` tasks at once. The agent runs
    on the caller's event loop: a program that blocks the loop is set aside, and after a whole lease counts as silent.
    """

    def __init__(
        self,
        id: str,
        *,
        value: Value | None = None,
        cost: Value | None = None,
        lookahead: bool = False,
        switch_cost: float = 0,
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
        self._paused, self._stalled, self._alert = "", False, False
        if (value is None) == (cost is None):
            raise InputError(f"{self._owner}: give it either a value or a cost, as a function of a task")
        self._gives_costs, self._lookahead = cost is not None, bool(lookahead)
        self._value = self._checked(value if cost is None else cost)
        self._switch_cost = check_seconds(f"{self._owner}: switch_cost", switch_cost)
        self._concurrency = check_count(self._owner, "concurrency", concurrency, 1)
        self._agent = RobotAgent()
        self._coordinator, self._tls, self._patience = coordinator, tls, checked_patience(self._owner, patience)
        # Nobody could know a port that was left to chance, unless it is advertised.
        self._listen = None if listen.endswith(":0") and advertise is None else listen
        self._insecure = insecure
        self._stack: contextlib.AsyncExitStack | None = None
        self._joined: Membership | None = None
        self._working: Work | None = None

    async def __aenter__(self) -> Self:
        """Each time, it joins as a new process would: jobs that it left unfinished are `interrupted`."""
        if self._stack is not None:
            raise FleetError(f"{self._owner} is already in an `async with`")
        stack = self._stack = contextlib.AsyncExitStack()
        self._agent, self._working = RobotAgent(), None
        try:
            await self._join(stack)
        except BaseException:
            self._stack = None
            await stack.aclose()
            raise
        return self

    async def __aexit__(self, *error: object) -> None:
        membership, stack, self._stack = self._membership, self._stack, None
        self._work.close()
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
        return [self._work.job(status) for status in self._membership.standing.jobs if status.interrupted]

    async def jobs(self, commit: Commit = "auto") -> AsyncIterator[Job]:
        """Start the best planned task each time that the program asks for one, until the robot is drained.

        With `commit="manual"` the job has not started yet, and its task stays in the market until `job.commit()`.
        """
        work, manual = self._work, is_manual(commit)
        while (job := await work.next_job(manual)) is not None:
            yield job

    async def revalue(self, value: Value | None = None, *, cost: Value | None = None) -> None:
        """Have every open task valued again, with a new function if one is given."""
        if (value if self._gives_costs else cost) is not None:
            raise InputError(
                f"{self._owner}: it was given a {self._kind}, so a new function must be `{self._kind}=` too"
            )
        if value is not None or cost is not None:
            self._value = self._checked(cost if self._gives_costs else value)
        self._work.note_change()
        await self._membership.beat()

    async def set_capacity(self, capacity: int) -> None:
        """Jobs that have started go on, even beyond a lower capacity."""
        self._capacity = check_count(self._owner, "the capacity", capacity, 0)
        await self.revalue()

    async def pause(self, reason: str, *, stalled: bool = False, alert: bool = False) -> None:
        """Take no new work until `resume`, and have status say why.

        With `alert` it needs a person. With `stalled` it does too, and its jobs may be reassigned.
        """
        if not isinstance(reason, str) or not reason:
            raise InputError(f"{self._owner}: a pause needs a reason, as text, not {reason!r:.40}")
        self._paused, self._stalled, self._alert = remark(reason), bool(stalled), bool(alert)
        await self.revalue()

    async def resume(self) -> None:
        self._paused, self._stalled, self._alert = "", False, False
        await self.revalue()

    async def take_up(self, job: Job) -> None:
        """Go on with an interrupted job, so that it no longer stalls. Raises JobRevoked if it has been reassigned."""
        await self._work.take_up(job)

    async def drain(self) -> None:
        """Give up the planned tasks, and end `jobs`."""
        self._work.draining = True
        self._membership.announce()
        await self.revalue()

    @property
    def _membership(self) -> Membership:
        if self._joined is None:
            raise FleetError("use the Robot in `async with`")
        return self._joined

    @property
    def _work(self) -> Work:
        if self._working is None:
            raise FleetError("use the Robot in `async with`")
        return self._working

    @property
    def _kind(self) -> str:
        return "cost" if self._gives_costs else "value"

    async def _join(self, stack: contextlib.AsyncExitStack) -> None:
        allow_open_files(OPEN_FILES)  # One process may hold many robots.
        claims = self._claims = Claims(self._agent, self._gives_costs, self._switch_cost)
        with public_errors():
            keys = await load_keys(self._tls)
            if self._listen is not None:
                check_exposure(self._listen, keys, self._insecure)
                await stack.enter_async_context(listening_as(self._agent, self._listen, keys))
            joining = joined(ROBOT_PREFIX + self.id, self._coordinator, keys, self._patience, self._describe)
            membership = self._joined = await stack.enter_async_context(joining)
        who, background = Hello(node=membership.name, incarnation=membership.incarnation), membership.background
        attendance = Attendance(self._agent, who, self._coordinator, keys, self._on_notice, background)
        valuer = Valuer(self.id, lambda task: self._value(task), self._concurrency, self._agent, background)
        valuer.gives_costs, valuer.adjust, valuer.flush = self._gives_costs, claims.adjust, attendance.flush
        self._valuer, membership.objections = valuer, valuer.objections
        work = self._working = Work(membership, self._agent, valuer, claims, self._lookahead)

        def follow() -> None:
            attendance.follow(membership.standing.nodes)
            work.follow()

        membership.on_standing = follow
        stack.callback(valuer.close)
        stack.callback(attendance.close)
        stack.callback(setattr, membership, "on_standing", lambda: None)
        follow()

    def _describe(self) -> pb.Presence:
        work = self._working
        presence = pb.Presence(
            capacity=0 if self._paused or (work and work.draining) else self._capacity,
            revision=self._agent.revision,
            data=self._data_text,
            address=NO_ADDRESS,
            asking=bool(work and work.is_asking),
            paused=self._paused,
            stalled=self._stalled,
            alert=self._alert,
            costs=self._gives_costs,
            lookahead=self._lookahead,
        )
        self._claims.describe(presence)
        return presence

    def _checked(self, function: Value | None) -> Value:
        if not callable(function):
            raise InputError(f"{self._owner}: {self._kind} must be a function from a task to a number or None")
        return function

    def _on_notice(self, signed: bool) -> None:
        self._valuer.work()
        if signed:
            self._work.follow()
            self._membership.announce()
