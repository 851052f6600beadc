import contextlib
import shutil

import pytest
from playwright.async_api import async_playwright, expect

from tests.coordinator.dashboard.served import Fixed, LiveFleet

expect.set_options(timeout=60_000)


@pytest.fixture
async def stack():
    async with contextlib.AsyncExitStack() as stack:
        yield stack


@pytest.fixture
def fixed(tmp_path, stack):
    return Fixed(tmp_path, stack)


@pytest.fixture
def rules():
    return {}


@pytest.fixture
async def fleet(tmp_path, stack, rules):
    return await LiveFleet(tmp_path, stack).start(**rules)


@pytest.fixture
async def page():
    """A page of real Chromium. A script error or a breach of the content policy fails the test."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not on PATH; on Debian: apt-get install chromium")
    async with async_playwright() as playwright:
        # No name resolves, so whatever the page needs has to come from the coordinator.
        rules = "--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = await playwright.chromium.launch(executable_path=chromium, args=[rules, "--no-proxy-server"])
        page = await browser.new_page(viewport={"width": 1360, "height": 900})
        page.set_default_timeout(60_000)
        faults = []
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda line: faults.append(line.text) if "Content Security Policy" in line.text else None)
        yield page
        await browser.close()
    assert faults == []
