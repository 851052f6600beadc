"""Find out who holds up a run that gets no further. A slow run is nobody's fault, so each test here is one of fact."""

from bmatch_coordinator.activation.certifier import Certifier
from bmatch_coordinator.activation.tracker import Round, Steps
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.calls import MAX_BATCH, Call

# A node that waits for an answer holds each Activate for 50 ms or more, so a call has long timed out by then.
STILL_ROUNDS = 300
# A turn picks a given pair at least once in (agents × agents) turns, on average. This many times that, it has.
STILL_TURNS_PER_PAIR = 30


def compare_quotes(certifier: Certifier) -> Steps[None]:
    """Read the nodes' state and their quotes. Where the versions are the same, the one must follow from the other."""
    tracker = certifier.tracker
    header = tracker.header()
    calls = [
        Call(node, "GetMinAspiration", pb.QuoteRequest(header=header, agents=sorted(tracker.members[node])[:MAX_BATCH]))
        for node in tracker.members
    ]
    look = certifier.look()
    inspections = next(look).calls  # In one round, since agents that outbid each other for ever change all the time.
    replies = yield Round([*inspections, *calls])
    try:
        look.send(replies[: len(inspections)])
    except StopIteration as done:
        snapshots: dict[str, pb.Snapshot] = done.value
    for call, quotes in zip(calls, replies[len(inspections) :], strict=True):
        seen = snapshots.get(call.node)
        if quotes is None or seen is None:
            continue
        if (quotes.incarnation, quotes.version) != (seen.incarnation, seen.version):
            continue
        for number, quote in zip(quotes.agents, quotes.aspirations, strict=False):
            record = certifier.agents.get(number)
            if record and record.node == call.node and record.copies and quote != record.quote:
                detail = f"it quotes {quote}, and by its own state its quote is {record.quote}"
                tracker.findings.blame([number], pb.RULE_QUOTE, detail)


def blame_standstill(certifier: Certifier, takes_turns: bool) -> None:
    """After a look: if every call has long been answered and nothing has changed, name whoever should have acted."""
    tracker, findings = certifier.tracker, certifier.tracker.findings
    turns = STILL_TURNS_PER_PAIR * len(findings.home) ** 2 if takes_turns else 0
    still = tracker.still_rounds >= STILL_ROUNDS and tracker.still_turns >= turns
    if findings or not still or tracker.silent or not certifier.is_current():
        return
    for node, report in tracker.reports.items():
        if not (report.idle and certifier.snapshots[node].settled):
            findings.blame_node(node, pb.RULE_PROGRESS, "it never says that it is idle and settled, and does nothing")
    if findings:
        return
    for number, record in certifier.agents.items():
        if record.needy:
            findings.blame([number], pb.RULE_PROGRESS, "it has a free copy above 0, and does nothing when activated")
    if findings:
        return
    for node in sorted(tracker.lagging or certifier.unstable):
        findings.blame_node(node, pb.RULE_PROGRESS, "it says that it could do better, and does nothing when activated")
