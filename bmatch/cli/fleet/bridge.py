"""`bmatch bridge`: let vehicles that speak another protocol join a fleet."""

import importlib.util
import os
import pkgutil
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from bmatch.cli.console.interrupts import cancel_on_signal
from bmatch.cli.console.terminal import note
from bmatch.cli.fleet.common import ADDRESS, Coordinator, on_temporary_fleet
from bmatch.cli.options import Http, setting
from bmatch_matching.errors import InputError


def vda5050(
    broker: Annotated[str, setting("broker", "mqtts:// for TLS.", "mqtt://HOST:PORT")] = "mqtt://127.0.0.1:1883",
    coordinator: Coordinator = ADDRESS,
    layout: Annotated[Path | None, setting("layout", "Drive along this LIF layout.", "FILE")] = None,
    vehicle_type: Annotated[
        str | None, setting("vehicle-type", "The layout's type for a vehicle whose factsheet names none.", "ID")
    ] = None,
    value: Annotated[str | None, setting("value", "Values a task for a vehicle.", "MODULE:FUNCTION")] = None,
    lookahead: Annotated[bool, setting("lookahead", "Plan a next task for a vehicle that is driving.")] = False,
    min_battery: Annotated[
        float, setting("min-battery", "Below this a vehicle takes no new work.", "PERCENT", min=0, max=100)
    ] = 20,
    resend_after: Annotated[
        float, setting("resend-after", "Repeat an order that no state has shown.", "SECONDS", min=0.01)
    ] = 2,
    topic: Annotated[str, setting("topic", "The levels before the manufacturer; + is any.", "PREFIX")] = "+/+",
    manufacturer: Annotated[str, setting("manufacturer", "Only this one's vehicles; + is any.", "NAME")] = "+",
    broker_user: Annotated[str | None, setting("broker-user", "Its password is BMATCH_MQTT_PASSWORD.", "NAME")] = None,
    broker_password_file: Annotated[Path | None, setting("broker-password-file", "Or is in here.", "FILE")] = None,
    broker_ca: Annotated[Path | None, setting("broker-ca", "Trust this authority for the broker.", "FILE")] = None,
    broker_keys: Annotated[Path | None, setting("broker-keys", "cert.pem and key.pem for the broker.", "DIR")] = None,
    tls: Annotated[Path | None, setting("tls", "For the fleet: a folder of keys for each vehicle.", "DIR")] = None,
    demo: Annotated[bool, Option("--demo", help="Also run a fleet, simulated vehicles and tasks.")] = False,
    tasks: Annotated[int | None, Option(min=0, metavar="N", help="End the demo when this many have finished.")] = None,
    http: Http = "127.0.0.1:8080",
) -> None:
    """Join every VDA 5050 vehicle on an MQTT broker to a fleet. It assigns work, and does not manage traffic."""
    if importlib.util.find_spec("aiomqtt") is None:
        raise InputError("the bridge needs aiomqtt: install bmatch with its extra, as bmatch[vda5050]")
    from bmatch.bridges.vda5050.bridge import Bridge
    from bmatch.bridges.vda5050.broker import Broker
    from bmatch.bridges.vda5050.demo import MANUFACTURER, show
    from bmatch.bridges.vda5050.layout import Layout
    from bmatch.bridges.vda5050.login import client_settings
    from bmatch.bridges.vda5050.vehicle import Site
    from bmatch.cluster.services import public_errors
    from bmatch_proto.tls import split_address
    from bmatch_runtime.loop import first_of

    levels = f"{topic}/{MANUFACTURER if demo else manufacturer}"
    if "/" in manufacturer or not all(re.fullmatch(r"\+|[^+#\0]*", level) for level in levels.split("/")):
        raise InputError(f"--topic and --manufacturer: each level of {levels!r} must be a name or a lone +")
    if demo and (layout or tls or topic != "+/+"):
        raise InputError("--demo has a fleet and a floor of its own, and takes no --layout, --tls or --topic")
    with public_errors():
        split_address(coordinator)
    site = Site(Layout(layout) if layout else None, vehicle_type, min_battery, resend_after, lookahead)
    if vehicle_type and vehicle_type not in (kinds := site.layout.kinds if site.layout else set()):
        raise InputError(f"--vehicle-type: the layout's edges have {', '.join(map(repr, sorted(kinds))) or 'no types'}")
    client = client_settings(broker, broker_user, broker_password_file, broker_ca, broker_keys)
    link = Broker(client, levels)
    bridge = Bridge(link, site, coordinator, tls, _load(value) if value else None)

    async def run() -> None:
        await bridge.run(lambda: note(f"The bridge is up, between {link.name} and the fleet at {coordinator}"))

    async def run_demo() -> None:
        await first_of(show(client, coordinator, tasks, note), run())

    cancel_on_signal(on_temporary_fleet(run_demo, coordinator, http) if demo else run())


def _load(name: str) -> Callable[..., Any]:
    sys.path.append(os.fspath(Path.cwd()))
    try:
        function = pkgutil.resolve_name(name)
    except Exception as error:
        raise InputError(f"--value: cannot load {name!r}: {error!r}") from None
    if not callable(function):
        raise InputError(f"--value: {name!r} is not a function; expected MODULE:FUNCTION")
    return function  # type: ignore[no-any-return]
