"""The soak's logs, and what they prove. `python benchmarks/soak/audit.py DIR` audits a recorded run again.

Each process appends JSON lines to its own file, timed by the machine's one monotonic clock. A robot logs:

    start                   after the fleet gave it the job
    resume                  on finding an earlier process's job, which it reports on and does no more work for
    report                  after the work, before telling the fleet the outcome
    done, failed, revoked   after the fleet's answer; `failed` asks for a retry
    abandoned               likewise, for a failure that asks for none
    released                the answer died with an earlier process, and the job is neither done nor still held

So from its first line to its report a robot believes that it holds the job, unless it is killed first. A job that is
answered in the end was held across the kill too, and one that is done keeps its place in the task for good.

A reader logs the fleet's events. They must agree with the robots' logs, and then show what no robot can see: which
starts were one commit, since those share a time, and when a start was granted, which its robot may learn much later.
"""

import itertools
import json
import math
import statistics
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

FORMAT = 2
ANSWERS = ("done", "failed", "abandoned", "revoked", "released")
OUTCOMES = ("done", "failed", "cancelled", "expired")
COMMIT_SECONDS = 0.5  # The most that is allowed between the coordinator's look at its clock and the event's time.


class Log:
    def __init__(self, path: Path) -> None:
        self._path = path
        if path.exists() and (text := path.read_bytes()) and not text.endswith(b"\n"):
            path.write_bytes(text[: text.rfind(b"\n") + 1])  # A kill tore the last line.

    def write(self, event: str, **fields: object) -> None:
        """What is written outlives the process; the machine is never crashed, so nothing needs a sync."""
        with self._path.open("a") as file:
            file.write(json.dumps({"format": FORMAT, "at": time.monotonic(), "event": event, **fields}) + "\n")


def read_log(path: Path) -> list[dict]:
    lines = [json.loads(line) for line in path.read_text().split("\n")[:-1]] if path.exists() else []
    if any(line["format"] != FORMAT for line in lines):
        raise ValueError(f"{path}: not a log of format {FORMAT}")
    return lines


@dataclass
class Job:
    robot: str
    task: str
    began: float
    killed: float  # The robot's first kill after that.
    reported: float = math.inf
    outcome: str | None = None
    answer: str | None = None

    @property
    def held(self) -> tuple[float, float]:
        kept = self.answer in ("done", "failed", "abandoned")
        return self.began, self.reported if kept else min(self.reported, self.killed)


@dataclass
class Task:
    """All that the logs say of one."""

    id: str
    capacity: int
    after: list[str]
    together: bool
    expires_in: float | None
    priority: int
    acknowledged: bool = False
    state: str | None = None  # This and `done` are the fleet's last word.
    done: list[str] | None = None
    jobs: list[Job] = field(default_factory=list)
    events: list[dict] = field(default_factory=list)

    @property
    def doers(self) -> list[str]:
        return sorted(job.robot for job in self.jobs if job.answer == "done")

    def of_kind(self, *kinds: str) -> list[dict]:
        return [event for event in self.events if event["kind"] in kinds]


@dataclass
class Audit:
    faults: list[str] = field(default_factory=list)
    counts: Counter = field(default_factory=Counter)


def most_at_once(spans: Iterable[tuple[float, float]]) -> int:
    most = now = 0
    for _, step in sorted(edge for began, ended in spans for edge in ((began, 1), (ended, -1))):
        now += step
        most = max(most, now)
    return most


def audit(folder: Path) -> Audit:
    found, lines, events = Audit(), read_log(folder / "submitter.log"), read_log(folder / "events.log")
    tasks, kills = _tasks(lines), [line for line in lines if line["event"] == "kill"]
    invented = {event["task"] for event in events} - tasks.keys()
    for event in {event["number"]: event for event in events if event["task"] in tasks}.values():
        tasks[event["task"]].events.append(event)
    for path in sorted(folder.glob("robot-*.log")):
        robot = path.stem.removeprefix("robot-")
        for job in _jobs(robot, read_log(path), [kill["at"] for kill in kills if kill["name"] == robot], found):
            if job.task in tasks:
                tasks[job.task].jobs.append(job)
            else:
                invented.add(job.task)
    if not any(task.acknowledged for task in tasks.values()):
        found.faults.append("empty: the submitter's log has no acknowledged task")
    found.faults += [f"invented: {task} was never submitted" for task in sorted(invented)]
    found.faults += _numbering(events, next((line["last"] for line in lines if line["event"] == "history"), 0))
    deaths = Counter(kill["name"] for kill in kills)
    for task in tasks.values():
        before = [tasks[id] for id in task.after]
        checks = _work(task, before), _order(task, before), _team(task), _expiry(task), _agreement(task, deaths)
        found.faults += itertools.chain(*checks)
    _count([task for task in tasks.values() if task.acknowledged], found.counts)
    found.counts["events read"] = len(events)
    return found


def _tasks(lines: list[dict]) -> dict[str, Task]:
    tasks: dict[str, Task] = {}
    for line in lines:
        id = line.get("task")
        if line["event"] == "submitting":
            order = line.get("after", []), line.get("together", False), line.get("expires_in"), line.get("priority", 0)
            tasks[id] = Task(id, line["capacity"], *order)
        elif line["event"] == "submitted":
            tasks[id].acknowledged = True
        elif line["event"] == "final":
            tasks[id].state, tasks[id].done = line["state"], sorted(line["done"])
    return tasks


def _work(task: Task, before: list[Task]) -> Iterator[str]:
    id, capacity, doers = task.id, task.capacity, task.doers
    hopeless = any(job.answer == "abandoned" for job in task.jobs) or any(map(_came_to_nothing, before))
    excused = (task.state == "failed" and hopeless) or (task.state == "expired" and task.expires_in is not None)
    if task.acknowledged and len(set(doers)) < capacity and not excused:
        yield f"lost: {id} needs {capacity} and was done by {doers}"
    if len(doers) > capacity or len(set(doers)) < len(doers):
        yield f"done twice: {id} needs {capacity} and was done by {doers}"
    spans = ((job.began, math.inf) if job.answer in ("done", "abandoned") else job.held for job in task.jobs)
    if (most := most_at_once(spans)) > capacity:
        yield f"beyond capacity: {id} needs {capacity} and was held by {most} at once"
    if task.acknowledged and (task.done != doers or (task.state == "done") != (len(set(doers)) >= capacity)):
        yield f"misremembered: {id} was done by {doers}, and the fleet says {task.state}, by {task.done}"


def _order(task: Task, before: list[Task]) -> Iterator[str]:
    began = min((job.began for job in task.jobs), default=math.inf)
    granted = min((event["number"] for event in task.of_kind("started")), default=math.inf)
    for other in before:
        reports = sum(job.answer == "done" and job.reported < began for job in other.jobs)
        recorded = any(event["number"] < granted for event in other.of_kind("done"))
        if (task.jobs and reports < other.capacity) or (granted < math.inf and not recorded):
            yield f"out of order: {task.id} started before {other.id} was done"
        # It fails in its predecessor's commit, unless it has expired by then.
        ends = [event["time"] for event in (*other.of_kind(*OUTCOMES), *task.of_kind("submitted"))]
        in_time = all(event["time"] <= max(ends, default=math.inf) for event in task.of_kind(*OUTCOMES))
        if _came_to_nothing(other) and not (_came_to_nothing(task) and in_time):
            yield f"not failed: {task.id} outlived {other.id}, which ended as {other.state}"


def _team(task: Task) -> Iterator[str]:
    """Each commit that starts any of its copies must start all that are left."""
    holders = 0
    for _, commit in itertools.groupby(task.events if task.together else (), lambda event: event["time"]):
        kinds = Counter(event["kind"] for event in commit)
        holders += kinds["started"] - kinds["retried"] - kinds["revoked"]
        if kinds["started"] and holders < task.capacity:
            yield f"half started: {task.id} needs {task.capacity} together and went ahead with {holders}"
            return


def _expiry(task: Task) -> Iterator[str]:
    starts = task.of_kind("started")
    if task.state == "expired" and (task.jobs or starts):
        yield f"expired yet started: {task.id}"
    for submitted in task.of_kind("submitted")[:1] if task.expires_in is not None else ():
        deadline = submitted["time"] + task.expires_in
        if starts and (late := starts[0]["time"] - deadline) > COMMIT_SECONDS:
            yield f"started late: {task.id} began {late:.1f} s after it should have expired"
        if any(event["time"] < deadline - COMMIT_SECONDS for event in task.of_kind("expired")):
            yield f"expired early: {task.id} was given {task.expires_in} s"


def _numbering(events: list[dict], last: int) -> Iterator[str]:
    numbers = [event["number"] for event in events]
    if missed := sorted(set(range(1, max([last, *numbers]) + 1)).difference(numbers)):
        yield f"event missed: the reader never got {len(missed)}, of which the first is {missed[0]}"
    if repeated := [later for earlier, later in itertools.pairwise(numbers) if later <= earlier]:
        yield f"event doubled: the reader got {repeated[0]} again, or out of turn"


def _agreement(task: Task, deaths: Counter) -> Iterator[str]:
    course = [event["kind"] for event in task.of_kind("submitted", *OUTCOMES)]
    if task.acknowledged and course != ["submitted"] + [task.state] * (task.state in OUTCOMES):
        yield f"events disagree: {task.id} is {task.state}, and they say {course}"
    for robot in sorted({job.robot for job in task.jobs} | {event["robot"] for event in task.events} - {""}):
        jobs = [job for job in task.jobs if job.robot == robot]
        logged = Counter(job.answer for job in jobs)
        told = Counter(event["kind"] for event in task.events if event["robot"] == robot)
        # A kill can hide a start from the log, and whether a request for a retry arrived.
        unsure = sum(job.answer == "released" and job.outcome == "failed" for job in jobs)
        if not (
            (told["job done"], told["job failed"]) == (logged["done"], logged["abandoned"])
            and 0 <= told["retried"] - logged["failed"] <= unsure
            and 0 <= told["started"] - len(jobs) <= deaths[robot]
            and told["started"] == told["job done"] + told["job failed"] + told["retried"] + told["revoked"]
        ):
            yield f"events disagree: at {task.id}, {robot} logged {dict(logged)}, and they say {dict(told)}"


def _came_to_nothing(task: Task) -> bool:
    return task.state in ("failed", "expired")


def _count(tasks: list[Task], counts: Counter) -> None:
    waits = defaultdict(list)
    for task in tasks:
        starts, tried = task.of_kind("started"), bool(task.jobs)
        counts["tasks acknowledged"] += 1
        counts["tasks of capacity above 1"] += task.capacity > 1
        counts["teams started"] += task.together and tried
        counts["teams made up again"] += task.together and len(starts) > task.capacity
        counts["tasks started after others"] += bool(task.after) and tried
        counts["tasks failed by a robot"] += task.state == "failed" and tried
        counts["tasks failed with a predecessor"] += task.state == "failed" and not tried
        counts["tasks started before their expiry"] += task.expires_in is not None and tried
        counts["tasks expired"] += task.state == "expired"
        if starts and not (task.after or task.together or task.expires_in):
            waits[task.priority].append(starts[0]["time"] - task.events[0]["time"])
    for priority in sorted(waits):
        counts[f"median ms until a start, at priority {priority}"] = round(1000 * statistics.median(waits[priority]))


def _jobs(robot: str, lines: list[dict], kills: list[float], found: Audit) -> list[Job]:
    jobs: dict[tuple, Job] = {}
    capacity = 0
    for line in lines:
        event, at, key = line["event"], line["at"], (line.get("task"), line.get("token"))
        if event == "joined":
            capacity = line["capacity"]
        elif event in ("start", "resume"):
            if key in jobs and (event == "start" or jobs[key].answer):
                found.faults.append(f"handed out again: {robot} got the same job of {key[0]} twice")
            # A job that is first seen at a resume was granted to a process that died before it could log that.
            killed = at if event == "resume" else min((kill for kill in kills if kill > at), default=math.inf)
            jobs.setdefault(key, Job(robot, line["task"], at, killed))
            found.counts["jobs found by a restarted robot"] += event == "resume"
        elif event == "report":
            jobs[key].reported, jobs[key].outcome = min(at, jobs[key].reported), line["outcome"]
        else:
            jobs[key].answer = event
            found.counts["answers that died with a robot"] += line.get("asked", False)
            if event == "revoked" and at < jobs[key].killed:
                found.faults.append(f"revoked: {robot} lost {key[0]} though it was never killed meanwhile")
    if (most := most_at_once(job.held for job in jobs.values())) > capacity:
        found.faults.append(f"overloaded: {robot} has capacity {capacity} and held {most} at once")
    for job in jobs.values():
        found.counts["jobs started"] += 1
        found.counts["jobs done"] += job.answer == "done"
        found.counts["jobs failed with retry"] += job.answer == "failed"
        found.counts["jobs taken from a dead robot"] += job.answer in (None, "revoked") or (
            job.answer == "released" and job.outcome != "failed"
        )
        found.counts["of those, worked but unreported"] += job.outcome == "done" and job.answer != "done"
    return list(jobs.values())


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    result = audit(Path(sys.argv[1]))
    print(json.dumps({**result.counts, "faults": result.faults}, indent=2))
    sys.exit(1 if result.faults else 0)
