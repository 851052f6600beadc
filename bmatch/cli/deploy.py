"""`bmatch deploy`: write the files that set up a cluster for the user's own problem."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from bmatch.cli import options
from bmatch.cli.options import Policy
from bmatch.cli.source import Source, reads_problem
from bmatch.cli.terminal import emit, printable
from bmatch_matching.errors import InputError

app = typer.Typer(no_args_is_help=True, help="Write the files that set up a cluster for your own problem.")

Folder = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where to write the files.")]
Nodes = Annotated[str | None, typer.Option(metavar="each|N", help="By default one per agent up to 16, then shared.")]


def write_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    try:
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise InputError(f"--out: cannot write {error.filename}: {error.strerror}") from None


@app.command()
@reads_problem
def local(
    file: options.ProblemFile,
    *,
    given: Source,
    nodes: Nodes = None,
    first_port: Annotated[int, typer.Option(min=1, max=65000, help="The nodes' ports count up from here.")] = 7401,
    out: Folder = Path("cluster"),
) -> None:
    """Files for `bmatch node` and `bmatch coordinator`, started by hand."""
    import shlex

    from bmatch.configs import ROSTER_FILE, config_files
    from bmatch.placement import node_count, place
    from bmatch_matching.market import Market

    problem = given.load(file)
    count = node_count(problem, options.parse_processes(nodes), cores=2)
    configs, roster = place(problem, Market.of(problem), [f"127.0.0.1:{first_port + k}" for k in range(count)])
    write_files(out, config_files(configs, roster))
    for node in roster.nodes:
        emit(f"bmatch node --config {shlex.quote(str(out / f'{node.name}.json'))} --listen {node.address} &")
    emit(f"bmatch coordinator --roster {shlex.quote(str(out / ROSTER_FILE))}")


@app.command()
@reads_problem
def compose(
    file: options.ProblemFile,
    *,
    given: Source,
    nodes: Nodes = None,
    policy: Annotated[Policy, typer.Option(help="The policy when POLICY is not set.")] = Policy.AUCTION,
    image: Annotated[str | None, typer.Option(metavar="NAME", help="Use this image, and build none.")] = None,
    source: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Build from this checkout, not from a copy of this bmatch.")
    ] = None,
    out: Folder = Path("cluster"),
) -> None:
    """A Docker Compose project: the coordinator, and containers that each see only their own weights."""
    import shlex

    from bmatch.deploy.compose import COMPOSE_FILE, CONFIG_FOLDER, HEADER, Image, compose_files
    from bmatch.deploy.image import DOCKERFILE, build_context, digest
    from bmatch.placement import node_count

    if image is not None and source is not None:
        raise InputError("give --image or --source, not both")
    if image is not None and not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.:/@-]*", image):
        raise InputError(f"--image: expected a name such as bmatch:local, not {image!r}")
    if source is not None and not (source / DOCKERFILE).is_file():
        raise InputError(f"--source: {source} is not a checkout of bmatch: it has no {DOCKERFILE}")
    _spare_foreign_file(out / COMPOSE_FILE, HEADER)
    problem = given.load(file)
    count = node_count(problem, options.parse_processes(nodes), cores=2)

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


def _spare_foreign_file(path: Path, header: str) -> None:
    try:
        with path.open("rb") as existing:
            ours = existing.read(len(header)) == header.encode()
    except OSError:
        return  # Nothing to lose, or writing will fail and say why.
    if not ours:
        raise InputError(f"--out: {path} was not written by this command; move it, or choose another folder")
