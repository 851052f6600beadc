"""The example roster as a user meets it, where no stand-in may show."""

import json
import random

import pytest

import bmatch
from bmatch.cluster.configs import config_files, read_node, read_roster
from bmatch.cluster.placement import place
from bmatch.cluster.simulator import PerfectNetwork
from bmatch_coordinator.fixed.coordinator import Coordinator
from bmatch_matching.reductions.market import Market
from bmatch_node.hosting.host import Host

pytestmark = pytest.mark.slow


@pytest.fixture
def roster(examples):
    return examples / "roster.yaml"


def test_the_manual_shows_what_the_example_gives(cli, roster, examples):
    manual = (examples.parent / "docs/solving.md").read_text()
    assert cli("solve", roster, "--out", "r.json").stdout.partition("A share below 0")[0] in manual
    assert "\n".join(cli("explain", roster, "r.json", "dara", "sat-day").stdout.splitlines()[:2]) in manual
    tight = ["--robot-capacity", 2, "--task-minimum", 2, "--task-capacity", 2]
    assert cli("deploy", "local", roster, *tight, exits=4).stderr.splitlines()[-1][:100] in manual
    assert not (cli.folder / "cluster").exists()


def test_verify_takes_the_penalty_from_the_result_and_needs_the_rest_repeated(cli):
    (cli.folder / "p.csv").write_text(",x,y\na,5,4\nb,3,-1\n")
    flags = ["--robot-capacity", 2, "--force", "b,y"]
    result = json.loads(cli("solve", "p.csv", *flags, "--load-penalty", 1, "--out", "r.json", "--json").stdout)
    assert (result["total"], result["penalty"]) == (4, 0)
    assert "--load-penalty 1, as the result records" in cli("verify", "p.csv", "r.json", *flags).stderr
    assert "would rather drop" in cli("verify", "p.csv", "r.json", *flags[:2], exits=1).stderr


def test_a_process_for_each_real_agent_and_a_plot_of_them_alone(cli, roster):
    result = json.loads(cli("run", roster, "--json", "--plot", "way.svg").stdout)
    assert (result["total"], result["penalty"], result["stats"]["processes"]) == (52, 12, 11)
    assert "total 52" in (cli.folder / "way.svg").read_text()


def test_deployed_files_lead_to_the_same_total_and_progress_counts_no_stand_in(cli, roster):
    cli("deploy", "local", roster)
    listed = read_roster(cli.folder / "cluster/roster.json")
    hosts = [Host(read_node(cli.folder / f"cluster/{node.name}.json"), "auction", 1) for node in listed.nodes]
    coordinator, network = Coordinator(listed, "auction", random.Random(0)), PerfectNetwork(hosts, random.Random(0))
    result = coordinator.result(network.drive(coordinator.activator.converge()), 0)
    bmatch.verify(bmatch.load(roster), result)
    progress = coordinator.progress()
    assert (listed.format, result.total, progress.total, progress.matches) == (3, 52, 52, 10)
    assert len(coordinator.home) > 11 == len(hosts)
    coordinator.tracker.silent.update(coordinator.tracker.reports)
    assert len(coordinator.progress().unreachable) == 11


def test_a_roster_whose_reduction_is_damaged_is_refused(tmp_path, roster):
    problem = bmatch.load(roster)
    configs, listed = place(problem, Market.of(problem), ["a:1"])
    listed.reduction.forced[0].robot = 5
    (tmp_path / "roster.json").write_text(config_files(configs, listed)["roster.json"])
    with pytest.raises(bmatch.InputError, match="the reduction does not fit"):
        read_roster(tmp_path / "roster.json")


def test_an_unfinished_result_says_that_it_misses_minimums(roster):
    result = bmatch.simulate(bmatch.load(roster), policy="proposals", seed=0, max_activations=1)
    assert (result.status, result.unmet > 0) == ("unfinished", True)
    assert bmatch.Result.from_json(result.to_json()) == result
