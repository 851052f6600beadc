"""What the commands of `bmatch fleet` share."""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar
from urllib.parse import quote

import bmatch
from bmatch.cli.interrupts import until_signalled
from bmatch.cli.parameters import argument, option, setting
from bmatch_matching.errors import FleetError

T = TypeVar("T")

ADDRESS = "127.0.0.1:7400"
STATE = Path("fleet-state")
PATIENCE_SECONDS = 5
State = Annotated[Path, setting("state", "Where the ledger of tasks is kept.", "DIR")]
Coordinator = Annotated[str, setting("coordinator", "Where `fleet up` listens.", "HOST:PORT")]
TaskId = Annotated[str, argument(metavar="TASK")]
RobotId = Annotated[str, argument(metavar="ROBOT")]
Json = Annotated[bool, option("--json", help="Print JSON.")]


def ask_fleet(
    coordinator: str,
    tls: Path | None,
    question: "Callable[[bmatch.Fleet], Awaitable[T]]",
    patience: float = PATIENCE_SECONDS,
) -> T:
    from bmatch_runtime.loop import first_of

    async def ask() -> tuple[Any]:
        async with bmatch.Fleet(coordinator, tls=tls, patience=patience) as fleet:
            return (await question(fleet),)

    answer = until_signalled(lambda stop: first_of(ask(), stop.wait()))
    if answer is None:
        raise FleetError("interrupted before the fleet answered; repeating the command is harmless")
    value: T = answer[0]
    return value


def dashboard_link(http: str, token: str) -> str:
    """A browser does not open the address that stands for every interface."""
    host, _, port = http.rpartition(":")
    host = {"0.0.0.0": "127.0.0.1", "[::]": "[::1]"}.get(host, host)
    return f"http://{host}:{port}/#token={quote(token, safe='')}"
