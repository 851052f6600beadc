"""The rules whose absence shows only in a rare order of messages, each with that order written out."""

import numpy as np
import pytest

from bmatch.cluster.placement import place
from bmatch_matching.problem.problem import Problem
from bmatch_matching.reductions.market import Market
from bmatch_proto import agent_pb2 as pb
from tests.faults.fixed import bugs
from tests.faults.interpreted import Handlers, Host, ProposingAgent


def pair(task_capacity=1):
    """Robot 0 has proposed to task 1, and the proposal is still on its way."""
    robot = ProposingAgent(0, 1, 1, np.array([1]), np.array([5]))
    task = ProposingAgent(1, 1, task_capacity, np.array([0]), np.array([5]))
    robot.free = [2]
    robot.on_quote(1, task.quote())
    return robot, task, robot.mail.pop()


def agree(robot, task):
    return [each.id for each in robot.contracts.values()] == [each.id for each in task.contracts.values()]


def a_partner_is_refused():
    robot, task, first = pair(task_capacity=2)
    robot.on_answer(1, first.id, task.on_proposal(first))
    robot.drop(1)
    robot.free = [2]
    robot.on_quote(1, task.quote())
    late_break, second = robot.mail
    robot.on_answer(1, second.id, task.on_proposal(second))
    task.on_break(late_break)
    return agree(robot, task) and len(task.contracts) + len(task.free) == 2


def a_wrong_incarnation_is_refused():
    robot, reborn, proposal = pair()
    outcome = reborn.on_proposal(proposal, current=False)
    robot.forget(lambda peer: True)  # The reply shows the new incarnation.
    robot.on_answer(1, proposal.id, outcome)
    return agree(robot, reborn)


def refusal_is_final(obstruct, clear):
    robot, task, proposal = pair()
    obstruct(task)
    robot.on_answer(1, proposal.id, task.on_proposal(proposal))
    clear(task)
    task.on_proposal(proposal)  # A duplicate, whose answer nobody awaits.
    return agree(robot, task)


def a_busy_refusal_is_final():
    return refusal_is_final(lambda task: task.on_quote(0, 0), lambda task: task.pending.clear())


def a_stale_refusal_is_final():
    return refusal_is_final(lambda task: setattr(task, "free", [1]), lambda task: task.on_quote(0, 5))


def a_refusal_of_a_partner_is_final():
    robot, task, first = pair()
    robot.on_answer(1, first.id, task.on_proposal(first))
    robot.drop(1)
    robot.free = [2]
    robot.on_quote(1, task.quote())
    late_break, second = robot.mail
    robot.on_answer(1, second.id, task.on_proposal(second))
    task.on_break(late_break)
    task.on_proposal(second)
    return agree(robot, task)


def an_old_id_is_accepted_if_it_is_held():
    robot, task, proposal = pair()
    task.on_proposal(proposal)
    robot.on_answer(1, proposal.id, task.on_proposal(proposal))  # The duplicate's answer comes first.
    return agree(robot, task)


def an_old_id_is_refused_if_it_is_not_held():
    robot, task, proposal = pair()
    task.free = [1]
    task.on_proposal(proposal)
    robot.on_answer(1, proposal.id, task.on_proposal(proposal))
    return agree(robot, task)


def a_break_shuts_out_a_late_proposal():
    robot, task, proposal = pair()
    robot.on_answer(1, proposal.id, None)
    task.on_break(robot.mail.pop())
    task.on_proposal(proposal)
    return agree(robot, task)


def a_break_that_overtakes_the_acceptance_cancels():
    robot, task, proposal = pair()
    outcome = task.on_proposal(proposal)
    task.drop(0)
    robot.on_break(task.mail.pop())
    robot.on_answer(1, proposal.id, outcome)
    return agree(robot, task)


def a_stale_offer_is_refused():
    _, task, proposal = pair()
    task.free = [1]
    return task.on_proposal(proposal) == pb.STALE and task.quote() == 1


def a_conflict_lowers_nothing():
    quotes = []
    for outcome in (pb.STALE, pb.BUSY):
        robot, _, proposal = pair()
        robot.on_answer(1, proposal.id, outcome)
        quotes.append(robot.quote())
    return quotes == [2, 2]


def a_refusal_carries_the_aspiration():
    problem = Problem.from_matrix([[5]])
    (robot, task), _ = place(problem, Market.of(problem, epsilon=1), ["", ""])
    host = Host(task, "proposals", incarnation=1)
    host.agents[1].free, host.agents[1].changed = [3], True
    host.settle(host.agents[1])
    header = pb.Header(market=host.market, node=robot.name, incarnation=1, receiver_incarnation=1)
    request = pb.ProposeRequest(header=header, since=host.version)
    request.proposals.add(proposer=0, receiver=1, counter=1, share=2)
    reply = Handlers(host).serve("Propose", request)
    return (list(reply.outcomes), list(reply.quotes.aspirations)) == ([pb.STALE], [3])


SCRIPTED = {
    a_partner_is_refused: bugs.accepting_despite(pb.PARTNER),
    a_wrong_incarnation_is_refused: bugs.accepting_despite(pb.WRONG_INCARNATION),
    a_busy_refusal_is_final: bugs.leaving_no_mark_after(pb.BUSY),
    a_stale_refusal_is_final: bugs.leaving_no_mark_after(pb.STALE),
    a_refusal_of_a_partner_is_final: bugs.leaving_no_mark_after(pb.PARTNER),
    an_old_id_is_accepted_if_it_is_held: bugs.refuses_a_duplicate_of_what_it_holds,
    an_old_id_is_refused_if_it_is_not_held: bugs.accepts_a_duplicate_of_what_it_refused,
    a_break_shuts_out_a_late_proposal: bugs.skipping("_raise_mark", within="on_break"),
    a_break_that_overtakes_the_acceptance_cancels: bugs.skipping("_cancel", within="on_break"),
    # Without these the agents still agree on their contracts, but they no longer follow the paper's dynamics.
    a_stale_offer_is_refused: bugs.accepting_despite(pb.STALE),
    a_conflict_lowers_nothing: bugs.lowers_its_aspiration_when_refused,
    a_refusal_carries_the_aspiration: bugs.answers_without_quotes,
}


@pytest.mark.parametrize("holds", SCRIPTED)
def test_a_scripted_schedule_fails_without(holds, monkeypatch):
    assert holds()
    SCRIPTED[holds].plant(monkeypatch)
    assert not holds()
