"""The contract rules, over real sockets, with the order of messages chosen by the test."""

import asyncio

import pytest

from bmatch_proto import agent_pb2 as pb
from tests.node.contest import LEFT, RIGHT, TASK, WEIGHT, cancellation, offer, propose

UNTOUCHED = ({}, [0])


async def relay(call, method, node):
    call.answer(await getattr(node.stub, method)(call.request))


async def held_proposal(proposer, agent, peer, receiver):
    """Have `agent` turn to its first neighbour, and stop its Propose on the way to the real `receiver`."""
    await proposer.activate((agent, 0), wait=False)
    await relay(await peer.next("GetMinAspiration"), "GetMinAspiration", receiver)
    return await peer.next("Propose")


async def test_of_two_bids_racing_for_one_copy_exactly_one_wins(start):
    task = await start("task", "auction")
    replies = await asyncio.gather(*(task.stub.Propose(offer(task, r, share=4, margin=1)) for r in (LEFT, RIGHT)))

    robots = {reply.outcomes[0]: robot for robot, reply in zip((LEFT, RIGHT), replies, strict=True)}
    assert robots.keys() == {pb.ACCEPTED, pb.STALE}
    assert [list(reply.quotes.aspirations) for reply in replies] == [[4], [4]]
    assert await task.view(TASK) == ({robots[pb.ACCEPTED]: 4}, [])


async def test_of_two_proposals_racing_for_one_copy_the_later_displaces_the_earlier(start, peers, task):
    left, right = await start("left"), await start("right")
    first = await held_proposal(left, LEFT, peers["task"], task)
    second = await held_proposal(right, RIGHT, peers["task"], task)

    await relay(first, "Propose", task)
    await relay(second, "Propose", task)
    await asyncio.gather(left.activate(), right.activate())
    assert await left.view(LEFT) == ({TASK: WEIGHT}, [])
    assert not (await task.inspect()).settled

    await relay(await peers["left"].next("Break"), "Break", left)
    await task.activate()
    assert (await task.inspect()).settled
    assert await task.view(TASK) == ({RIGHT: 0}, [])
    assert await right.view(RIGHT) == ({TASK: WEIGHT}, [])
    assert await left.view(LEFT) == ({}, [WEIGHT])


async def test_crossing_proposals_are_both_refused_and_lower_nothing(start, peers, task):
    left = await start("left")
    await propose(task, RIGHT, share=3)
    await task.stub.Break(cancellation(task, RIGHT))  # Leaves a free copy with an aspiration to lose.
    to_task = await held_proposal(left, LEFT, peers["task"], task)
    to_left = await held_proposal(task, TASK, peers["left"], left)

    replies = await asyncio.gather(task.stub.Propose(to_task.request), left.stub.Propose(to_left.request))
    assert [list(reply.outcomes) for reply in replies] == [[pb.BUSY], [pb.BUSY]]
    to_task.answer(replies[0])
    to_left.answer(replies[1])
    await asyncio.gather(left.activate(), task.activate())
    assert (await left.view(LEFT), await task.view(TASK)) == (UNTOUCHED, ({}, [3]))

    await relay(await held_proposal(left, LEFT, peers["task"], task), "Propose", task)
    await left.activate()
    assert (await left.view(LEFT), await task.view(TASK)) == (({TASK: WEIGHT - 3}, []), ({LEFT: 3}, []))


async def test_crossing_proposals_make_one_contract_if_one_is_refused_before_the_other_arrives(start, peers, task):
    left = await start("left")
    to_task = await held_proposal(left, LEFT, peers["task"], task)
    to_left = await held_proposal(task, TASK, peers["left"], left)

    await relay(to_task, "Propose", task)
    await left.activate()
    await relay(to_left, "Propose", left)
    await task.activate()

    assert (await left.view(LEFT), await task.view(TASK)) == (({TASK: 0}, []), ({LEFT: WEIGHT}, []))


async def test_a_repeated_propose_is_accepted_again_and_changes_nothing(task):
    assert await propose(task, LEFT, share=4) == pb.ACCEPTED
    before = await task.inspect()
    assert await propose(task, LEFT, share=4) == pb.ACCEPTED
    assert await task.inspect() == before


async def test_a_repeated_propose_does_not_revive_a_broken_contract(task):
    assert await propose(task, LEFT, share=4) == pb.ACCEPTED
    await task.stub.Break(cancellation(task, LEFT))
    assert await propose(task, LEFT, share=4) == pb.CLOSED
    assert await task.view(TASK) == ({}, [4])


async def test_a_refusal_stands_when_its_cause_has_gone(task):
    assert await propose(task, LEFT, share=4, counter=1) == pb.ACCEPTED
    assert await propose(task, LEFT, share=5, counter=2) == pb.PARTNER
    await task.stub.Break(cancellation(task, LEFT, counter=1))
    assert await propose(task, LEFT, share=5, counter=2) == pb.CLOSED
    assert await propose(task, LEFT, share=5, counter=3) == pb.ACCEPTED


async def test_a_break_that_arrives_first_closes_the_proposal(task):
    await task.stub.Break(cancellation(task, LEFT))
    assert await propose(task, LEFT, share=4) == pb.CLOSED
    assert await task.view(TASK) == UNTOUCHED


async def test_a_late_break_leaves_a_newer_contract_alone(task):
    assert await propose(task, LEFT, share=4, counter=2) == pb.ACCEPTED
    await task.stub.Break(cancellation(task, LEFT, counter=1))
    assert await task.view(TASK) == ({LEFT: 4}, [])


async def test_a_break_that_overtakes_the_acceptance_cancels_the_proposal(start, peers, task):
    left = await start("left")
    proposal = await held_proposal(left, LEFT, peers["task"], task)
    acceptance = await task.stub.Propose(proposal.request)
    assert acceptance.outcomes == [pb.ACCEPTED]

    assert await propose(task, RIGHT, share=1) == pb.ACCEPTED
    await relay(await peers["left"].next("Break"), "Break", left)
    proposal.answer(acceptance)
    await left.activate()

    assert await left.view(LEFT) == UNTOUCHED
    assert (await left.inspect()).settled


@pytest.mark.parametrize("lost", ["request", "reply"])
async def test_a_proposer_without_an_answer_repeats_its_break_until_acknowledged(start, peers, task, lost):
    left = await start("left")
    proposal = await held_proposal(left, LEFT, peers["task"], task)
    if lost == "reply":
        assert (await task.stub.Propose(proposal.request)).outcomes == [pb.ACCEPTED]
    proposal.fail()

    (await peers["task"].next("Break")).fail()
    again = await peers["task"].next("Break")
    assert not (await left.inspect()).settled
    await relay(again, "Break", task)
    async with asyncio.timeout(30):
        while not (await left.inspect()).settled:
            pass  # A node does not count calls to an unreachable peer, so Activate would not wait for this one.

    assert (await task.stub.Propose(proposal.request)).outcomes == [pb.CLOSED]
    assert (await left.view(LEFT), await task.view(TASK)) == (UNTOUCHED, UNTOUCHED)


async def test_a_proposal_to_an_earlier_incarnation_is_refused(task):
    request = offer(task, LEFT, share=4)
    request.header.receiver_incarnation -= 1
    assert (await task.stub.Propose(request)).outcomes == [pb.WRONG_INCARNATION]
    assert await task.view(TASK) == UNTOUCHED


async def test_a_peer_that_returns_without_its_state_loses_its_contracts(task):
    assert await propose(task, LEFT, share=4, incarnation=1) == pb.ACCEPTED
    await task.stub.GetMinAspiration(pb.QuoteRequest(header=task.header("left", incarnation=2)))
    assert await task.view(TASK) == ({}, [4])

    assert await propose(task, LEFT, share=5, counter=2, incarnation=1) == pb.WRONG_INCARNATION
    assert await propose(task, LEFT, share=5, counter=1, incarnation=2) == pb.ACCEPTED
