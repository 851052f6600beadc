"""A short soak on real processes, and proof that its audit notices each kind of fault."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.soak_audit import Log, audit, read_log

SOAK = Path(__file__).parents[2] / "benchmarks" / "soak.py"


def faults(folder, story, capacity=1, final=None):
    """Audit a story such as "a start, a killed, b start, b did", in which tasks t and u are the only ones."""
    submitter, doers, tokens = Log(folder / "submitter.log"), [], {}
    submitter.write("submitting", task="u", capacity=1)
    submitter.write("submitting", task="t", capacity=capacity)
    submitter.write("submitted", task="t")
    for number, step in enumerate(story.split(", ")):
        robot, event, task = [*step.split(), "t"][:3]
        log = Log(folder / f"robot-{robot}.log")
        log.write("joined", capacity=1)
        if event == "killed":
            submitter.write("kill", kind="robot", name=robot)
            continue
        if event == "start":
            tokens[robot, task] = number
        job = {"task": task, "token": tokens[robot, task]}
        if event in ("did", "fumbled", "report"):
            log.write("report", outcome="failed" if event == "fumbled" else "done", **job)
        if event != "report":
            log.write({"did": "done", "fumbled": "failed"}.get(event, event), **job)
        if event in ("did", "done") and task == "t":
            doers.append(robot)
    submitter.write("final", task="t", done=doers if final is None else final)
    return {fault.partition(":")[0] for fault in audit(folder).faults}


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
    arguments = ["--robots", "6", "--tasks", "100", "--kills", "6", "--timeout", "240", "--out", tmp_path]
    run = subprocess.run([sys.executable, SOAK, *arguments], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    report = json.loads(run.stdout)
    assert report["faults"] == [] and report["tasks acknowledged"] == 100
    assert report["kills"] == {"coordinator": 1, "node": 1, "robot": 4}
    assert report["tasks of capacity above 1"] > 0 and report["jobs failed with retry"] > 0

    # The same real logs fail once a second robot claims the first one's work.
    (tmp_path / "robot-twin.log").write_text((tmp_path / "robot-r0.log").read_text())
    assert any(fault.startswith("done twice") for fault in audit(tmp_path).faults)
