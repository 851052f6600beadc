"""A Compose project for a standing fleet."""

import hashlib
from collections.abc import Iterable
from ipaddress import IPv4Address, IPv6Address
from pathlib import Path

from bmatch.deploy.compose import USER, Image, anchors, keys_service, literal
from bmatch.deploy.manifests import HTTP_PORT
from bmatch.deploy.standing import BRIDGE, BRIDGE_FOLDER, VEHICLES_FOLDER, FleetPart, StandingFleet
from bmatch_proto.calls import COORDINATOR

HEADER = "# Written by `bmatch deploy compose --fleet`."
KEYS_FOLDER = "keys"

Host = IPv4Address | IPv6Address

_TOP = """\
{header} Start it with `docker compose up --detach`.
# ./redeploy overwrites it, so put changes of your own in docker-compose.override.yml.
# The volume coordinator.state holds the ledger, and `docker compose down --volumes` would erase it.
# A variable with no value below takes it from your shell, or from a file .env beside this one.

{anchors}
services:
  # Copies each part's keys to a volume of its own, and exits. It is root only to hand them to their owner.
{keys}
    entrypoint: [sh, -ec, "rm -rf /keys/*/*; cp -RL /issued/. /keys; chown -R {user} /keys/*"]
    command: [keys]
    volumes:
"""


def address_on(host: Host, port: int) -> str:
    """How this machine reaches a port that is published on `host`."""
    if host.is_unspecified:
        host = IPv4Address("127.0.0.1") if host.version == 4 else IPv6Address("::1")
    return f"{_bracketed(host)}:{port}"


def fleet_file(fleet: StandingFleet, host: Host, image: Image, out: Path) -> str:
    """Issues the keys that the project lacks. The authority's own is mounted nowhere."""
    keys, vehicles = fleet.issue_keys(out / KEYS_FOLDER)
    sources = {f"{name}.keys": f"{KEYS_FOLDER}/{name}" for name in keys}
    services = []
    for part in fleet.services(lambda name: name, share_http=True):
        ports = [f'"{_bracketed(host)}:{part.port}:{part.port}"']
        mounts, probe = [f"{part.name}.keys:/tls:ro"], f'node, "127.0.0.1:{part.port}"'
        if part.name == COORDINATOR:
            ports.append(f'"127.0.0.1:${{BMATCH_HTTP_PORT:-{HTTP_PORT}}}:{HTTP_PORT}"')  # It has no TLS.
            mounts, probe = [*mounts, f"{COORDINATOR}.state:/state"], f'coordinator, "127.0.0.1:{HTTP_PORT}"'
        check = f"healthcheck: {{<<: *health, test: [CMD, python, -m, bmatch_proto.probe, {probe}]}}"
        contents = [keys[part.name].authority, keys[part.name].certificate]
        services.append(_service(part, mounts, contents, f"ports: [{', '.join(ports)}]", check))
    if bridge := fleet.bridge:
        sources |= {f"{BRIDGE}.keys": f"{KEYS_FOLDER}/{VEHICLES_FOLDER}", f"{BRIDGE}.config": BRIDGE_FOLDER}
        lines = ["dns: []  # The broker's name is the outside world's.", "dns_search: []"]
        home = f"{COORDINATOR}:{fleet.port}"
        if bridge.is_on_loopback:
            lines.append("network_mode: host  # For the broker on its loopback. The bridge listens on nothing.")
            home = address_on(host, fleet.port)
        mounts = [f"{BRIDGE}.keys:/tls:ro", f"{BRIDGE}.config:/config:ro"]
        contents = [*bridge.files.values(), *(each.authority + each.certificate for each in vehicles.values())]
        services.append(_service(bridge.part(home), mounts, contents, *lines))

    text = _TOP.format(header=HEADER, anchors=anchors(image), keys=keys_service(image), user=USER)
    for volume, folder in sources.items():
        text += f"      - ./{folder}:/issued/{volume}:ro\n      - {volume}:/keys/{volume}\n"
    volumes = "".join(f"  {volume}:\n" for volume in [f"{COORDINATOR}.state", *sources])
    return f"{text}{''.join(services)}\nvolumes:\n{volumes}"


def _service(part: FleetPart, mounts: list[str], contents: Iterable[bytes], *more: str) -> str:
    """Compose recreates a container whose label has changed, and so it follows the `contents` of its volumes."""
    lines = [
        "<<: *part",
        f"command: [{', '.join(map(literal, part.arguments))}]",
        "environment:",
        "  BMATCH_TLS: /tls",
        *(["  BMATCH_STATE: /state"] if part.name == COORDINATOR else []),
        *(f"  BMATCH_{name}:" for name in part.settings),
        *more,
        f"mem_reservation: {part.needs.mebibytes}m",
        f'labels: {{bmatch.config: "{hashlib.sha256(b"".join(contents)).hexdigest()[:12]}"}}',
        f"volumes: [{', '.join(map(literal, mounts))}]",
    ]
    return f"\n  {part.name}:\n" + "".join(f"    {line}\n" for line in lines)


def _bracketed(host: Host) -> str:
    return str(host) if host.version == 4 else f"[{host}]"
