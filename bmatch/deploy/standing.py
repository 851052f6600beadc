"""The parts of a standing fleet and their keys, whatever runs the containers."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from bmatch.cluster.services import public_errors
from bmatch.deploy.certs import AUTHORITY_FOLDER, issue_certificates, issued_names
from bmatch.deploy.manifests import HTTP_PORT
from bmatch_proto.calls import COORDINATOR
from bmatch_proto.fleet_terms import ROBOT_PREFIX
from bmatch_proto.tls import AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE, Keys

log = logging.getLogger("bmatch")

BRIDGE = "bridge"
VEHICLES_FOLDER = "vehicles"
BRIDGE_FOLDER = "deploy/bridge"
LAYOUT_FILE, BROKER_AUTHORITY_FILE = "layout.json.gz", "broker-ca.pem"

# The BMATCH_* variables that are left to the user.
COORDINATOR_SETTINGS = (
    "TOKEN",
    "LEASE",
    "BID_WINDOW",
    "REASSIGN_AFTER",
    "HOLD",
    "PROMOTE_AFTER",
    "AGE_WEIGHT",
    "RETRY_AFTER",
    "OLD_AFTER",
    "KEEP_HISTORY",
    "RESOLUTION",
    "HTTP_NAMES",
)
BRIDGE_SETTINGS = ("MQTT_PASSWORD", "TOPIC", "MANUFACTURER", "VEHICLE_TYPE", "MIN_BATTERY", "RESEND_AFTER", "LOOKAHEAD")


class Needs(NamedTuple):
    millicores: int
    mebibytes: int


# docs/runbook.md has the measurements behind these.
COORDINATOR_NEEDS, NODE_NEEDS, BRIDGE_NEEDS = Needs(150, 160), Needs(100, 288), Needs(200, 128)


class FleetPart(NamedTuple):
    name: str
    arguments: list[str]
    needs: Needs
    port: int | None = None  # Inside its container and outside alike.
    settings: Sequence[str] = ()


@dataclass(frozen=True)
class BridgeSetup:
    broker: str
    is_on_loopback: bool
    user: str | None
    vehicles: Sequence[str]
    files: Mapping[str, bytes]  # By their names in /config.

    def part(self, home: str) -> FleetPart:
        given = {
            "broker": self.broker,
            "broker-user": self.user,
            "coordinator": home,
            "layout": LAYOUT_FILE in self.files and f"/config/{LAYOUT_FILE}",
            "broker-ca": BROKER_AUTHORITY_FILE in self.files and f"/config/{BROKER_AUTHORITY_FILE}",
            "broker-keys": KEY_FILE in self.files and "/config",
        }
        options = [f"--{name}={value}" for name, value in given.items() if value]
        return FleetPart(BRIDGE, ["bridge", "vda5050", *options], BRIDGE_NEEDS, settings=BRIDGE_SETTINGS)


@dataclass(frozen=True)
class StandingFleet:
    nodes: int
    port: int
    operators: Sequence[str]
    bridge: BridgeSetup | None

    @property
    def ports(self) -> dict[str, int]:
        return {COORDINATOR: self.port} | {f"node-{k}": self.port + k for k in range(1, self.nodes + 1)}

    def services(self, host_of: Callable[[str], str], *, share_http: bool) -> list[FleetPart]:
        """The coordinator and the task nodes. `host_of` gives the name by which they call each other."""
        http = [f"--http=0.0.0.0:{HTTP_PORT}", "--insecure-http"] if share_http else [f"--http=127.0.0.1:{HTTP_PORT}"]
        up = ["--host=0.0.0.0", f"--port={self.port}", "--nodes=0", f"--operators={','.join(self.operators)}", *http]
        parts = [FleetPart(COORDINATOR, ["fleet", "up", *up], COORDINATOR_NEEDS, self.port, COORDINATOR_SETTINGS)]
        for name, port in list(self.ports.items())[1:]:
            where = [f"--listen=0.0.0.0:{port}", f"--advertise={host_of(name)}", f"--publish={port}"]
            who = [f"--name={name}", f"--coordinator={host_of(COORDINATOR)}:{self.port}"]
            parts.append(FleetPart(name, ["fleet", "node", *who, *where], NODE_NEEDS, port))
        return parts

    def issue_keys(self, folder: Path) -> tuple[dict[str, Keys], dict[str, Keys]]:
        """Those of the services by name, and of the vehicles by folder. Vehicles of earlier runs are kept."""
        is_first = not (folder / AUTHORITY_FOLDER).exists()
        own = issue_certificates([*self.ports, *self.operators], folder)
        if is_first:
            log.warning("made a new authority in %s; the fleet will accept only its keys", folder / AUTHORITY_FOLDER)
        vehicles: dict[str, Path] = {}
        if self.bridge:
            place = folder / VEHICLES_FOLDER
            names = sorted({*issued_names(place), *(ROBOT_PREFIX + each for each in self.bridge.vehicles)})
            vehicles = issue_certificates(names, place, authority=folder / AUTHORITY_FOLDER)
        with public_errors():
            services = {name: Keys.load(own[name]) for name in self.ports}
            return services, {path.name: Keys.load(path) for path in vehicles.values()}


def key_files(keys: Keys) -> dict[str, bytes]:
    return {AUTHORITY_FILE: keys.authority, CERTIFICATE_FILE: keys.certificate, KEY_FILE: keys.key}
