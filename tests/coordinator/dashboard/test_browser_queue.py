import re
import time

import pytest
from playwright.async_api import expect

from tests.coordinator.dashboard.pages import operate, row, submit

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("rules", [{"retry_after": 600}])
async def test_tasks_say_why_they_wait_and_go_by_urgency_priority_and_age(fleet, page):
    jobs = await fleet.worker("ada")
    await fleet.client.submit("again")
    await (await jobs.get()).fail(retry=True, reason="dropped it")
    await fleet.client.submit("held")
    await jobs.get()
    await fleet.client.submit("next", after=["held"])
    await fleet.client.submit("urgent", priority=5, expires_in=2.5 * 3600)
    await fleet.client.submit("lift", capacity=2, together=True, priority=-1)
    await operate(page, fleet)

    await expect(page.locator("#tasks button.name")).to_have_text(["lift", "held", "urgent", "again", "next"])
    await expect(page.locator("#tasks td.rank")).to_have_text(["-1", "0", "5", "0", "0"])
    for name, text in {
        "again": "it waits 600 s for a retry, since robot 'ada' failed: dropped it",
        "next": "it waits for task 'held'",
        "urgent": re.compile(r"can do it are busy.*expires in 2 h 2\d min"),
        "lift": re.compile("team of 2.*it waits for its team"),
    }.items():
        await expect(row(page, "tasks", name)).to_contain_text(text)
    await expect(row(page, "tasks", "held").get_by_role("button", name="priority")).to_have_count(0)
    await expect(page.locator("#waiting")).to_contain_text("1 undoable · 1 behind busy robots · 1 after other tasks")
    await page.get_by_label("Filter by id or state").fill("retry")
    await expect(page.locator("#tasks button.name")).to_have_text(["again"])


async def test_ages_tick_and_a_priority_is_changed_without_losing_the_keyboard(fleet, page):
    await page.clock.set_fixed_time(time.time() + 10 * 86400)  # The browser's clock is wrong, and stands still.
    await fleet.client.submit_many([{"id": "a"}, {"id": "b"}])
    await operate(page, fleet)
    age = row(page, "tasks", "b").locator(".age")
    edit = row(page, "tasks", "b").get_by_role("button", name="Change the priority of b")
    await expect(age).to_have_text(re.compile(r"^\d+ s$"))
    await edit.focus()
    node = await edit.element_handle()
    await expect(age).not_to_have_text(await age.inner_text())
    assert await node.evaluate("node => node === document.activeElement")

    await page.keyboard.press("Enter")
    await page.keyboard.type("7")
    await expect(age).not_to_have_text(await age.inner_text())
    await expect(page.get_by_label("New priority")).to_have_value("7")
    await page.keyboard.press("Enter")
    await expect(page.locator("#tasks button.name")).to_have_text(["b", "a"])
    await expect(edit).to_have_text("7")
    await expect(edit).to_be_focused()
    assert (await fleet.client.task("b")).priority == 7

    await page.keyboard.press("Enter")
    await fleet.client.cancel("b")
    await page.get_by_label("New priority").fill("8")
    await page.get_by_role("button", name="Set priority").click()
    await expect(page.locator("#notice")).to_contain_text("cannot be updated: it is cancelled")


@pytest.mark.parametrize("rules", [{"hold": 0.1}])
async def test_a_robot_is_passed_over_drained_and_resumed(fleet, page):
    await fleet.robot("idle", lambda task: 9)
    await fleet.worker("keen", capacity=2)
    await fleet.client.submit("t")
    await operate(page, fleet)
    await expect(row(page, "robots", "idle")).to_contain_text(re.compile("passed over.*does not ask for work"))
    await expect(row(page, "tasks", "t")).to_contain_text("running")

    await page.get_by_role("button", name="drain keen").press("Enter")
    await expect(row(page, "robots", "keen")).to_contain_text("draining")
    await expect(page.get_by_role("button", name="resume keen")).to_be_focused()
    await page.keyboard.press("Enter")
    await expect(row(page, "robots", "keen").locator(".badge")).to_have_text("up")


async def test_the_form_sends_its_options_and_shows_the_note_on_a_repeat(fleet, page):
    await fleet.client.submit("first")
    await operate(page, fleet)
    await expect(page.get_by_label("After these tasks")).to_be_hidden()
    await page.get_by_text("More options").click()
    typed = {"Capacity": "2", "Priority": "-3", "Only these robots": "ada, bolt,", "After these tasks": "first"}
    for label, text in typed.items():
        await page.get_by_label(label, exact=True).fill(text)
    await page.get_by_label("Start together").check()
    await page.get_by_label("Expires in").fill("-1")
    await page.get_by_text("More options (4 set)").click()
    await submit(page, "t", '{"n": 1152921504606846977}')
    await expect(page.get_by_label("Expires in")).to_be_focused()  # The fold has opened on what is wrong.

    await page.get_by_label("Expires in").fill("900.5")
    await page.get_by_role("button", name="Submit task").click()
    await expect(page.locator("#notice")).to_have_text('Submitted "t".')
    task = await fleet.client.task("t")
    assert (task.priority, task.robots, task.after, task.together) == (-3, ("ada", "bolt"), ("first",), True)
    assert task.data == {"n": 2**60 + 1}
    assert task.expires_at - task.submitted_at == pytest.approx(900.5)
    await submit(page, "t", '{"n": 1152921504606846977}')
    await expect(page.locator("#notice")).to_have_text('"t": it was already submitted.')


async def test_the_history_has_the_newest_first_and_follows_the_filter(fleet, page):
    await operate(page, fleet)
    await expect(page.locator("#events")).to_contain_text("nothing has happened yet")
    jobs = await fleet.worker("bolt")
    await fleet.client.submit("weld")
    await (await jobs.get()).fail(reason="no gas")
    await fleet.client.drain("bolt")
    await fleet.client.submit("paint")

    events = page.locator("#events li")
    kinds = ["submitted", "drained", "failed", "job failed", "started", "submitted"]
    await expect(events.locator(".badge")).to_have_text(kinds)
    await expect(events.locator("time")).to_have_text([re.compile(r"\d\d:\d\d:\d\d")] * 6)
    for text, expected in {
        "PAI": ["paint"],
        "bolt": ["robot bolt", "weld by robot bolt: no gas", "weld by robot bolt"],
        "failed": ["weld: no gas"],
    }.items():
        await page.get_by_label("Filter by id or state").fill(text)
        await expect(events.locator("p")).to_have_text(expected)
    await expect(page.locator("#events")).to_contain_text("1 of the last 6 events")
