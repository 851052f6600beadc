"""`bmatch solve`. It imports little, so that a small problem is answered quickly."""

import bmatch
from bmatch.cli import options
from bmatch.cli.console.destinations import check_destination
from bmatch.cli.problem.output import deliver
from bmatch.cli.problem.source import Source, reads_problem


@reads_problem
def solve(
    file: options.ProblemFile,
    *,
    source: Source,
    split: options.Split = None,
    as_json: options.Json = False,
    out: options.Out = None,
) -> None:
    """Find the core centrally, by Paths Transfers."""
    check_destination(out, source=file)
    problem = source.load(file)
    deliver(problem, bmatch.solve(problem, split=split), as_json=as_json, out=out)
