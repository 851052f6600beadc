"""The page of a working fleet: how it is doing, and the tasks that its robots will do next."""

import re

import pytest
from playwright.async_api import expect

from tests.coordinator.dashboard.pages import overflow, row

pytestmark = pytest.mark.slow

# The ends of each line that was last drawn on the map in green or blue, by how it looks.
RECORD_LINES = """
const pen = CanvasRenderingContext2D.prototype;
const { scale, beginPath, lineTo, stroke } = pen;
let points = [];
pen.scale = function (...by) { if (this.canvas.id === "picture") window.lines = {}; scale.apply(this, by); };
pen.beginPath = function () { points = []; beginPath.call(this); };
pen.lineTo = function (x, y) { points.push([x, y]); lineTo.call(this, x, y); };
pen.stroke = function () {
  const colour = { "#12794c": "green", "#2563d4": "blue" }[this.strokeStyle];
  const look = `${this.getLineDash().length ? "dashed" : "solid"} ${colour}`;
  if (this.canvas.id === "picture" && colour && points.length === 2) window.lines[look] = points;
  stroke.call(this);
};
"""


def costs(**seconds):
    return lambda task: seconds.get(task.id)


async def test_the_figures_lead_the_page_and_follow_the_work(fleet, page):
    await page.goto(fleet.url)
    await expect(page.locator("main > :first-child strong")).to_have_text(["0", "–", "–", "–"])
    jobs = await fleet.worker("ada")
    await fleet.robot("bolt", lambda task: None)
    await fleet.client.submit("t")
    job = await jobs.get()
    await expect(page.locator("#utilisation")).to_contain_text("1 of 2 busy now")
    await job.done()

    await expect(page.locator("#throughput")).to_contain_text("1 done in")
    await expect(page.locator("#utilisation")).to_contain_text(re.compile(r"[1-9]\d?% 0 of 2 busy now"))
    figures = (await fleet.client.status())["performance"]
    for kind in ("waiting", "service"):
        shown = await page.locator(f"#{kind}-time strong").inner_text()
        assert float(shown.removesuffix(" s")) == pytest.approx(figures[f"{kind}_seconds"]["median"], rel=0.051)
        await expect(page.locator(f"#{kind}-time canvas")).to_have_accessible_name(re.compile(f"to {shown} now"))
    await page.set_viewport_size({"width": 360, "height": 740})
    assert await overflow(page) <= 0


async def test_running_heading_and_next_tasks_are_told_apart_and_costs_are_seconds(fleet, page):
    await page.add_init_script(RECORD_LINES)
    options = {"value": None, "lookahead": True, "commit": "manual"}
    ada = await fleet.worker("ada", cost=costs(first=1, second=7.5), data={"x": 0, "y": 0}, **options)
    bolt = await fleet.worker("bolt", cost=costs(other=3), data={"x": 0, "y": 10}, **options)
    await fleet.client.submit("first", data={"from": [0, 0], "to": {"x": 10, "y": 0}})
    assert await (await ada.get()).commit()
    await fleet.client.submit("second", data={"from": [10, 10], "to": [20, 10]})
    await fleet.client.submit("other", data={"x": 5, "y": 10})
    await bolt.get()
    await page.goto(fleet.url)

    await expect(row(page, "robots", "ada").locator(".running")).to_have_text("first")
    await expect(row(page, "robots", "ada").locator(".next")).to_have_attribute("title", "next, at a cost of 7.5 s")
    await expect(row(page, "robots", "ada")).to_contain_text("1/1")
    await expect(row(page, "robots", "bolt").locator(".heading")).to_have_text("other")
    await expect(page.locator(".share:visible")).to_have_count(0)
    await expect(page.locator("#history-title")).to_have_text("Planned seconds over time")

    lines = await page.evaluate("window.lines")
    (left, bottom), (right, _) = lines["solid green"]  # From (0, 0) to (10, 0), which gives the scale.
    metre = (right - left) / 10
    on_floor = {
        look: [(round((x - left) / metre), round((bottom - y) / metre)) for x, y in ends]
        for look, ends in lines.items()
    }
    assert on_floor == {
        "solid green": [(0, 0), (10, 0)],
        "dashed blue": [(10, 0), (10, 10)],
        "solid blue": [(0, 10), (5, 10)],
    }
