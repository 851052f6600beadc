"""The simulator can fail. Each bug stands in for one method of the code that ships, and may call the real one."""

from functools import partialmethod

import numpy as np
import pytest

from bmatch.faults import SimulationFailure, simulate_fleet_faults
from bmatch.fleet import membership
from bmatch.fleet.robot.work import Work
from bmatch_coordinator.fleet.storage.ledger import Ledger
from bmatch_coordinator.fleet.storage.records import Commit
from bmatch_coordinator.fleet.work.dispatcher import Dispatcher
from bmatch_coordinator.fleet.work.queue import TaskQueue
from bmatch_node.fleet.attendee import Attendee
from bmatch_node.fleet.columns import Columns
from bmatch_node.fleet.host import TaskHost
from bmatch_node.fleet.levels import Descent
from bmatch_node.fleet.owed import Owed
from bmatch_node.fleet.part import Part
from bmatch_node.fleet.search import Search
from bmatch_node.fleet.stream import RobotStream
from bmatch_proto.transport import new_incarnation

BUGS = {}


def bug(owner, method, complaint):
    def register(function):
        BUGS[function.__name__] = owner, method, function, complaint

    return register


@bug(Ledger, "reload", "is lost")
def a_restart_forgets_the_tasks(ledger, real):
    ledger.storage._database.execute("DELETE FROM tasks")
    real(ledger)


@bug(Ledger, "reload", "its robot does not know")
def a_restart_forgets_the_refused_starts(ledger, real):
    ledger.storage._database.execute("DELETE FROM refusals")
    real(ledger)


@bug(Ledger, "events", "stuck|missed an event")
def an_event_is_skipped(ledger, real, after):
    return [event for event in real(ledger, after) if event.number != 9]


@bug(membership.Membership, "__init__", "another process has joined")
def a_robot_takes_its_incarnation_from_its_clock(member, real, name, incarnation, *rest):
    real(member, name, new_incarnation(), *rest)


@bug(membership.Membership, "_next_standing", "a proxy has failed|earlier release")
def one_refusal_ends_a_membership(member, real):
    return member.beat(wait=True)


@bug(Owed, "note_revaluation", "starts nothing")
def a_robot_that_revalues_without_pause_gets_no_window(owed, real, revision, since):
    real(owed, revision, -np.inf)


@bug(Owed, "add_revaluation", "stale")
def a_robot_is_not_revalued(owed, real, revaluation):
    pass


@bug(Attendee, "_take_values", "do not add up|rests on no value")  # The robot or the checker sees it first.
def a_weight_is_wrong(robot, real, numbers, serials, weights, now):
    real(robot, numbers, serials, [weight + 1 for weight in weights], now)


@bug(RobotStream, "offer", "both gain")
def an_offer_shifts_a_share(stream, real, offer, *rest):
    offer.task_shares[:] = np.add(offer.robot_shares, offer.task_shares).astype(int).tolist()
    offer.robot_shares[:] = [0] * len(offer.tasks)
    real(stream, offer, *rest)


@bug(Part, "_close", "other contracts")
def a_search_breaks_no_contract(part, real, prices):
    reply = real(part, prices)
    reply.touched[:] = [place for place in reply.touched if place in reply.deals.robots]
    return reply


@bug(TaskHost, "_confirm", "has not signed")
def signatures_are_not_awaited(host, real):
    for _, missing in host._unconfirmed:
        missing.clear()
    real(host)


@bug(TaskQueue, "awaited_by", "predecessor|wrongly")
def a_successor_does_not_wait(queue, real, task):
    return []


@bug(TaskQueue, "with_consequences", "ended badly")
def a_successor_outlives_a_failure(queue, real, *tasks):
    return Commit(tasks)


@bug(TaskQueue, "tick", "not expired")
def nothing_expires(queue, real):
    real(queue)
    return Commit()


@bug(Dispatcher, "_team_for", "half started")
def a_team_starts_piecemeal(dispatcher, real, task, job):
    return [job]


@bug(Work, "follow", "both a start and a withdrawal")
def a_withdrawal_does_not_wait_for_a_commit_that_is_under_way(work, real):
    for claim in work._claims.heading:
        if claim.committing and claim.listed.id not in work._membership.standing.planned:
            work._withdraw(claim)
    real(work)


@bug(Descent, "descend", "outside the core")
def a_lower_priority_takes_a_robot(descent, real, level):
    descent._outline, descent._closed = descent._outline * 0, descent._closed & False
    return real(descent, level)


@bug(Search, "_balance", "over its capacity|exceed its capacity|less than its price")
def a_search_leaves_a_robot_over_its_capacity(search, real, market):
    yield from ()


@bug(Columns, "_rivals", "false plan|both gain|those terms|do not add up")
def a_search_stops_short_and_its_own_check_is_blind(columns, real, prices):
    return np.where(columns._load < columns._capacity, real(columns, prices), 0)


@pytest.mark.slow
@pytest.mark.parametrize("name", BUGS)
def test_a_planted_bug_is_caught(monkeypatch, name):
    owner, method, function, complaint = BUGS[name]
    monkeypatch.setattr(owner, method, partialmethod(function, getattr(owner, method)))
    with pytest.raises(SimulationFailure, match=complaint):
        for seed in range(200):
            simulate_fleet_faults(seed=seed)
