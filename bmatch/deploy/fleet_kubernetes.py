"""A standing fleet as files for `kubectl apply`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from bmatch.deploy import manifests
from bmatch.deploy.kubernetes import PIECE_BYTES, Deployment, assemble
from bmatch.deploy.manifests import HTTP_PORT, Manifest, Settings
from bmatch.deploy.standing import BRIDGE, FleetPart, StandingFleet, key_files
from bmatch_matching.errors import InputError
from bmatch_proto.calls import COORDINATOR
from bmatch_proto.tls import Keys

HEADER = "# Written by `bmatch deploy kubernetes --fleet`."
RESTORE_FILE = "restore.yaml"
NODE_PORTS = range(30000, 32768)  # Unless a cluster is set up otherwise.

Exposure = Literal["cluster", "node-port", "load-balancer"]
_SERVICE_TYPES = {"cluster": "ClusterIP", "node-port": "NodePort", "load-balancer": "LoadBalancer"}


def check_fleet(fleet: StandingFleet, exposure: Exposure) -> None:
    if exposure == "node-port" and not all(port in NODE_PORTS for port in fleet.ports.values()):
        raise InputError(f"--port: with --expose node-port, all must lie from {NODE_PORTS[0]} to {NODE_PORTS[-1]}")
    if fleet.bridge and fleet.bridge.is_on_loopback:
        raise InputError("--vda5050: a pod's loopback is its own; name the broker as the cluster reaches it")
    for name, content in fleet.bridge.files.items() if fleet.bridge else ():
        if len(content) > PIECE_BYTES:
            raise InputError(
                f"the bridge's {name} takes {len(content) // 2**10:,} KiB, and a Secret is given at most "
                f"{PIECE_BYTES // 2**10}; run `bmatch bridge vda5050` outside the cluster"
            )


def fleet_deployment(fleet: StandingFleet, settings: Settings, exposure: Exposure, key_folder: Path) -> Deployment:
    """Issues the keys that `key_folder` lacks. Users' text reaches the YAML only as arguments and as paths."""
    keys, vehicles = fleet.issue_keys(key_folder)
    secrets, workloads = [], [_gateway(fleet, settings, exposure)]
    if settings.insecure_http:  # Apart from the others, so that it is never exposed with them.
        port = {"name": "http", "port": HTTP_PORT, "targetPort": "http"}
        workloads.append(manifests.service(settings, settings.workload("http"), [port]))
    for part in fleet.services(lambda _: settings.name, share_http=settings.insecure_http):
        secrets.append(secret := manifests.key_secret(settings, part.name, keys[part.name]))
        workloads.append(_stateful_set(settings, part, [manifests.key_volume(secret)], [secret]))
    if fleet.bridge:
        own, volumes = _bridge_volumes(settings, fleet.bridge.files, vehicles)
        secrets += own
        workloads.append(_stateful_set(settings, fleet.bridge.part(f"{settings.name}:{fleet.port}"), volumes, own))
    return assemble(settings, HEADER, "private keys", secrets, workloads)


def restore_pod(settings: Settings) -> str:
    """It holds the ledger's volume while the coordinator is stopped, or cannot start."""
    container = manifests.container(settings, "restore", ["3600"], {"BMATCH_STATE": "/state"}, [], stateful=True)
    claim = {"name": "state", "persistentVolumeClaim": {"claimName": f"state-{settings.pod(COORDINATOR)}"}}
    spec = manifests.pod_spec(container | {"command": ["sleep"]}, [claim])
    spec |= {"restartPolicy": "Never", "terminationGracePeriodSeconds": 1}
    pod = manifests.an_object(settings, "v1", "Pod", settings.workload("restore"), spec=spec)
    return f"{HEADER} Only for restoring a backup.\n{manifests.to_yaml([pod])}"


def _gateway(fleet: StandingFleet, settings: Settings, exposure: Exposure) -> Manifest:
    """One address for the whole fleet: each port leads to the only pod that has a port of that name."""
    ports = [
        {"name": name, "port": port, "targetPort": name} | ({"nodePort": port} if exposure == "node-port" else {})
        for name, port in fleet.ports.items()
    ]
    return manifests.service(settings, settings.name, ports, type=_SERVICE_TYPES[exposure])


def _bridge_volumes(
    settings: Settings, files: Mapping[str, bytes], vehicles: Mapping[str, Keys]
) -> tuple[list[Manifest], list[Manifest]]:
    """The Secrets, and the volumes made of them."""
    secrets = manifests.config_secrets(settings, BRIDGE, files)
    config, sources = manifests.config_volume(secrets), []
    for folder, keys in vehicles.items():
        secrets.append(secret := manifests.secret(settings, settings.workload("vehicle"), "Opaque", key_files(keys)))
        items = [{"key": name, "path": f"{folder}/{name}"} for name in secret["data"]]
        sources.append({"name": manifests.name_of(secret), "items": items})
    return secrets, [config, manifests.projected_volume("tls", sources)]


def _stateful_set(settings: Settings, part: FleetPart, volumes: list[Manifest], secrets: list[Manifest]) -> Manifest:
    stateful = part.name == COORDINATOR
    variables = {"BMATCH_TLS": "/tls"} | ({"BMATCH_STATE": "/state"} if stateful else {})
    container = manifests.container(settings, part.name, part.arguments, variables, volumes, stateful=stateful)
    container["resources"] = {"requests": {"cpu": f"{part.needs.millicores}m", "memory": f"{part.needs.mebibytes}Mi"}}
    if part.settings:  # The user's own Secret, which no later run overwrites.
        container["envFrom"] = [{"secretRef": {"name": f"{settings.workload(part.name)}-settings", "optional": True}}]
    if part.port:
        container["ports"] = [{"name": part.name, "containerPort": part.port}]
        container |= manifests.probes("node", part.port)
    if stateful:  # A full disk makes it unready, but a restart would mend nothing.
        container["ports"].append({"name": "http", "containerPort": HTTP_PORT})
        container["readinessProbe"] = manifests.probes("coordinator", HTTP_PORT)["readinessProbe"]
    pod = manifests.pod_spec(container, volumes)
    return manifests.stateful_set(settings, part.name, pod, secrets, stateful=stateful)
