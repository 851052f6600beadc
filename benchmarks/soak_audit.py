"""The soak's logs, and what they prove. `python benchmarks/soak_audit.py DIR` audits a recorded run again.

Each process appends JSON lines to its own file, timed by the machine's one monotonic clock. A robot logs:

    start                   after the fleet gave it the job
    resume                  on finding an earlier process's job, which it reports on and does no more work for
    report                  after the work, before telling the fleet the outcome
    done, failed, revoked   after the fleet's answer
    released                the answer died with an earlier process, and the job is neither done nor still held

So from its first line to its report a robot believes that it holds the job, unless it is killed first. A job that is
answered in the end was held across the kill too, and one that is done keeps its place in the task for good.
"""

import json
import math
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

FORMAT = 1
ANSWERS = ("done", "failed", "revoked", "released")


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
        kept = self.answer in ("done", "failed")
        return self.began, self.reported if kept else min(self.reported, self.killed)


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
    found, lines = Audit(), read_log(folder / "submitter.log")
    capacities = {line["task"]: line["capacity"] for line in lines if line["event"] == "submitting"}
    acknowledged = {line["task"] for line in lines if line["event"] == "submitted"}
    final = {line["task"]: line for line in lines if line["event"] == "final"}
    kills = [line for line in lines if line["event"] == "kill"]
    by_task = defaultdict(list)
    for path in sorted(folder.glob("robot-*.log")):
        robot = path.stem.removeprefix("robot-")
        for job in _jobs(robot, read_log(path), [kill["at"] for kill in kills if kill["name"] == robot], found):
            by_task[job.task].append(job)
    found.counts["tasks acknowledged"] = len(acknowledged)
    found.counts["tasks of capacity above 1"] = sum(capacities[task] > 1 for task in acknowledged)
    if not acknowledged:
        found.faults.append("empty: the submitter's log has no acknowledged task")
    found.faults += [f"invented: {task} was never submitted" for task in sorted(by_task.keys() - capacities.keys())]
    for task, capacity in capacities.items():
        jobs = by_task[task]
        doers = sorted(job.robot for job in jobs if job.answer == "done")
        if task in acknowledged and len(set(doers)) < capacity:
            found.faults.append(f"lost: {task} needs {capacity} and was done by {doers}")
        if len(doers) > capacity or len(set(doers)) < len(doers):
            found.faults.append(f"done twice: {task} needs {capacity} and was done by {doers}")
        most = most_at_once((job.began, math.inf) if job.answer == "done" else job.held for job in jobs)
        if most > capacity:
            found.faults.append(f"beyond capacity: {task} needs {capacity} and was held by {most} at once")
        record = sorted(final[task]["done"]) if task in final else None
        if task in acknowledged and record != doers:
            found.faults.append(f"misremembered: {task} was done by {doers}, and the fleet says {record}")
    return found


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
            job.answer == "released" and job.outcome == "done"
        )
        found.counts["of those, worked but unreported"] += job.outcome == "done" and job.answer != "done"
    return list(jobs.values())


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    result = audit(Path(sys.argv[1]))
    print(json.dumps({**result.counts, "faults": result.faults}, indent=2))
    sys.exit(1 if result.faults else 0)
