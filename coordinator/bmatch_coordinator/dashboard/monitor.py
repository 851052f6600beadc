"""What the HTTP routes need from a coordinator, whether it serves a fixed problem or a fleet."""

from typing import Any, Protocol, runtime_checkable

from bmatch_matching.explain import Explanation
from bmatch_matching.result import Result


class Counters(Protocol):
    """Since the coordinator started."""

    activations: int
    rpcs: int
    bytes: int


class Monitor(Protocol):
    @property
    def result(self) -> Result | None:
        """The last one certified."""

    @property
    def certifications(self) -> int: ...

    @property
    def traffic(self) -> Counters: ...

    def status(self) -> dict[str, Any]:
        """`status`, `stage`, `activations`, `matches`, `total` and `unreachable`."""

    def overview(self) -> dict[str, Any]:
        """The status, with `kind` ("fixed" or "fleet"), `nodes`, `robots` and `tasks`."""

    async def explain(self, agent: str, other: str | None = None) -> Explanation: ...


@runtime_checkable
class TaskControl(Protocol):
    """A monitor whose tasks can be changed. A refusal is a BmatchError."""

    def submit(self, id: str, capacity: int, data: str, /) -> object:
        """`data` is JSON text."""

    def cancel(self, id: str, /) -> object: ...

    def reassign(self, id: str, /) -> object: ...
