"""`bmatch fleet demo`, and `demo-robot`, which is one of its robots alone."""

import asyncio
import math
import secrets
import tempfile
from pathlib import Path
from typing import Annotated

import typer

import bmatch
from bmatch.cli.fleet_common import dashboard_link
from bmatch.cli.interrupts import until_signalled
from bmatch.cli.options import Http, Insecure, Seed, Tls
from bmatch.cli.parameters import argument, option, setting
from bmatch.cli.terminal import emit, note
from bmatch_matching.errors import InputError

REASSIGN_AFTER_SECONDS = 10


def _positive(parameter: typer.CallbackParam, number: float) -> float:
    if not 0 < number < math.inf:
        raise InputError(f"--{parameter.name}: expected a number above 0, not {number:g}")
    return number


Speed = Annotated[float, option(metavar="M/S", callback=_positive, help="The floor is 60 by 40 metres.")]


def demo(
    robots: Annotated[int, option(min=0, max=100, metavar="N", help="Simulated robots, a process each.")] = 6,
    tasks: Annotated[int | None, option(min=0, metavar="N", help="End when this many have finished.")] = None,
    rate: Annotated[float, option(metavar="N", callback=_positive, help="Tasks a second, on average.")] = 1.2,
    speed: Speed = 4,
    seed: Seed = None,
    port: Annotated[int, setting("port", "The fleet's port, on loopback.", "P", min=1, max=65535)] = 7400,
    http: Http = "127.0.0.1:8080",
    token: Annotated[str | None, setting("token", "For changes through the dashboard.", "TEXT")] = None,
    coordinator: Annotated[str | None, setting("coordinator", "Join this fleet, and start none.", "HOST:PORT")] = None,
    host: Annotated[str, option(help="Not needed: the robots only dial out.")] = "127.0.0.1",
    tls: Annotated[
        Path | None, setting("tls", "The demo's keys for a joined fleet; robot-r1, ... lie beside them.", "DIR")
    ] = None,
    insecure: Insecure = False,
) -> None:
    """Simulated robots drive about a floor while tasks arrive."""
    from bmatch.cluster.services import public_errors
    from bmatch.demo.floor import Floor
    from bmatch_proto.tls import Keys, check_exposure
    from bmatch_runtime.loop import first_of

    if tls is not None and coordinator is None:
        raise InputError("--tls is for joining a fleet with --coordinator; the demo's own fleet stays on loopback")
    with public_errors():  # Said once here, and not by each robot every time that it is started again.
        keys = [Keys.load(tls.resolve().parent / f"robot-r{n + 1}") for n in range(robots)] if tls else []
        check_exposure(f"{host}:0", keys[0] if keys else None, insecure)
    floor = Floor(coordinator or f"127.0.0.1:{port}", robots, tasks, rate, speed, seed, host, tls, insecure)

    async def main(stop: asyncio.Event) -> dict[str, int] | None:
        if coordinator is not None:
            return await first_of(floor.run(note), stop.wait())
        secret, serves = token or secrets.token_urlsafe(12), None if http == "off" else http
        up = asyncio.Event()

        async def run() -> dict[str, int] | None:
            await up.wait()  # Otherwise a port in use would send the demo's tasks to somebody else's fleet.
            note(f"The fleet is up on {floor.coordinator}; Ctrl-C ends it")
            if serves:
                note(f"Dashboard: {dashboard_link(serves, secret)}")
            return await floor.run(note)

        with tempfile.TemporaryDirectory(prefix="bmatch-demo-") as state:
            fleet = bmatch.serve_fleet(
                state=state,
                listen=floor.coordinator,
                http=serves,
                token=secret,
                reassign_after=REASSIGN_AFTER_SECONDS,
                ready=up.set,
            )
            return await first_of(run(), fleet, stop.wait())

    if ended := until_signalled(main):
        emit(", ".join(f"{amount:,} {state}" for state, amount in ended.items()))


def demo_robot(
    id: Annotated[str, argument(metavar="ID", help="The robot's id.")],
    coordinator: Annotated[str, setting("coordinator", "The fleet to join.", "HOST:PORT")] = "127.0.0.1:7400",
    listen: Annotated[str, setting("listen", "Where to answer health checks.", "HOST:PORT")] = "127.0.0.1:0",
    advertise: Annotated[str | None, setting("advertise", "Not needed: it only dials out.", "HOST:PORT")] = None,
    speed: Speed = 4,
    seed: Seed = None,
    tls: Tls = None,
    insecure: Insecure = False,
) -> None:
    """Add one simulated robot to a fleet."""
    from bmatch.demo.robot import drive
    from bmatch_runtime.loop import first_of

    connection = {"coordinator": coordinator, "listen": listen, "advertise": advertise, "tls": tls}
    until_signalled(
        lambda stop: first_of(
            drive(id, speed=speed, seed=seed, greet=False, insecure=insecure, **connection), stop.wait()
        )
    )
