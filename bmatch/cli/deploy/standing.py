"""What `bmatch deploy ... --fleet` is given, and what it tells the user to do next."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bmatch.cli.console.terminal import emit, note, printable
from bmatch.cli.deploy.common import say, write_files
from bmatch.cli.deploy.redeploy import SCRIPT, write_script
from bmatch.cli.problem.faults import refuse_unused
from bmatch.cli.problem.source import Source
from bmatch_matching.errors import InputError
from bmatch_proto.calls import Policy

if TYPE_CHECKING:
    from bmatch.deploy.standing import BridgeSetup, StandingFleet

PORT = 7400
_TAKEN = r"coordinator|authority|vehicles|bridge|stand-in|node-[0-9]+|robot-.*"


def fleet_option(help: str, name: str, metavar: str | None = None, **limits: Any) -> Any:
    return Option(name, help=help, metavar=metavar, rich_help_panel="A standing fleet", **limits)


@dataclass(frozen=True)
class FleetOptions:
    fleet: Annotated[bool, fleet_option("Write a standing fleet, and read no FILE.", "--fleet")] = False
    port: Annotated[
        int | None, fleet_option(f"The coordinator's, by default {PORT}. The task nodes' follow.", "--port", "PORT")
    ] = None
    operators: Annotated[
        str | None, fleet_option("The keys that may give orders; by default operator.", "--operators", "NAME,...")
    ] = None
    vda5050: Annotated[str | None, fleet_option("Add the bridge, to this broker.", "--vda5050", "mqtt://HOST")] = None
    vehicle: Annotated[
        list[str] | None, fleet_option("Give the bridge a key for it. May be repeated.", "--vehicle", "MAKER/SERIAL")
    ] = None
    lif: Annotated[Path | None, fleet_option("The bridge's track layout.", "--lif", "FILE")] = None
    broker_user: Annotated[str | None, fleet_option("The bridge's name there.", "--broker-user", "NAME")] = None
    broker_ca: Annotated[Path | None, fleet_option("Trust this for the broker.", "--broker-ca", "FILE")] = None
    broker_keys: Annotated[Path | None, fleet_option("cert.pem and key.pem for it.", "--broker-keys", "DIR")] = None

    def problem_file(self, file: Path | None, **fleets_own: object) -> Path:
        """Without --fleet."""
        refuse_unused("--fleet", vars(self) | fleets_own)
        if file is None:
            raise InputError("name a problem's FILE, or give --fleet")
        return file

    def refuse_problem(self, file: Path | None, given: Source, policy: Policy) -> None:
        if file is not None:
            raise InputError(f"--fleet takes no FILE, as a fleet's tasks are submitted while it runs; leave out {file}")
        unused = dict.fromkeys(given.given(), True) | {"policy": policy != "auction"}
        refuse_unused("a problem's FILE, and not --fleet", unused)

    def standing(self, nodes: str | None, default_port: int = PORT) -> "StandingFleet":
        from bmatch.deploy.manifests import HTTP_PORT
        from bmatch.deploy.standing import StandingFleet
        from bmatch_proto.fleet_terms import MAX_TASK_NODES

        if nodes is not None and not (re.fullmatch(r"[0-9]{1,9}", nodes) and 1 <= int(nodes) <= MAX_TASK_NODES):
            raise InputError(f"--nodes: a fleet has 1 to {MAX_TASK_NODES} task nodes, not {nodes!r}")
        count, port = int(nodes or 1), default_port if self.port is None else self.port
        if not 1024 <= port <= 65535 - count or port <= HTTP_PORT <= port + count:
            raise InputError(
                f"--port: {port} to {port + count} must lie from 1024 to 65535, and leave {HTTP_PORT} to the dashboard"
            )
        operators = [name.strip() for name in ("operator" if self.operators is None else self.operators).split(",")]
        for name in operators:
            if not re.fullmatch(r"\w[\w.@-]{0,62}", name, re.ASCII) or re.fullmatch(_TAKEN, name, re.IGNORECASE):
                raise InputError(f"--operators: expected names such as alice, and none of a robot or part: {name!r}")
        return StandingFleet(count, port, operators, self._bridge())

    def _bridge(self) -> "BridgeSetup | None":
        import gzip

        from bmatch.bridges.vda5050.layout import Layout
        from bmatch.bridges.vda5050.login import client_settings
        from bmatch.deploy.standing import BROKER_AUTHORITY_FILE, LAYOUT_FILE, BridgeSetup
        from bmatch_proto.fleet_terms import MAX_ID_LENGTH
        from bmatch_proto.tls import CERTIFICATE_FILE, KEY_FILE, is_loopback

        if self.vda5050 is None:
            names = ("vehicle", "lif", "broker_user", "broker_ca", "broker_keys")
            refuse_unused("--vda5050", {name: getattr(self, name) for name in names})
            return None
        for flag, text in (("--vda5050", self.vda5050), ("--broker-user", self.broker_user or "")):
            if not text.isprintable():
                raise InputError(f"{flag}: {text!r} has a character that cannot be printed")
        for id in self.vehicle or ():
            if not re.fullmatch(r"[^/+#]+/[^/+#]+", id) or len(id) > MAX_ID_LENGTH or not id.isprintable():
                raise InputError(f"--vehicle: expected MANUFACTURER/SERIAL as in its topics, not {id!r}")
        try:
            login = client_settings(self.vda5050, self.broker_user, None, self.broker_ca, self.broker_keys)
        except InputError as error:
            raise InputError(re.sub("^--broker:", "--vda5050:", str(error))) from None
        paths = {BROKER_AUTHORITY_FILE: self.broker_ca} if self.broker_ca else {}
        paths |= {name: self.broker_keys / name for name in (CERTIFICATE_FILE, KEY_FILE) if self.broker_keys}
        files = {name: path.read_bytes() for name, path in paths.items()}
        if self.lif:
            Layout(self.lif)
            content = self.lif.read_bytes()
            files[LAYOUT_FILE] = content if self.lif.suffix == ".gz" else gzip.compress(content, mtime=0)
        local = is_loopback(f"{login['hostname']}:{login['port']}")
        return BridgeSetup(self.vda5050, local, self.broker_user, self.vehicle or (), files)


def say_how_to_join(fleet: "StandingFleet", address: str, keys: Path) -> None:
    robot, operator = keys / "robot-r1", keys / fleet.operators[0]
    emit("# Issue a key for the robot r1, and give that robot its own folder only:")
    say("bmatch", "certs", robot.name, "--out", keys)
    emit(printable(f'# In its program: bmatch.Robot("r1", value=..., coordinator={address!r}, tls={str(robot)!r})'))
    emit("# To try it, start a simulated r1, and give it a task from another terminal:")
    say("bmatch", "fleet", "demo-robot", "r1", "--coordinator", address, "--tls", robot)
    say("bmatch", "fleet", "submit", "t1", "--data", '{"x": 3, "y": 4}', "--coordinator", address, "--tls", operator)


def record(fleet: "StandingFleet", out: Path, kind: str, options: Mapping[str, object]) -> None:
    """Keep all that a later run needs: the bridge's files, and the options."""
    from bmatch.deploy.certs import issued_names
    from bmatch.deploy.standing import BRIDGE_FOLDER, BROKER_AUTHORITY_FILE, LAYOUT_FILE, VEHICLES_FOLDER
    from bmatch_proto.tls import KEY_FILE

    if bridge := fleet.bridge:
        write_files(out / BRIDGE_FOLDER, bridge.files, private=True)
        vehicles = out / "keys" / VEHICLES_FOLDER
        for folder in (out / BRIDGE_FOLDER, vehicles):  # Docker would make them root's.
            folder.mkdir(parents=True, exist_ok=True)
        if not issued_names(vehicles):
            note(f"The bridge has no vehicle's key yet. Run {out / SCRIPT} --vehicle MANUFACTURER/SERIAL.")
        options = {
            **options,
            "vda5050": bridge.broker,
            "broker-user": bridge.user,
            "lif": LAYOUT_FILE in bridge.files and f"{BRIDGE_FOLDER}/{LAYOUT_FILE}",
            "broker-ca": BROKER_AUTHORITY_FILE in bridge.files and f"{BRIDGE_FOLDER}/{BROKER_AUTHORITY_FILE}",
            "broker-keys": KEY_FILE in bridge.files and BRIDGE_FOLDER,
        }
    write_script(out, kind, options)
