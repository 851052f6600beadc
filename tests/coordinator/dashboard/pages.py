"""Finding things on the page."""

from tests.coordinator.dashboard.served import TOKEN

MARKUP = "<b>x</b>"


def row(page, side, name):
    return page.locator(f"#{side} tbody tr").filter(has=page.locator("button.name").get_by_text(name, exact=True))


def tile(page, label):
    return page.locator("#tiles div").filter(has=page.get_by_text(label, exact=True)).locator("dd")


async def submit(page, name, data):
    await page.get_by_label("Task id").fill(name)
    await page.get_by_label("Data (JSON)").fill(data)
    await page.get_by_role("button", name="Submit task").click()


async def overflow(page):
    """Pixels beyond the window, once the page has been drawn at its new size."""
    return await page.evaluate("""async () => {
        for (let frame = 0; frame < 2; frame++) await new Promise(requestAnimationFrame);
        return document.documentElement.scrollWidth - innerWidth;
    }""")


def concern(page, kind):
    return page.locator(f"#attention [data-concern={kind}]")


async def operate(page, fleet):
    """Open the printed link, as somebody who confirms whatever is asked."""
    page.on("dialog", lambda dialog: dialog.accept())
    await page.goto(f"{fleet.url}/#token={TOKEN}")
