"""`bmatch.blocking.Robot`: `bmatch.Robot` for a program that has threads and no event loop."""

import contextlib
import math
import threading
from collections.abc import AsyncIterator, Iterator
from typing import Any, Self

from bmatch.blocking.jobs import BlockingJob, JobDesk
from bmatch.blocking.session import BlockingSession
from bmatch.blocking.values import PlainValue, ValueThreads
from bmatch.cluster.services import Place
from bmatch.fleet.connection import DEFAULT_ADDRESS
from bmatch.fleet.robot.jobs import Commit, is_manual
from bmatch.fleet.robot.robot import Robot
from bmatch_matching.errors import InputError
from bmatch_runtime.native import native


class BlockingRobot:
    """Use it in `with`, which joins the fleet and leaves it. Any thread may call it.

    `value(task)` says what a task is worth to this robot, or None if it cannot do it. It runs on a thread of its own,
    one call at a time unless `concurrency` is raised, and may block without stopping the heartbeats. So does `cost`.
    """

    def __init__(
        self,
        id: str,
        *,
        value: PlainValue | None = None,
        cost: PlainValue | None = None,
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
        concurrency: int = 1,
    ) -> None:
        self.id = id
        self._threads = ValueThreads(id, concurrency)
        self._robot = Robot(
            id,
            value=self._threads.off_the_loop(value),
            cost=self._threads.off_the_loop(cost),
            lookahead=lookahead,
            switch_cost=switch_cost,
            capacity=capacity,
            coordinator=coordinator,
            listen=listen,
            advertise=advertise,
            tls=tls,
            insecure=insecure,
            data=data,
            patience=patience,
            concurrency=concurrency,
        )
        self._session = BlockingSession("Robot")
        self._desk = JobDesk(self._robot, self._session)
        self._assigning = threading.RLock()

    def __enter__(self) -> Self:
        self._session.enter(self._joined())
        return self

    def __exit__(self, *error: object) -> None:
        self._session.leave()

    @property
    def data(self) -> Any:
        """Shown on the dashboard, which draws a map from "x" and "y". Assign to it; the next heartbeat carries it."""
        return self._robot.data

    @data.setter
    def data(self, data: Any) -> None:
        with self._assigning:
            self._robot.data = data

    @property
    def planned(self) -> tuple[str, ...]:
        """The tasks that the last plan gives this robot. Until they are started, that can change."""
        self._session.check_entered()
        return self._robot.planned

    @property
    def interrupted(self) -> list[BlockingJob]:
        """The jobs that an earlier process with this id started and did not finish. Report on each."""
        self._session.check_entered()
        return [BlockingJob(job, self._session) for job in self._robot.interrupted]

    def jobs(self, commit: Commit = "auto") -> Iterator[BlockingJob]:
        """Start the best planned task each time that the program asks for one, until the robot is drained or leaves."""
        return iter(lambda: self.next_job(commit=commit), None)

    def next_job(self, timeout: float | None = None, *, commit: Commit = "auto") -> BlockingJob | None:
        """The next job, or None after `timeout` seconds or once the robot is drained or has left. 0 never waits.

        After a timeout the robot goes on asking for 2 s, and a job that it wins is kept for the next call.
        """
        timeout = native(timeout)
        if timeout is not None and not (isinstance(timeout, int | float) and timeout >= 0):
            raise InputError(f"timeout must be None, or 0 or more seconds, not {timeout!r:.40}")
        job = self._desk.take(math.inf if timeout is None else timeout, is_manual(commit))
        return None if job is None else BlockingJob(job, self._session)

    def revalue(self, value: PlainValue | None = None, *, cost: PlainValue | None = None) -> None:
        """Have every open task valued again, with a new function if one is given."""
        self._session.call(
            self._robot.revalue, self._threads.off_the_loop(value), cost=self._threads.off_the_loop(cost)
        )

    def set_capacity(self, capacity: int) -> None:
        """Jobs that have started go on, even beyond a lower capacity."""
        self._session.call(self._robot.set_capacity, capacity)

    def pause(self, reason: str, *, stalled: bool = False, alert: bool = False) -> None:
        """Take no new work until `resume`, and have status say why. See `bmatch.Robot.pause`."""
        self._session.call(self._robot.pause, reason, stalled=stalled, alert=alert)

    def resume(self) -> None:
        self._session.call(self._robot.resume)

    def take_up(self, job: BlockingJob) -> None:
        """Go on with an interrupted job, so that it no longer stalls. Raises JobRevoked if it has been reassigned."""
        self._session.call(self._robot.take_up, job._job)

    def drain(self) -> None:
        """Give up the planned tasks, and end `jobs`."""
        self._session.call(self._robot.drain)

    @contextlib.asynccontextmanager
    async def _joined(self) -> AsyncIterator[None]:
        self._desk.open()
        with contextlib.closing(self._threads):
            async with self._robot, contextlib.aclosing(self._desk):
                yield
