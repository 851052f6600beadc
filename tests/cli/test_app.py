"""The tree of commands, and how little of it one command loads."""

import subprocess
import sys

import typer.main

from bmatch.cli.app import build_app


def paths(command):
    yield []
    for name, child in getattr(command, "commands", {}).items():
        yield from ([name, *rest] for rest in paths(child))


def test_a_command_line_builds_only_the_command_that_it_names():
    def built(line):
        return [" ".join(path) for path in paths(typer.main.get_command(build_app(line.split())))][1:]

    assert built("node --config fleet") == ["node"]
    assert built("fleet node --name up") == ["fleet", "fleet node"]
    assert built("fleet submit-many -") == ["fleet", "fleet submit-many"]
    assert built("slove") == built("fleet --help") == built("")
    assert {"solve", "fleet up", "bridge vda5050", "deploy local"} < set(built(""))


def test_a_solve_imports_no_other_command(small):
    program = "import sys, bmatch.cli; import atexit; atexit.register(lambda: print(*sys.modules)); bmatch.cli.main()"
    printed = subprocess.run([sys.executable, "-c", program, "solve", small], capture_output=True, text=True).stdout
    assert "Total weight: 8.5" in printed and "bmatch.cli.problem.solve" in printed.split()
    assert not {"bmatch.cli.problem.run", "bmatch.cli.fleet", "bmatch.cli.deploy", "grpc"} & set(printed.split())


def test_no_flag_looks_as_if_it_took_a_value(capsys):
    app = typer.main.get_command(build_app())
    for words in paths(app):
        app([*words, "--help"], standalone_mode=False)
        shown = capsys.readouterr().out
        assert "--help" in shown and "bool" not in shown.lower(), words
