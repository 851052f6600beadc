import contextlib
import json
import os
import pty
import subprocess
import sys

import pytest

import bmatch

pytestmark = pytest.mark.slow


def test_the_report_gives_matches_shares_total_and_who_is_left(cli, small):
    done = cli("simulate", small)
    lines = done.stdout.splitlines()
    rows = [line.split() for line in lines[2:4]]
    assert [row[:3] for row in rows] == [["a", "y", "4.5"], ["b", "x", "4"]]
    assert [float(row[3]) + float(row[4]) for row in rows] == [4.5, 4]
    assert "Total weight: 8.5 (2 matches)" in lines
    assert "Unmatched robots: idle" in lines
    assert done.stderr == f"{small}: matrix, 3 robots × 2 tasks, 2 forbidden pairs\n"


def test_shares_leave_the_table_when_there_is_an_offset(cli, small):
    lines = cli("simulate", small, "--minimize").stdout.splitlines()
    assert lines[0].split() == ["Robot", "Task", "Cost"]
    assert "Total cost: 3 (2 matches)" in lines


def test_json_is_alone_on_standard_output_and_equals_the_saved_file(cli, small):
    printed = cli("simulate", small, "--json", "--out", "result.json").stdout
    assert json.loads(printed)["total"] == 8.5
    assert (cli.folder / "result.json").read_text() == printed
    assert {path.name for path in cli.folder.iterdir()} == {"small.csv", "result.json"}


def test_ids_are_shown_as_text(cli):
    (cli.folder / "odd.csv").write_text(",[bold]x[/]\na\x1b[2Jb,1\n")
    assert cli("simulate", "odd.csv").stdout.splitlines()[2].split()[:2] == ["a\\x1b[2Jb", "[bold]x[/]"]


def test_a_closed_pipe_is_quiet(cli, small):
    reader, writer = os.pipe()
    os.close(reader)
    process = cli.start("simulate", small, stdout=writer)
    os.close(writer)
    assert process.communicate()[1].splitlines()[1:] == []
    assert process.returncode == 0


def test_a_terminal_shows_live_progress(cli, hard, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = pty.openpty()
    cli.start("simulate", hard, "--policy", "proposals", "--timeout", 30, stderr=terminal)
    os.close(terminal)
    shown = b""
    with os.fdopen(screen, "rb", buffering=0) as stream, contextlib.suppress(OSError):
        while b"activations" not in shown and (chunk := stream.read(4096)):
            shown += chunk
    assert b"activations" in shown


def test_version(cli):
    assert cli("--version").stdout == f"bmatch {bmatch.__version__}\n"


def test_starting_the_command_loads_nothing_heavy():
    code = "import sys, bmatch.cli.app as a; a.build_app(); print(*{'numpy', 'grpc', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []


def test_the_public_names_exist_and_no_others():
    assert [name for name in bmatch.__all__ if not hasattr(bmatch, name)] == []
    with pytest.raises(AttributeError, match="simulat"):
        _ = bmatch.simulat


def test_solve_answers_alike_with_and_without_its_shortcut(cli, small):
    quick = cli("solve", small, "--minimize", "--robot-capacity", 2, "--json")
    full = cli("solve", "--minimize", "--robot-capacity=2", "--json", small)
    assert json.loads(quick.stdout)["matches"] == json.loads(full.stdout)["matches"] != []
    assert quick.stderr == full.stderr
