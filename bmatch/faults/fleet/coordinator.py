"""A fleet's coordinator on the simulated network, as `FleetService` is on gRPC, and a line to it."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any, cast

from bmatch.faults.failures import Violation
from bmatch.faults.fleet.invariants import Promises
from bmatch.faults.network import SECOND, Network, Process, Respond
from bmatch.faults.processes import RETRY_PAUSE, CoordinatorProcess
from bmatch_coordinator.activation.tracker import Steps
from bmatch_coordinator.fleet.dispatcher import Dispatcher
from bmatch_coordinator.fleet.planner import Planner
from bmatch_coordinator.fleet.service import BEATS_PER_LEASE, MAX_WAIT_SECONDS, TICK_SECONDS
from bmatch_matching.errors import FleetError
from bmatch_proto import fleet_pb2 as pb
from bmatch_proto.calls import COORDINATOR, Call, Method

Refusal = pb.Document  # Stands for a gRPC error status. No call that is simulated has it as its reply.


def call_until_answered(caller: Process, method: str, make: Callable[[], Any], then: Respond) -> None:
    def answer(reply: Any) -> None:
        if reply is None:
            caller.after(RETRY_PAUSE, partial(call_until_answered, caller, method, make, then))
        else:
            then(reply)

    caller.network.call(caller, Call(COORDINATOR, cast(Method, method), make()), answer)


class FleetCoordinator(CoordinatorProcess):
    """Only the ledger's database outlives a crash."""

    def __init__(self, network: Network, promises: Promises, lease: float, reassign_after: float | None) -> None:
        super().__init__(network, self._plan)
        self.promises, self.lease, self._reassign_after = promises, lease, reassign_after
        self.certificates = 0

    def start(self) -> None:
        ledger = self.promises.ledger
        self.dispatcher = Dispatcher(ledger, self.lease, self._reassign_after, self._seconds)
        self.planner = Planner(self.dispatcher, Decimal(1), ledger.next_term(0))
        self._waiters: dict[Callable[[], None], Callable[[], bool]] = {}
        super().start()
        self._tick(self._seconds)

    def crash(self, *, wipe: bool) -> None:
        self.promises.ledger.reload()
        self.promises.check_ledger()

    def serve(self, call: Call, respond: Respond) -> None:
        try:
            self._handle(call.method, call.request, respond)
        except FleetError as error:  # An InputError is not caught: nobody here sends a bad request.
            respond(Refusal(text=f"{type(error).__name__}: {error}"))
        self._wake()

    @property
    def _seconds(self) -> float:
        return self.network.now / SECOND

    def _handle(self, method: str, request: Any, respond: Respond) -> None:
        dispatcher, now = self.dispatcher, self._seconds
        match method:
            case "Beat":
                member = dispatcher.members.hear(request.presence, now)
                return self._until(
                    lambda: dispatcher.standing(member).stamp != request.stamp,
                    min(self.lease / BEATS_PER_LEASE, MAX_WAIT_SECONDS),
                    lambda: respond(dispatcher.standing(member)),
                )
            case "Leave":
                dispatcher.members.leave(request)
                return self._until(
                    lambda: request.node not in self.planner.certified.seats,
                    MAX_WAIT_SECONDS,
                    lambda: respond(pb.Nothing()),
                )
            case "Start":
                respond(self._start(request))
                return None
            case "Submit":
                dispatcher.submit(request.id, request.capacity, request.data, request.attempts)
            case "Cancel":
                dispatcher.cancel(request.id)
            case "Reassign":
                dispatcher.reassign(request.id)
            case "Finish":
                dispatcher.finish(request, now)
        respond(pb.Nothing())
        return None

    def _start(self, request: pb.StartRequest) -> pb.StartReply:
        running, presence = self.promises.ledger.running, request.presence
        before = len(running)
        reply = self.dispatcher.start(request, self._seconds)
        self.promises.check_task(request.task)
        if len(running) > before:
            member = self.dispatcher.members.all[presence.node]
            held = sum((job.robot, job.incarnation) == (member.robot, member.incarnation) for job in running.values())
            if held > member.capacity:
                raise Violation(f"{presence.node} has started more jobs than its capacity")
        return reply

    def _until(self, condition: Callable[[], bool], seconds: float, then: Callable[[], object]) -> None:
        def finish() -> None:
            if self._waiters.pop(finish, None):
                then()

        if condition():
            then()
        else:
            self._waiters[finish] = condition
            self.after(int(seconds * SECOND), finish)

    def _wake(self) -> None:
        if self.finished and self.planner.due:
            super().start()

    def _plan(self) -> Steps[None]:
        planner = self.planner
        while planner.due:
            if (yield from planner.generation()) and planner.result:
                self.network.log(f"the coordinator certifies a plan worth {planner.result.total}")
                self.certificates += 1
                self.promises.check_plan(planner.certified, planner.result)
            for finish, condition in list(self._waiters.items()):
                if condition():
                    finish()

    def _tick(self, before: float) -> None:
        now = self._seconds
        self.dispatcher.members.excuse(max(0, now - before - 2 * TICK_SECONDS))
        self.dispatcher.tick(now, self.planner.tracker)
        self._wake()
        self.after(int(TICK_SECONDS * SECOND), partial(self._tick, now))
