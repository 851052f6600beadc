"""The `bmatch` command. Each command imports what it needs when it runs, so `--help` and `node` start fast."""

from typing import Annotated

import typer

import bmatch
from bmatch.cli import cluster, commands, deploy, explain, fleet
from bmatch.cli.exits import report_errors
from bmatch.cli.experiment import experiment

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
commands.register(app)
explain.register(app)
app.command()(experiment)
cluster.register(app)
app.add_typer(fleet.app, name="fleet")
app.add_typer(deploy.app, name="deploy")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"bmatch {bmatch.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Robots and tasks agree on the best many-to-many assignment, and on a stable split of its value."""


def main() -> None:
    with report_errors():
        app(prog_name="bmatch")
