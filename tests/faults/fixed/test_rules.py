"""Remove a rule of the protocol, and the simulator notices. `test_schedules` has the other rules."""

import re

import pytest

from bmatch.faults import SimulationFailure
from tests.faults.fixed import bugs
from tests.faults.interpreted import scenario, simulate_faults

MAX_SEEDS = 1000
ONE_SIDED = "one-sided"

# The bug that removes each rule, and what the simulator should then say.
SIMULATED = {
    "an id is never used again": (bugs.reuses_an_id, "contract"),
    "an id names the incarnation": (bugs.leaves_the_incarnation_out_of_an_id, "contract|no core"),
    "a busy agent refuses": (bugs.decides_while_busy, "agent"),
    "an answer is final": (bugs.takes_every_id_for_new, "contract"),
    "an outbid partner gets a Break": (bugs.skipping("_post", within="_sign"), ONE_SIDED),
    "a dropped partner gets a Break": (bugs.skipping("_post", within="drop"), ONE_SIDED),
    "a Break is resent": (bugs.sends_a_break_only_once, ONE_SIDED),
    "no answer means a Break": (bugs.takes_silence_for_a_refusal, ONE_SIDED),
    "state is written": (bugs.writes_nothing, "store"),
    "lost state means a higher incarnation": (bugs.starts_empty_as_the_first_incarnation, ONE_SIDED),
    "an old incarnation is forgotten": (bugs.takes_a_new_incarnation_for_the_first, ONE_SIDED),
    # Not rules of the protocol, but proof that the other checks can fail too.
    "capacity is kept": (bugs.keeps_an_outbid_partner, "over capacity"),
    "robots check their rows": (bugs.calls_every_row_stable, "false core"),
    "agents sometimes act alone": (bugs.never_gives_a_single_turn, "no core after"),
}


def first_failure():
    for seed in range(MAX_SEEDS):
        try:
            simulate_faults(seed=seed)
        except SimulationFailure as failure:
            return failure
    pytest.fail("the simulator did not notice")


@pytest.mark.slow
@pytest.mark.parametrize("rule", SIMULATED)
def test_the_simulator_fails_without(rule, monkeypatch):
    bug, symptom = SIMULATED[rule]
    # Some bugs only stop progress. The last line shows that the sound code does within these tighter limits.
    monkeypatch.setattr(scenario, "GENERATED_MAX_ACTIVATIONS", 1000)
    monkeypatch.setattr(scenario, "MAX_IDLE_STEPS", 3000)
    with monkeypatch.context() as patch:
        bug.plant(patch)
        failure = first_failure()
        assert re.search(symptom, failure.reason)
        with pytest.raises(SimulationFailure) as replay:
            simulate_faults(seed=failure.seed)
        assert (str(replay.value), replay.value.digest) == (str(failure), failure.digest)
    assert simulate_faults(seed=failure.seed).result.status == "core"
