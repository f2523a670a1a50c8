"""A real browser that can reach nothing but loopback."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.conftest import unavailable

_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@contextmanager
def browsing(width=1900, offline=False):
    if not (chromium := shutil.which("chromium")):
        unavailable("chromium is not installed")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=_QUIET).new_page(
            viewport={"width": width, "height": 1000}, offline=offline
        )
        page.route(
            lambda url: not url.startswith(("http://127.0.0.1:", "file:")),
            lambda route: route.abort(),
        )
        page.set_default_timeout(120_000)
        expect.set_options(timeout=120_000)
        yield page


def assert_report_draws(path, width=1300):
    """With the network off. Gives the page's text and its number of charts."""
    with browsing(width, offline=True) as page:
        faults = []
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        for event in ("pageerror", "dialog"):
            page.on(event, lambda fault: faults.append(fault))
        page.on(
            "request", lambda request: request.url != path.as_uri() and faults.append(request.url)
        )
        page.goto(path.as_uri())
        charts = page.locator(".chart").count()
        expect(page.locator(".chart:has(.trace path, .trace .point)")).to_have_count(charts)
        assert faults == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page.locator("body").inner_text(), charts
