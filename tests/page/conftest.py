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


@pytest.fixture
def page(site):
    """Fails the test on a script error, a policy violation, or a request to another host."""
    faults = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER).new_page(base_url=site.url)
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
        expect.set_options(timeout=30_000)
        yield page
    assert faults == []
