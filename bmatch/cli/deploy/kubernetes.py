"""`bmatch deploy kubernetes`."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from bmatch.cli import options
from bmatch.cli.console.terminal import emit, note
from bmatch.cli.deploy.common import Folder, Nodes, ProblemOrNone, check_image, say, spare_foreign_file, write_files
from bmatch.cli.deploy.redeploy import check_folder
from bmatch.cli.deploy.standing import PORT, FleetOptions, fleet_option, record, say_how_to_join
from bmatch.cli.options import spreads
from bmatch.cli.problem.source import Source, reads_problem

if TYPE_CHECKING:
    from bmatch.deploy.fleet_kubernetes import Exposure
    from bmatch.deploy.kubernetes import Deployment
    from bmatch.deploy.manifests import Settings
    from bmatch.deploy.standing import StandingFleet

FIRST_NODE_PORT = 30400


@spreads(FleetOptions)
@reads_problem
def kubernetes(
    file: ProblemOrNone = None,
    *,
    given: Source,
    nodes: Nodes = None,
    policy: options.PolicyOption = "auction",
    image: Annotated[str | None, Option(metavar="NAME", help="The image that the pods pull.")] = None,
    name: Annotated[str, Option("--name", metavar="NAME", help="Begins every object's name.")] = "bmatch",
    namespace: Annotated[str | None, Option(metavar="NAME", help="By default kubectl's current one.")] = None,
    storage: Annotated[str, Option(metavar="SIZE", help="Each node's volume, or the ledger's.")] = "1Gi",
    storage_class: Annotated[str | None, Option(metavar="NAME", help="By default the cluster's.")] = None,
    insecure_http: Annotated[
        bool, Option("--insecure-http", help="Let other pods read the coordinator's HTTP routes.")
    ] = False,
    out: Folder = Path("cluster"),
    wanted: FleetOptions,
    expose: Annotated[
        Literal["cluster", "node-port", "load-balancer"] | None,
        fleet_option("Who can reach it: cluster (the default), node-port or load-balancer.", "--expose", "HOW"),
    ] = None,
) -> None:
    """Kubernetes manifests: pods that each see only their own weights, or a standing fleet."""
    from bmatch.cluster.placement import node_count
    from bmatch.deploy.image import build_context, digest
    from bmatch.deploy.kubernetes import HEADER, MAX_NAME, SECRETS_FILE, WORKLOADS_FILE, check, deployment
    from bmatch.deploy.manifests import HTTP_PORT, Settings
    from bmatch_proto.calls import COORDINATOR

    check_image(image)
    context = build_context()
    chosen = image or f"bmatch:{digest(context)}"
    settings = Settings(name, namespace, chosen, policy, storage, storage_class, insecure_http)
    suffix = "-fleet" if wanted.fleet else ""  # So that a fixed problem's objects never replace a fleet's.
    check(settings, MAX_NAME - len(suffix))
    if wanted.fleet:
        wanted.refuse_problem(file, given, policy)
        fleet = wanted.standing(nodes, FIRST_NODE_PORT if expose == "node-port" else PORT)
        _write_fleet(fleet, replace(settings, name=name + suffix), expose or "cluster", context, out)
        kept = {"nodes": nodes, "port": wanted.port, "operators": wanted.operators, "expose": expose, "image": image}
        place = {"name": name, "namespace": namespace, "storage": storage, "storage-class": storage_class}
        return record(fleet, out, "kubernetes", {**kept, **place, "insecure-http": insecure_http})
    file = wanted.problem_file(file, expose=expose)
    for each in (SECRETS_FILE, WORKLOADS_FILE):
        spare_foreign_file(out / each, HEADER)
    problem = given.load(file)
    count = node_count(problem, options.parse_processes(nodes, "--nodes"), cores=2)
    _write(deployment(problem, count, settings, out / "keys"), "statefulsets,secrets", settings, context, out)
    say(*_kubectl(settings), "port-forward", f"pod/{settings.pod(COORDINATOR)}", HTTP_PORT)


def _write_fleet(
    fleet: "StandingFleet", settings: "Settings", exposure: "Exposure", context: dict[str, bytes], out: Path
) -> None:
    from bmatch.deploy.fleet_kubernetes import HEADER, RESTORE_FILE, check_fleet, fleet_deployment, restore_pod
    from bmatch.deploy.kubernetes import SECRETS_FILE, WORKLOADS_FILE
    from bmatch.deploy.manifests import HTTP_PORT
    from bmatch_proto.calls import COORDINATOR

    check_fleet(fleet, exposure)
    for each in (SECRETS_FILE, WORKLOADS_FILE, RESTORE_FILE):
        spare_foreign_file(out / each, HEADER)
    check_folder(out)
    made = fleet_deployment(fleet, settings, exposure, out / "keys")
    write_files(out, {RESTORE_FILE: restore_pod(settings)})
    emit("# Start the fleet, delete what an earlier run wrote and this one does not use, and wait:")
    _write(made, "statefulsets,services,secrets", settings, context, out)

    kubectl, ports = _kubectl(settings), f"the ports {fleet.port} to {fleet.port + fleet.nodes}"
    emit("# The dashboard's link is in the coordinator's log, and works while this forwards its port:")
    say(*kubectl, "logs", settings.pod(COORDINATOR))
    emit(f"{shlex.join([*kubectl, 'port-forward', f'pod/{settings.pod(COORDINATOR)}', str(HTTP_PORT)])} &")
    if exposure == "cluster":
        emit(f"# Only pods can reach it, at {settings.name}:{fleet.port}; see --expose. To try it from here:")
        for name, port in fleet.ports.items():
            emit(f"{shlex.join([*kubectl, 'port-forward', f'pod/{settings.pod(name)}', str(port)])} &")
    elif exposure == "node-port":
        emit(f"# Robots dial {ports}. For HOST below, take the address of any of these machines:")
        say("kubectl", "get", "nodes", "--output", "wide")
    else:
        emit(f"# Robots dial {ports}. For HOST below, take this external address:")
        say(*kubectl, "get", f"service/{settings.name}")
    say_how_to_join(fleet, f"{'127.0.0.1' if exposure == 'cluster' else 'HOST'}:{fleet.port}", out / "keys")


def _write(made: "Deployment", kinds: str, settings: "Settings", context: dict[str, bytes], out: Path) -> None:
    """And say how to apply it. `kinds` are those of which an earlier run may have left some behind."""
    from bmatch.deploy.image import DOCKERFILE, digest
    from bmatch.deploy.kubernetes import FOLDER, SECRETS_FILE, WORKLOADS_FILE
    from bmatch_proto.calls import COORDINATOR

    sources = out / f"deploy/image-{digest(context)}"
    write_files(sources, context)
    write_files(out, {SECRETS_FILE: made.secrets}, private=True)
    write_files(out, {WORKLOADS_FILE: made.workloads})
    if "@" not in settings.image:  # An image that is named by its digest exists already.
        note("If the cluster cannot pull the image yet, build it, and then push or load it:")
        note(
            "  " + shlex.join(["docker", "build", "-t", settings.image, "-f", str(sources / DOCKERFILE), str(sources)])
        )
    kubectl = _kubectl(settings)
    say(*kubectl, "apply", "-f", out / FOLDER)
    say(*kubectl, "delete", kinds, "--selector", made.leftovers)
    say(*kubectl, "rollout", "status", "--timeout", "10m", f"statefulset/{settings.workload(COORDINATOR)}")


def _kubectl(settings: "Settings") -> list[str]:
    return ["kubectl"] if settings.namespace is None else ["kubectl", "--namespace", settings.namespace]
