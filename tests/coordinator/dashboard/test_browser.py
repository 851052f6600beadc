import asyncio
import json
import re
import statistics

import pytest
from playwright.async_api import expect

from tests.coordinator.dashboard.pages import MARKUP, concern, overflow, row, submit, tile
from tests.coordinator.dashboard.served import TOKEN, scattered

pytestmark = pytest.mark.slow


async def test_a_fleet_is_watched_changed_and_questioned(fleet, page):
    await page.goto(f"{fleet.url}/#token={TOKEN}")
    await expect(tile(page, "Open tasks")).to_have_text("0")
    assert TOKEN not in page.url

    robot = await fleet.robot_process("ada")
    await fleet.client.submit("first", data={"x": 5, "y": 5})
    await expect(row(page, "tasks", "first")).to_contain_text("running")
    await expect(row(page, "robots", "ada")).to_contain_text("1/1")

    # This robot starts nothing, so its match stays in the plan.
    await fleet.robot("bolt", lambda task: None if task.id == "first" else 100 - task.data["x"])
    await submit(page, MARKUP, '{"x": 30, "y": 8}')
    await expect(row(page, "tasks", MARKUP)).to_contain_text("planned")
    await expect(tile(page, "Planned")).to_have_text("1")
    await expect(row(page, "robots", "bolt").locator(".share")).to_be_visible()
    await expect(page.locator("#history")).to_have_accessible_name(re.compile("to 70 now"))
    assert (await fleet.client.task(MARKUP)).data == {"x": 30, "y": 8}

    await row(page, "robots", "bolt").get_by_role("button", name=MARKUP).click()
    await expect(page.locator("#answer")).to_contain_text(f"'bolt' and task '{MARKUP}' are matched, with weight 70")
    assert await page.locator("b").count() == 0

    robot.kill()
    await expect(row(page, "robots", "ada")).to_contain_text("silent")
    await expect(row(page, "tasks", "first")).to_contain_text("stalled")
    await expect(concern(page, "silent")).to_contain_text("ada: it has not been heard from")
    await page.set_viewport_size({"width": 360, "height": 740})
    assert await overflow(page) <= 0

    page.on("dialog", lambda dialog: dialog.accept())
    await row(page, "tasks", "first").get_by_role("button", name="reassign").click()
    await expect(row(page, "tasks", "first")).to_contain_text("queued")
    await page.get_by_label("Task id").fill(MARKUP)
    await page.get_by_role("button", name="Cancel task").click()
    await expect(row(page, "tasks", MARKUP)).to_have_count(0)
    assert (await fleet.client.task(MARKUP)).state == "cancelled"


async def test_the_form_says_what_is_wrong_and_keeps_what_was_typed(fleet, page):
    await page.goto(fleet.url)
    await submit(page, "t", "{x: 1}")
    await expect(page.locator("#notice")).to_contain_text("not valid JSON")
    await submit(page, "t", '{"x": 1}')
    await expect(page.locator("#notice")).to_contain_text("needs the token")
    assert (await fleet.client.status())["tasks"] == []
    await page.get_by_label("Token").fill(TOKEN)
    await page.get_by_role("button", name="Submit task").click()
    await expect(row(page, "tasks", "t")).to_contain_text("queued")


async def test_another_sites_page_changes_nothing_even_with_the_token(fleet, page):
    site = fleet.url.replace("127.0.0.1", "elsewhere.test")
    assert (await page.goto(f"{site}/api/overview")).status == 403

    await page.route(f"{site}/page", lambda route: route.fulfill(body="<p>Another site", content_type="text/html"))
    await page.goto(f"{site}/page")
    attempt = """([url, token]) => Promise.allSettled(["cors", "no-cors"].map((mode) => fetch(url, {
        method: "POST", mode, headers: {Authorization: `Bearer ${token}`}, body: '{"id": "t"}'})))"""
    for base in (fleet.url, site):
        await page.evaluate(attempt, [f"{base}/api/submit", TOKEN])
    assert (await fleet.client.status())["tasks"] == []

    await page.goto(fleet.url)
    await page.evaluate(attempt, [f"{fleet.url}/api/submit", TOKEN])
    assert (await fleet.client.task("t")).state == "queued"


async def test_a_robot_that_is_set_aside_is_named_with_the_reason(fleet, page):
    valued = asyncio.Event()

    async def value(task):
        return await valued.wait() and 1

    await fleet.robot("slow", value)
    await fleet.client.submit("t1")
    await page.goto(fleet.url)
    await expect(row(page, "robots", "slow")).to_contain_text(
        re.compile("set aside.*it is (slow to value|still valuing)")
    )
    await expect(concern(page, "aside")).to_contain_text("slow: it is ")
    valued.set()
    await expect(row(page, "tasks", "t1")).to_contain_text("planned")
    await expect(page.locator("#attention")).to_have_text("Nothing needs attention.")


async def test_a_fixed_problem_shows_its_map_and_what_goes_away(fixed, page):
    await fixed.start(
        {
            "robots": [{"id": MARKUP, "x": 0, "y": 0}],
            "tasks": [{"id": "__proto__", "x": 10, "y": 10}, {"id": "far", "x": -10, "y": -10}],
            "weights": [
                {"robot": MARKUP, "task": "__proto__", "weight": 5},
                {"robot": MARKUP, "task": "far", "weight": 2},
            ],
        }
    )
    await page.goto(fixed.url)
    await expect(page.locator("#status")).to_have_text("certified core")
    await expect(page.get_by_role("button", name="Submit task")).to_be_hidden()
    await expect(page.locator("#attention:visible, #events:visible, td.age:visible, button.action")).to_have_count(0)

    await page.locator("#picture").click()  # The robot stands in the middle of the floor.
    await expect(page.locator("#answer")).to_contain_text(f"Robot '{MARKUP}' has 1 of 1 slot filled")
    await page.get_by_label("The other agent").fill("far")
    await page.get_by_role("button", name="Ask").click()
    await expect(page.locator("#answer")).to_contain_text("are not matched. The pair has weight 2.")
    assert await page.locator("b").count() == 0

    await fixed.stop("node-2")
    await expect(row(page, "tasks", "__proto__")).to_contain_text("unreachable")
    await expect(page.get_by_role("alert")).to_contain_text("task __proto__ is unreachable")
    fixed.start_node("node-2")
    await expect(page.locator("#status")).to_have_text("certified core")
    await fixed.stop("coordinator")
    await expect(page.get_by_role("alert")).to_contain_text("the coordinator does not answer")


async def test_a_thousand_agents_can_be_paged_found_and_explained(fixed, page):
    await fixed.start(scattered(200, 800))
    await page.goto(fixed.url)
    await expect(page.locator("#tasks .pager")).to_contain_text("1–25 of 800")

    updates = await page.evaluate("""() => new Promise((done) => {
        const times = [];
        new PerformanceObserver((list) => {
            times.push(...list.getEntries().map((entry) => entry.duration));
            if (times.length >= 20) done(times);
        }).observe({type: "measure"});
    })""")
    size = await page.evaluate("async () => (await (await fetch('api/overview')).blob()).size")
    print(f"update: median {statistics.median(updates):.0f} ms, worst {max(updates):.0f} ms; {size:,} bytes")

    await page.locator("#tasks").get_by_title("Next page").click()
    await expect(page.locator("#tasks .pager")).to_contain_text("26–50 of 800")
    await page.get_by_label("Filter by id or state").fill("t799")
    await expect(page.locator("#tasks tbody tr")).to_have_count(1)
    await page.get_by_role("button", name="t799", exact=True).click()
    await expect(page.locator("#answer")).to_contain_text("Task 't799' has")


async def test_the_banner_names_an_agent_that_breaks_a_rule(page, fixed):
    await fixed.start({"robots": [{"id": MARKUP}], "tasks": [{"id": "t"}], "weights": [[3]]}, nodes=["node-2"])
    config = json.loads((fixed.folder / "node-1.json").read_text())
    config["agents"][0]["capacity"] = 0
    (fixed.folder / "node-1.json").write_text(json.dumps(config))
    fixed.start_node("node-1")
    await page.goto(fixed.url)
    await expect(page.get_by_role("alert")).to_contain_text(f"robot {MARKUP} broke rule 9")
    assert await page.locator("b").count() == 0
