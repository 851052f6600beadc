"""`bmatch fleet up` and `fleet node`: the processes that a standing fleet is made of."""

import secrets
from typing import Annotated

import bmatch
from bmatch.cli.console.interrupts import until_signalled
from bmatch.cli.console.terminal import note
from bmatch.cli.fleet.common import ADDRESS, STATE, Coordinator, State, dashboard_link
from bmatch.cli.options import Http, Insecure, InsecureHttp, Tls, setting


def up(
    state: State = STATE,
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
    hold: Annotated[
        float, setting("hold", "How long a plan is kept for a robot that does not ask, if another does.", "SECONDS")
    ] = 5,
    promote_after: Annotated[
        float | None, setting("promote-after", "A waiting task rises one priority this often.", "SECONDS")
    ] = None,
    age_weight: Annotated[
        float, setting("age-weight", "With costs: the seconds that a task gains for each second it waits.", "WEIGHT")
    ] = 0,
    retry_after: Annotated[
        float, setting("retry-after", "The pause before a first retry; it doubles four times.", "SECONDS")
    ] = 0.5,
    old_after: Annotated[float, setting("old-after", "A task that waits this long needs attention.", "SECONDS")] = 300,
    keep_history: Annotated[
        float | None, setting("keep-history", "Forget finished tasks and events after this long.", "SECONDS")
    ] = None,
    resolution: Annotated[str, setting("resolution", "Values are rounded to multiples of this.", "STEP")] = "0.001",
    tls: Tls = None,
    operators: Annotated[
        str | None, setting("operators", "With TLS, only these keys may give orders.", "NAME,...")
    ] = None,
    insecure: Insecure = False,
    insecure_http: InsecureHttp = False,
) -> None:
    """Start the coordinator and its task nodes."""
    listen, secret = f"[{host}]:{port}" if ":" in host else f"{host}:{port}", token or secrets.token_urlsafe(16)

    def ready() -> None:
        note(f"The fleet is up on {listen}, with its state in {state}")
        if http != "off":
            note(f"Dashboard: {dashboard_link(http, secret)}")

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
            hold=hold,
            promote_after=promote_after,
            age_weight=age_weight,
            retry_after=retry_after,
            old_after=old_after,
            keep_history=keep_history,
            operators=None if operators is None else [name.strip() for name in operators.split(",")],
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
    publish: Annotated[str | None, setting("publish", "Where robots dial from outside.", "[HOST:]PORT")] = None,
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
            publish=publish,
            tls=tls,
            insecure=insecure,
            ready=lambda: note(f"{name} has joined the fleet at {coordinator}"),
            stop=stop,
        )
    )
