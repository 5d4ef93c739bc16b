import re
import time

import pytest
from playwright.sync_api import expect

from tests.browser.actions import (
    MARKUP,
    REGULAR,
    beats,
    chart,
    downloaded_rows,
    drag_across,
    panel,
    press,
    read_point,
    send,
    shown,
    until,
)

HISTORY, WINDOW = "SampEn over time", "The samples in the window"


def test_the_page_follows_the_reading_and_the_window(page, api, visit):
    visit("ward:3.a")
    expect(page.get_by_text("There is no such sensor")).to_be_visible()
    for seed in range(2):
        samples = beats(300, seed)
        reading = send(api, "ward:3.a", samples)
        expect(page.locator(".value")).to_have_text(shown(reading["sampen"]))
        figures = (f"{reading['tolerance']:.4g}", f"{reading['a']:,}", f"{reading['b']:,}", "300")
        expect(page.locator("dd")).to_have_text(list(figures))
    expect(page.get_by_label("Window", exact=True)).to_have_value("300")
    expect(panel(page, "Current window").locator("text", has_text="500")).to_be_visible()
    expect(read_point(chart(page, WINDOW), "End")).to_have_text(f"{samples[-1]:g}Sample 599")


def test_gaps_are_named_and_never_drawn(page, api, visit):
    start = time.time() - 200
    stretches = [beats(100), beats(100, 1), [7] * 100, [None] * 100, beats(100, 2), beats(100, 3)]
    for second, samples in enumerate(stretches):
        send(api, "a", samples, at=start + second, window=100, r=0.5)
    send(api, "a", [*beats(40), None, None, *beats(58, 4)], at=start + 100)
    visit("a")
    history = panel(page, "Sample entropy")
    reasons = "Flat signal · Samples missing · Nothing received"
    expect(history.locator(".chart-gaps")).to_have_text(reasons)
    assert history.locator(".line:not(.provisional) path").get_attribute("d").count("M") == 3
    flat = read_point(chart(page, HISTORY), "Home", "ArrowRight", "ArrowRight")
    expect(flat).to_contain_text("Flat signal")
    expect(flat).not_to_contain_text("0.000")
    raw = chart(page, WINDOW)
    expect(raw.locator(".chart-gaps")).to_have_text("Missing samples")
    assert raw.locator(".line path").get_attribute("d").count("M") == 2

    rows = downloaded_rows(page, "Current window")
    assert [row["index"] for row in rows if not row["value"]] == ["640", "641"]
    rows = downloaded_rows(page, "Sample entropy")
    assert [row["index"] for row in rows] == [str(100 * k) for k in range(1, 8)]


def test_the_range_chooses_what_is_drawn_and_downloaded(page, api, visit):
    for hours_ago in (30, 2, 0):
        send(api, "a", beats(300, hours_ago), at=time.time() - 3600 * hours_ago)
    visit("a")
    for choice, first in (("24 h", 600), ("All", 300), ("5 min", 900)):
        page.get_by_label(choice, exact=True).check()
        rows = downloaded_rows(page, "Sample entropy")
        assert int(rows[0]["index"]) == first
        chart(page, HISTORY).locator(".chart-area").hover(position={"x": 1, "y": 50})
        expect(page.locator(".readout:visible")).to_contain_text(f"After sample {first}")


def test_settings_are_edited_refused_and_followed(page, api, visit):
    send(api, "a", beats(300))
    visit("a")
    settings = panel(page, "Settings")
    settings.get_by_label("Window", exact=True).fill("3")
    press(settings, "Apply")
    expect(settings).to_contain_text("window is 3, but m=2 and delay=1 need at least 4")

    settings.get_by_label("Window", exact=True).fill("200")
    settings.get_by_label("Tolerance", exact=True).fill("15")
    settings.get_by_label("Measured in").select_option("tolerance")
    settings.get_by_text("Measures", exact=True).click()
    settings.get_by_label("ApEn").check()
    api.put("/v1/sensors/a", json={"min": 100})
    press(settings, "Apply")
    expect(settings).to_contain_text("Applied.")
    sensor = api.get("/v1/sensors/a").json()
    wanted = {"window": 200, "r": None, "tolerance": 15, "measures": ["apen"], "min": 100}
    assert {name: sensor["settings"][name] for name in wanted} == wanted
    expect(page.locator(".value")).to_have_text(shown(sensor["reading"]["sampen"]))
    expect(page.locator("dd").first).to_have_text(shown(sensor["reading"]["apen"]))

    api.put("/v1/sensors/a", json={"m": 3})
    expect(settings.get_by_label("Template length m")).to_have_value("3")

    press(settings, "Delete sensor")
    press(page.get_by_role("dialog"), "Delete")
    expect(page.get_by_role("heading", name="No sensors yet")).to_be_visible()


def test_the_multiscale_curve_and_the_profile_come_on_demand(page, api, visit):
    send(api, "a", beats(1000), window=1000)
    visit("a")
    press(page, "Compute the Multiscale")
    curve = api.get("/v1/sensors/a/analysis/mse").json()["mse"]
    assert [float(row["sampen"]) for row in downloaded_rows(page, "Multiscale")[:5]] == curve[:5]
    expect(read_point(chart(page, "Multiscale"), "Home")).to_contain_text(shown(curve[0]))

    press(page, "Compute the m–r profile")
    profile = api.get("/v1/sensors/a/analysis/profile").json()
    cells = panel(page, "m–r profile").get_by_role("row", name="r_max").get_by_role("cell")
    expect(cells).to_have_text([f"{r:.3g}" for r in profile["r_max"]])
    expect(panel(page, "m–r profile").locator(".line")).to_have_count(len(profile["m"]))

    api.put("/v1/sensors/a", json={"m": 1, "r": 0.3})
    for title in ("Multiscale", "m–r profile"):
        expect(panel(page, title).locator(".line")).to_have_count(0)
    press(page, "Compute the Multiscale")
    assert {(row["m"], row["r"]) for row in downloaded_rows(page, "Multiscale")} == {("1", "0.3")}
    api.delete("/v1/sensors/a")
    reading = send(api, "a", beats(300), m=1, r=0.3)
    expect(page.locator(".value")).to_have_text(shown(reading["sampen"]))
    expect(panel(page, "Multiscale").locator(".line")).to_have_count(0)


def test_a_dialog_does_not_outlive_its_page(page, api, visit):
    for bed in ("bed-8", "bed-9"):
        send(api, bed, beats(10))
        visit(bed)
    press(page, "Delete sensor")
    expect(page.get_by_role("dialog")).to_contain_text("Delete bed-9?")
    page.go_back()
    expect(page.get_by_role("heading", name="bed-8")).to_be_visible()
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_the_form_makes_a_heart_sensor_with_alerts_and_pins(page, api, visit):
    send(api, "a", beats(10))
    visit("a")
    settings = panel(page, "Settings")
    settings.get_by_label("Template length m").fill("500")
    press(settings, "Apply")
    expect(settings.locator(".notice")).to_have_text(re.compile(r"^m must be [^`$]*100[^`$]*\.$"))
    typed = {"Template length m": "2", "Name": MARKUP, "Alert below": "0.5", "Alert above": "3"}
    for label, text in (typed | {"Only after": "2m", "Silent after": "1h"}).items():
        settings.get_by_label(label, exact=True).fill(text)
    settings.get_by_role("combobox", name="Signal").select_option("rr")
    for section, box in (("Measures", "Error bar"), ("Pinned", "signal")):
        settings.get_by_text(section, exact=True).click()
        settings.get_by_role("checkbox", name=box, exact=True).check()
    press(settings, "Apply")
    expect(settings.get_by_label("Window", exact=True)).to_have_value("5m")
    wanted = {"signal": "rr", "name": MARKUP, "alert_below": 0.5, "alert_above": 3}
    wanted |= {"alert_for": 120, "silent_after": 3600, "pinned": ["signal"], "measures": ["ci"]}
    assert api.get("/v1/sensors/a").json()["settings"].items() >= wanted.items()
    expect(page).to_have_title(f"{MARKUP} · livesampen")

    reading = send(api, "a", [*beats(300), 450, 1150, *beats(100)])
    expect(page.locator("dl")).to_contain_text(f"Heart rate{reading['heart_rate']:.0f} bpm")
    expect(page.locator("dl")).to_contain_text(f"Coverage{reading['coverage']:.0%}")
    expect(page.get_by_text(f"95% interval {shown(reading['ci_low'])} to")).to_be_visible()
    rejected = [
        row["rr"]
        for row in until(page, lambda: downloaded_rows(page, "Current window"))
        if not row["value"]
    ]
    assert {"450", "1150"} <= set(rejected)
    crosses = chart(page, WINDOW).locator(".symbols.cross").get_attribute("d")
    assert crosses.count("M") == len(rejected)
    expect(chart(page, HISTORY).locator(".limit")).to_have_text(
        ["Alert below 0.5", "Alert above 3"]
    )


def test_a_change_of_settings_is_marked_and_any_measure_is_charted(page, api, visit):
    start = time.time() - 100
    for second in range(3):
        send(api, "a", beats(300, second), at=start + second, measures="ci,apen,mse")
    visit("a")
    expect(chart(page, HISTORY).locator("path.band")).to_have_attribute("d", re.compile("^M"))
    api.put("/v1/sensors/a", json={"name": "Only a name"})
    send(api, "a", beats(300, 3), at=start + 3)
    api.put("/v1/sensors/a", json={"r": 1})
    expect(page.get_by_label("Tolerance", exact=True).first).to_have_value("1")
    last = send(api, "a", beats(300, 4), at=start + 4)
    expect(chart(page, HISTORY).locator(".event")).to_have_text(["r 0.2 → 1"])
    line = chart(page, HISTORY).locator(".line:not(.provisional) path")
    assert line.get_attribute("d").count("M") == 2

    for label in ("ApEn", "Multiscale"):
        page.get_by_role("group", name="Charts").get_by_label(label).check()
    page.reload()
    expect(chart(page, "Multiscale over time").locator(".line")).to_have_count(5)
    expect(read_point(chart(page, "ApEn over time"), "End")).to_contain_text(shown(last["apen"]))
    places = [each.get_attribute("style") for each in page.locator(".cursor:visible").all()]
    assert len(places) == 3
    assert len(set(places)) == 1


def test_a_past_episode_is_enlarged_in_full_detail_and_kept_in_the_link(page, api, visit):
    start = 1_700_000_040  # 22:14:00
    for minute in range(8):
        samples = [*beats(300, minute), *REGULAR]
        send(api, "a", samples, at=start + 60 * (minute + 1), window=60, r=0.5, step=1, rate=10)
    readings = api.get("/v1/sensors/a/history", params={"limit": 5000}).json()["readings"]
    visit("a?range=Infinity")
    history = chart(page, HISTORY)

    def spacing():
        """Of the readings at the left of the chart."""
        texts = [read_point(history, key).inner_text() for key in ("Home", "ArrowRight")]
        found = [int(re.search(r"After sample ([\d,]+)", t)[1].replace(",", "")) for t in texts]
        assert shown(readings[found[1] - 1]["sampen"] or 0) in texts[1] or found[1] < 60
        return found[1] - found[0]

    expect(history.locator(".line").last).to_be_attached()
    assert spacing() > 1
    drag_across(page, history, 0.5, 0.6)
    until(page, lambda: "from=" in page.url and spacing() == 1)

    page.get_by_label("From", exact=True).fill("2023-11-14T22:16:10")
    page.get_by_label("To", exact=True).fill("2023-11-14T22:16:40")
    press(page, "Show")
    expect(page).to_have_url(re.compile(f"from={start + 130}&to={start + 160}$"))
    press(panel(page, "Sample entropy"), "Earlier")
    expect(page).to_have_url(re.compile(f"from={start + 115}&to={start + 145}$"))
    page.reload()
    expect(page.get_by_label("From", exact=True)).to_have_value("2023-11-14T22:15:55")
    until(page, lambda: history.locator(".line").count() and spacing() == 1)
    expect(read_point(history, "Home")).to_contain_text("After sample 1,150")
    press(panel(page, "Sample entropy"), "Reset the zoom")
    expect(page).not_to_have_url(re.compile("from="))


def test_fingers_pinch_and_pan_and_the_compared_sensors_stay(page, api, visit):
    for sensor in "ab":
        send(api, sensor, beats(1000), step=100)
    devtools = page.context.new_cdp_session(page)
    devtools.send("Emulation.setTouchEmulationEnabled", {"enabled": True, "maxTouchPoints": 2})
    visit("a")
    press(page, "Compare")
    page.get_by_label("Sensor 2").fill("b")
    press(page.get_by_role("dialog"), "Show")
    expect(chart(page, HISTORY).locator(".key.series-2")).to_have_text("b")
    box = chart(page, HISTORY).locator(".chart-area").bounding_box()

    def touch(*moves):
        """Return the range that the address then names."""
        before = page.url
        for kind, xs in zip(("Start", "Move", "Move", "End"), (*moves, ()), strict=True):
            points = [{"x": x, "y": box["y"] + 50, "id": k} for k, x in enumerate(xs)]
            devtools.send(
                "Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points}
            )
        expect(page).not_to_have_url(before)
        found = re.search(r"with=b&from=([\d.]+)&to=([\d.]+)&axis=index", page.url)
        return float(found[1]), float(found[2])

    low, high = touch((400, 500), (380, 520), (350, 550))
    assert 100 < low < high < 1000
    assert touch((500,), (450,), (400,))[0] > low


def test_the_keyboard_alone_opens_a_sensor_and_changes_it(page, server, api):
    send(api, "a", beats(300))
    page.goto(server.url)
    expect(page.locator(".card")).to_be_visible()
    tab_to(page, page.locator(".card"))
    page.keyboard.press("Enter")
    expect(page.get_by_label("Window", exact=True)).to_have_value("300")
    tab_to(page, page.get_by_label("Window", exact=True))
    page.keyboard.type("250\n")
    expect(page.locator("dd").last).to_have_text("250")


def tab_to(page, target):
    for _ in range(50):
        page.keyboard.press("Tab")
        if target.evaluate("element => element === document.activeElement"):
            return
    pytest.fail(f"Tab never reaches {target}")


def test_every_view_fits_a_phone_in_the_dark(page, server, api):
    name = "a" * 64
    send(api, name, beats(300), measures="orders,mse")
    page.set_viewport_size({"width": 320, "height": 640})
    page.emulate_media(color_scheme="dark")
    for view, part in (
        ("", ".card"),
        ("?view=table", "tbody a"),
        (f"sensors/{name}", ".line"),
        ("recording", ".drop-zone"),
    ):
        page.goto(f"{server.url}/#/{view}")
        expect(page.locator(part).last).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 320
    dark = re.compile(r"rgb\([12]?\d, [12]?\d, [12]?\d\)")
    expect(page.locator("body")).to_have_css("background-color", dark)
