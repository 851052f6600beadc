import re

import pytest
from playwright.async_api import expect

from tests.coordinator.dashboard.pages import MARKUP, concern, operate, overflow, row, submit, tile

pytestmark = pytest.mark.slow

CALM = "Nothing needs attention."


async def test_sixteen_tasks_that_nobody_can_do_turn_the_page_red(fleet, page):
    robot = await fleet.robot("ada", lambda task: None)
    await operate(page, fleet)
    await expect(page.locator("#performance + section")).to_have_text(CALM)
    await expect(page.locator("header .good")).to_have_text("certified core")

    await fleet.client.submit_many([{"id": f"t{number}"} for number in range(16)])
    undoable = concern(page, "undoable")
    await expect(undoable.get_by_role("heading")).to_have_text("16 Undoable tasks")
    await expect(undoable).to_be_in_viewport()
    await expect(page.locator("header .bad")).to_have_text("16 need attention")
    await expect(page.locator("#status")).to_have_text("certified core")
    await expect(page.locator("header .good")).to_have_count(0)
    await expect(page).to_have_title("(16) bmatch")
    await undoable.get_by_role("button", name="Show all 16").click()
    await expect(undoable.get_by_role("listitem")).to_contain_text([f"t{n}: nobody can do it" for n in range(16)])
    await undoable.get_by_role("button", name="cancel t15").click()
    await expect(undoable.get_by_role("heading")).to_have_text("15 Undoable tasks")

    await fleet.client.submit_many([{"id": f"u{number}"} for number in range(8)])
    await expect(undoable).to_contain_text("And 3 more")
    await page.get_by_label("Filter by id or state").fill("undoable")
    await expect(page.locator("#tasks tbody tr")).to_have_count(23)

    await robot.revalue(lambda task: 1)
    await expect(page.locator("#attention")).to_have_text(CALM)
    await expect(page.locator("header .good")).to_have_count(1)
    await expect(page).to_have_title("bmatch")
    await fleet.stop("coordinator")
    await expect(page.get_by_text(CALM)).to_be_hidden()


async def test_a_stalled_task_is_reassigned_and_its_silent_robot_drained(fleet, page):
    robot = await fleet.robot_process("ada")
    await fleet.client.submit("t", data={"x": 1})
    await operate(page, fleet)
    await expect(row(page, "tasks", "t")).to_contain_text("running")
    robot.kill()
    await expect(concern(page, "stalled")).to_contain_text("t: robot 'ada' went silent")
    await concern(page, "silent").get_by_role("button", name="drain ada").click()
    await expect(concern(page, "silent").get_by_role("button", name="resume ada")).to_be_visible()
    await concern(page, "stalled").get_by_role("button", name="reassign t").click()
    await expect(concern(page, "stalled")).to_have_count(0)
    await expect(concern(page, "undoable")).to_contain_text("t: nobody can do it")


@pytest.mark.parametrize("rules", [{"old_after": 0}])
async def test_old_failed_and_expired_tasks_are_listed_and_markup_stays_text(fleet, page):
    jobs = await fleet.worker("<i>r</i>")
    await fleet.client.submit(MARKUP)
    await (await jobs.get()).fail(reason="<img src=x>" + "long" * 200)
    await fleet.client.submit("<u>held</u>")
    await jobs.get()
    await fleet.client.submit("late", expires_in=0)
    await fleet.client.submit_many([{"id": f"<s>{number}", "after": ["<u>held</u>"]} for number in range(22)])
    await operate(page, fleet)

    failed = concern(page, "failed").get_by_role("listitem")
    await expect(failed).to_contain_text(["late: it was not started in time", f"{MARKUP}: <img src=x>"])
    await expect(tile(page, "Expired")).to_have_text("1")
    await expect(concern(page, "old")).to_contain_text("<s>0: it waits for task '<u>held</u>'")
    await expect(page.locator("#events")).to_contain_text(f"{MARKUP} by robot <i>r</i>: <img src=x>")
    await expect(page.locator("header .warn")).to_have_text("24 need attention")
    await page.set_viewport_size({"width": 360, "height": 740})
    assert await overflow(page) <= 0

    await concern(page, "old").get_by_role("button", name="priority of <s>0").click()
    await expect(page.get_by_role("dialog")).to_contain_text('Task "<s>0"')
    await page.get_by_role("button", name="Close").click()
    assert await page.locator("b, i, u, s, main img").count() == 0
    await page.get_by_label("Filter by id or state").fill("old")
    await expect(page.locator("#tasks tbody tr")).to_have_count(22)  # More than the coordinator lists.


async def test_a_full_disk_and_a_missing_node_need_attention(fleet, page, monkeypatch):
    await operate(page, fleet)
    await fleet.stop("node")
    await expect(concern(page, "node")).to_contain_text("no task node has joined")
    fleet.fill_disk(monkeypatch)
    await submit(page, "t", "")
    await expect(page.locator("#notice")).to_contain_text(re.compile("Could not submit.*disk is full"))
    await expect(concern(page, "disk")).to_contain_text("disk is full")
    monkeypatch.undo()
    await expect(concern(page, "disk")).to_have_count(0)
