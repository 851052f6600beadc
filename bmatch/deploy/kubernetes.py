"""A problem as files for `kubectl apply`."""

import re
from pathlib import Path
from typing import NamedTuple

from bmatch.cluster.configs import ROSTER_FILE, config_files, in_pieces
from bmatch.cluster.placement import place
from bmatch.cluster.services import public_errors
from bmatch.deploy import manifests
from bmatch.deploy.certs import issue_certificates
from bmatch.deploy.manifests import HTTP_PORT, NODE_PORT, Manifest, Settings
from bmatch.deploy.names import node_names
from bmatch_matching.errors import InputError
from bmatch_matching.problem.problem import Problem
from bmatch_matching.reductions.market import Market
from bmatch_proto.calls import COORDINATOR
from bmatch_proto.tls import Keys

HEADER = "# Written by `bmatch deploy kubernetes`."
FOLDER = "manifests"
SECRETS_FILE, WORKLOADS_FILE = f"{FOLDER}/secrets.yaml", f"{FOLDER}/workloads.yaml"
REVISION_LABEL = "bmatch/revision"

# `kubectl apply` copies an object, with its data in base64, into an annotation of at most 256 KiB.
PIECE_BYTES = 180 * 2**10
# With that copy this takes about 600 MiB of etcd, whose default quota is 2 GiB.
MAX_TOTAL_BYTES = 256 * 2**20
# Pods get a label of at most 63 characters: their StatefulSet's name, and 11 more.
MAX_WORKLOAD_NAME = 52
MAX_NAME = MAX_WORKLOAD_NAME - len(f"-{COORDINATOR}")

_LABEL = r"[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?"
_SIZE = r"(?=.*[1-9])[0-9]{1,9}(\.[0-9]{1,3})?[MGT]i?"


class Deployment(NamedTuple):
    secrets: str
    workloads: str
    leftovers: str  # A label selector for what earlier runs made and this one does not use.


def check(settings: Settings, longest_name: int = MAX_NAME) -> None:
    spelling = "of a-z, 0-9 and inner hyphens"
    rules = [
        (
            "--name",
            settings.name,
            rf"(?=[a-z].{{0,{longest_name - 1}}}$){_LABEL}",
            f"1 to {longest_name} {spelling}, a-z first",
        ),
        ("--namespace", settings.namespace, _LABEL, f"1 to 63 {spelling}"),
        ("--storage", settings.storage, _SIZE, "a size such as 500Mi or 2Gi"),
        (
            "--storage-class",
            settings.storage_class,
            rf"(?=.{{1,253}}$){_LABEL}(\.{_LABEL})*",
            "a name such as standard",
        ),
    ]
    for option, value, pattern, expected in rules:
        if value is not None and not re.fullmatch(pattern, value):
            raise InputError(f"{option}: expected {expected}, not {value!r}")


def deployment(problem: Problem, nodes: int, settings: Settings, key_folder: Path) -> Deployment:
    """Issues the keys that `key_folder` lacks. Users' ids reach the YAML only through `node_names` and base64."""
    pieces = _pieces(problem, nodes, settings)
    ports = [{"name": "grpc", "port": NODE_PORT}]
    secrets, workloads = [], [manifests.service(settings, settings.name, ports, clusterIP="None")]
    for part, folder in issue_certificates(pieces, key_folder).items():
        with public_errors():
            keys = manifests.key_secret(settings, part, Keys.load(folder))
        config = manifests.config_secrets(settings, part, pieces[part])
        secrets += [keys, *config]
        volumes = [manifests.config_volume(config), manifests.key_volume(keys)]
        pod = manifests.pod_spec(_container(settings, part, volumes), volumes)
        workloads.append(manifests.stateful_set(settings, part, pod, [keys, *config], stateful=part != COORDINATOR))
    return assemble(settings, HEADER, "private keys and every weight", secrets, workloads)


def assemble(
    settings: Settings, header: str, confidential: str, secrets: list[Manifest], workloads: list[Manifest]
) -> Deployment:
    revision = manifests.digest(map(manifests.name_of, (*secrets, *workloads)))
    for each in (*secrets, *workloads):
        each["metadata"]["labels"][REVISION_LABEL] = revision
    ours = ",".join(f"{label}={value}" for label, value in settings.labels().items())
    return Deployment(
        f"{header} It holds {confidential}.\n{manifests.to_yaml(secrets)}",
        f"{header}\n{manifests.to_yaml(workloads)}",
        f"{ours},{REVISION_LABEL},{REVISION_LABEL}!={revision}",
    )


def _container(settings: Settings, part: str, volumes: list[Manifest]) -> Manifest:
    variables = {"BMATCH_POLICY": settings.policy, "BMATCH_TLS": "/tls"}
    if part == COORDINATOR:
        role, protocol, port = "coordinator", "http", HTTP_PORT
        # The routes have no authentication, and `kubectl port-forward` reaches a pod's loopback.
        host, flags = ("0.0.0.0", ["--insecure-http"]) if settings.insecure_http else ("127.0.0.1", [])
        variables |= {"BMATCH_ROSTER": "/config", "BMATCH_HTTP": f"{host}:{port}"}
    else:
        role, protocol, port, flags = "node", "grpc", NODE_PORT, []
        variables |= {"BMATCH_CONFIG": "/config", "BMATCH_LISTEN": f"0.0.0.0:{port}", "BMATCH_STATE": "/state"}
    container = manifests.container(settings, role, [role, *flags], variables, volumes, stateful=part != COORDINATOR)
    return container | {"ports": [{"name": protocol, "containerPort": port}]} | manifests.probes(role, port)


def _pieces(problem: Problem, nodes: int, settings: Settings) -> dict[str, dict[str, bytes]]:
    names = node_names(problem, nodes)
    if any(len(settings.workload(name)) > MAX_WORKLOAD_NAME for name in names):
        names = [f"node-{k + 1}" for k in range(nodes)]
    texts = config_files(*place(problem, Market.of(problem), [settings.address(name) for name in names], names))
    files = {COORDINATOR: ROSTER_FILE} | {name: f"{name}.json" for name in names}
    pieces = {part: in_pieces(texts[file], PIECE_BYTES) for part, file in files.items()}
    total = sum(len(piece) for each in pieces.values() for piece in each.values())
    if total > MAX_TOTAL_BYTES:
        raise InputError(
            f"the problem takes {total / 2**20:,.0f} MiB compressed, and Secrets are given at most "
            f"{MAX_TOTAL_BYTES // 2**20} MiB; forbid pairs that cannot matter, or use `bmatch deploy compose`"
        )
    return pieces
