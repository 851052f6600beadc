import json
import subprocess
import sys
from dataclasses import replace

import pytest

import bmatch


@pytest.fixture
def explain(tmp_path):
    """Runs the command on a cheapest assignment, a-y and b-x, with `changes` made to the saved result."""
    costs, saved = tmp_path / "costs.csv", tmp_path / "result.json"
    costs.write_text(",x,y\na,5,4.5\nb,4,7\n")
    result = bmatch.simulate(bmatch.load(costs, minimize=True), seed=0)

    def run(*arguments, **changes):
        saved.write_text(replace(result, **changes).to_json())
        command = [sys.executable, "-m", "bmatch", "explain", costs, saved, *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    return run


def test_costs_are_explained_as_costs_because_the_result_records_it(explain):
    done = explain("a", "x", "--json")
    answer = json.loads(done.stdout)
    assert done.returncode == 0
    assert "--minimize" in done.stderr
    assert (answer["format"], answer["pair"]["weight"], answer["matches"][0]["weight"]) == (1, 5, 4.5)
    assert "Robot 'a' is full, and would have to give up task 'y' (cost 4.5)." in answer["lines"]


@pytest.mark.parametrize(
    ("agent", "changes", "code", "words"),
    [
        ("a", {"total": 1}, 1, "fails verification"),
        ("xx", {}, 2, "did you mean 'x'"),
        ("a", {"status": "unfinished"}, 3, "The result is unfinished"),
    ],
)
def test_exit_codes(explain, agent, changes, code, words):
    done = explain(agent, **changes)
    assert done.returncode == code
    assert words in done.stdout + done.stderr
