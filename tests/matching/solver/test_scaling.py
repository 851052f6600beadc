"""However the work is shared between searches and bids, compiled or not, the end is a core."""

import importlib.util
import signal
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import bmatch
from bmatch_matching.solver import scaling
from tests.matching.markets import SEARCH_BUDGETS, at_the_limit, awkward
from tests.oracle import optimum
from tests.pace import first_quick

LOOPS = ["workspace", "frontier", "sides", "bidding", "transfers", "quick_check"]


@pytest.mark.parametrize("batch", first_quick(range(4)))
def test_every_way_reaches_the_optimum_of_the_linear_program(batch, monkeypatch):
    for seed in range(batch, 80, 4):
        problem = awkward(seed)
        best = optimum(problem)[0]
        for budget in SEARCH_BUDGETS:
            monkeypatch.setattr(scaling, "SEARCH_BUDGET", budget)
            result = bmatch.solve(problem)
            bmatch.verify(problem, result)
            assert Fraction(result.total) == best, seed


@pytest.mark.parametrize("budget", SEARCH_BUDGETS)
def test_the_largest_values_do_not_overflow(budget, monkeypatch):
    monkeypatch.setattr(scaling, "SEARCH_BUDGET", budget)
    for problem in map(at_the_limit, range(40)):
        assert not problem.wide
        bmatch.verify(problem, bmatch.solve(problem))


@pytest.mark.parametrize("shape", [(200, 200), (150, 260), (260, 150)])
@pytest.mark.parametrize("minimize", [False, True])
def test_products_agree_with_scipy_and_their_steps_hardly_grow_with_the_weights(shape, minimize):
    rng, steps = np.random.default_rng(0), []
    for top in (10**3, 10**6):
        weights = np.outer(*(rng.integers(1, top, side) for side in shape))
        result = bmatch.solve(bmatch.Problem.from_matrix(weights, minimize=minimize))
        assert result.total == weights[linear_sum_assignment(weights, maximize=not minimize)].sum()
        steps.append(result.stats.activations)
    assert steps[1] < 3 * steps[0]


def test_the_compiled_and_the_interpreted_loops_take_the_same_steps(monkeypatch):
    if sys.modules["bmatch_matching.solver.sides"].__file__.endswith(".py"):
        pytest.skip("the loops are not compiled")
    for name in [*LOOPS, "scaling", "solver"]:
        source = Path(scaling.__file__).with_name(f"{name}.py")
        spec = importlib.util.spec_from_file_location(f"bmatch_matching.solver.{name}", source)
        module = importlib.util.module_from_spec(spec)
        importlib.import_module(spec.name)
        compiled = sys.modules[spec.name]
        monkeypatch.setitem(sys.modules, spec.name, module)
        spec.loader.exec_module(module)
    for seed in range(45):
        problem = at_the_limit(seed) if seed % 5 == 0 else awkward(seed)
        for each in (scaling, sys.modules["bmatch_matching.solver.scaling"]):
            monkeypatch.setattr(each, "SEARCH_BUDGET", SEARCH_BUDGETS[seed % 3])
        quick, slow = compiled.solve(problem), module.solve(problem)
        assert (quick.matches, quick.stats.activations) == (slow.matches, slow.stats.activations), seed


# The searches alone need minutes for this. The thread can speak only if they have let go of the interpreter.
LONG_SOLVE = """
import sys, threading, numpy, bmatch.cli
from bmatch_matching.solver import scaling

def speak_in_mid_search(main=threading.get_ident()):
    while sys._current_frames()[main].f_code.co_name not in ("_search", "search"):
        pass
    print("searching", flush=True)

scaling.SEARCH_BUDGET = 10**15, 0, 0
numpy.save("long.npy", numpy.outer(*[numpy.arange(1, 1501, dtype="int32")] * 2))
threading.Thread(target=speak_in_mid_search, daemon=True).start()
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
@pytest.mark.parametrize(
    ("call", "code"),
    [
        ("bmatch.solve(bmatch.load('long.npy', robot_capacity=50, task_capacity=50))", -signal.SIGINT),
        ("sys.argv[1:] = 'solve long.npy --robot-capacity 50 --task-capacity 50'.split(); bmatch.cli.main()", 130),
    ],
    ids=["python", "command"],
)
def test_ctrl_c_ends_a_long_solve(call, code, tmp_path):
    script = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler){LONG_SOLVE}{call}"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, text=True, **pipes) as process:
        try:
            assert process.stdout.readline() == "searching\n"
            process.send_signal(signal.SIGINT)
            output, errors = process.communicate(timeout=20)
        finally:
            process.kill()
    assert (process.returncode, output) == (code, ""), errors
