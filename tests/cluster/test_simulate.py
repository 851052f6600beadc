import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bmatch
from benchmarks.fixed.rounds import count_rounds
from benchmarks.problems.families import FAMILIES, case
from bmatch.cluster.placement import place
from bmatch.cluster.simulator import PerfectNetwork
from bmatch_coordinator.fixed.coordinator import Coordinator
from bmatch_matching.reductions.market import Market
from bmatch_node.hosting.host import Host
from bmatch_proto import agent_pb2 as pb
from tests.oracle import assert_nodes_core, optimum
from tests.problems import problems, seeded

PLACEMENTS = st.sampled_from([1, 2, 3, "each"])


@pytest.mark.slow
@seeded(300)
@given(problems(max_side=7, max_weight=40), PLACEMENTS, st.integers(0, 99))
def test_the_auction_reaches_the_optimum_of_the_linear_program(problem, processes, seed):
    result = bmatch.simulate(problem, processes=processes, seed=seed)
    best, matches = optimum(problem)
    assert (result.status, Fraction(result.total)) == ("core", best)
    if problem.fill or problem.minimize:
        assert len(result.matches) == matches


@seeded(60)
@given(problems(max_side=3, max_weight=4), st.sampled_from(["auction", "proposals"]), PLACEMENTS)
def test_no_coalition_gains_by_leaving(problem, policy, processes):
    assert_nodes_core(problem, bmatch.simulate(problem, policy=policy, processes=processes, seed=0))


@pytest.mark.parametrize("policy", ["auction", "proposals"])
def test_a_seed_repeats_a_run(policy):
    problem = bmatch.Problem.from_matrix([[4, 2, 2], [3, 1, 3]], robot_capacity=[2, 3], task_capacity=2)
    first, second = (bmatch.simulate(problem, policy=policy, seed=5) for _ in range(2))
    assert (first.matches, first.stats.activations) == (second.matches, second.stats.activations)


@pytest.mark.parametrize("policy", ["auction", "proposals"])
def test_the_gap_of_an_unfinished_run_covers_the_optimum(policy):
    problem = bmatch.Problem.from_matrix(np.random.default_rng(0).integers(1, 1000, (30, 30)), robot_capacity=2)
    result = bmatch.simulate(problem, policy=policy, seed=0, max_activations=40)
    assert result.status == "unfinished"
    assert 0 < result.total <= optimum(problem)[0] <= result.total + result.gap


def test_an_unknown_policy_is_refused():
    with pytest.raises(bmatch.InputError, match="policy"):
        bmatch.simulate(bmatch.Problem.from_matrix([[1]]), policy="greedy")


def test_a_new_coordinator_leaves_a_certified_state_as_it_is():
    problem = case("uniform-30").problem()
    configs, roster = place(problem, Market.of(problem), ["", ""])
    network = PerfectNetwork([Host(config, "auction", incarnation=1) for config in configs], random.Random(0))
    first, second = (Coordinator(roster, "auction", random.Random(0)) for _ in range(2))
    assert sorted(network.drive(first.activator.converge())) == sorted(network.drive(second.activator.converge()))
    assert second.tracker.activations == 0


@pytest.mark.parametrize("family", FAMILIES)
def test_each_benchmark_family_reaches_the_optimum_when_every_message_takes_a_round(family):
    problem = case(f"{family}-30").problem()
    rounds, result = count_rounds(problem)
    assert result.total == optimum(problem)[0]
    assert rounds > count_rounds(problem, processes=1)[0]


@pytest.mark.parametrize(("family", "rises"), [("uniform", False), ("product", True)])
def test_the_first_epsilon_rises_only_where_bidders_want_the_same_partners(family, rises):
    problem = case(f"{family}-200").problem()
    configs, roster = place(problem, Market.of(problem), ["", ""])
    network = PerfectNetwork([Host(config, "auction", incarnation=1) for config in configs], random.Random(0))
    steps, epsilons = Coordinator(roster, "auction", random.Random(0)).activator.converge(), []
    step = next(steps)
    with pytest.raises(StopIteration):
        while True:
            phases = [call.request.phase for call in step.calls if call.method == "Activate"]
            epsilons += [phase.epsilon for phase in phases if phase.epoch and phase.stage == pb.BID]
            step = steps.send(network.make_calls(step))
    assert (max(epsilons) > epsilons[0]) == rises
