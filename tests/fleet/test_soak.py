"""A short soak on real processes, and proof that its audit notices each kind of fault."""

import json
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

from benchmarks.soak.audit import Log, audit, read_log

SOAK = Path(__file__).parents[2] / "benchmarks" / "soak" / "run.py"
EVENTS = {"start": "started", "done": "job done", "abandoned": "job failed", "failed": "retried", "revoked": "revoked"}
AFTER, TEAM = {"after": ["u"]}, {"capacity": 2, "together": True}


class Story:
    """Logs for steps such as "a start, a killed, b start, b did", of task t unless a step names u or v.

    A step takes a second, and "fleet" may take one to end a task. Steps that are joined by "+" are one commit.
    """

    def __init__(self, folder, story, capacity, options):
        self.folder, self.submitter = folder, Log(folder / "submitter.log")
        self.capacities = {"u": 1, "t": capacity, "v": 1}
        self.events, self.time, self.tokens, self.held = [], 0, {}, {}
        self.doers, self.states = defaultdict(list), {}
        for task, order in (("u", {}), ("t", options)):
            self.submitter.write("submitting", task=task, capacity=self.capacities[task], **order)
            self.tell("submitted", task)
        self.submitter.write("submitted", task="t")
        for commit in story.split(", "):
            self.time += 1
            for step in commit.split(" + "):
                self.take(*step.split())
        for robot, task in self.held:
            self.tell("revoked", task, robot)

    def tell(self, kind, task, robot=""):
        self.events.append({"time": self.time, "kind": kind, "task": task, "robot": robot})
        if not robot and kind != "submitted":
            self.states[task] = kind

    def take(self, robot, event, task="t"):
        if robot == "fleet":
            return self.tell(event, task)
        log = Log(self.folder / f"robot-{robot}.log")
        log.write("joined", capacity=1)
        if event == "killed":
            return self.submitter.write("kill", kind="robot", name=robot)
        if event == "start":
            self.tokens[robot, task] = self.held[robot, task] = self.time
        job = {"task": task, "token": self.tokens[robot, task]}
        answer = {"did": "done", "fumbled": "failed", "quit": "abandoned"}.get(event)
        if answer or event == "report":
            log.write("report", outcome=answer or "done", **job)
        if event != "report":
            log.write(event := answer or event, **job)
        if event in EVENTS:
            self.tell(EVENTS[event], task, robot)
        if event in EVENTS.keys() - {"start"}:
            del self.held[robot, task]
        if event == "done":
            self.doers[task].append(robot)
            if task not in self.states and len(set(self.doers[task])) == self.capacities[task]:
                self.tell("done", task)


def faults(folder, story, capacity=1, final=None, *, told=list, read=list, **options):
    """`told` alters the events before the fleet numbers them, and `read` does afterwards."""
    story, reader = Story(folder, story, capacity, options), Log(folder / "events.log")
    events = [event | {"number": number} for number, event in enumerate(told(story.events), 1)]
    for event in read(events):
        reader.write("read", **event)
    story.submitter.write("history", last=len(events))
    for task in "ut":
        doers = story.doers[task] if final is None else final
        story.submitter.write("final", task=task, state=story.states.get(task, "queued"), done=doers)
    return {fault.partition(":")[0] for fault in audit(folder).faults}


def without(kind):
    return lambda events: [event for event in events if event["kind"] != kind]


def altered(old, **fields):
    return lambda events: [event | fields if event["kind"] == old else event for event in events]


def plus(*kinds, robot="", task="t"):
    return lambda events: events + [{"time": 99, "kind": kind, "task": task, "robot": robot} for kind in kinds]


@pytest.mark.parametrize(
    ("story", "capacity", "expected"),
    [
        ("a start, a did", 1, set()),
        ("a start, b start, b did, a did", 2, set()),
        ("a start, a fumbled, b start, b did", 1, set()),
        ("a start, a killed, b start, b did", 1, set()),
        ("a start, a killed, a resume, a did", 1, set()),
        ("a start, a report, a killed, a done", 1, set()),
        ("a start, a report, a killed, b start, a released, b did", 1, set()),
        ("a start, a killed", 1, {"lost"}),
        ("a start, a report, a killed", 1, {"lost"}),
        ("a start, a did", 2, {"lost"}),
        ("a start, a did, a start, a did", 2, {"lost", "done twice"}),
        ("a start, a did, b start, b did", 1, {"done twice", "beyond capacity"}),
        ("a start, a report, a killed, b start, b did, a done", 1, {"done twice", "beyond capacity"}),
        ("a start, b start, a fumbled, b did", 1, {"beyond capacity"}),
        ("a start, b start, a killed, b did", 1, {"beyond capacity"}),
        ("a start, a did, b start, b fumbled", 1, {"beyond capacity"}),
        ("a start, a killed, b start, b fumbled, a resume, a did", 1, {"beyond capacity"}),
        ("a start, a report, a revoked, b start, b did", 1, {"revoked"}),
        ("a start, a did, a killed, a resume", 1, {"handed out again"}),
        ("a start, a start u, a did, a did u", 1, {"overloaded"}),
        ("a start, a did, a start v, a did v", 1, {"invented"}),
    ],
)
def test_the_audit_names_exactly_the_faults_in_a_story(tmp_path, story, capacity, expected):
    assert faults(tmp_path, story, capacity) == expected


@pytest.mark.parametrize(
    ("story", "options", "expected"),
    [
        ("a start + b start, a did, b did", TEAM, set()),
        ("a start + b start, a fumbled, b did, c start, c did", TEAM, set()),
        ("a start + b start, a fumbled, b fumbled, a start + c start, a did, c did", TEAM, set()),
        ("a start, b start, a did, b did", TEAM, {"half started"}),
        ("a start, a did, b start, b did", TEAM, {"half started"}),
        ("a start + b start, a fumbled, b fumbled, a start, c start, a did, c did", TEAM, {"half started"}),
        ("a start u, a did u, b start, b did", AFTER, set()),
        ("b start, b did", AFTER, {"out of order"}),
        ("a start u, b start, a did u, b did", AFTER, {"out of order"}),
        ("a start u, a fumbled u, b start, b did", AFTER, {"out of order"}),
        ("a start u, a report u, b start, a done u, b did", AFTER, {"out of order"}),
        ("a start u, b start, a did u, b did", AFTER | {"told": lambda all: all[:3] + all[4:6] + all[3:4] + all[6:]},
         {"out of order"}),
        ("a start, a quit + fleet failed", {}, set()),
        ("fleet failed", {}, {"lost"}),
        ("a start u, a quit u + fleet failed u + fleet failed", AFTER, set()),
        ("fleet expired u + fleet failed", AFTER, set()),
        ("fleet expired, fleet failed u", AFTER | {"expires_in": 1}, set()),
        ("a start u, a did u, fleet failed", AFTER, {"lost"}),
        ("fleet expired u", AFTER, {"not failed", "lost"}),
        ("fleet failed u, fleet failed", AFTER, {"not failed"}),
        ("fleet failed u, fleet expired", AFTER | {"expires_in": 2}, {"not failed"}),
        ("fleet failed u, a start, a did", AFTER, {"not failed", "out of order"}),
        ("fleet expired", {"expires_in": 1}, set()),
        ("a start, a fumbled, b start, b did", {"expires_in": 1}, set()),
        ("fleet expired", {}, {"lost"}),
        ("fleet expired", {"expires_in": 2}, {"expired early"}),
        ("a start, a did", {"expires_in": 0.2}, {"started late"}),
        ("a start, a fumbled, fleet expired", {"expires_in": 2}, {"expired yet started"}),
    ],
)  # fmt: skip
def test_the_audit_holds_tasks_to_their_teams_order_and_expiry(tmp_path, story, options, expected):
    assert faults(tmp_path, story, **options) == expected


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"read": lambda events: events[1:]}, {"event missed"}),
        ({"read": lambda events: events[:-1]}, {"event missed", "events disagree"}),
        ({"read": lambda events: []}, {"event missed", "events disagree"}),
        ({"read": lambda events: events[:4] + events[3:]}, {"event doubled"}),
        *(({"told": without(kind)}, {"events disagree"}) for kind in ("submitted", "started", "retried", "done")),
        ({"told": altered("job done", robot="a")}, {"events disagree"}),
        ({"told": altered("job done", kind="job failed")}, {"events disagree"}),
        ({"told": altered("retried", kind="revoked")}, {"events disagree"}),
        ({"told": plus("done")}, {"events disagree"}),
        ({"told": plus("started", "revoked", robot="b")}, {"events disagree"}),
        ({"told": plus("started", robot="c")}, {"events disagree"}),
        ({"told": plus("started", "revoked", robot="c")}, set()),
        ({"told": plus("submitted", task="v")}, {"invented"}),
    ],
)
def test_the_audit_holds_the_events_to_the_logs(tmp_path, change, expected):
    assert faults(tmp_path, "a start, a fumbled, c killed, b start, b did", **change) == expected


def test_the_audit_notices_a_done_that_the_fleet_forgot(tmp_path):
    assert faults(tmp_path, "a start, a did", final=[]) == {"misremembered"}


def test_no_logs_are_no_proof(tmp_path):
    assert audit(tmp_path).faults


def test_a_torn_line_is_dropped(tmp_path):
    path = tmp_path / "robot-a.log"
    Log(path).write("first")
    path.write_text(path.read_text() + '{"format": 1, "at')
    Log(path).write("second")
    assert [line["event"] for line in read_log(path)] == ["first", "second"]


@pytest.mark.slow
@pytest.mark.timeout(300)
def test_work_is_done_once_while_every_kind_of_process_is_killed(tmp_path):
    arguments = ["--robots", "6", "--tasks", "100", "--kills", "7", "--timeout", "240", "--out", tmp_path]
    run = subprocess.run([sys.executable, SOAK, *arguments], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    report = json.loads(run.stdout)
    assert report["faults"] == [] and report["tasks acknowledged"] == 100
    assert report["kills"] == {"coordinator": 1, "node": 1, "reader": 1, "robot": 4}
    assert report["tasks of capacity above 1"] > 0 and report["jobs failed with retry"] > 0
    for figure in ("teams started", "tasks started after others", "tasks failed with a predecessor", "tasks expired"):
        assert report[figure] > 0, figure

    # The same real logs fail once a second robot claims the first one's work.
    (tmp_path / "robot-twin.log").write_text((tmp_path / "robot-r0.log").read_text())
    assert any(fault.startswith("done twice") for fault in audit(tmp_path).faults)
