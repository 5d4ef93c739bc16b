"""Headless Chromium against the real server. A script error or a policy breach fails any test."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.end_to_end.server import PATIENCE, ForkedServer

BROWSERS = ("chromium", "chromium-browser", "google-chrome")

expect.set_options(timeout=PATIENCE * 500)


# Not for the session: Playwright holds the thread's event loop, which other tests need.
@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        candidates = (*map(shutil.which, BROWSERS), playwright.chromium.executable_path)
        path = next((path for path in candidates if path and Path(path).exists()), None)
        if path is None:
            pytest.skip("no Chromium: install it, or run `.venv/bin/playwright install chromium`")
        browser = playwright.chromium.launch(
            executable_path=path, args=["--enable-features=WebBluetooth", "--no-proxy-server"]
        )
        yield browser
        browser.close()


@pytest.fixture(scope="package")
def context(browser):
    """One for all tests, since each takes long to open."""
    context = browser.new_context(viewport={"width": 1280, "height": 900}, timezone_id="UTC")
    context.set_default_timeout(PATIENCE * 500)
    context.new_page()  # keeps its window open between tests
    return context


@pytest.fixture
def page(context):
    page = context.new_page()
    faults = []
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda line: is_fault(line) and faults.append(line.text))
    yield page
    page.evaluate("() => localStorage.clear()")
    for each in context.pages[1:]:
        each.close()
    assert not faults


def is_fault(line):
    """Refused and broken requests are logged too, and the tests cause those on purpose."""
    expected = ("Failed to load resource", "WebSocket connection to")
    return line.type == "error" and not line.text.startswith(expected)


@pytest.fixture(scope="package")
def server():
    with ForkedServer() as server:
        yield server


@pytest.fixture
def visit(page, server, api):
    return lambda sensor: page.goto(f"{server.url}/#/sensors/{sensor}")


@pytest.fixture
def api(server):
    """A client of the shared server, which has no sensors at the start of a test."""
    with server.http() as client:
        for each in client.get("/v1/sensors").json()["sensors"]:
            client.delete(f"/v1/sensors/{each['sensor']}")
        yield client
