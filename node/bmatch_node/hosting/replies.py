"""Checks on a peer's reply. What they find goes to the coordinator as a complaint, since only that knows the ids."""

from typing import Any

from bmatch_node.hosting.link import Link
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.calls import MAX_AMOUNT, Call

MAX_REFUSALS = 100

_OUTCOMES = frozenset(pb.Outcome.values()) - {pb.OUTCOME_UNSPECIFIED}


def is_usable(link: Link, call: Call, reply: Any) -> bool:
    """A malformed reply counts as none."""
    if flaw := _flaw(link, call, reply):
        link.complain(pb.RULE_WELL_FORMED, _addressed(call), f"its reply to {call.method} {flaw}")
        return False
    if call.method == "Propose":
        outcomes = reply.outcomes[:]
        if pb.STALE in outcomes:
            _check_stale(link, reply)
        link.refusals = 0 if pb.ACCEPTED in outcomes or pb.STALE in outcomes else link.refusals + 1
        if link.refusals >= MAX_REFUSALS:
            detail = f"it refused {link.refusals} offers in a row, the last as {pb.Outcome.Name(outcomes[-1])}"
            link.complain(pb.RULE_DECISION, _addressed(call), detail)
    return True


def note_refusal(link: Link, call: Call, reason: str, invalid: bool) -> None:
    """Our requests are well formed, so all that a receiver can find `invalid` in an offer is the pair or its weight."""
    if invalid and call.method == "Propose":
        first, *others = call.request.proposals
        pair = () if others else (first.proposer, first.receiver)
        link.complain(pb.RULE_WEIGHT, pair, f"the two ends disagree on a weight: an offer was refused with {reason!r}")
    else:
        link.complain(pb.RULE_WELL_FORMED, _addressed(call), f"it answered {call.method} with the error {reason!r}")


def _flaw(link: Link, call: Call, reply: Any) -> str | None:
    quotes = reply
    if call.method == "Propose":
        quotes, outcomes, offers = reply.quotes, reply.outcomes[:], len(link.sent_proposals)
        if len(outcomes) != offers:
            return f"has {len(outcomes)} outcomes for a batch of {offers}"
        if not _OUTCOMES.issuperset(outcomes):
            return "has an unknown outcome"
    if not 0 < quotes.incarnation <= MAX_AMOUNT:
        return "has no valid incarnation"
    if isinstance(quotes, pb.QuoteReply) and not link.may_quote(quotes):
        return "has quotes that are out of range, or not one each for agents of its own"
    if call.method == "GetMinAspiration" and not set(quotes.agents).issuperset(call.request.agents):
        return "lacks a quote that was asked for"
    return None


def _check_stale(link: Link, reply: pb.ProposeReply) -> None:
    """The reply has the quotes after the whole batch. They are those that it went by, unless it accepted something."""
    quotes = dict(zip(reply.quotes.agents[:], reply.quotes.aspirations[:], strict=True))
    answers = list(zip(link.sent_proposals, reply.outcomes[:], strict=True))
    changed = {offer.receiver for offer, outcome in answers if outcome == pb.ACCEPTED}
    for (_, receiver, share, margin), outcome in answers:
        if outcome != pb.STALE or receiver in changed:
            continue
        if receiver not in quotes:
            link.complain(pb.RULE_WELL_FORMED, (receiver,), "its reply to Propose lacks the receiver's quote")
        elif share >= quotes[receiver] + margin:
            link.complain(pb.RULE_QUOTE, (receiver,), f"it quotes {quotes[receiver]}, but refused {share} as too low")


def _addressed(call: Call) -> tuple[int, ...]:
    """The agent that the call was for, if it was for only one."""
    request = call.request
    if call.method in ("Propose", "Break"):
        agents = {each.receiver for each in (request.proposals if call.method == "Propose" else request.breaks)}
    else:
        agents = set(request.agents) if call.method == "GetMinAspiration" else set()
    return tuple(agents) if len(agents) == 1 else ()
