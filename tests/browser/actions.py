"""Steps that several browser tests take."""

import csv
import time

import numpy as np

from tests.end_to_end.server import PATIENCE

MARKUP = "=1+1<img src=x onerror=alert(1)>"
REGULAR = [800, 900] * 150


def beats(count, seed=0):
    """Plausible RR intervals in milliseconds."""
    noise = np.random.default_rng(seed).normal(0, 12, count)
    return (800 + 40 * np.sin(np.arange(count) / 3) + noise).round().tolist()


def send(api, sensor, samples, at=None, **settings):
    body = {"samples": samples, "time": at}
    answer = api.post(f"/v1/sensors/{sensor}/samples", json=body, params=settings)
    return answer.raise_for_status().json()


def window(api, sensor):
    return api.get(f"/v1/sensors/{sensor}/window").json().get("samples")


def shown(sampen):
    return f"{sampen:.3f}"


def card(page, sensor):
    return page.locator(".card").filter(has=page.get_by_text(sensor, exact=True))


def chart(page, label):
    return page.locator(".chart").filter(has=page.get_by_role("group", name=label))


def read_point(chart, *keys):
    for key in keys:
        chart.locator(".chart-area").press(key)
    return chart.locator(".readout")


def drag_across(page, chart, start, end):
    """With the mouse, between two shares of the axis."""
    area = chart.locator(".chart-area")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    left, width = box["x"] + 48, box["width"] - 56
    page.mouse.move(left + start * width, box["y"] + 40)
    page.mouse.down()
    page.mouse.move(left + end * width, box["y"] + 40)
    page.mouse.up()


def panel(page, title):
    return page.get_by_role("region", name=title, exact=True)


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def downloaded_rows(page, title):
    with page.expect_download() as download:
        panel(page, title).get_by_role("button", name="as CSV").click()
    return _rows(download)


def exported_rows(page):
    """From the dialog that is open."""
    with page.expect_download() as download:
        press(page.get_by_role("dialog"), "Download")
    return _rows(download)


def _rows(download):
    with download.value.path().open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def stop_the_clock(page):
    """From the next load on, `Date.now()` moves only by `pass_time`, however slow the machine."""
    page.add_init_script("window.now = Date.now(); Date.now = () => window.now;")


def pass_time(page, seconds):
    page.evaluate("seconds => { window.now += 1000 * seconds; }", seconds)


def until(page, condition):
    """Wait through the page, so that Playwright goes on handling its events."""
    deadline = time.monotonic() + PATIENCE / 2
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        page.wait_for_timeout(20)
    return result
