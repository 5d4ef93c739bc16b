"""The overview in headless Chromium, with one screen of live sensors and with 1,000.

    python -m benchmarks.dashboard

rewrites the figures in docs/dashboard.md. It needs `chromium` on the PATH.
"""

import json
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from playwright.sync_api import Page, expect, sync_playwright
from websockets.sync.client import connect

from benchmarks.report import machine, replace_section, table
from tests.end_to_end.server import Server

SENSORS = (20, 1000)
READINGS_PER_SECOND = 1
SECONDS = 6

_SCROLL = """(seconds) => new Promise((resolve) => {
    const times = [];
    requestAnimationFrame(function frame(now) {
        times.push(now);
        scrollTo(0, now - times[0]);
        if (now - times[0] < 1000 * seconds) requestAnimationFrame(frame);
        else resolve(times);
    });
})"""


def feed(url: str, sensors: int, stop: threading.Event) -> None:
    random = np.random.default_rng(0)
    count = 300
    with connect(f"{url}/v1/ingest") as gateway:
        while not stop.wait(-time.monotonic() % (1 / READINGS_PER_SECOND)):
            for bed in range(sensors):
                samples = random.normal(size=count).tolist()
                gateway.send(json.dumps({"sensor": f"bed-{bed}", "samples": samples}))
            for _ in range(sensors):
                gateway.recv()
            count = 5


def measure(page: Page) -> list[str]:
    devtools = page.context.new_cdp_session(page)
    devtools.send("Performance.enable")

    def cpu_seconds() -> float:
        metrics = devtools.send("Performance.getMetrics")["metrics"]
        return next(each["value"] for each in metrics if each["name"] == "ThreadTime")

    start = cpu_seconds()
    page.wait_for_timeout(1000 * SECONDS)
    rested = cpu_seconds()
    frames = np.diff(page.evaluate(_SCROLL, SECONDS))
    return [
        f"{(rested - start) / SECONDS:.1%}",
        f"{(cpu_seconds() - rested) / SECONDS:.1%}",
        f"{1000 / frames.mean():.0f}",
        f"{frames.max():.0f} ms",
    ]


def run(page: Page, sensors: int) -> list[str]:
    stop = threading.Event()
    with Server() as server, ThreadPoolExecutor() as threads:
        feeding = threads.submit(feed, server.ws_url, sensors, stop)
        try:
            page.goto(server.url)
            expect(page.locator(".card")).to_have_count(sensors, timeout=60_000)
            page.wait_for_timeout(2000)
            return [str(sensors), *measure(page)]
        finally:
            stop.set()
            feeding.result()


def main() -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1440, "height": 1000})
        rows = [run(page, sensors) for sensors in SENSORS]
        version = browser.version.split(".")[0]
    header = ["Sensors", "CPU at rest", "CPU, scrolling", "Frames a second", "Longest frame"]
    method = (
        f"Each sensor gives {READINGS_PER_SECOND} reading a second. CPU is the share of a core "
        f"that the page's main thread takes over {SECONDS} s. Frames are counted while scrolling "
        f"at 1,000 pixels a second in headless Chromium {version} with no GPU, on the machine that "
        f"also runs the server and the sensors: {machine()}"
    )
    figures = f"{table(header, rows)}\n\n{method}"
    replace_section("overview", figures, page="dashboard.md")
    print(figures)


if __name__ == "__main__":
    main()
