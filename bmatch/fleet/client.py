"""`bmatch.Fleet`: give a fleet work, and ask how it is going."""

import asyncio
import json
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Any, Self

from bmatch.cluster.services import Place, load_keys, public_errors
from bmatch.fleet.connection import DEFAULT_ADDRESS, Connection
from bmatch_coordinator.fleet.checks import check_count, check_id, encode_data
from bmatch_matching.errors import FleetError
from bmatch_matching.result import Result
from bmatch_proto import fleet_pb2 as pb
from bmatch_runtime.loop import now


@dataclass(frozen=True)
class TaskStatus:
    """`state` is queued, planned, running, stalled, done, failed or cancelled. The tuples hold robots' ids."""

    id: str
    state: str
    capacity: int
    data: Any
    planned: tuple[str, ...]
    running: tuple[str, ...]
    stalled: tuple[str, ...]
    done: tuple[str, ...]
    failed: tuple[str, ...]


class Fleet:
    """Use it in `async with`. While the coordinator is away, a call is repeated for `patience` seconds."""

    def __init__(self, address: str = DEFAULT_ADDRESS, *, tls: Place | None = None, patience: float = 30) -> None:
        self._address = address
        self._tls = tls
        self._patience = patience
        self._connection: Connection | None = None

    async def __aenter__(self) -> Self:
        with public_errors():
            self._connection = Connection(self._address, await load_keys(self._tls), self._patience)
        return self

    async def __aexit__(self, *error: object) -> None:
        if self._connection is not None:
            await self._connection.aclose()

    async def submit(self, id: str, *, capacity: int = 1, data: Any = None, attempts: int = 10) -> TaskStatus:
        """Ask for a task to be done by `capacity` different robots. On return it is on the coordinator's disk."""
        check_id("task", id)
        owner = f"task {id!r}"
        check_count(owner, "the capacity", capacity, 1)
        check_count(owner, "attempts", attempts, 1)
        request = pb.SubmitRequest(id=id, capacity=capacity, data=encode_data(owner, data), attempts=attempts)
        return _status(await self._call("Submit", request))

    async def cancel(self, id: str) -> TaskStatus:
        """Withdraw what has not been started. A robot that has started sees `job.cancelled`."""
        return await self._about("Cancel", id)

    async def reassign(self, id: str) -> TaskStatus:
        """Offer a task's stalled jobs to other robots."""
        return await self._about("Reassign", id)

    async def task(self, id: str) -> TaskStatus:
        return await self._about("GetTask", id)

    async def drain(self, robot: str) -> None:
        """Give a robot no new work, even after it restarts, until `resume`."""
        await self._call("Drain", pb.DrainRequest(robot=robot, drained=True))

    async def resume(self, robot: str) -> None:
        await self._call("Drain", pb.DrainRequest(robot=robot, drained=False))

    async def plan(self) -> Result:
        """A certified plan that includes every change acknowledged before this call. It waits for every live robot."""
        began = now()
        reply = await self._call("GetPlan", lambda: pb.PlanRequest(waited_ms=int((now() - began) * 1000)))
        return Result.from_json(reply.text)

    async def status(self) -> dict[str, Any]:
        status: dict[str, Any] = json.loads((await self._call("GetStatus", pb.Nothing())).text)
        return status

    async def watch(self, every: float = 0.5) -> AsyncIterator[dict[str, Any]]:
        """The status now, and again whenever a look, `every` so many seconds, finds it changed."""
        last = None
        while True:
            if (status := await self.status()) != last:
                yield (last := status)
            await asyncio.sleep(every)

    async def explain(self, agent: str, other: str | None = None) -> str:
        """Why the plan gives an agent what it does, or why it leaves out a pair."""
        return str((await self._call("Explain", pb.ExplainRequest(agent=agent, other=other))).text)

    async def _about(self, method: str, id: str) -> TaskStatus:
        check_id("task", id)
        return _status(await self._call(method, pb.TaskRequest(id=id)))

    async def _call(self, method: str, request: Any) -> Any:
        if self._connection is None:
            raise FleetError("use the Fleet in `async with`")
        return await self._connection.call(method, request)


def _status(task: pb.TaskStatus) -> TaskStatus:
    robots = (task.planned, task.running, task.stalled, task.done, task.failed)
    return TaskStatus(task.id, task.state, task.capacity, json.loads(task.data), *map(tuple, robots))
