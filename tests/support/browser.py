"""Debian's Chromium, headless."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from servers import program

LAPTOP, PHONE = {"width": 1440, "height": 860}, {"width": 390, "height": 844}


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=program("chromium"), args=flags)


@contextmanager
def opened(browser, url, viewport=LAPTOP, **options):
    """The page keeps its errors in `faults`, and the addresses that it asked for in `asked`."""
    with browser.new_context(viewport=viewport, **options) as context:
        page = context.new_page()
        page.faults, page.asked = [], []
        page.on("pageerror", lambda error: page.faults.append(error.stack or str(error)))
        page.on("console", lambda line: line.type in ("error", "warning") and page.faults.append(line.text))
        page.on("request", lambda request: page.asked.append(request.url))
        page.set_default_timeout(120_000)
        page.goto(url)
        yield page
