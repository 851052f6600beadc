from collections import Counter
from dataclasses import fields

import pytest

from bmatch.faults import Rates, simulate_fleet_faults

CHANGES = {"submit", "cancel", "reassign", "join", "leave", "revalue", "resize", "start", "done", "failed", "retry"}
CHANGES |= {"plan", "drain", "resume", "retire", "set aside", "old start"}
CHANGES |= {"priority", "robots", "after", "expires_in", "expired", "update", "team start"}
CHANGES |= {"restless revalue", "clock jump", "unexpected status"}
CHANGES |= {"offer", "commit", "withdrawn", "expect", "turn back", "release", "not_before", "same_robot"}
KINDS = ("ASSIGN", "HOPS", "MOVE", "COMPARE", "CLOSE", "OFFER")
VICTIMS = ("coordinator", "tasks-0", "tasks-1", "robot-r0")


@pytest.mark.parametrize("seed", range(4))
def test_a_seed_passes(seed):
    trial = simulate_fleet_faults(seed=seed)
    assert trial.result.status == "core"
    assert trial.work["submit"]


def test_a_seed_replays_exactly():
    first, second = [], []
    one, other = (simulate_fleet_faults(seed=4, trace=lines.append) for lines in (first, second))
    assert first == second
    assert one.digest == other.digest != simulate_fleet_faults(seed=5).digest


@pytest.mark.slow
def test_many_seeds_pass_and_meet_every_change_and_fault():
    work, faults = Counter(), Counter()
    for seed in range(100, 160):
        trial = simulate_fleet_faults(seed=seed)
        work.update(trial.work)
        faults.update(trial.faults)
    assert work.keys() >= CHANGES
    assert faults.keys() == {field.name for field in fields(Rates)}


@pytest.fixture(scope="module")
def short_run():
    """The seed and the steps of a run in which every kind of step crosses from one task node to another."""
    for seed in range(107, 3000):  # The first fits, and idles little, until the scripts change.
        steps, lines = simulate_fleet_faults(seed=seed, rates=Rates()).work.get("search step", 0), []
        if steps < 300:
            simulate_fleet_faults(seed=seed, rates=Rates(), trace=lines.append)
        if all(any(each in line for line in lines) for each in (*VICTIMS, *(f"kind: {kind}" for kind in KINDS))):
            return seed, steps
    pytest.fail("no short run has every kind of step")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("victim", "quarter"),
    [  # Without the sweeps each step is still hit, by the crash of one victim in place of all four.
        pytest.param(victim, quarter, marks=() if quarter == number else pytest.mark.sweep)
        for number, victim in enumerate(VICTIMS)
        for quarter in range(4)
    ],
)
def test_a_crash_at_any_step_of_a_search_or_a_commit_is_survived(short_run, victim, quarter):
    """Up to each crash the run is the same, so every step of these searches is hit once."""
    seed, steps = short_run
    own = range(quarter + 1, steps + 1, 4)
    trials = [simulate_fleet_faults(seed=seed, rates=Rates(), crash_at=(step, victim)) for step in own]
    assert sum(bool(trial.faults) for trial in trials) > len(own) / 4  # At the others, it has left or not yet joined.
