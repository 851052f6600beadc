from collections import Counter
from dataclasses import fields

import pytest

from bmatch.faults import Rates, SimulationFailure, simulate_fleet_faults
from bmatch_coordinator.fleet.ledger import Ledger
from bmatch_node.fleet.host import FleetHost
from tests.faults.mutation import mutate

CHANGES = {"submit", "cancel", "reassign", "join", "leave", "revalue", "resize", "start", "done", "failed", "retry"}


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


@pytest.mark.parametrize(
    ("owner", "method", "old", "new", "complaint"),
    [
        (Ledger, "reload", "self.open = {", "self._database.execute('DELETE FROM tasks'); self.open = {", "is lost"),
        (FleetHost, "sync", "self.entries if revised else news", "news", "stale"),
        (FleetHost, "_value", "units and units * GRID", "units and (units + task) * GRID", "a false plan"),
    ],
    ids=["a restart forgets the tasks", "a robot is not revalued", "a weight is wrong"],
)
def test_a_planted_bug_is_caught(monkeypatch, owner, method, old, new, complaint):
    mutate(monkeypatch, owner, method, old, new)
    with pytest.raises(SimulationFailure, match=complaint):
        for seed in range(20):
            simulate_fleet_faults(seed=seed)
