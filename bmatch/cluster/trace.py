"""A trace file: a JSON object on each line, for each message between agents."""

import contextlib
import json
import logging
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

from bmatch_matching.errors import InputError
from bmatch_proto import agent_pb2 as pb

log = logging.getLogger("bmatch")

Place: TypeAlias = str | os.PathLike[str]

_OUTCOMES = {number: name for name, number in pb.Outcome.items() if number}


class TraceFile:
    """A file that can no longer be written ends the trace with a warning, and the run goes on."""

    def __init__(self, path: Place) -> None:
        self.ids: dict[int, str] = {}  # By agent number. An agent that is not here is written as its number.
        self._path = path
        self._tracing: set[str] = set()  # The nodes that report their own agents' messages.
        self._warned = False
        try:
            self._file = Path(path).open("w", encoding="utf-8", buffering=1)  # noqa: SIM115 - see `close`.
        except OSError as error:
            raise InputError(f"cannot write the trace to {path}: {error.strerror}") from None

    def name_agents(self, robots: Sequence[str], tasks: Sequence[str]) -> None:
        self.ids = {2 * index + side: name for side in (0, 1) for index, name in enumerate((robots, tasks)[side])}

    def write(self, message: pb.TracedMessage) -> None:
        self._write([message])

    def write_sent(self, message: pb.TracedMessage) -> None:
        """For a file that all the nodes write to, in which each message would otherwise stand twice."""
        if not message.origin:
            self._write([message])

    def write_reported(self, traces: Mapping[str, pb.Trace]) -> None:
        """From the reports. Both ends record a message; the receiver's record counts if the sender keeps none."""
        self._tracing.update(traces)
        messages = [each for trace in traces.values() for each in trace.messages if each.origin not in self._tracing]
        self._write(sorted(messages, key=lambda each: each.time))
        if not self._warned and any(trace.dropped for trace in traces.values()):
            self._warned = True
            log.warning("the trace in %s has gaps: a node had more messages than it could keep", self._path)

    def close(self) -> None:
        with contextlib.suppress(OSError):  # Each line was flushed, so the failure has been reported.
            self._file.close()

    def _write(self, messages: Iterable[pb.TracedMessage]) -> None:
        if self._file.closed:
            return
        try:
            self._file.write("".join(map(self._line, messages)))
        except OSError as error:
            log.warning("the trace in %s ends here: %s", self._path, error.strerror)
            self.close()

    def _line(self, message: pb.TracedMessage) -> str:
        line: dict[str, object] = {
            "time": message.time,
            "call": message.call,
            "sender": self.ids.get(message.sender, message.sender) if message.HasField("sender") else None,
            "receiver": self.ids.get(message.receiver, message.receiver) if message.HasField("receiver") else None,
        }
        if message.call == "Propose":
            line |= {"share": message.share, "outcome": _OUTCOMES.get(message.outcome)}
        return json.dumps(line) + "\n"


@contextlib.contextmanager
def tracing(path: Place | None) -> Iterator[TraceFile | None]:
    if path is None:
        yield None
    else:
        with contextlib.closing(TraceFile(path)) as file:
            yield file
