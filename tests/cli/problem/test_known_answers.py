import csv
import json
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "name",
    [
        "orlib/assign100.csv",
        "reviewers/csconf1.csv",
        "small/christofides.csv",
        "small/glpk.csv",
        "small/houses.csv",
        "small/magic.csv",
    ],
)
def test_a_cluster_reaches_the_known_total_and_verify_accepts_it(cli, data, name):
    with (data / "expected.csv").open() as table:
        expected = next(row for row in csv.DictReader(table) if row["file"] == name)
    options = expected["options"].split()
    result = json.loads(cli("run", data / name, *options, "--json", "--out", "result.json").stdout)
    assert (result["status"], result["total"]) == ("core", int(expected["total"]))
    assert result["stats"]["processes"] >= 2
    if expected["matches"]:
        assert len(result["matches"]) == int(expected["matches"])
    assert "Verified" in cli("verify", data / name, "result.json", *options).stdout


def test_proposals_reaches_the_core_of_the_example_with_a_process_per_agent(cli, examples):
    report = cli("run", examples / "warehouse.json", "--policy", "proposals", "--processes", "each").stdout
    assert "Total weight: 83 " in report
    assert "Core reached" in report
    assert "on 15 node processes" in report


def test_the_csv_example(cli, examples):
    assert "Total cost: 38.5 " in cli("simulate", examples / "travel_minutes.csv", "--minimize").stdout


def test_the_python_example(examples):
    printed = subprocess.check_output([sys.executable, examples / "quickstart.py"], text=True)
    assert printed.splitlines()[-1] == "core, total 20.5"


def test_solve_gives_every_known_total_from_the_files_as_they_stand(cli, data):
    with (data / "expected.csv").open() as table:
        rows = list(csv.DictReader(table))
    assert len(rows) >= 16
    for row in rows:
        options = [data / word if word.endswith(".csv") else word for word in row["options"].split()]
        result = json.loads(cli("solve", data / row["file"], *options, "--json").stdout)
        assert result["total"] == pytest.approx(float(row["total"]), abs=1e-5, rel=0), row["file"]
        assert len(result["matches"]) == int(row["matches"] or len(result["matches"])), row["file"]
