"""`bmatch node`. It imports little, since a deployed cluster starts one for each agent."""

from pathlib import Path
from typing import Annotated

import bmatch
from bmatch.cli.console.interrupts import until_signalled
from bmatch.cli.options import Insecure, PolicySetting, Tls, TraceSetting, check_trace, setting


def node(
    config: Annotated[Path, setting("config", "A node file from `bmatch deploy`, or its pieces' folder.", "FILE")],
    listen: Annotated[str, setting("listen", "Where to serve the agents.", "HOST:PORT")] = "127.0.0.1:7401",
    policy: PolicySetting = "auction",
    state: Annotated[Path | None, setting("state", "Keep contracts here, across restarts.", "DIR")] = None,
    tls: Tls = None,
    insecure: Insecure = False,
    trace: TraceSetting = None,
) -> None:
    """Serve one agent or many."""
    check_trace(trace, config)
    until_signalled(
        lambda stop: bmatch.serve_node(
            config,
            listen=listen,
            policy=policy,
            state=state,
            tls=tls,
            insecure=insecure,
            stop=stop,
            trace=trace,
        )
    )
