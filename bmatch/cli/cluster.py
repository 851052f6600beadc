"""The commands for a cluster that is run part by part: `node`, `coordinator` and `certs`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import bmatch
from bmatch.cli.exits import UNFINISHED
from bmatch.cli.interrupts import until_signalled
from bmatch.cli.options import Policy
from bmatch.cli.progress import ProgressLog
from bmatch.cli.shortcuts import DEFAULT_LISTEN
from bmatch.cli.terminal import emit, note, printable
from bmatch_matching.errors import InputError


def setting(name: str, help: str, metavar: str | None = None, **limits: Any) -> Any:
    """An option that can also be given as a BMATCH_* variable."""
    envvar = f"BMATCH_{name.upper().replace('-', '_')}"
    return typer.Option(f"--{name}", envvar=envvar, help=help, metavar=metavar, **limits)


PolicyOption = Annotated[Policy, setting("policy", "The same for every part of a cluster.")]
Tls = Annotated[Path | None, setting("tls", "This part's folder of keys, from `bmatch certs`.", "DIR")]
Insecure = Annotated[bool, setting("insecure", "Allow listening beyond loopback without TLS.")]
Http = Annotated[str, setting("http", "Where to serve the HTTP routes, or 'off'.", "HOST:PORT")]
InsecureHttp = Annotated[bool, setting("insecure-http", "Allow the HTTP routes, which have no TLS, beyond loopback.")]


def register(app: typer.Typer) -> None:
    for command in (node, coordinator, certs):
        app.command()(command)


def node(
    config: Annotated[Path, setting("config", "A node file from `bmatch deploy`, or its pieces' folder.", "FILE")],
    listen: Annotated[str, setting("listen", "Where to serve the agents.", "HOST:PORT")] = DEFAULT_LISTEN,
    policy: PolicyOption = Policy.AUCTION,
    state: Annotated[Path | None, setting("state", "Keep contracts here, across restarts.", "DIR")] = None,
    tls: Tls = None,
    insecure: Insecure = False,
) -> None:
    """Serve one agent or many."""
    until_signalled(
        lambda stop: bmatch.serve_node(
            config, listen=listen, policy=policy.literal, state=state, tls=tls, insecure=insecure, stop=stop
        )
    )


def coordinator(
    roster: Annotated[Path, setting("roster", "The roster from `bmatch deploy`, or its pieces' folder.", "FILE")],
    policy: PolicyOption = Policy.AUCTION,
    http: Http = "127.0.0.1:8080",
    tls: Tls = None,
    insecure_http: InsecureHttp = False,
    once: Annotated[bool, setting("once", "Exit at the first core, and serve no HTTP.")] = False,
    seed: Annotated[int | None, setting("seed", "Seed of the random choices.", "N", min=0)] = None,
    concurrency: Annotated[int | None, setting("concurrency", "Agents activated at once.", "N", min=1)] = None,
    pace: Annotated[float, setting("pace", "Pause before each round, to watch.", "SECONDS", min=0, max=60)] = 0,
    timeout: Annotated[float | None, setting("timeout", "Exit after this long.", "SECONDS", min=0)] = None,
    as_json: Annotated[bool, setting("json", "Print results as JSON, one per line.")] = False,
) -> None:
    """Activate the agents of running nodes, certify the core, and keep watch."""
    from bmatch.cli.report import render

    def show(result: "bmatch.Result") -> None:
        emit(result.to_json() if as_json else render(result), as_json=as_json)

    serves = None if once or http == "off" else http
    note(f"Coordinating under the {policy} policy" + (f"; HTTP on {serves}" if serves else ""))
    result = until_signalled(
        lambda stop: bmatch.serve_coordinator(
            roster,
            policy=policy.literal,
            http=serves,
            once=once,
            tls=tls,
            insecure_http=insecure_http,
            seed=seed,
            concurrency=concurrency,
            pace=pace,
            timeout=timeout,
            progress=ProgressLog().update,
            certified=show,
            stop=stop,
        )
    )
    if result.status != "core" and (once or timeout is not None):
        show(result)
        raise typer.Exit(UNFINISHED)


def certs(
    names: Annotated[list[str] | None, typer.Argument(metavar="[NAME]...", help="Nodes, and 'coordinator'.")] = None,
    roster: Annotated[Path | None, typer.Option(metavar="FILE", help="Take the names from this roster.")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Each name gets a folder here.")] = Path("keys"),
    ca: Annotated[Path | None, typer.Option(metavar="DIR", help="The authority; by default OUT/authority.")] = None,
    owner: Annotated[str | None, typer.Option(metavar="UID:GID", help="Give the nodes' files to this user.")] = None,
) -> None:
    """Issue keys for mutual TLS. Keys that exist are kept."""
    from bmatch.configs import read_roster
    from bmatch_proto.calls import COORDINATOR

    wanted = list(names or [])
    if roster is not None:
        wanted += [COORDINATOR, *(member.name for member in read_roster(roster).nodes)]
    if not wanted:
        raise InputError("name the nodes that need keys, or give --roster")
    user, _, group = (owner or "").partition(":")
    if owner is not None and not (user.isdecimal() and group.isdecimal()):
        raise InputError(f"--owner: expected UID:GID, not {owner!r}")
    ids = None if owner is None else (int(user), int(group))
    for name, folder in bmatch.issue_certificates(wanted, out, authority=ca, owner=ids).items():
        emit(printable(f"{name}: --tls {folder}"))
