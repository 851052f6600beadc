"""TaskRecord nodes, robots and a client on the simulated network, as `Membership`, `Robot` and `Fleet` are on gRPC."""

import random
from collections import Counter
from functools import partial
from typing import Any

from bmatch.faults.failures import Violation
from bmatch.faults.fleet.coordinator import Refusal, call_until_answered
from bmatch.faults.fleet.invariants import Appraisal, Promises, check_copies
from bmatch.faults.network import SECOND, Network, Process, Respond
from bmatch.faults.processes import HostProcess
from bmatch.fleet.membership import LEAVE_SECONDS
from bmatch_node.fleet.handlers import FleetHandlers
from bmatch_node.fleet.host import Appraiser, FleetHost
from bmatch_proto import agent_pb2
from bmatch_proto import fleet_pb2 as pb
from bmatch_proto.calls import Call, Fault, Refused
from bmatch_proto.fleet_terms import ROBOT_PREFIX


class Caller(Process):
    """Counts what it was told to do and has not yet heard back about."""

    unanswered = 0

    def crash(self, *, wipe: bool) -> None:
        self.unanswered = 0

    def ask(self, method: str, request: Any, then: Respond) -> None:
        def answer(reply: Any) -> None:
            self.unanswered -= 1
            then(reply)

        self.unanswered += 1
        call_until_answered(self, method, lambda: request, answer)


class Client(Caller):
    def __init__(self, network: Network, promises: Promises, work: Counter[str]) -> None:
        super().__init__(network, "client")
        self._promises, self._work = promises, work

    def start(self) -> None:
        """It acts only when the script says so."""

    def serve(self, call: Call, respond: Respond) -> None:
        raise Refused("a client serves nobody")

    def request(self, method: str, request: Any) -> None:
        self.ask(method, request, partial(self._acknowledged, method, request))

    def _acknowledged(self, method: str, request: Any, reply: Any) -> None:
        promises = self._promises
        if isinstance(reply, Refusal):
            raise Violation(f"{method} of {request.id} is refused: {reply.text}")
        self._work[method.lower()] += 1
        if method == "Submit":
            promises.submitted[request.id] = request.capacity
        elif method == "Cancel" and (task := promises.ledger.task(request.id)):
            promises.cancelled.setdefault(request.id, len(task.jobs))
        promises.check_task(request.id)


class FleetNode(HostProcess, Caller):
    """A task node. It is away until it joins, and every life begins empty."""

    appraiser: Appraiser | None = None

    def __init__(self, network: Network, name: str, work: Counter[str]) -> None:
        super().__init__(network, name)
        self.up = self.present = self.leaving = False
        self._work = work

    def join(self) -> None:
        if not self.present:
            self.network.log(f"{self.name} joins")
            self._work["join"] += 1
            self.up = self.present = True
            self.start()

    def leave(self) -> None:
        if not self.leaving:
            self._work["leave"] += 1
            self.leaving = True
            self.ask("Leave", self._presence(), lambda _: self._exit())
            self.after(LEAVE_SECONDS * SECOND, self._exit)

    def start(self) -> None:
        self._install(FleetHandlers(FleetHost(self.name, self.life + 1, self.appraiser)))
        self.leaving, self.standing = False, pb.Standing()
        self._beat()

    def serve(self, call: Call, respond: Respond) -> None:
        try:
            super().serve(call, respond)
        except Refused as refusal:
            if refusal.fault != Fault.UNAVAILABLE:
                raise
            respond(None)

    def _exit(self) -> None:
        self.network.log(f"{self.name} has left")
        self.life += 1
        self.up = self.present = False
        self.unanswered = 0

    def _settle(self) -> None:
        check_copies(self.host)

    def _presence(self) -> pb.Presence:
        return pb.Presence(node=self.name, incarnation=self.host.incarnation, address=f"{self.name}:7400", data="null")

    def _beat(self) -> None:
        def request() -> pb.BeatRequest:
            return pb.BeatRequest(presence=self._presence(), stamp=self.standing.stamp)

        call_until_answered(self, "Beat", request, self._hear)

    def _hear(self, reply: Any) -> None:
        if self.leaving:
            return
        if isinstance(reply, Refusal):
            raise Violation(f"{self.name} is turned away: {reply.text}")
        self.standing = reply
        self._beat()


class FleetRobot(FleetNode):
    def __init__(self, network: Network, robot: str, work: Counter[str], promises: Promises, top: int) -> None:
        super().__init__(network, ROBOT_PREFIX + robot, work)
        self.id, self.appraiser = robot, self._appraise
        self._promises, self._top = promises, top

    def start(self) -> None:
        self.capacity, self.revision = self.network.rng.choice((1, 1, 2, 3)), 1
        self.jobs: list[str] = []  # Tokens.
        self._outlook = self.network.rng.getrandbits(32)
        self._counter = self._wanted = 0
        self._starting = False
        super().start()

    def value(self, task: str, failures: int) -> int:
        """0 is "cannot"."""
        rng = random.Random(f"{self._outlook} {task} {failures}")
        return 0 if rng.random() < 0.2 else rng.randint(1, self._top)

    def revalue(self) -> None:
        self._outlook += 1
        self._revise("revalue")

    def resize(self) -> None:
        self.capacity = self.network.rng.randrange(4)
        self._revise("resize")

    def want_job(self) -> None:
        self._wanted += 1
        self._start_one_of(self.standing.planned[:])

    def report(self, outcome: pb.FinishRequest.Outcome) -> None:
        """On a job of its own, or one that an earlier process left."""
        tokens = [*self.jobs, *(job.token for job in self.standing.jobs if job.interrupted)]
        if tokens:
            token = self.network.rng.choice(tokens)
            self.jobs = [each for each in self.jobs if each != token]
            self._outlook += self.network.rng.random() < 0.5
            self.revision += 1
            request = pb.FinishRequest(presence=self._presence(), token=token, outcome=outcome)
            self.ask("Finish", request, partial(self._reported, request))

    def rest(self) -> None:
        self._wanted = 0

    def _reported(self, request: pb.FinishRequest, reply: Any) -> None:
        if isinstance(reply, Refusal):
            job = self._promises.ledger.job(request.token)
            if job is None or job.state == "running":
                raise Violation(f"the report on {request.token} is refused: {reply.text}")
            self._work["revoked"] += job.state == "revoked"
        else:
            self._promises.finished.setdefault(request.token, request.outcome)
            self._work[pb.FinishRequest.Outcome.Name(request.outcome).lower()] += 1

    def _revise(self, what: str) -> None:
        self._work[what] += 1
        self.revision += 1
        self.ask("Beat", pb.BeatRequest(presence=self._presence()), lambda _: None)

    def _appraise(self, entry: agent_pb2.Entry, failures: int, unit: str) -> int:
        said = Appraisal(self.value(entry.id, failures), self.revision, failures)
        self._promises.appraisals[self.name, self.host.incarnation, entry.id] = said
        return said.weight

    def _presence(self) -> pb.Presence:
        presence = super()._presence()
        presence.capacity, presence.revision = 0 if self.leaving else self.capacity, self.revision
        return presence

    def _hear(self, reply: Any) -> None:
        super()._hear(reply)
        self._start_one_of(self.standing.planned[:])

    def _start_one_of(self, tasks: list[str]) -> None:
        """Unlike `Robot` it does not wait for a plan with its latest values, so it tries stale plans more often."""
        if tasks and self._wanted and not (self._starting or self.leaving):
            self._starting = True
            self._counter += 1
            request = pb.StartRequest(presence=self._presence(), counter=self._counter, task=tasks[0])
            self.ask("Start", request, partial(self._started, tasks[1:]))

    def _started(self, others: list[str], reply: Any) -> None:
        self._starting = False
        if isinstance(reply, Refusal):
            if not self.leaving:
                raise Violation(f"{self.name} is turned away: {reply.text}")
        elif reply.HasField("job"):
            self._work["start"] += 1
            self._wanted = max(0, self._wanted - 1)
            self.jobs.append(reply.job.token)
            self._promises.started[reply.job.token] = reply.job.task, self.id
        else:
            self._start_one_of(others)
