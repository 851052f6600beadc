import json
import os
import signal
import time

import psutil
import pytest


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run missing.csv", "missing.csv: no such file"),
        ("run small.csv --robot-capacity -1", "--robot-capacity: a capacity is a whole number"),
        ("run small.csv --task-capacity two", "--task-capacity: 'two' is neither a number nor a file"),
        ("run small.csv --processes 0", "--processes"),
        ("run small.csv --timeout nan", "--timeout"),
        ("simulate small.csv --epsilon 0", "--epsilon"),
        ("simulate small.csv --out nowhere/result.json", "--out: there is no folder nowhere"),
        ("simulate small.csv --out small.csv", "is the problem itself"),
        ("verify small.csv small.csv", "small.csv: "),
    ],
)
def test_bad_input_gets_exit_2_and_one_line(cli, small, arguments, message):
    done = cli(*arguments.split(), exits=2)
    (line,) = done.stderr.splitlines()
    assert message in line
    assert done.stdout == ""


def test_verify_rejects_a_result_that_a_new_pair_would_upset(cli, small):
    cli("simulate", small, "--out", "result.json")
    small.write_text(small.read_text().replace("idle,,", "idle,,100"))
    assert "idle" in cli("verify", small, "result.json", exits=1).stderr


def test_verify_takes_the_objective_from_the_result_unless_told(cli, small):
    cli("simulate", small, "--minimize", "--out", "result.json")
    assert "--minimize" in cli("verify", small, "result.json").stderr
    cli("verify", small, "result.json", "--fill", exits=1)


def test_an_activation_limit_gives_the_gap_and_names_the_auction(cli, hard):
    done = cli("simulate", hard, "--policy", "proposals", "--max-activations", 100, exits=3)
    assert "Unfinished" in done.stdout
    assert "from the optimum" in done.stdout
    assert done.stderr.count("--policy auction") == 1


def test_a_time_out_gives_an_unfinished_result(cli, hard):
    done = cli("run", hard, "--policy", "proposals", "--timeout", 1, "--json", exits=3)
    assert json.loads(done.stdout)["status"] == "unfinished"


@pytest.mark.parametrize("signum", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_run_unfinished_and_leaves_no_node(cli, hard, signum):
    process = cli.start("run", hard, "--policy", "proposals", "--processes", 2, "--json")
    while len(nodes := psutil.Process(process.pid).children()) < 2:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)
    os.killpg(process.pid, signum)  # A terminal sends Ctrl-C to the whole group.
    stdout, stderr = process.communicate()
    assert process.returncode == 3, stderr
    assert json.loads(stdout)["status"] == "unfinished"
    assert "Traceback" not in stderr
    assert not any(node.is_running() for node in nodes)


@pytest.mark.slow
def test_a_stuck_simulation_says_so_and_keeps_its_matches_on_ctrl_c(cli, hard):
    process = cli.start("simulate", hard, "--policy", "proposals", "--max-activations", 10**12, "--json")
    assert "30 robots" in process.stderr.readline()
    assert "getting nowhere. Try --policy auction" in process.stderr.readline()
    process.send_signal(signal.SIGINT)
    result = json.loads(process.communicate()[0])
    assert (process.returncode, result["status"]) == (3, "unfinished")
    assert result["matches"]
