import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.stack import Stack
from tests.page.steps import KEY

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    if BROWSER is None and not os.environ.get("REQUIRE_BROWSER"):
        pytest.skip("no Chromium or Chrome on PATH, so the web page is not tested")
    with Stack(tmp_path_factory.mktemp("site"), api_key=KEY).start() as stack:
        stack.http.headers["Authorization"] = f"Bearer {KEY}"
        stack.await_workers()
        yield stack


@pytest.fixture(scope="module")
def browser(site):
    """Playwright runs an event loop, which must not outlast the tests that use it."""
    with sync_playwright() as playwright:
        expect.set_options(timeout=30_000)
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture
def page(site, browser):
    """Fails the test on a script error, a policy violation, or a request to another host."""
    faults = []
    with browser.new_context(base_url=site.url) as context:
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on(
            "console",
            lambda line: "Content Security Policy" in line.text and faults.append(line.text),
        )
        page.on(
            "request",
            lambda r: (
                r.url.removeprefix("blob:").startswith(("http://127.0.0.1:", "data:"))
                or faults.append(r.url)
            ),
        )
        yield page
    assert faults == []
