"""How a task stands, and why."""

import math
from typing import Any

from bmatch_coordinator.fleet.planning.planner import Planner
from bmatch_coordinator.fleet.storage.ledger import ROWS_AT_ONCE
from bmatch_coordinator.fleet.storage.records import TaskRecord
from bmatch_matching.errors import InputError
from bmatch_proto import fleet_pb2 as pb
from bmatch_proto.fleet_terms import OPEN_STATES, OUTCOMES, PAGE_BYTES

WAITS = ("plan", "nobody", "busy", "after", "team", "retry", "not_before")
MAX_NAMED = 3
MAX_FAILURES_SHOWN = 100
LIST_BYTES = 16 * PAGE_BYTES


class Statuses:
    def __init__(self, planner: Planner) -> None:
        self._planner, self._dispatcher, self._queue = planner, planner.dispatcher, planner.dispatcher.queue

    def of(self, id: str, note: str = "") -> pb.TaskStatus:
        task = self._queue.task(id)
        return self._whole(task, self.brief(task), note)

    def page(self, state: str, after: int) -> pb.TaskList:
        if state not in ("", *OPEN_STATES, *OUTCOMES):
            raise InputError(f"a task's state is one of {', '.join((*OPEN_STATES, *OUTCOMES))}, and not {state!r:.40}")
        ledger, page, size = self._queue.ledger, pb.TaskList(), 0
        is_open = state in OPEN_STATES
        for task in (
            (each for each in ledger.open.values() if each.number > after) if is_open else ledger.page(state, after)
        ):
            brief = self.brief(task)
            if not is_open or brief["state"] == state:
                page.tasks.append(self._whole(task, brief))
                size += page.tasks[-1].ByteSize()
            if size > LIST_BYTES or len(page.tasks) == ROWS_AT_ONCE:
                page.next = task.number
                break
        return page

    def brief(self, task: TaskRecord) -> dict[str, Any]:
        """The fields of `TaskStatus` that are small, and that stay the same while nothing happens."""
        jobs = [job for job in task.jobs if job.state == "running"]
        robots = {
            "stalled": [job.robot for job in jobs if job.token in self._dispatcher.stalled],
            "running": [job.robot for job in jobs if job.token not in self._dispatcher.stalled],
            "planned": self._dispatcher.assignments.planned_for(task),
        }
        state = task.outcome or next((state for state, names in robots.items() if names), "queued")
        waiting, reason = self._why(task, robots["planned"]) if task.left else ("", task.reason)
        if state == "stalled":
            reason = f"{_some('robot', robots['stalled'])} went silent, left or restarted while at it"
            if (member := self._dispatcher.members.of_robot(robots["stalled"][0])) and member.alive and member.paused:
                reason = f"robot {member.robot!r} cannot go on: {member.paused}"
        return {
            "id": task.id,
            "state": state,
            "capacity": task.capacity,
            "data": task.data,
            **robots,
            "done": task.robots("done"),
            "failed": task.robots("failed"),
            "reason": reason,
            "waiting": waiting,
            "priority": self._queue.priority(task),
            "together": task.together,
            "submitted_at": task.submitted_at,
            "expires_at": task.expires_at,
        }

    def _whole(self, task: TaskRecord, brief: dict[str, Any], note: str = "") -> pb.TaskStatus:
        failures = [job for job in task.jobs if job.state in ("failed", "retried")][-MAX_FAILURES_SHOWN:]
        return pb.TaskStatus(
            **brief,
            results={job.robot: job.result for job in task.jobs if job.result},
            failures=[pb.Failure(robot=job.robot, reason=job.reason) for job in failures],
            robots=task.only,
            after=task.after,
            started_at=task.started_at,
            finished_at=task.finished_at,
            note=note,
        )

    def _why(self, task: TaskRecord, planned: list[str]) -> tuple[str, str]:
        """For the copies that nobody has started: one of `WAITS`, and that in words."""
        team, plan = task.needs_team, self._planner.latest
        if planned:
            return ("team", "it waits for its team: each of them must ask for work") if team else ("", "")
        if awaited := self._queue.awaited_by(task):
            return "after", f"it waits for {_some('task', awaited)}"
        if task.not_before and self._queue.ledger.clock() < task.ready_at:
            return "not_before", f"it may not start until {task.not_before:g} s after its submission"
        if task.id not in self._queue.offered and (retried := [job for job in task.jobs if job.state == "retried"]):
            pause, job = self._dispatcher.rules.pause_after(len(retried)), retried[-1]
            cause = f": {job.reason[:200]}" if job.reason else ""
            return (
                "retry",
                f"it waits {math.ceil(pause * 10) / 10:g} s for a retry, since robot {job.robot!r} failed{cause}",
            )
        if self._planner.is_homeless:
            return "plan", "no task node has joined"
        if plan is None or task.id not in plan.tasks:
            return "plan", "the robots have yet to value it"
        if task.id in plan.impossible:
            among = f" among {_some('robot', list(only))}" if (only := plan.tasks[task.id].only) else ""
            objection = self._dispatcher.objections.get(task.id)
            why = f"; robot {objection[0]!r} says: {objection[1]}" if objection else ""
            if team:
                lack = f"fewer than {task.left} robots in service{among} can do it"
                return "nobody", f"it waits for its team: {lack}{why}"
            return "nobody", f"nobody can do it: no robot in service{among} gives it a value{why}"
        if team:
            kept = [robot for robot, id, _, _ in plan.matches if id == task.id] if task.id in plan.gathering else []
            so_far = f", and so far keeps {_some('robot', kept)}" if kept else ""
            return "team", f"it waits for its team: it needs {task.left} robots that are free at once{so_far}"
        paused = " or paused" * any(member.paused for member in self._dispatcher.members.present())
        busy = f"all the robots that can do it are busy{paused}, or planned for tasks that go first"
        if absent := [robot for robot in plan.left_out if robot not in plan.robots and task.allows(robot)]:
            aside = f"{_some('robot', absent)} {'are' if len(absent) > 1 else 'is'} set aside"
            return ("busy", f"{aside}; of the others, {busy}") if plan.robots else ("plan", aside)
        return "busy", busy


def _some(kind: str, ids: list[str]) -> str:
    more = f" and {len(ids) - MAX_NAMED:,} more" if len(ids) > MAX_NAMED else ""
    return f"{kind}{'s' * (len(ids) > 1)} {', '.join(map(repr, ids[:MAX_NAMED]))}{more}"
