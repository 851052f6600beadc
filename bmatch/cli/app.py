"""The tree of commands."""

from typing import Annotated

import typer

import bmatch
from bmatch.cli import commands, explain, solve
from bmatch.cli.parameters import option
from bmatch.cli.typed import Command, group


def build_app(wanted: str | None = None) -> typer.Typer:
    """Typer inspects every command that it is given, so the file commands do without the others."""
    own: list[Command] = [commands.run, commands.simulate, solve.solve, commands.verify, explain.explain]
    if named := [command for command in own if command.__name__ == wanted]:
        return group(*named, callback=_root)

    from bmatch.cli import bridge, cluster, deploy, experiment, fleet, node

    app = group(*own, experiment.experiment, node.node, cluster.coordinator, cluster.certs, callback=_root)
    for name, module in (("fleet", fleet), ("bridge", bridge), ("deploy", deploy)):
        app.add_typer(group(*module.COMMANDS, help=module.HELP), name=name)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"bmatch {bmatch.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Robots and tasks agree on the best many-to-many assignment, and on a stable split of its value."""
