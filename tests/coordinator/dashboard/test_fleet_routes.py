import time

import pytest
from prometheus_client.parser import text_string_to_metric_families

import bmatch


async def test_a_task_is_submitted_with_its_options_and_updated(fleet):
    await fleet.client.submit("first")
    options = {"priority": 3, "robots": ["a", "b"], "after": ["first"], "together": True, "expires_in": 900}
    body = {"id": "t", "capacity": 2, "data": 1, **options}
    assert await fleet.post("submit", json=body) == (200, {"id": "t"})
    assert await fleet.post("submit", json=body) == (200, {"id": "t", "note": "it was already submitted"})

    assert await fleet.post("update", json={"id": "t", "priority": -2}) == (200, {"id": "t"})
    task = await fleet.client.task("t")
    assert (task.priority, task.data, task.robots, task.after, task.together) == (-2, 1, ("a", "b"), ("first",), True)
    assert task.expires_at == pytest.approx(task.submitted_at + 900, abs=0.001)
    assert (await fleet.post("update", json={"id": "t", "data": 2, "robots": None, "expires_in": None}))[0] == 200
    task = await fleet.client.task("t")
    assert (task.priority, task.data, task.robots, task.expires_at) == (-2, 2, (), None)


async def test_a_pin_can_be_changed_on_a_task_for_several_robots(fleet):
    await fleet.client.submit("t", capacity=2)
    assert (await fleet.post("update", json={"id": "t", "robots": ["a"]}))[0] == 400
    assert (await fleet.post("update", json={"id": "t", "robots": ["a", "b"]}))[0] == 200


async def test_a_robot_is_drained_and_resumed(fleet):
    await fleet.robot("ada", lambda task: 1)
    for action, drained in [("drain", True), ("drain", True), ("resume", False)]:
        assert await fleet.post(action, json={"id": "ada"}) == (200, {"id": "ada"})
        assert (await fleet.overview())["robots"][0]["drained"] is drained
    assert [event["kind"] for event in (await fleet.overview())["events"]] == ["drained", "resumed"]


async def test_a_refused_change_says_why_and_changes_nothing(fleet):
    jobs = await fleet.worker("ada")
    await fleet.client.submit("begun")
    await jobs.get()
    await fleet.post("submit", json={"id": "t"})
    for action, body in {"update": {"id": "t", "priority": 1}, "drain": {"id": "ada"}, "resume": {"id": "ada"}}.items():
        assert (await fleet.request("POST", f"/api/{action}", json=body))[0] == 401
        assert (await fleet.post(action, {"Authorization": "Bearer wrong"}, json=body))[0] == 401
        assert (await fleet.post(action, {"Sec-Fetch-Site": "cross-site"}, json=body))[0] == 403
    for action, body, expected, reason in [
        ("update", {"id": "t", "priority": 1.5}, 400, "priority"),
        ("update", {"id": "t", "priority": None}, 400, "priority"),
        ("update", {"id": "t", "priority": 10**30}, 400, "priority"),
        ("update", {"id": "t", "capacity": 2}, 400, "capacity"),
        ("update", {"id": "t", "robots": []}, 400, "robots names 0"),
        ("update", {"id": "nope", "priority": 1}, 400, "no task 'nope'"),
        ("update", {"id": "begun", "priority": 1}, 409, "has started"),
        ("drain", {"id": "nope"}, 400, "no robot 'nope'"),
        ("drain", {"id": "ada", "priority": 1}, 400, "priority"),
        ("resume", {}, 400, "id"),
        ("submit", {"id": "u", "robots": "ada"}, 400, "robots"),
        ("submit", {"id": "u", "after": ["nope"]}, 400, "no such task"),
        ("submit", {"id": "u", "after": ["u"]}, 400, "cycle"),
        ("submit", {"id": "u", "together": 1}, 400, "together"),
        ("submit", {"id": "u", "expires_in": -1}, 400, "expires_in"),
        ("submit", {"id": "t", "priority": 1}, 409, "other priority"),
    ]:
        status, reply = await fleet.post(action, json=body)
        assert status == expected and reason in reply["error"], (body, reply)
    assert [event["kind"] for event in (await fleet.overview())["events"]] == ["submitted", "started", "submitted"]


async def test_a_full_disk_refuses_changes_and_fails_the_health_check(fleet, monkeypatch):
    assert await fleet.text("/healthz") == (200, "ok\n")
    fleet.fill_disk(monkeypatch)
    status, reply = await fleet.post("submit", json={"id": "t"})
    assert status == 507 and "disk is full" in reply["error"]
    assert await fleet.text("/healthz") == (503, f"{reply['error']}\n")
    assert 'bmatch_attention{kind="disk"} 1.0' in (await fleet.text("/metrics"))[1]
    monkeypatch.undo()


@pytest.mark.parametrize("rules", [{"old_after": 0}])
async def test_the_metrics_have_the_overviews_counts(fleet):
    jobs = await fleet.worker("ada", lambda task: None if task.id.startswith("hard") else 1)
    await fleet.client.submit("broken")
    await (await jobs.get()).fail()
    await fleet.client.submit("held")
    await jobs.get()
    others = [{"id": "late", "expires_in": 0}, {"id": "next", "after": ["held"]}, {"id": "more"}]
    await fleet.client.submit_many([*others, *({"id": f"hard{number}"} for number in range(23))])
    waiting = {"plan": 0, "nobody": 23, "busy": 1, "after": 1, "team": 0, "retry": 0, "not_before": 0}
    overview = await fleet.overview(lambda seen: seen["waiting"] == waiting and seen["counts"]["expired"])

    families = text_string_to_metric_families((await fleet.text("/metrics"))[1])
    samples = [sample for family in families for sample in family.samples]

    def metric(name):
        return {"".join(sample.labels.values()): sample.value for sample in samples if sample.name == name}

    attention = {kind: found["count"] for kind, found in overview["attention"].items()}
    assert {kind: count for kind, count in attention.items() if count} == {"undoable": 23, "old": 2, "failed": 2}
    assert metric("bmatch_attention") == attention
    assert metric("bmatch_tasks_waiting") == waiting
    assert {"open": metric("bmatch_tasks_open")[""], **metric("bmatch_tasks_finished_total")} == overview["counts"]
    oldest = overview["oldest"]
    assert overview["now"] - oldest <= metric("bmatch_oldest_wait_seconds")[""] <= time.time() - oldest


async def test_a_task_that_is_not_due_has_not_waited(fleet):
    await fleet.client.submit("tonight", not_before=3600)
    assert "bmatch_oldest_wait_seconds 0.0" in (await fleet.text("/metrics"))[1]


async def test_the_status_and_the_metrics_say_how_long_tasks_took_also_after_a_restart(fleet):
    jobs = await fleet.worker("ada")
    await fleet.client.submit("t")
    await (await jobs.get()).done()
    task = await fleet.client.task("t")
    times = {"waiting": task.started_at - task.submitted_at, "service": task.finished_at - task.submitted_at}
    figures = (await fleet.client.status())["performance"]
    assert (figures["done"], figures["busy"], figures["in_service"]) == (1, 0, 1)

    families = text_string_to_metric_families((await fleet.text("/metrics"))[1])
    metrics = {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}
    for kind, seconds in times.items():
        assert figures[f"{kind}_seconds"] == dict.fromkeys(("median", "p95"), round(seconds, 3))
        assert metrics[f"bmatch_recent_{kind}_seconds", "p95"] == round(seconds, 3)
        assert metrics[f"bmatch_task_{kind}_seconds_sum",] == pytest.approx(seconds)
        assert metrics[f"bmatch_task_{kind}_seconds_bucket", "3600.0"] == 1
    assert 0 < metrics["bmatch_utilisation_ratio",] < 1 and metrics["bmatch_throughput_tasks_per_second",] > 0

    await fleet.overview(lambda seen: seen["performance"]["until"] > figures["until"] + 0.2)
    assert (await fleet.client.status())["performance"] == figures  # Or `watch` would never be quiet.

    await fleet.stop("coordinator")
    fleet.serve("coordinator", bmatch.serve_fleet, state=fleet.folder / "state", listen=fleet.address, nodes=0)
    assert (await fleet.client.status())["performance"]["service_seconds"] == figures["service_seconds"]
