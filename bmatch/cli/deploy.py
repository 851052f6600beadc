"""`bmatch deploy`: write the files that set up a cluster for the user's own problem."""

from pathlib import Path
from typing import Annotated

import typer

import bmatch
from bmatch.cli import options
from bmatch.cli.terminal import emit
from bmatch_matching.errors import InputError

app = typer.Typer(no_args_is_help=True, help="Write the files that set up a cluster for your own problem.")

Folder = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where to write the files.")]
Nodes = Annotated[str | None, typer.Option(metavar="each|N", help="By default one per agent up to 16, then shared.")]


def write_files(folder: Path, files: dict[str, str]) -> None:
    try:
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"--out: cannot write {error.filename}: {error.strerror}") from None


@app.command()
def local(
    file: options.ProblemFile,
    fill: options.Fill = False,
    minimize: options.Minimize = False,
    robot_capacity: options.RobotCapacity = None,
    task_capacity: options.TaskCapacity = None,
    nodes: Nodes = None,
    first_port: Annotated[int, typer.Option(min=1, max=65000, help="The nodes' ports count up from here.")] = 7401,
    out: Folder = Path("cluster"),
) -> None:
    """Files for `bmatch node` and `bmatch coordinator`, started by hand."""
    import shlex

    from bmatch.configs import ROSTER_FILE, config_files
    from bmatch.placement import node_count, place
    from bmatch_matching.market import Market

    problem = bmatch.load(
        file, fill=fill, minimize=minimize, robot_capacity=robot_capacity, task_capacity=task_capacity
    )
    count = node_count(problem, options.parse_processes(nodes), cores=2)
    configs, roster = place(problem, Market.of(problem), [f"127.0.0.1:{first_port + k}" for k in range(count)])
    write_files(out, config_files(configs, roster))
    for node in roster.nodes:
        emit(f"bmatch node --config {shlex.quote(str(out / f'{node.name}.json'))} --listen {node.address} &")
    emit(f"bmatch coordinator --roster {shlex.quote(str(out / ROSTER_FILE))}")
