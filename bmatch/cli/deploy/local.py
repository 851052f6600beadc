"""`bmatch deploy local`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from bmatch.cli import options
from bmatch.cli.console.terminal import emit
from bmatch.cli.deploy.common import Folder, Nodes, write_files
from bmatch.cli.problem.source import Source, reads_problem


@reads_problem
def local(
    file: options.ProblemFile,
    *,
    given: Source,
    nodes: Nodes = None,
    first_port: Annotated[int, Option(min=1, max=65000, help="The nodes' ports count up from here.")] = 7401,
    out: Folder = Path("cluster"),
) -> None:
    """Files for `bmatch node` and `bmatch coordinator`, started by hand."""
    import shlex

    from bmatch.cluster.configs import ROSTER_FILE, config_files
    from bmatch.cluster.placement import node_count, place
    from bmatch_matching.reductions.market import Market

    problem = given.load(file)
    count = node_count(problem, options.parse_processes(nodes, "--nodes"), cores=2)
    configs, roster = place(problem, Market.of(problem), [f"127.0.0.1:{first_port + k}" for k in range(count)])
    write_files(out, config_files(configs, roster))
    for node in roster.nodes:
        emit(f"bmatch node --config {shlex.quote(str(out / f'{node.name}.json'))} --listen {node.address} &")
    emit(f"bmatch coordinator --roster {shlex.quote(str(out / ROSTER_FILE))}")
