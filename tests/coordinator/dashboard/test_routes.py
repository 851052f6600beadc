import json
import re

import aiohttp
import pytest

import bmatch
from bmatch_coordinator.dashboard import overview, routes
from bmatch_coordinator.fixed import supervisor
from tests.coordinator.dashboard.served import TOKEN, scattered

SMALL = {
    "robots": [{"id": "ada", "capacity": 5, "x": 0, "y": -1.5}, {"id": "bolt"}],
    "tasks": [{"id": "dock", "x": 3, "y": 4}, {"id": "yard"}],
    "weights": [
        {"robot": "ada", "task": "dock", "weight": 7.5},
        {"robot": "bolt", "task": "dock", "weight": 3},
        {"robot": "bolt", "task": "yard", "weight": 2.25},
    ],
}


async def test_a_fixed_problems_overview_has_the_files_positions_and_capacities(fixed):
    overview = await fixed.start(SMALL)
    agents = [(a["id"], a["capacity"], a["position"], a["planned"]) for a in overview["robots"] + overview["tasks"]]
    assert agents == [
        ("ada", 5, [0, -1.5], ["dock"]),
        ("bolt", 1, None, ["yard"]),
        ("dock", 1, [3, 4], ["ada"]),
        ("yard", 1, None, ["bolt"]),
    ]
    assert overview["plan"]["total"] == "9.75"
    assert overview["history"][-1][1] == 9.75
    status, reply = await fixed.request("POST", "/api/cancel", json={"id": "dock"})
    assert status == 403 and "fixed problem" in reply["error"]


@pytest.mark.parametrize("options", [{}, {"minimize": True}])
async def test_no_stand_in_or_bonus_reaches_the_page(fixed, options):
    asked = {"robot_minimum": {"ada": 1}, "robot_capacity": 2, "task_capacity": 2, "load_penalty": 4}
    overview = await fixed.start(SMALL, forced=["bolt,yard"], **asked, **options)
    result = bmatch.Result.from_json(json.dumps((await fixed.request("GET", "/api/result"))[1]))
    bmatch.verify(fixed.problem, result)
    planned = {(robot["id"], task) for robot in overview["robots"] for task in robot["planned"]}
    assert planned == {(match.robot, match.task) for match in result.matches} >= {("bolt", "yard")}
    assert len(overview["robots"] + overview["tasks"]) == 4 and overview["history"][-1][1] == result.total
    for question in ({"agent": "bolt", "other": "yard"}, {"agent": "dock", "other": "ada"}):
        expected = json.loads(bmatch.explain(fixed.problem, result, **question).to_json())
        assert await fixed.request("GET", "/api/explain", params=question) == (200, expected)


@pytest.mark.parametrize("options", [{}, {"minimize": True}, {"fill": True}])
async def test_the_agents_give_the_explanation_that_the_file_gives(fixed, options):
    await fixed.start(SMALL, **options)
    result = bmatch.Result.from_json(json.dumps((await fixed.request("GET", "/api/result"))[1]))
    for question in ({"agent": "ada"}, {"agent": "dock"}, {"agent": "bolt", "other": "dock"}):
        expected = json.loads(bmatch.explain(fixed.problem, result, **question).to_json())
        expected["lines"] += [supervisor.UNSEEN_PAIRS] * (question == {"agent": "ada"})  # It has empty slots.
        assert await fixed.request("GET", "/api/explain", params=question) == (200, expected)
    status, reply = await fixed.request("GET", "/api/explain?agent=adda")
    assert status == 400 and "did you mean 'ada'" in reply["error"]


async def test_nothing_is_explained_before_a_result_or_without_the_agent(fixed):
    await fixed.start(SMALL, nodes=["node-1"])
    status, reply = await fixed.request("GET", "/api/explain?agent=ada")
    assert status == 503 and "no result" in reply["error"]
    fixed.start_node("node-2")
    await fixed.overview(lambda overview: overview["status"] == "core")
    await fixed.stop("node-1")
    status, reply = await fixed.request("GET", "/api/explain?agent=ada")
    assert status == 503 and "answer" in reply["error"]


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"x": 1}, "robots[0]: a position needs both x and y"),
        ({"x": [1], "y": 1}, "robots[0].x: expected a number"),
        ({"x": 1, "y": 1e300}, "robots[0].y: a coordinate is at most"),
    ],
)
def test_a_bad_position_is_refused(tmp_path, fields, reason):
    (tmp_path / "p.json").write_text(json.dumps({"robots": [{"id": "r", **fields}], "tasks": []}))
    with pytest.raises(bmatch.InputError, match=re.escape(reason)):
        bmatch.load(tmp_path / "p.json")


async def test_only_names_that_nobody_else_can_own_are_answered(fixed, monkeypatch):
    monkeypatch.setenv("BMATCH_HTTP_NAMES", "Fleet.test, other.test")
    await fixed.start(scattered(1, 1))
    hosts = {"localhost:1": 200, "[::1]:1": 200, "coordinator": 200, "fleet.test:1": 200}
    for host, expected in (hosts | {"elsewhere.test": 403, "127.0.0.1.elsewhere.test": 403}).items():
        assert (await fixed.request("GET", "/api/result", headers={"Host": host}))[0] == expected, host
    async with aiohttp.request("GET", fixed.url) as response:
        assert response.headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")


async def test_a_change_needs_the_token_and_this_sites_page(fleet):
    for action in ("submit", "cancel", "reassign"):
        assert (await fleet.request("POST", f"/api/{action}", json={"id": "t"}))[0] == 401
    for headers, expected in [
        ({"Authorization": f"Bearer {TOKEN}é"}, 401),
        ({"Origin": "http://elsewhere.test"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Host": "elsewhere.test", "Origin": "http://elsewhere.test"}, 403),
    ]:
        assert (await fleet.post("submit", headers, json={"id": "t"}))[0] == expected, headers
    assert (await fleet.client.status())["tasks"] == []
    assert (await fleet.post("submit", json={"id": "t", "capacity": 2, "data": {"n": 2**60 + 1}}))[0] == 200
    task = await fleet.client.task("t")
    assert (task.capacity, task.data) == (2, {"n": 2**60 + 1})
    assert (await fleet.post("cancel", json={"id": "t"}))[0] == 200
    assert (await fleet.client.task("t")).state == "cancelled"


async def test_a_bad_change_is_refused_with_its_reason(fleet):
    for body, expected, reason in [
        ("{", 400, "cannot be read"),
        ('{"id": "t", "capcity": 2}', 400, "capcity"),
        ('{"id": "t", "capacity": -1}', 400, "capacity"),
        (json.dumps({"id": "t", "capacity": 10**30}), 400, "capacity"),
        (json.dumps({"id": "t", "data": "x" * 5000}), 400, "data"),
        ("x" * (routes.MAX_BODY_BYTES + 1), 413, "larger"),
    ]:
        status, reply = await fleet.post("submit", data=body)
        assert status == expected and reason in reply["error"], reply
    assert (await fleet.client.status())["tasks"] == []


async def test_only_two_ordinary_numbers_make_a_position(fleet):
    data = [{"x": 1, "y": 2.5}, {"x": "1", "y": 2}, {"x": True, "y": 2}, {"x": 1e300, "y": 2}, {"x": 1}, [1, 2], None]
    for index, each in enumerate(data):
        await fleet.client.submit(f"t{index}", data=each)
    overview = await fleet.overview(lambda overview: len(overview["tasks"]) == len(data))
    assert [task["position"] for task in overview["tasks"]] == [[1, 2.5]] + [None] * 6


def test_the_history_keeps_only_the_latest_changes():
    class Monitor:
        def status(self):
            return {"total": total}

    seen = overview.Overview(Monitor())
    for total in range(2 * overview.HISTORY_POINTS):  # noqa: B007 (the monitor reads it)
        seen.sample()
        seen.sample()
    assert [total for _, total in seen.history] == list(range(overview.HISTORY_POINTS, 2 * overview.HISTORY_POINTS))
