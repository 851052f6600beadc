"""Throughput, waiting and service times, and utilisation, on a clock that the test moves."""

import math

import pytest

from bmatch_coordinator.fleet.storage.records import JobRecord, TaskRecord
from bmatch_coordinator.fleet.views.performance import MAX_TASKS, SERIES_SECONDS, STEP_SECONDS, Performance


def ended(submitted, started, finished, state="done", **fields):
    times = {"submitted_at": submitted, "started_at": started, "finished_at": finished}
    return TaskRecord("t", 1, "null", 1, **times, **fields, jobs=(JobRecord("r/1/1", "t", "r", 1, state),))


def test_the_figures_are_those_of_the_tasks_that_were_done():
    performance = Performance(0)
    for wait in range(1, 101):
        performance.note_task(ended(0, wait, 2 * wait))
    performance.note_task(ended(0, 200, 200, "failed"))
    performance.note_task(ended(0, 200, None, "running"))
    figures = performance.figures(400)
    assert (figures["done"], figures["seconds"], figures["done_per_hour"]) == (100, 400, 900)
    assert figures["waiting_seconds"] == {"median": 50, "p95": 95}
    assert figures["service_seconds"] == {"median": 100, "p95": 190}
    buckets, total = performance.waiting.histogram()
    assert (dict(buckets)[30], buckets[-1], total) == (30, (math.inf, 100), 5050)


def test_a_task_does_not_wait_before_it_is_due():
    performance = Performance(0)
    performance.note_task(ended(0, 63, 70, not_before=60))
    figures = performance.figures(70)
    assert (figures["waiting_seconds"]["median"], figures["service_seconds"]["median"]) == (3, 10)


def test_utilisation_weighs_each_robot_by_its_time_in_service():
    performance = Performance(0)
    assert performance.figures(5)["utilisation"] is None
    performance.note_robots(5, busy=1, in_service=1)
    performance.note_robots(35, busy=0, in_service=3)
    assert performance.figures(65)["utilisation"] == 0.25
    performance.note_robots(65, busy=2, in_service=4)
    assert performance.figures(1000)["utilisation"] == 0.5


def test_old_tasks_leave_the_window_and_stay_in_the_series_and_the_status():
    performance = Performance(0)
    performance.note_robots(0, busy=0, in_service=1)
    performance.note_task(ended(0, 4, 15))
    status = performance.at_last_change
    performance.note_robots(1000, busy=0, in_service=1)
    assert performance.figures(1000)["service_seconds"] == {"median": None, "p95": None}
    assert [point["until"] for point in performance.series if point["done"]] == list(range(20, 920, 10))
    assert performance.at_last_change == status and (status["until"], status["done"]) == (15, 1)


def test_memory_is_bounded_and_the_throughput_stays_right():
    performance = Performance(0)
    for number in range(1, 2 * MAX_TASKS):
        performance.note_task(ended(0, 0, number / 100))
    assert len(performance.service.recent) == MAX_TASKS
    assert performance.at_last_change["done_per_hour"] == pytest.approx(360_000, rel=0.001)
    performance.figures(1e12)
    assert len(performance.series) == SERIES_SECONDS // STEP_SECONDS


def test_a_clock_that_is_set_back_makes_nothing_negative():
    performance = Performance(1000)
    performance.note_robots(1000, busy=1, in_service=2)
    performance.figures(1010)
    performance.note_task(ended(1005, 500, 510))
    figures = performance.figures(520)
    assert (figures["service_seconds"]["p95"], figures["seconds"], figures["utilisation"]) == (0, 10, 0.5)


def test_a_restart_keeps_the_figures_and_counts_no_task_twice_for_prometheus():
    tasks = [ended(0, None, 10), ended(5, 7, 25), ended(30, 34, 60)]  # The first is from an earlier release.
    running = Performance(0)
    for task in tasks:
        running.note_task(task)
    restarted = Performance(100, tasks)
    assert restarted.at_last_change == running.figures(100)
    assert restarted.series == running.series
    assert restarted.service.histogram()[0][-1] == (math.inf, 0)
