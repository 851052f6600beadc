"""`bmatch fleet`: run a standing fleet, give it work, and ask how it is going."""

import json
import secrets
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import bmatch
from bmatch.cli import fleet_demo
from bmatch.cli.fleet_report import describe_task, headline, render_status
from bmatch.cli.interrupts import until_signalled
from bmatch.cli.options import Http, Insecure, InsecureHttp, Tls
from bmatch.cli.parameters import argument, option, setting
from bmatch.cli.terminal import emit, note
from bmatch_matching.errors import FleetError, InputError

T = TypeVar("T")

HELP = "A standing fleet: robots and tasks come and go, and work is done once."

ADDRESS = "127.0.0.1:7400"
PATIENCE_SECONDS = 5
Coordinator = Annotated[str, setting("coordinator", "Where `fleet up` listens.", "HOST:PORT")]
TaskId = Annotated[str, argument(metavar="TASK")]
RobotId = Annotated[str, argument(metavar="ROBOT")]
Json = Annotated[bool, option("--json", help="Print JSON.")]


def up(
    state: Annotated[Path, setting("state", "Where the ledger of tasks is kept.", "DIR")] = Path("fleet-state"),
    port: Annotated[int, setting("port", "For robots, task nodes and clients.", "PORT", min=1, max=65535)] = 7400,
    host: Annotated[str, setting("host", "The address to listen on.", "HOST")] = "127.0.0.1",
    nodes: Annotated[int, setting("nodes", "Task nodes to start here.", "N")] = 1,
    node_port: Annotated[
        int, setting("node-port", "The first task node's port; the others follow. 0 is any.", "PORT", min=0, max=65535)
    ] = 0,
    http: Http = "127.0.0.1:8080",
    token: Annotated[str | None, setting("token", "Lets the dashboard make changes; random by default.")] = None,
    lease: Annotated[float, setting("lease", "A robot silent for this long loses its plan.", "SECONDS")] = 5,
    bid_window: Annotated[
        float, setting("bid-window", "The longest that a new task waits for a robot's value.", "SECONDS")
    ] = 2,
    reassign_after: Annotated[
        float | None, setting("reassign-after", "Offer a job again once it has stalled for this long.", "SECONDS")
    ] = None,
    resolution: Annotated[str, setting("resolution", "Values are rounded to multiples of this.", "STEP")] = "0.001",
    tls: Tls = None,
    insecure: Insecure = False,
    insecure_http: InsecureHttp = False,
) -> None:
    """Start the coordinator and its task nodes."""
    listen, secret = f"[{host}]:{port}" if ":" in host else f"{host}:{port}", token or secrets.token_urlsafe(16)

    def ready() -> None:
        note(f"The fleet is up on {listen}, with its state in {state}")
        if http != "off":
            note(f"Dashboard: http://{http}/#token={secret}")

    until_signalled(
        lambda stop: bmatch.serve_fleet(
            state=state,
            listen=listen,
            nodes=nodes,
            node_port=node_port,
            http=None if http == "off" else http,
            token=secret,
            lease=lease,
            bid_window=bid_window,
            reassign_after=reassign_after,
            resolution=resolution,
            tls=tls,
            insecure=insecure,
            insecure_http=insecure_http,
            ready=ready,
            stop=stop,
        )
    )


def node(
    name: Annotated[str, setting("name", "Unique in the fleet; with TLS, the name in its certificate.")],
    coordinator: Coordinator = ADDRESS,
    listen: Annotated[str, setting("listen", "Where robots and other nodes dial in.", "HOST:PORT")] = "127.0.0.1:0",
    advertise: Annotated[str | None, setting("advertise", "Where others should call it.", "HOST[:PORT]")] = None,
    tls: Tls = None,
    insecure: Insecure = False,
) -> None:
    """Join a fleet as one more home for task agents."""
    until_signalled(
        lambda stop: bmatch.serve_task_node(
            name,
            coordinator=coordinator,
            listen=listen,
            advertise=advertise,
            tls=tls,
            insecure=insecure,
            ready=lambda: note(f"{name} has joined the fleet at {coordinator}"),
            stop=stop,
        )
    )


def submit(
    task: TaskId,
    capacity: Annotated[int, option(help="How many different robots should do it.")] = 1,
    data: Annotated[str, option(metavar="JSON", help="What the robots get to see.")] = "null",
    attempts: Annotated[int, option(help="Failures after which no retry is granted.")] = 10,
    coordinator: Coordinator = ADDRESS,
    tls: Tls = None,
) -> None:
    """Add a task."""
    try:
        parsed = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"--data: not JSON: {error}") from None
    status = _ask(coordinator, tls, lambda fleet: fleet.submit(task, capacity=capacity, data=parsed, attempts=attempts))
    emit(describe_task(vars(status)))


def cancel(task: TaskId, coordinator: Coordinator = ADDRESS, tls: Tls = None) -> None:
    """Withdraw a task, as far as nobody has started it."""
    emit(describe_task(vars(_ask(coordinator, tls, lambda fleet: fleet.cancel(task)))))


def reassign(task: TaskId, coordinator: Coordinator = ADDRESS, tls: Tls = None) -> None:
    """Offer a task's stalled jobs to other robots."""
    emit(describe_task(vars(_ask(coordinator, tls, lambda fleet: fleet.reassign(task)))))


def drain(robot: RobotId, coordinator: Coordinator = ADDRESS, tls: Tls = None) -> None:
    """Take a robot out of service. It finishes what it has started."""
    _ask(coordinator, tls, lambda fleet: fleet.drain(robot))
    note(f"Robot {robot} gets no new work until `bmatch fleet resume`.")


def resume(robot: RobotId, coordinator: Coordinator = ADDRESS, tls: Tls = None) -> None:
    """Put a drained robot back in service."""
    _ask(coordinator, tls, lambda fleet: fleet.resume(robot))
    note(f"Robot {robot} is back in service.")


def status(
    task: Annotated[str | None, argument(metavar="[TASK]", help="One task, open or finished.")] = None,
    as_json: Json = False,
    coordinator: Coordinator = ADDRESS,
    tls: Tls = None,
) -> None:
    """Show the robots and the open tasks."""
    render: Callable[[dict[str, Any]], str]
    if task is None:
        found, render = _ask(coordinator, tls, lambda fleet: fleet.status()), render_status
    else:
        found, render = vars(_ask(coordinator, tls, lambda fleet: fleet.task(task))), describe_task
    emit(json.dumps(found) if as_json else render(found))


def watch(as_json: Json = False, coordinator: Coordinator = ADDRESS, tls: Tls = None) -> None:
    """Print a line whenever the fleet changes, until Ctrl-C."""
    from bmatch_runtime.loop import first_of

    async def follow() -> None:
        last = None
        async with bmatch.Fleet(coordinator, tls=tls) as fleet:
            async for found in fleet.watch():
                if (line := json.dumps(found) if as_json else headline(found)) != last:
                    emit(last := line)

    until_signalled(lambda stop: first_of(follow(), stop.wait()))


def explain(
    agent: Annotated[str, argument(metavar="AGENT", help="An id; robot:ID or task:ID if both sides have it.")],
    other: Annotated[str | None, argument(metavar="[OTHER]", help="An agent of the other side.")] = None,
    coordinator: Coordinator = ADDRESS,
    tls: Tls = None,
) -> None:
    """Say why the plan gives an agent what it does, or why it leaves out a pair."""
    emit(_ask(coordinator, tls, lambda fleet: fleet.explain(agent, other)))


def _ask(coordinator: str, tls: Path | None, question: "Callable[[bmatch.Fleet], Awaitable[T]]") -> T:
    from bmatch_runtime.loop import first_of

    async def ask() -> tuple[Any]:
        async with bmatch.Fleet(coordinator, tls=tls, patience=PATIENCE_SECONDS) as fleet:
            return (await question(fleet),)

    answer = until_signalled(lambda stop: first_of(ask(), stop.wait()))
    if answer is None:
        raise FleetError("interrupted before the fleet answered; repeating the command is harmless")
    value: T = answer[0]
    return value


COMMANDS: list[Callable[..., None]] = [
    up,
    node,
    submit,
    cancel,
    reassign,
    drain,
    resume,
    status,
    watch,
    explain,
    fleet_demo.demo,
    fleet_demo.demo_robot,
]
