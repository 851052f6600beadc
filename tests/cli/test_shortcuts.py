"""The quick way to a command gives it what Typer would."""

import functools
import subprocess
import sys

import pytest
import typer.main

from bmatch.cli import fleet
from bmatch.cli.app import build_app
from bmatch.cli.node import node
from bmatch.cli.shortcuts import arguments_for
from bmatch.cli.solve import solve
from bmatch.cli.typed import group


def from_typer(command, words):
    seen = {}
    app = group(functools.wraps(command)(lambda **given: seen.update(given)))
    app(words, standalone_mode=False)
    return seen


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (solve, "p.csv"),
        (solve, "--minimize p.csv --json --out r.json --robot-capacity 2 --split fair --sheet --odd"),
        (node, "--config c.json"),
        (node, "--policy proposals --config c.json --state s --insecure --listen 0.0.0.0:1"),
        (fleet.node, "--name n --coordinator c:1 --advertise n --publish 7 --tls keys --insecure"),
        (fleet.node, "--name=a=b --listen=0.0.0.0:1 --advertise= --publish=7"),
        (solve, "a=b.csv --out=r.json"),
    ],
)
def test_a_shortcut_agrees_with_typer(monkeypatch, command, words):
    monkeypatch.setenv("BMATCH_LISTEN", "127.0.0.1:9")
    monkeypatch.setenv("BMATCH_TLS", "")
    assert arguments_for(command, words.split()) == from_typer(command, words.split())


@pytest.mark.parametrize(
    "words", ["", "--help", "a b", "a --out", "a --split best", "a --forbidden x", "a --no-header", "a --json=no"]
)
def test_anything_else_is_left_to_typer(words):
    assert arguments_for(solve, words.split()) is None


def test_a_small_solve_does_without_typer(small):
    program = "import sys, bmatch.cli; bmatch.cli.main(); print('typer' in sys.modules)"
    printed = subprocess.run([sys.executable, "-c", program, "solve", small], capture_output=True, text=True).stdout
    assert "Total weight: 8.5" in printed and printed.endswith("False\n")


def test_no_flag_looks_as_if_it_took_a_value(capsys):
    def paths(command):
        yield []
        for name, child in getattr(command, "commands", {}).items():
            yield from ([name, *rest] for rest in paths(child))

    app = typer.main.get_command(build_app())
    for words in paths(app):
        app([*words, "--help"], standalone_mode=False)
        shown = capsys.readouterr().out
        assert "--help" in shown and "bool" not in shown.lower(), words
