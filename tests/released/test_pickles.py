"""What a release pickled loads, although its classes have moved."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import bmatch

FOLDER = Path(__file__).with_name("e237eae")


@pytest.mark.parametrize("folder", [FOLDER, FOLDER / "constrained"], ids=["plain", "constrained"])
def test_a_pickled_problem_result_and_explanation_work(folder):
    problem, result, explanation, numbered = pickle.loads((folder / "objects.pickle").read_bytes())
    bmatch.verify(problem, result)
    assert (
        result.total
        == bmatch.solve(problem).total
        == bmatch.solve(bmatch.load(folder / "problem.json", minimize=True)).total
    )
    assert bmatch.Result.from_json(result.to_json()) == result
    assert json.loads(explanation.to_json()) == json.loads((folder / "explanation.json").read_bytes())
    assert (numbered.robots, bmatch.solve(numbered).total) == (("r1", "r2"), 9)


def test_the_old_places_import_nothing_until_a_pickle_asks():
    places = "bmatch_matching.problem, bmatch_matching.result, bmatch_matching.explain, bmatch_matching.reasons"
    program = f"import sys, {places}; from bmatch_matching.problem import lookup; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"
