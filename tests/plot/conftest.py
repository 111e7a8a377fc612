import os
import shutil

import pytest


@pytest.fixture
def page():
    """A page in Chromium. It must raise no script error, and ask nothing of any other host."""
    chromium = shutil.which("chromium") or pytest.skip("chromium is not on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        options = ["--no-sandbox"] if os.geteuid() == 0 else []  # its sandbox refuses root
        browser = playwright.chromium.launch(executable_path=chromium, args=options)
        page, faults = browser.new_page(viewport={"width": 1500, "height": 1000}), []
        page.set_default_timeout(90_000)
        page.on("pageerror", faults.append)
        page.route(
            lambda url: not url.startswith(("file:", "http://127.0.0.1:")),
            lambda route: (faults.append(route.request.url), route.abort()),
        )
        yield page
        browser.close()
    assert faults == []
