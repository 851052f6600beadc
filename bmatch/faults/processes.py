"""The shells that put a node and a coordinator on the simulated network, as `service` and `driver` do on gRPC."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

from bmatch.faults.network import MILLISECOND, SECOND, Network, Process, Respond
from bmatch_coordinator.activation.tracker import Round, Steps
from bmatch_node.hosting.handlers import Handlers
from bmatch_proto.calls import COORDINATOR, RETRY_PAUSE_SECONDS, Call, Refused

RETRY_PAUSE = int(RETRY_PAUSE_SECONDS * SECOND)


class HostProcess(Process):
    """Feeds a host its requests and answers, and sends its calls."""

    def serve(self, call: Call, respond: Respond) -> None:
        # A refusal is not caught: nobody here sends a bad request, so it would be a bug at one end or the other.
        reply = self._handlers.serve(call.method, call.request)
        self._advance()
        if reply is not None:
            respond(reply)
        elif self.host.idle:
            respond(self._handlers.report())
        else:
            self._waiting.append(respond)
            self.after(call.request.wait_ms * MILLISECOND, partial(self._report, respond))

    @abstractmethod
    def _settle(self) -> None:
        """Store and check the host, before anything leaves it."""

    def _install(self, handlers: Handlers) -> None:
        self.host, self._handlers = handlers.host, handlers
        self._waiting: list[Respond] = []  # Activations that are answered once the host is idle.
        self._slice_due = False

    def _advance(self) -> None:
        calls = self.host.work()
        self._settle()
        for call in calls:
            self.network.call(self, call, partial(self._answer, call))
        if self.host.has_work and not self._slice_due:
            self._slice_due = True
            self.after(MILLISECOND, self._go_on)
        while self._waiting and self.host.idle:
            self._report(self._waiting[0])

    def _go_on(self) -> None:
        self._slice_due = False
        self._advance()

    def _answer(self, call: Call, reply: Any) -> None:
        if reply is None:
            self.after(RETRY_PAUSE, partial(self._answered, call, None))
        else:
            self._answered(call, reply)

    def _answered(self, call: Call, reply: Any) -> None:
        self.host.answered(call, reply)
        self._advance()

    def _report(self, respond: Respond) -> None:
        if respond in self._waiting:
            self._waiting.remove(respond)
            respond(self._handlers.report())


class CoordinatorProcess(Process):
    """Drives the rounds of `program`, which is called afresh for each life."""

    def __init__(self, network: Network, program: Callable[[], Steps[None]]) -> None:
        super().__init__(network, COORDINATOR)
        self.program = program
        self.finished = False

    def start(self) -> None:
        self.finished = False
        self._resume(self.program(), None)

    def crash(self, *, wipe: bool) -> None:
        """All it had was in the program's rounds, and those ended with its life."""

    def serve(self, call: Call, respond: Respond) -> None:
        raise Refused("the coordinator serves no agent")

    def _resume(self, steps: Steps[None], replies: list[Any] | None) -> None:
        try:
            step = next(steps) if replies is None else steps.send(replies)
        except StopIteration:
            self.finished = True
        else:
            self.after(int(step.pause_seconds * SECOND), partial(self._make_calls, steps, step))

    def _make_calls(self, steps: Steps[None], step: Round) -> None:
        replies: dict[int, Any] = {}

        def collect(index: int, reply: Any) -> None:
            replies[index] = reply
            if len(replies) == len(step.calls):
                self._resume(steps, [replies[each] for each in range(len(replies))])

        for index, call in enumerate(step.calls):
            self.network.call(self, call, partial(collect, index))
        if not step.calls:
            self._resume(steps, [])
