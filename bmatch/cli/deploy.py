"""`bmatch deploy`: write the files that set up a cluster for the user's own problem."""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated

from bmatch.cli import options
from bmatch.cli.options import Policy
from bmatch.cli.parameters import option
from bmatch.cli.source import Source, reads_problem
from bmatch.cli.terminal import emit, note, printable
from bmatch_matching.errors import InputError

HELP = "Write the files that set up a cluster for your own problem."

Folder = Annotated[Path, option("--out", metavar="DIR", help="Where to write the files.")]
Nodes = Annotated[str | None, option(metavar="each|N", help="By default one per agent up to 16, then shared.")]


def write_files(folder: Path, files: Mapping[str, str | bytes], *, private: bool = False) -> None:
    try:
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            if private:
                (folder / name).touch(0o600)
                (folder / name).chmod(0o600)  # It may be there already, with another mode.
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise InputError(f"--out: cannot write {error.filename}: {error.strerror}") from None


@reads_problem
def local(
    file: options.ProblemFile,
    *,
    given: Source,
    nodes: Nodes = None,
    first_port: Annotated[int, option(min=1, max=65000, help="The nodes' ports count up from here.")] = 7401,
    out: Folder = Path("cluster"),
) -> None:
    """Files for `bmatch node` and `bmatch coordinator`, started by hand."""
    import shlex

    from bmatch.cluster.configs import ROSTER_FILE, config_files
    from bmatch.cluster.placement import node_count, place
    from bmatch_matching.market import Market

    problem = given.load(file)
    count = node_count(problem, options.parse_processes(nodes, "--nodes"), cores=2)
    configs, roster = place(problem, Market.of(problem), [f"127.0.0.1:{first_port + k}" for k in range(count)])
    write_files(out, config_files(configs, roster))
    for node in roster.nodes:
        emit(f"bmatch node --config {shlex.quote(str(out / f'{node.name}.json'))} --listen {node.address} &")
    emit(f"bmatch coordinator --roster {shlex.quote(str(out / ROSTER_FILE))}")


@reads_problem
def compose(
    file: options.ProblemFile,
    *,
    given: Source,
    nodes: Nodes = None,
    policy: Annotated[Policy, option(help="The policy when POLICY is not set.")] = Policy.AUCTION,
    image: Annotated[str | None, option(metavar="NAME", help="Use this image, and build none.")] = None,
    source: Annotated[
        Path | None, option(metavar="DIR", help="Build from this checkout, not from a copy of this bmatch.")
    ] = None,
    out: Folder = Path("cluster"),
) -> None:
    """A Docker Compose project: the coordinator, and containers that each see only their own weights."""
    import shlex

    from bmatch.cluster.placement import node_count
    from bmatch.deploy.compose import COMPOSE_FILE, CONFIG_FOLDER, HEADER, Image, compose_files
    from bmatch.deploy.image import DOCKERFILE, build_context, digest

    if image is not None and source is not None:
        raise InputError("give --image or --source, not both")
    _check_image(image)
    if source is not None and not (source / DOCKERFILE).is_file():
        raise InputError(f"--source: {source} is not a checkout of bmatch: it has no {DOCKERFILE}")
    _spare_foreign_file(out / COMPOSE_FILE, HEADER)
    problem = given.load(file)
    count = node_count(problem, options.parse_processes(nodes, "--nodes"), cores=2)

    files: dict[str, str | bytes] = {}
    if image is not None:
        chosen = Image(image, None)
    elif source is not None:
        relative = Path(os.path.relpath(source.resolve(), out.resolve())).as_posix()
        chosen = Image("bmatch:local", relative if relative.startswith(".") else f"./{relative}")
    else:
        context = build_context()
        tag = digest(context)
        chosen = Image(f"bmatch:{tag}", f"./deploy/image-{tag}")
        files |= {f"{chosen.context}/{name}": content for name, content in context.items()}
    files |= compose_files(problem, count, policy.literal, chosen)
    write_files(out, files)
    for name in files:
        if name.startswith(CONFIG_FOLDER):
            (out / name).chmod(0o644)  # The container's user is not ours, whatever our umask.
    emit(printable(f"cd {shlex.quote(str(out))} && docker compose up"))


@reads_problem
def kubernetes(
    file: options.ProblemFile,
    *,
    given: Source,
    nodes: Nodes = None,
    policy: options.PolicyOption = Policy.AUCTION,
    image: Annotated[str | None, option(metavar="NAME", help="The image that the pods pull.")] = None,
    name: Annotated[str, option("--name", metavar="NAME", help="Begins every object's name.")] = "bmatch",
    namespace: Annotated[str | None, option(metavar="NAME", help="By default kubectl's current one.")] = None,
    storage: Annotated[str, option(metavar="SIZE", help="Each node's volume for its contracts.")] = "1Gi",
    storage_class: Annotated[str | None, option(metavar="NAME", help="By default the cluster's.")] = None,
    insecure_http: Annotated[
        bool, option("--insecure-http", help="Let other pods read the coordinator's HTTP routes.")
    ] = False,
    out: Folder = Path("cluster"),
) -> None:
    """Kubernetes manifests: the coordinator, and pods that each see only their own weights."""
    import shlex

    from bmatch.cluster.placement import node_count
    from bmatch.deploy.image import DOCKERFILE, build_context, digest
    from bmatch.deploy.kubernetes import FOLDER, HEADER, SECRETS_FILE, WORKLOADS_FILE, check, deployment
    from bmatch.deploy.manifests import HTTP_PORT, Settings
    from bmatch_proto.calls import COORDINATOR

    _check_image(image)
    context = build_context()
    tag = digest(context)
    settings = Settings(
        name, namespace, image or f"bmatch:{tag}", policy.literal, storage, storage_class, insecure_http
    )
    check(settings)
    for each in (SECRETS_FILE, WORKLOADS_FILE):
        _spare_foreign_file(out / each, HEADER)
    problem = given.load(file)
    made = deployment(
        problem, node_count(problem, options.parse_processes(nodes, "--nodes"), cores=2), settings, out / "keys"
    )

    sources = out / f"deploy/image-{tag}"
    write_files(sources, context)
    write_files(out, {SECRETS_FILE: made.secrets}, private=True)
    write_files(out, {WORKLOADS_FILE: made.workloads})
    if "@" not in settings.image:  # An image that is named by its digest exists already.
        note("If the cluster cannot pull the image yet, build it, and then push or load it:")
        note(
            "  " + shlex.join(["docker", "build", "-t", settings.image, "-f", str(sources / DOCKERFILE), str(sources)])
        )
    kubectl = ["kubectl"] if namespace is None else ["kubectl", "--namespace", namespace]
    for arguments in (
        ["apply", "-f", str(out / FOLDER)],
        ["delete", "statefulsets,secrets", "--selector", made.leftovers],
        ["rollout", "status", "--timeout", "10m", f"statefulset/{settings.workload(COORDINATOR)}"],
        ["port-forward", f"pod/{settings.pod(COORDINATOR)}", str(HTTP_PORT)],
    ):
        emit(printable(shlex.join([*kubectl, *arguments])))


def _check_image(image: str | None) -> None:
    if image is not None and not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.:/@-]*", image):
        raise InputError(f"--image: expected a name such as bmatch:local, not {image!r}")


def _spare_foreign_file(path: Path, header: str) -> None:
    try:
        with path.open("rb") as existing:
            ours = existing.read(len(header)) == header.encode()
    except OSError:
        return  # Nothing to lose, or writing will fail and say why.
    if not ours:
        raise InputError(f"--out: {path} was not written by this command; move it, or choose another folder")


COMMANDS: list[Callable[..., None]] = [local, compose, kubernetes]
