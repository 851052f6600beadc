import csv
from decimal import Decimal

import numpy as np
import pytest

import bmatch
from bmatch.experiments import curves, instances
from bmatch.experiments.study import Study
from bmatch_matching.paper import proposals
from bmatch_matching.reductions.market import Market

pytestmark = pytest.mark.slow


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_one_command_draws_every_figure_and_marks_unfinished_runs(cli, tmp_path):
    cli("experiment", "all", "--runs", 1, "--max-activations", 500, "--out", "new/folder")
    folder = tmp_path / "new/folder"
    for name in ("sample", "average", "capacities", "epsilon", "nodes", "messages"):
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert table(folder / f"{name}.csv")
    status = {row["size"]: row["status"] for row in table(folder / "messages.csv") if row["policy"] == "proposals"}
    assert (status["2"], status["32"]) == ("core", "unfinished")


def test_a_seed_repeats_a_figure_byte_for_byte(tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        curves.nodes(Study("nodes", tmp_path / f"{name}.svg", seed, runs=2, max_activations=205))
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()
    assert table(tmp_path / "a.csv") == table(tmp_path / "b.csv") != table(tmp_path / "c.csv")
    assert table(tmp_path / "a.csv")[-1]["activations"] == "205"


@pytest.mark.parametrize("epsilon", ["1", "0.25"])
def test_a_curve_is_what_runs_stopped_at_its_moments_show(epsilon):
    problem = instances.General.draw(np.random.default_rng(0), size=4).problem()
    at = curves.moments(20_000)
    curve = curves.follow(curves.Variant("", problem, Decimal(epsilon)), 3, at)
    market, optimum = Market.of(problem, Decimal(epsilon)), bmatch.solve(problem).total
    for k in range(0, len(at), 7):
        outcome = proposals.run(market, seed=3, max_activations=int(at[k]))
        assert curve.relative[k] == pytest.approx(outcome.state.total * float(epsilon) / optimum)
        assert curve.in_core[k] == outcome.core
    assert not curve.in_core[0] and curve.in_core[-1] and curve.relative[-1] == 1


def test_a_more_accurate_robot_earns_more_and_takes_fewer_tasks():
    problem = instances.robots_and_tasks(np.random.default_rng(0))
    weights = problem.weights.reshape(5, 10)
    assert np.linalg.matrix_rank(weights) == 1
    assert (np.diff(weights, axis=0) > 0).all() and (np.diff(problem.robot_capacity) < 0).all()


def test_a_file_in_the_way_of_the_folder_is_refused(cli, small):
    assert "cannot make the folder" in cli("experiment", "sample", "--out", small, exits=2).stderr
