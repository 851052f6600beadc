"""`bmatch deploy compose`."""

import ipaddress
import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from bmatch.cli import options
from bmatch.cli.console.terminal import emit, printable
from bmatch.cli.deploy.common import Folder, Nodes, ProblemOrNone, check_image, say, spare_foreign_file, write_files
from bmatch.cli.deploy.redeploy import check_folder
from bmatch.cli.deploy.standing import FleetOptions, fleet_option, record, say_how_to_join
from bmatch.cli.options import spreads
from bmatch.cli.problem.source import Source, reads_problem
from bmatch_matching.errors import InputError
from bmatch_proto.calls import Policy

if TYPE_CHECKING:
    from bmatch.deploy.compose import Image
    from bmatch.deploy.standing import StandingFleet


@spreads(FleetOptions)
@reads_problem
def compose(
    file: ProblemOrNone = None,
    *,
    given: Source,
    nodes: Nodes = None,
    policy: Annotated[Policy, Option(help="The policy when POLICY is not set.")] = "auction",
    image: Annotated[str | None, Option(metavar="NAME", help="Use this image, and build none.")] = None,
    source: Annotated[
        Path | None, Option(metavar="DIR", help="Build from this checkout, not from a copy of this bmatch.")
    ] = None,
    out: Folder = Path("cluster"),
    wanted: FleetOptions,
    host: Annotated[
        str | None, fleet_option("Publish its ports on this address, and not on 127.0.0.1.", "--host", "IP")
    ] = None,
) -> None:
    """A Docker Compose project: containers that each see only their own weights, or a standing fleet."""
    from bmatch.cluster.placement import node_count
    from bmatch.deploy.compose import COMPOSE_FILE, CONFIG_FOLDER, HEADER, compose_files

    chosen, context = _image(image, source, out)
    if wanted.fleet:
        wanted.refuse_problem(file, given, policy)
        fleet = wanted.standing(nodes)
        # A copy is named by its digest. A restore must not depend on building it again.
        _write_fleet(fleet, "127.0.0.1" if host is None else host, chosen._replace(rebuild=not context), context, out)
        kept = {"nodes": nodes, "port": wanted.port, "operators": wanted.operators, "host": host, "image": image}
        return record(fleet, out, "compose", kept | {"source": source and chosen.context})
    file = wanted.problem_file(file, host=host)
    spare_foreign_file(out / COMPOSE_FILE, HEADER)
    problem = given.load(file)
    count = node_count(problem, options.parse_processes(nodes, "--nodes"), cores=2)
    files = compose_files(problem, count, policy, chosen)
    write_files(out, {**context, **files})
    for name in files:
        if name.startswith(CONFIG_FOLDER):
            (out / name).chmod(0o644)  # The container's user is not ours, whatever our umask.
    emit(printable(f"cd {shlex.quote(str(out))} && docker compose up"))


def _image(image: str | None, source: Path | None, out: Path) -> tuple["Image", dict[str, bytes]]:
    """With the files to build it from, if the project is to carry them."""
    from bmatch.deploy.compose import Image
    from bmatch.deploy.image import DOCKERFILE, build_context, digest

    if image is not None and source is not None:
        raise InputError("give --image or --source, not both")
    if image is not None:
        check_image(image)
        return Image(image, None), {}
    if source is not None:
        if not (source / DOCKERFILE).is_file():
            raise InputError(f"--source: {source} is not a checkout of bmatch: it has no {DOCKERFILE}")
        relative = Path(os.path.relpath(source.resolve(), out.resolve())).as_posix()
        return Image("bmatch:local", relative if relative.startswith(".") else f"./{relative}"), {}
    context = build_context()
    tag = digest(context)
    folder = f"./deploy/image-{tag}"
    return Image(f"bmatch:{tag}", folder), {f"{folder}/{name}": content for name, content in context.items()}


def _write_fleet(fleet: "StandingFleet", host: str, image: "Image", context: dict[str, bytes], out: Path) -> None:
    from bmatch.deploy.compose import COMPOSE_FILE
    from bmatch.deploy.fleet_compose import HEADER, KEYS_FOLDER, address_on, fleet_file

    try:
        published = ipaddress.ip_address("" if "%" in host else host)  # An IPv6 zone could be any text.
    except ValueError:
        raise InputError(f"--host: expected an IP address of this machine, or 0.0.0.0, not {host!r}") from None
    spare_foreign_file(out / COMPOSE_FILE, HEADER)
    check_folder(out)
    write_files(out, {**context, COMPOSE_FILE: fleet_file(fleet, published, image, out)})

    emit(f"# Start the fleet. Robots dial the ports {fleet.port} to {fleet.port + fleet.nodes}, on {published}.")
    emit(printable(f"cd {shlex.quote(str(out))} && docker compose up --detach --remove-orphans"))
    emit("# The dashboard's link is in the coordinator's log:")
    say("docker", "compose", "logs", "coordinator")
    say_how_to_join(fleet, address_on(published, fleet.port), Path(KEYS_FOLDER))
