"""Small cases that can be followed by hand, what holds in every run, and the figures of an independent model."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from benchmarks.fleet.streams import MEAN_DISTANCE, backlog, stream
from bmatch import InputError
from bmatch.replay.lookahead import NONE, Lookahead
from bmatch.replay.run import POLICIES, Log, Settings, replay
from bmatch.replay.shift import Shift
from bmatch_proto import costs


def line(*orders):
    """Orders on the x axis, as (at, from, to)."""
    return [(at, start, 0, end, 0) for at, start, end in orders]


def at(*xs):
    return [(x, 0) for x in xs]


@pytest.mark.parametrize("policy", POLICIES)
def test_one_order_takes_both_drives_and_the_handling(policy):
    run = replay([(100, 3, 4, 3, 24)], [(0, 0)], policy, Settings(speed=2, handling=7))
    assert (run.picked_at[0], run.done_at[0]) == (102.5, 119.5)
    assert (run.done, run.mean_seconds, run.p95_seconds, run.longest_wait_seconds) == (1, 19.5, 19.5, 2.5)
    assert (run.empty_distance, run.utilisation, run.throughput_per_hour) == (5, 1, 3600 / 19.5)


@pytest.mark.parametrize(("policy", "empty"), [("nearest", 19), ("closest-pair", 19), ("plain", 11), ("lookahead", 11)])
def test_the_optimum_gives_up_the_closest_pair(policy, empty):
    assert replay(line((0, 6, 6), (0, 15, 15)), at(0, 10), policy).empty_distance == pytest.approx(empty)


@pytest.mark.parametrize(("policy", "picked"), [("nearest", [0, 60, 115]), ("closest-pair", [0, 70, 15])])
def test_a_robot_that_comes_free_takes_the_oldest_or_the_closest(policy, picked):
    assert replay(line((0, 0, 0), (1, 50, 50), (2, 5, 5)), at(0), policy).picked_at.tolist() == picked


@pytest.mark.parametrize(("policy", "robot", "picked"), [("plain", 1, 105), ("lookahead", 0, 31)])
def test_a_busy_robot_that_will_end_nearby_beats_an_idle_one_far_away(policy, robot, picked):
    run = replay(line((0, 0, 20), (25, 21, 0)), at(0, 101), policy)
    assert (run.robot[1], run.picked_at[1]) == (robot, picked)


@pytest.mark.parametrize(("switch_cost", "picked"), [(2, [40, 17]), (4, [20, 43])])
def test_a_robot_turns_round_only_to_gain_more_than_its_switch_cost(switch_cost, picked):
    """At 10 s it is at x = 10, which is 10 m from its order and 7 m from the new one."""
    run = replay(line((0, 20, 20), (10, 3, 7)), at(0), "lookahead", Settings(1, 6, 0, switch_cost))
    assert run.picked_at.tolist() == pytest.approx(picked)


@pytest.mark.parametrize(("age_weight", "first"), [(0, 2), (0.1, 2), (0.2, 1)])
def test_age_makes_up_for_distance(age_weight, first):
    """Order 1 is 15 m further away than order 2, and 100 s older."""
    orders = line((0, 0, 0), (1, 20, 20), (101, 5, 5))
    run = replay(orders, at(0), "lookahead", Settings(handling=200, age_weight=age_weight))
    assert np.argsort(run.picked_at)[1] == first


def test_robots_start_at_drops_spread_through_the_log():
    orders = stream(0, 1, 40)
    assert replay(orders, 2, "plain").done_at.tolist() == replay(orders, orders[[10, 30], 3:], "plain").done_at.tolist()


@pytest.mark.parametrize("policy", POLICIES)
def test_no_robot_is_in_two_places_and_the_order_of_rows_decides_nothing(policy):
    orders = stream(1, 1.4, 80, 4).round(-1)  # With many ties.
    run, backwards = replay(orders, 4, policy), replay(orders[::-1], 4, policy)
    assert run.done_at.tolist() == backwards.done_at[::-1].tolist()
    assert run.done == 80 and (run.picked_at >= orders[:, 0]).all() and run.utilisation <= 1
    for robot in range(4):
        its = np.array([k for k in np.argsort(run.picked_at) if run.robot[k] == robot])
        drives = np.hypot(*(orders[its[1:], 1:3] - orders[its[:-1], 3:5]).T)
        assert (run.picked_at[its[1:]] - run.done_at[its[:-1]] >= drives - 1e-6).all()


@pytest.mark.parametrize("grid", [None, np.ones((41, 61), bool)], ids=["open", "map"])
@pytest.mark.parametrize(("load", "age_weight"), [(0.7, 0.1), (3, 0), (3, 0.3), (3, 100)])
def test_the_plan_is_always_an_optimum_over_all_waiting_orders(grid, load, age_weight):
    log = Log(stream(2, load, 120, 6).round(), grid)
    shift = Shift(log.at[log.by_age], log.floor, log.floor.drops[:6], 1, 10, lambda: None)
    market = Lookahead(shift, age_weight, 2)
    while not shift.over:
        market.step()
        waiting = np.flatnonzero(shift.robot[: shift.arrived] < 0)
        weights, planned = market.weights(waiting) - costs.REWARD, np.flatnonzero(market.plan != NONE)
        assert len(planned) == min(weights.shape)
        best = weights[linear_sum_assignment(weights, maximize=True)].sum()
        assert weights[planned, waiting.searchsorted(market.plan[planned])].sum() == best


@pytest.mark.slow
def test_the_policies_compare_as_in_a_model_written_apart():
    """That model's means at loads of 0.8 and 1.15. They fit city-block distances, as on a map with no walls."""
    means = {}
    for load in (0.8, 1.15):
        slower = (2 * (60 + 40) / 3 + 10) / (2 * MEAN_DISTANCE + 10)
        tables = [stream(seed, load / slower) for seed in range(8)]
        logs = [Log(np.column_stack([each[:, 0], each[:, 1:] // 1]), np.ones((40, 60), bool)) for each in tables]
        means[load] = [np.mean([replay(log, 20, policy).mean_seconds for log in logs]) for policy in POLICIES]
    assert means[0.8] == pytest.approx([61.7, 60.2, 60.2, 56.4], rel=0.06)
    assert means[1.15][1:] == pytest.approx([75.2, 75.2, 64.5], rel=0.06)
    assert means[1.15][0] > 1.5 * means[1.15][1]  # Overloaded, so that a few percent of load move it by a fifth.


@pytest.mark.slow
def test_looking_ahead_ends_starvation_and_costs_no_throughput():
    plain, ahead = (replay(backlog(0), 20, policy) for policy in ("plain", "lookahead"))
    assert ahead.longest_wait_seconds <= plain.longest_wait_seconds / 5
    assert ahead.throughput_per_hour >= plain.throughput_per_hour


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Settings(speed=0), "--speed: expected a number above 0"),
        (lambda: Settings(handling=-1), "--handling: expected a number from 0"),
        (lambda: Settings(age_weight=float("nan")), "--age-weight"),
        (lambda: replay([], 1, "plain"), "one or more rows of five numbers"),
        (lambda: replay(line((0, 0, 1)), 0, "plain"), "from 1 to 500 robots"),
        (lambda: replay(line((0, 0, 1), (1, 1e300, 0)), 1, "plain"), "order 2: this order is over 6 days' drive"),
    ],
)
def test_what_cannot_be_replayed_is_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
