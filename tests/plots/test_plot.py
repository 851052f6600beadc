import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

import bmatch
from bmatch.cli.problem.plot import MAX_POINTS, Plot
from bmatch.plots.run import draw_run
from tests.pace import first_quick


def texts(path):
    return {"".join(text.itertext()) for text in ElementTree.parse(path).findall(".//{*}text")}


@pytest.mark.parametrize("command", first_quick(["simulate", "run"]))
def test_the_plot_shows_the_agents_and_the_result(cli, small, tmp_path, command):
    assert json.loads(cli(command, small, "--plot", "way.svg", "--json").stdout)["total"] == 8.5
    assert {"a", "b", "idle", "x", "y", "optimum", "In the core, total 8.5"} <= texts(tmp_path / "way.svg")


@pytest.mark.slow
def test_an_unfinished_run_is_drawn_without_an_optimum(cli, hard, tmp_path):
    cli("simulate", hard, "--policy", "proposals", "--max-activations", 500, "--plot", "way.svg", exits=3)
    shown = texts(tmp_path / "way.svg")
    assert "optimum" not in shown and any(text.startswith("Unfinished") for text in shown)


def test_ids_stay_text(tmp_path):
    names = [r"$\frac{$", "$x^2$", "<b>&", "机器人", "a\x1bb", "w" * 300]
    problem = bmatch.Problem.from_pairs([(name, "t", 1) for name in names], task_capacity=10**9)
    draw_run(tmp_path / "ids.svg", problem, bmatch.solve(problem), [(0, 0)], None)
    assert {*names[:4], r"a\x1bb", "w" * 12 + "…" + "w" * 11} <= texts(tmp_path / "ids.svg")


@pytest.mark.parametrize(("size", "shown"), [(0, "In the core, total 0"), (100, "robot, by position")])
def test_empty_and_large_problems_are_drawn(tmp_path, size, shown):
    problem = bmatch.Problem.from_pairs([(f"r{k}", f"t{k}", 1) for k in range(size)])
    draw_run(tmp_path / "way.svg", problem, bmatch.solve(problem), [(0, 0)], size)
    assert shown in texts(tmp_path / "way.svg")


@pytest.mark.parametrize("policy", ["auction", "proposals"])
def test_a_short_run_has_a_way_and_is_not_changed_by_watching(examples, policy):
    problem, plot = bmatch.load(examples / "warehouse.json"), Plot(Path("way.png"), source=examples, out=None)
    watched = bmatch.simulate(problem, policy=policy, seed=1, progress=plot.recording(id), detailed=True)
    assert len(plot.way) > 2 and max(total for _, total in plot.way) > 0
    assert watched.matches == bmatch.simulate(problem, policy=policy, seed=1).matches


def test_a_long_way_is_thinned_evenly(tmp_path):
    plot = Plot(tmp_path / "way.png", source=tmp_path, out=None)
    record = plot.recording(id)
    for h in range(50_000):
        record(bmatch.Progress("proposing", h, 1, h))
    moments = [h for h, _ in plot.way]
    assert len(moments) <= MAX_POINTS
    assert max(after - before for before, after in zip(moments, [*moments[1:], 50_000], strict=True)) < 100


@pytest.mark.parametrize(
    ("name", "cause"), [("way.txt", "must end in"), ("no/way.png", "no folder"), ("out.svg", "also the --out")]
)
def test_a_bad_destination_is_refused_before_the_run(tmp_path, small, name, cause):
    with pytest.raises(bmatch.InputError, match=f"--plot: .*{cause}"):
        Plot(tmp_path / name, source=small, out=tmp_path / "out.svg")
