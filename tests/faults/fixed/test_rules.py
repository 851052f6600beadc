"""Remove a rule of the protocol, and the simulator notices. `test_schedules` has the other rules."""

import re

import pytest

from bmatch.faults import SimulationFailure
from bmatch_coordinator.activation.activators import RandomActivator
from tests.faults.interpreted import Agent, Host, NodeProcess, Store, scenario, simulate_faults
from tests.faults.mutation import mutate

MAX_SEEDS = 1000
MARK = "if not self._raise_mark(proposal.id):"
ONE_SIDED = "one-sided"

# The edit that removes each rule, and what the simulator should then say.
SIMULATED = {
    "an id is never used again": ((Agent, "_propose", "self.counter += 1", "self.counter = 1"), "contract"),
    "an id names the incarnation": ((Agent, "_propose", "self.incarnation", "1"), "contract|no core"),
    "a busy agent refuses": ((Agent, "on_proposal", "if self.pending:", "if False:"), "agent"),
    "an answer is final": ((Agent, "on_proposal", MARK, "if False:"), "contract"),
    "an outbid partner gets a Break": ((Agent, "_sign", "self._post(Break(", "(Break("), ONE_SIDED),
    "a dropped partner gets a Break": ((Agent, "drop", "self._post(Break(", "(Break("), ONE_SIDED),
    "a Break is resent": ((Host, "answered", '"Break" and reply is not None:', '"Break":'), ONE_SIDED),
    "no answer means a Break": ((Agent, "on_answer", "if outcome is None:", "if False:"), ONE_SIDED),
    "state is written": ((Store, "save", "if not changed:", "if True:"), "store"),
    "lost state means a higher incarnation": ((NodeProcess, "_open", "self.life + 1", "1"), ONE_SIDED),
    "an old incarnation is forgotten": ((Host, "meet", "if not first:", "if False:"), ONE_SIDED),
    # Not rules of the protocol, but proof that the other checks can fail too.
    "capacity is kept": ((Agent, "_sign", "self._unmatch(loser).id", "self.contracts[loser].id"), "over capacity"),
    "robots check their rows": ((Agent, "check_row", "return stable", "return True"), "false core"),
    "agents sometimes act alone": ((RandomActivator, "_activate", "SINGLE_TURN_CHANCE", "0"), "no core after"),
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
    edit, symptom = SIMULATED[rule]
    # Some edits only stop progress. The last line shows that the sound code does within these tighter limits.
    monkeypatch.setattr(scenario, "GENERATED_MAX_ACTIVATIONS", 1000)
    monkeypatch.setattr(scenario, "MAX_IDLE_STEPS", 3000)
    with monkeypatch.context() as patch:
        mutate(patch, *edit)
        failure = first_failure()
        assert re.search(symptom, failure.reason)
        with pytest.raises(SimulationFailure) as replay:
            simulate_faults(seed=failure.seed)
        assert (str(replay.value), replay.value.digest) == (str(failure), failure.digest)
    assert simulate_faults(seed=failure.seed).result.status == "core"
