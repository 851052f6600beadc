import json
import os
import pty
import subprocess
import sys

import pytest

from bmatch.cli.fleet.replay import replay
from bmatch.replay.run import POLICIES
from bmatch_matching.errors import InputError


@pytest.fixture
def log(tmp_path):
    """Two orders at once, at the two ends of a corridor of 100 m. Each takes 10 m and the handling."""
    path = tmp_path / "log.csv"
    path.write_text("at,from_x,from_y,to_x,to_y\n0,0,0,10,0\n0,100,0,90,0\n")
    return path


def test_json_has_a_run_for_each_size_and_policy_and_the_plot_names_them(log, tmp_path, capsys):
    replay(log, "1,2", speed=2, handling=5, plot=tmp_path / "plot.svg", as_json=True)
    runs = json.loads(capsys.readouterr().out)["runs"]
    assert [(run["robots"], run["policy"]) for run in runs] == [(n, name) for n in (1, 2) for name in POLICIES]
    assert runs[-1] == {
        "policy": "lookahead",
        "robots": 2,
        "done": 2,
        "mean_seconds": 15,
        "p95_seconds": 15,
        "longest_wait_seconds": 5,
        "throughput_per_hour": 480,
        "empty_distance": 20,
        "utilisation": 1,
    }
    assert all(name in (tmp_path / "plot.svg").read_text() for name in POLICIES)


def test_the_table_ends_with_the_robots_needed_and_the_saving(log, capsys):
    replay(log, "1,2,4")
    lines = capsys.readouterr().out.splitlines()
    assert lines[-3].endswith("(37.5 s): lookahead 2, plain 2, closest-pair 2, nearest 2.")
    assert lines[-1] == "With 2 robots, lookahead takes no less time than closest-pair, with no less empty travel."


@pytest.mark.parametrize("sizes", ["", "0", "10,x", "501", "1.5", "-3"])
def test_bad_sizes_are_refused(log, sizes):
    with pytest.raises(InputError, match="--robots: expected whole numbers from 1 to 500"):
        replay(log, sizes)


def test_a_place_off_the_map_is_named_by_its_row(log, tmp_path):
    (tmp_path / "short.map").write_text(f"type octile\nheight 1\nwidth 100\nmap\n{'.' * 100}\n")
    with pytest.raises(InputError, match=r"log.csv, row 3: the pickup \(100, 0\) is off the map"):
        replay(log, "1", map=tmp_path / "short.map")


def test_a_terminal_gets_a_progress_bar_that_stays_out_of_the_json(log):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "bmatch", "fleet", "replay", log, "--robots", "2", "--json"]
    try:
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"})
        assert b"100%" in os.read(ours, 2**16)
    finally:
        os.close(ours)
        os.close(theirs)
    assert len(json.loads(done.stdout)["runs"]) == 4
