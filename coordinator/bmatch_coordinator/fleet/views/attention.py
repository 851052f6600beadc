"""What in a fleet needs a person."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from bmatch_coordinator.fleet.planning.planner import Planner
from bmatch_coordinator.fleet.work.members import Member
from bmatch_proto.validity import as_date

KINDS = ("disk", "node", "undoable", "stalled", "old", "failed", "silent", "aside", "idle", "late", "certificate")
MAX_LISTED = 20


def attention(planner: Planner, tasks: Iterable[Mapping[str, Any]], expiring: Mapping[str, float]) -> dict[str, Any]:
    """For each of the `KINDS`, a `count` and the first `items`. `tasks` are the open ones, in brief."""
    found: dict[str, Any] = {kind: {"count": 0, "items": []} for kind in KINDS}
    for kind, id, reason in _concerns(planner, tasks, expiring):
        found[kind]["count"] += 1
        if found[kind]["count"] <= MAX_LISTED:
            found[kind]["items"].append({"id": id, "reason": reason})
    return found


def health(member: Member) -> str:
    if member.alive and member.trouble:
        return "outdated" if member.robot is None else "unreachable"
    return member.health


def _concerns(
    planner: Planner, tasks: Iterable[Mapping[str, Any]], expiring: Mapping[str, float]
) -> Iterator[tuple[str, str, str]]:
    dispatcher = planner.dispatcher
    if trouble := dispatcher.ledger.storage.trouble:
        yield "disk", "", trouble
    if not planner.nodes.links:
        yield "node", "", "no task node has joined"
    old = dispatcher.ledger.clock() - dispatcher.rules.old_after
    for task in tasks:
        if task["state"] == "stalled":
            yield "stalled", task["id"], task["reason"]
        elif task["waiting"] == "nobody":
            yield "undoable", task["id"], task["reason"]
        elif dispatcher.ledger.open[task["id"]].ready_at <= old and (task["waiting"] or task["planned"]):
            yield "old", task["id"], task["reason"] or "its robot does not ask for work"
    for ended in reversed(dispatcher.queue.mishaps):
        yield "failed", ended.id, ended.reason
    aside = planner.set_aside()
    for member in dispatcher.members.all.values():
        has_jobs = member.robot in dispatcher.ledger.running_on
        if member.robot in dispatcher.ledger.drained and not has_jobs:  # That is how a robot is retired.
            continue
        if health(member) not in ("up", "left"):
            silence = "it does not answer" if member.robot is None else "it has not been heard from for a whole lease"
            reason = member.trouble if member.alive else silence
            yield "node" if member.robot is None else "silent", member.robot or member.node, reason
        elif member.robot in aside:
            yield "aside", member.robot, aside[member.robot]
        elif member.robot and member.alive and member.paused:
            if member.alert or member.stalled:
                yield "idle", member.robot, f"it takes no new work: {member.paused}"
        elif member.robot and member.alive and member.late:
            yield "late", member.robot, member.late
        elif member.robot and member.overdue and not has_jobs and dispatcher.assignments.planned(member):
            yield "idle", member.robot, "it has a planned task, and its program does not ask for a job"
    for node, moment in expiring.items():
        yield "certificate", node, f"it expires on {as_date(moment)}; renew it with `bmatch certs`"
