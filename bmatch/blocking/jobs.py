"""Jobs for threads: how they are asked for, kept until they are taken, and reported on."""

import asyncio
import contextlib
import math
import threading
import time
from typing import Any

from bmatch.blocking import background
from bmatch.blocking.session import BlockingSession
from bmatch.fleet.membership import LEAVE_SECONDS
from bmatch.fleet.robot.jobs import Job, Task
from bmatch.fleet.robot.robot import Robot
from bmatch_matching.errors import BmatchError

LINGER_SECONDS = 2.0


class BlockingJob:
    """As `bmatch.Job`. `withdrawn` is a `threading.Event`."""

    def __init__(self, job: Job, session: BlockingSession) -> None:
        self.task: Task = job.task
        self.token: str = job.token
        self.withdrawn = threading.Event()
        self._job, self._session = job, session
        job._on_withdrawn = self.withdrawn.set
        if job.withdrawn.is_set():
            self.withdrawn.set()

    def __repr__(self) -> str:
        return repr(self._job)

    @property
    def cancelled(self) -> bool:
        """The task was cancelled after this job began. Stop if that is safe, and report either way."""
        return self._job.cancelled

    def commit(self) -> bool:
        """Start it, if it has not started. False if it has been withdrawn."""
        started = self._session.call(self._job.commit)
        self.token = self._job.token
        return started

    def expect(self, seconds: float) -> None:
        """This job will end in about that time. The fleet counts it down, and the robot values its tasks again."""
        self._session.call(self._job.expect, seconds)

    def release(self) -> None:
        """Hand it back, started or not. That uses no attempt, and does not keep this robot from it."""
        self._session.call(self._job.release)

    def done(self, result: Any = None) -> None:
        """Returns once the coordinator has stored it, with `result` as JSON. Raises JobRevoked if it was reassigned."""
        self._session.call(self._job.done, result)

    def fail(self, *, retry: bool = False, reason: str = "") -> None:
        """With `retry` the task is offered again after a pause, to another robot if one is free."""
        self._session.call(self._job.fail, retry=retry, reason=reason)


class JobDesk:
    """Asks for one job while a thread waits or polls, and keeps it until one takes it."""

    def __init__(self, robot: Robot, session: BlockingSession) -> None:
        self._robot, self._session = robot, session
        self._changed = threading.Condition()
        self._answer: Job | Exception | None = None
        self._asking = self._over = self._manual = False
        self._waiting = 0
        self._wanted_until = -math.inf

    def open(self) -> None:
        """Again, after `aclose`."""
        with self._changed:
            self._over = False

    def take(self, timeout: float, manual: bool) -> Job | None:
        self._session.check_entered()
        if timeout:
            background.check_thread()
        deadline = time.monotonic() + timeout
        with self._changed:
            self._waiting += 1
            self._manual = manual
            if isinstance(self._answer, Job) and self._answer.withdrawn.is_set():  # While it was kept.
                self._answer = None
            try:
                while self._answer is None and not self._over:
                    if not self._asking:
                        self._session.start(self._ask)
                    if (left := deadline - time.monotonic()) <= 0:
                        self._wanted_until = time.monotonic() + LINGER_SECONDS
                        return None
                    self._changed.wait(min(left, background.WAKE_SECONDS))
            finally:
                self._waiting -= 1
            answer, self._answer, self._wanted_until = self._answer, None, -math.inf
        if isinstance(answer, Exception):
            raise answer
        if answer and not (manual or answer.token or self._session.call(answer.commit)):  # Asked for in the other way.
            return self.take(max(0, deadline - time.monotonic()), manual)
        return answer

    async def aclose(self) -> None:
        """A job that the program never saw is offered again, so that it does not stall."""
        with self._changed:
            answer, self._answer, self._over = self._answer, None, True
            self._changed.notify_all()
        if isinstance(answer, Job) and answer.token:
            with contextlib.suppress(BmatchError, TimeoutError):
                async with asyncio.timeout(LEAVE_SECONDS):
                    await answer.fail(retry=True, reason="the robot left before it began")

    async def _ask(self) -> None:
        with self._changed:  # Decided on the loop, where Ctrl-C cannot leave it half done.
            if self._asking or self._over or self._answer is not None:
                return
            self._asking = True
        asking = asyncio.create_task(self._next_job())
        try:
            while not asking.done() and self._wanted():
                await asyncio.wait([asking], timeout=background.WAKE_SECONDS)
        finally:
            asking.cancel()  # The robot keeps a start that is on its way for the next time.
            with self._changed:
                if asking.done() and not asking.cancelled():
                    self._answer = asking.result()
                    self._over = self._answer is None
                self._asking = False
                self._changed.notify_all()

    async def _next_job(self) -> Job | Exception | None:
        try:
            return await anext(self._robot.jobs("manual" if self._manual else "auto"), None)
        except Exception as error:
            return error

    def _wanted(self) -> bool:
        with self._changed:
            return self._waiting > 0 or time.monotonic() < self._wanted_until
