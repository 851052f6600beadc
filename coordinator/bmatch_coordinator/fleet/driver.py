"""The shell around a fleet's rules: it keeps the time, stores what they return, and wakes the calls that wait."""

import asyncio
import contextlib
import math
from collections import deque
from collections.abc import Callable, Hashable, Mapping

from bmatch_coordinator.fleet.planning.placement import NodeLink
from bmatch_coordinator.fleet.planning.planner import Planner
from bmatch_coordinator.fleet.storage.records import Commit, TaskRecord
from bmatch_proto.fleet_pb2 import Pruned
from bmatch_proto.streams import Duplex
from bmatch_runtime.background import Background
from bmatch_runtime.database import StorageError
from bmatch_runtime.loop import first_of, now

TICK_SECONDS = 0.1
PRUNE_SECONDS = 1.0
MAX_WAIT_SECONDS = 2.0


class Driver:
    def __init__(self, planner: Planner, on_members: Callable[[], object], background: Background) -> None:
        """`on_members` is called when a member or a task node has come or gone, or has new values."""
        self.planner = planner
        self.streams: dict[NodeLink, Duplex] = {}
        self.on_stored: Callable[[TaskRecord], object] = lambda task: None  # These two are for whoever keeps figures.
        self.on_tick: Callable[[], object] = lambda: None
        self._dispatcher = planner.dispatcher
        self._on_members = on_members
        self._background = background
        self._read_at = self._time = now()
        self._members_seen: object = None
        self._alarm: asyncio.Handle | None = None
        self._waiters: dict[Hashable, dict[asyncio.Future[None], Callable[[], object]]] = {}
        self._history = deque([(-math.inf, 0)], maxlen=10_000)  # The dispatcher's count of changes over time.

    async def run(self) -> None:
        """Until it is cancelled, or any of the coordinator's background work fails."""
        await first_of(self._keep_ticking(), self._background.failure())

    def time(self) -> float:
        """The clock of leases and windows. It stands still while this process is held up, as by a slow disk.

        Heartbeats cannot be heard meanwhile, so that time must count against nobody.
        """
        last, self._read_at = self._read_at, now()
        self._time += min(self._read_at - last, 2 * TICK_SECONDS)
        return self._time

    def commit(self, commit: Commit) -> Mapping[str, str]:
        """The one way in which tasks and jobs change. Returns its notes, or raises StorageError."""
        written = self._dispatcher.ledger.write(commit)
        self._dispatcher.note_stored(commit, written)
        for task, _ in written:
            self.on_stored(task)
        return commit.notes

    def prune(self, older_than: float) -> Pruned:
        ledger = self._dispatcher.ledger
        return ledger.prune(ledger.clock() - older_than, self._dispatcher.queue.successors)

    def wake(self) -> None:
        """Follow up on whatever has happened."""
        planner, dispatcher = self.planner, self._dispatcher
        for link, instruction in planner.advance(self.time()):
            self.streams[link].post(instruction)
        if self._alarm is None and (wait := planner.due_at - self._time) > 0:
            self._alarm = self._background.later(wait, self._ring)
        while planner.nodes.dismissed:
            if stream := self.streams.get(planner.nodes.dismissed.pop()):
                stream.close()
        if dispatcher.changes != self._history[-1][1]:
            self._history.append((now(), dispatcher.changes))
        topics = [None, *dispatcher.news, *(("task", id) for id in dispatcher.finished)]
        dispatcher.news, dispatcher.finished = {}, []
        for topic in topics:
            for waiter, condition in self._waiters.get(topic, {}).items():
                if not waiter.done() and condition():
                    waiter.set_result(None)
        if (members := (dispatcher.members.changes, dispatcher.nodes)) != self._members_seen:
            self._members_seen = members
            self._on_members()

    def hurry(self) -> None:
        """Somebody waits for the next plan."""
        self.planner.pacing.hurry()
        self.wake()

    def changes_at(self, moment: float) -> int:
        return next((changes for at, changes in reversed(self._history) if at <= moment), self._history[0][1])

    async def until(self, condition: Callable[[], object], topic: Hashable = None, seconds: float = math.inf) -> None:
        """For a few seconds at most. It is looked at after every event, or after news of a robot or a ("task", id)."""
        if condition():
            return
        waiter, waiters = asyncio.get_running_loop().create_future(), self._waiters.setdefault(topic, {})
        waiters[waiter] = condition
        try:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(waiter, min(seconds, MAX_WAIT_SECONDS))
        finally:
            del waiters[waiter]
            if not waiters:
                del self._waiters[topic]

    async def _keep_ticking(self) -> None:
        """What cannot be stored is tried again at the next tick."""
        dispatcher, prune_at = self._dispatcher, 0.0
        while True:
            self.wake()
            await asyncio.sleep(TICK_SECONDS)
            dispatcher.ledger.storage.tend(self.time())
            with contextlib.suppress(StorageError):
                self.commit(dispatcher.queue.tick())
            with contextlib.suppress(StorageError):
                self.commit(dispatcher.tick(self.time()))
                if (keep := dispatcher.rules.keep_history) is not None and self._time >= prune_at:
                    prune_at = self._time + (0 if self.prune(keep).more else PRUNE_SECONDS)
            self.planner.tick(self.time())
            self.on_tick()

    def _ring(self) -> None:
        self._alarm = None
        self.wake()
