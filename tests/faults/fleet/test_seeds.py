from collections import Counter
from dataclasses import fields

import pytest

from bmatch.faults import Rates, SimulationFailure, simulate_fleet_faults
from bmatch.fleet.membership import Membership
from bmatch_coordinator.fleet.storage.ledger import Ledger
from bmatch_coordinator.fleet.work.dispatcher import Dispatcher
from bmatch_coordinator.fleet.work.queue import TaskQueue
from bmatch_node.fleet.attendee import Attendee
from bmatch_node.fleet.columns import Columns
from bmatch_node.fleet.host import TaskHost
from bmatch_node.fleet.part import Part
from bmatch_node.fleet.tiers import Descent
from tests.faults.mutation import mutate

CHANGES = {"submit", "cancel", "reassign", "join", "leave", "revalue", "resize", "start", "done", "failed", "retry"}
CHANGES |= {"plan", "drain", "resume", "retire", "set aside", "old start"}
CHANGES |= {"priority", "robots", "after", "expires_in", "expired", "update", "team start"}
CHANGES |= {"restless revalue", "clock jump", "unexpected status"}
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
    for seed in range(2161, 3000):  # The first fits, and idles little, until the scripts change.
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


BUGS = {
    "a restart forgets the tasks": (
        [(Ledger, "reload", "self.open = {", "self.storage._database.execute('DELETE FROM tasks'); self.open = {")],
        "is lost",
    ),
    "a restart forgets the refused starts": (
        [(Ledger, "reload", "self.open = {", "self.storage._database.execute('DELETE FROM refusals'); self.open = {")],
        "its robot does not know",
    ),
    "a robot takes its incarnation from its clock": (
        [
            (
                Membership,
                "__init__",
                "name, incarnation, connection\n",
                "name, __import__('bmatch_proto.transport').transport.new_incarnation(), connection\n",
            )
        ],
        "another process has joined",
    ),
    "an unexpected status ends a membership": (
        [(Membership, "_next_standing", "isinstance(error, Displaced)", "not isinstance(error, FleetUnavailable)")],
        "a proxy has failed",
    ),
    "a robot that revalues without pause gets no window": (
        [(Attendee, "hear", "debt._replace(since=since)", "debt")],
        "starts nothing",
    ),
    "a robot is not revalued": ([(Attendee, "reseat", "max(self.wanted, self.revision)", "10**9")], "stale"),
    "a weight is wrong": ([(Attendee, "_take_values", "] = weights", "] = [w + 1 for w in weights]")], "do not add up"),
    "a commit shifts a share": (
        [(Part, "_close", "[number, mine, theirs,", "[number, 0, mine + theirs,")],
        "both gain",
    ),
    "a commit breaks no contract": (
        [(Part, "_close", "robot.offered != (", "place in self._contracts and robot.offered != (")],
        "other contracts",
    ),
    "a commit is not awaited": ([(TaskHost, "_confirm", " if not missing", "")], "has not signed"),
    "a successor does not wait": (
        [(TaskQueue, "awaited_by", "if id in self.ledger.open", "if False")],
        "predecessor|wrongly",
    ),
    "a successor outlives a failure": (
        [(TaskQueue, "write", 'cause.outcome in (None, "done")', "True")],
        "ended badly",
    ),
    "a team starts piecemeal": ([(Dispatcher, "_grant", "len(jobs) != task.left", "False")], "half started"),
    "nothing expires": ([(TaskQueue, "tick", "task.expires_at <= moment", "False")], "not expired"),
    "an event is skipped": ([(Ledger, "events", "number > ?", "number > ? + (number = 9)")], "stuck|missed an event"),
    "a lower priority takes a robot": (
        [(Descent, "descend", "* STEP, np.where(self._closed, 0,", ", np.where(False, 0,")],
        "outside the core",
    ),
    "a search stops short, unchecked": (
        [
            (Columns, "assign", "(rivals > np.where(spare > 0, 0, least))", "((rivals > 0) & (spare > 0))"),
            (Columns, "split", "(rivals > lowest).any() or (theirs > most).any()", "False"),
        ],
        "false plan|both gain|those terms|do not add up",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("bug", BUGS)
def test_a_planted_bug_is_caught(monkeypatch, bug):
    edits, complaint = BUGS[bug]
    for edit in edits:
        mutate(monkeypatch, *edit)
    with pytest.raises(SimulationFailure, match=complaint):
        for seed in range(200):
            simulate_fleet_faults(seed=seed)
