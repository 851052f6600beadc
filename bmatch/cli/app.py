"""The tree of commands."""

from typing import Annotated

import typer

import bmatch


def build_app(wanted: str | None = None) -> typer.Typer:
    """Typer inspects every command that it is given, so the file commands do without the others."""
    from bmatch.cli import commands, explain

    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    own = [commands.run, commands.simulate, commands.solve, commands.verify, explain.explain]
    named = [command for command in own if command.__name__ == wanted]
    for command in named or own:
        app.command()(command)
    if named:
        return app

    from bmatch.cli import cluster, deploy, fleet
    from bmatch.cli.experiment import experiment

    app.command()(experiment)
    cluster.register(app)
    app.add_typer(fleet.app, name="fleet")
    app.add_typer(deploy.app, name="deploy")
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"bmatch {bmatch.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Robots and tasks agree on the best many-to-many assignment, and on a stable split of its value."""
