"""Who is waited for, and for how long. The window is 2 s."""

import pytest

from bmatch_node.fleet.stream import PAGES_IN_FLIGHT
from bmatch_proto.fleet_terms import PAGE_BYTES
from tests.node.fleet.market import Market

BEST, OTHER = 0, 1


@pytest.fixture
def market():
    market = Market()
    market.values = {(robot, task): 9 - 4 * robot for robot in (BEST, OTHER) for task in range(9)}
    market.seat(BEST, 1)
    market.seat(OTHER, 9)
    market.settle()
    return market


def test_a_task_waits_for_a_slow_value_and_holds_up_no_other(market):
    market.unable = {(BEST, 0)}
    market.values[BEST, 1] = 0
    market.post(0)
    market.post(1)
    market.wait(1.9)
    assert (market.search(), market.lags()) == ({(OTHER, 1)}, {})
    assert market.finding.complete < market.stamp
    market.unable.clear()
    assert market.search() == {(BEST, 0), (OTHER, 1)}
    assert market.finding.complete == market.stamp


def test_a_frozen_robot_is_waited_for_once_and_loses_its_plan_until_it_is_back(market):
    market.post(0)
    assert market.search() == {(BEST, 0)}
    market.frozen = {BEST}
    market.post(1)
    market.wait(2)
    market.post(2)
    assert market.search() == {(OTHER, 0), (OTHER, 1), (OTHER, 2)}
    assert market.lags() == {BEST: ("SILENT", True)}
    market.frozen.clear()
    assert sum(robot == BEST for robot, _ in market.search()) == 1
    assert market.lags() == {}


def test_a_plan_is_not_confirmed_until_the_last_robot_has_signed(market):
    market.post(0)
    market.settle()
    market.frozen = {BEST}
    assert (market.search(), market.confirmed) == ({(BEST, 0)}, False)
    market.frozen.clear()
    market.settle()
    assert market.confirmed


def test_a_robot_that_is_always_late_takes_part_with_what_it_has_valued(market):
    market.unable = {(BEST, 0), (BEST, 1)}
    market.post(0)
    market.post(1)
    market.wait(2)
    market.unable.remove((BEST, 0))
    assert (market.search(), market.lags()) == ({(BEST, 0), (OTHER, 1)}, {BEST: ("VALUING", True)})


def test_after_two_missed_windows_a_robot_must_be_on_time_before_it_is_waited_for(market):
    for task in (0, 1):
        market.unable = {(BEST, task)}
        market.post(task)
        market.wait(2)
        market.unable.clear()
        market.remove(task)
    market.unable = {(BEST, 2)}
    market.post(2)
    assert market.search() == {(OTHER, 2)}
    market.unable = {(BEST, 3)}
    market.settle()
    market.post(3)
    assert market.search() == {(BEST, 2)}


def test_values_that_are_out_of_date_keep_a_plan_for_one_window(market):
    market.post(0)
    market.search()
    market.unable = {(BEST, 0)}
    market.seat(BEST, 1)
    assert market.search() == {(BEST, 0)}
    market.wait(2)
    assert (market.search(), market.lags()) == ({(OTHER, 0)}, {BEST: ("REVALUING", True)})


def test_a_robot_with_no_room_is_not_waited_for(market):
    market.seat(BEST, 0)
    market.frozen = {BEST}
    market.post(0)
    assert (market.search(), market.finding.complete) == ({(OTHER, 0)}, market.stamp)


def test_a_large_market_comes_in_pages_and_nobody_waits_for_the_download(market):
    for task in range(10, 500):
        market.post(task, data=f'"{"x" * 4000}"')
    market.settle()
    market.notices.clear()
    market.frozen = {2}
    market.seat(2, 1)
    market.post(0)
    assert (market.search(), market.lags()) == ({(BEST, 0)}, {2: ("LOADING", True)})
    assert sum(robot == 2 for robot, _ in market.notices) == PAGES_IN_FLIGHT
    market.frozen.clear()
    market.settle()
    assert (len(market.agents[2].rows["n0"].tasks), market.lags()) == (491, {})
    assert max(notice.ByteSize() for _, notice in market.notices) < PAGE_BYTES + 5000


def test_a_robot_that_dials_again_is_not_sent_what_it_has(market):
    for task in range(3):
        market.post(task)
    market.search()
    host = market.hosts["n0"]
    host.disconnect(str(BEST))
    market.remove(0)
    market.post(3)
    assert {robot for robot, _ in market.search()} == {OTHER}
    market.notices.clear()
    hello = market.agents[BEST].connect("n0")
    hello.incarnation = 1
    host.connect(str(BEST), hello)
    assert BEST in {robot for robot, _ in market.search()}
    assert [task.number for robot, notice in market.notices if robot == BEST for task in notice.tasks] == [3]
