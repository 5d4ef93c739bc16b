import json
import re
import shlex

from playwright.sync_api import expect
from websockets.sync.client import connect

from tests.browser.actions import (
    MARKUP,
    REGULAR,
    beats,
    card,
    chart,
    exported_rows,
    panel,
    press,
    read_point,
    send,
    shown,
    until,
)
from tests.end_to_end.server import ForkedServer


def test_the_empty_page_shows_a_command_that_works(page, server, api):
    page.goto(server.url)
    expect(page.get_by_role("heading", name="No sensors yet")).to_be_visible()
    _, url, _, body = shlex.split(panel(page, "From your own code").locator("pre").inner_text())
    api.post(url, content=body, headers={"Content-Type": "application/x-www-form-urlencoded"})
    expect(card(page, "my-sensor")).to_contain_text("Warming3 of 300")
    expect(page.get_by_role("heading", name="No sensors yet")).to_be_hidden()
    api.delete("/v1/sensors/my-sensor")
    expect(page.get_by_role("heading", name="No sensors yet")).to_be_visible()


def test_cards_give_the_value_or_say_why_there_is_none(page, server, api):
    good = send(api, "good", [*beats(299), None])
    send(api, "flat", [5] * 300)
    send(api, "lost", [None] * 300)
    send(api, "no-b", list(range(300)), tolerance=0.5)
    send(api, "no-a", [1, 2, 3, 1, 2, 4], window=6, tolerance=0.5)
    send(api, "early", [5] * 10)
    page.goto(server.url)
    expect(card(page, "good").locator(".value")).to_have_text(shown(good["sampen"]))
    expect(card(page, "good")).to_contain_text("OK1 of 300 missing")
    reasons = {
        "flat": "Stuck at one value",
        "lost": "300 of 300 missing",
        "no-b": "No matches",
        "no-a": "Too few matches",
        "early": "10 of 300",
    }
    for sensor, reason in reasons.items():
        expect(card(page, sensor).locator(".status")).to_have_text(reason)
        expect(card(page, sensor).locator(".value")).to_have_text("–")


def test_the_trend_starts_from_history_and_follows_live(page, server, api):
    first = send(api, "a", beats(300))
    send(api, "a", beats(50, seed=1))
    page.goto(server.url)
    line = card(page, "a").locator("path").first
    expect(line).to_have_attribute("d", re.compile(r"^M[^L]+L[^L]+$"))
    last = send(api, "a", [800, 900] * 100)
    expect(line).to_have_attribute("d", re.compile(r"^M[^L]+(L[^L]+){2}$"))
    expect(card(page, "a")).to_contain_text(f"↓ {first['sampen'] - last['sampen']:.2f}")


def test_a_window_that_is_mostly_missing_does_not_look_well(page, server, api):
    for seed in range(2):
        send(api, "a", [*beats(121, seed), *[None] * 179], r=0.5)
    page.goto(server.url)
    expect(card(page, "a")).to_contain_text("Poor179 of 300 missing")
    expect(card(page, "a").locator(".value")).to_have_css("font-weight", "300")
    expect(card(page, "a").locator(".change")).to_be_hidden()


def test_no_trend_is_taken_across_a_change_of_settings(page, server, api):
    for seed in range(2):
        send(api, "a", beats(300, seed))
    page.goto(server.url)
    change = card(page, "a").locator(".change")
    expect(change).to_contain_text(re.compile("[↑↓]"))
    api.put("/v1/sensors/a", json={"r": 1})
    expect(change).to_have_text("settings changed")
    first, last = send(api, "a", beats(300, 2)), send(api, "a", REGULAR)
    expect(change).to_contain_text(f"↓ {first['sampen'] - last['sampen']:.2f}")
    expect(card(page, "a").locator(".marks")).to_have_attribute("d", re.compile("^M[^M]+$"))


def test_silence_is_the_servers_word_and_not_the_devices_clock(page, server, api):
    page.goto(server.url)
    expect(page.get_by_role("heading", name="No sensors yet")).to_be_visible()
    send(api, "a", beats(300), at=0)
    expect(card(page, "a").locator(".badge")).to_have_text("OK")
    api.put("/v1/sensors/a", json={"silent_after": 0.1})
    expect(card(page, "a")).to_contain_text(re.compile(r"SilentLast reading \d+ s ago"))


def test_an_alert_shows_on_every_view_and_in_a_hidden_tabs_title(page, server, api):
    send(api, "a", beats(300), alert_below=0.5, name=MARKUP, unit="<i>mV")
    send(api, "b", beats(300))
    page.goto(f"{server.url}/#/sensors/b")
    expect(page.locator(".value")).to_be_visible()
    send(api, "a", REGULAR)
    expect(page.locator(".alarm")).to_have_text(f"1 alert{MARKUP} is low")
    page.get_by_role("link", name="1 alert").click()
    expect(page.locator(".card")).to_contain_text([f"{MARKUP}<i>mVa"])
    expect(page.locator(".card .badge")).to_have_text("Low")
    expect(page.locator("main :is(img, i), .alarm img")).to_have_count(0)

    page.evaluate("() => { window.requestAnimationFrame = () => {}; }")  # as in a hidden tab
    expect(page).to_have_title("⚠ 1 alert · Sensors · livesampen")
    api.delete("/v1/sensors/a")
    expect(page).to_have_title("Sensors · livesampen")


def test_the_table_sorts_and_its_rows_are_exported_and_compared(page, server, api):
    tolerances = {"a": 0.4, "b": 0.2, "c": 0.8}
    values = {name: send(api, name, beats(300), r=r)["sampen"] for name, r in tolerances.items()}
    send(api, "d", [5] * 300, name=MARKUP)
    page.goto(f"{server.url}/#/?view=table")
    names = page.locator("tbody a")
    expect(names).to_have_text([MARKUP, "a", "b", "c"])
    press(page, "SampEn")
    expect(names).to_have_text([*sorted(values, key=values.get), MARKUP])
    page.get_by_role("button", name="SampEn").click()
    page.reload()
    expect(names).to_have_text([*sorted(values, key=values.get, reverse=True), MARKUP])

    press(page, "Export")
    page.get_by_label("Sensors", exact=True).last.fill("none-*")
    press(page, "Download")
    expect(page.get_by_role("dialog")).to_contain_text("No sensor has such an id.")
    page.get_by_label("Sensors", exact=True).last.fill("")
    rows = exported_rows(page)
    assert [(row["sensor"], float(row["sampen"])) for row in rows[:3]] == list(values.items())
    assert rows[3]["name"] == f"'{MARKUP}"

    for name in "ac":
        page.get_by_label(f"Choose {name}").check()
    press(panel(page, "Chosen sensors"), "Export")
    assert [row["sensor"] for row in exported_rows(page)] == ["a", "c"]
    press(page, "Compare")
    expect(chart(page, "SampEn over time").locator(".key")).to_have_text(["a", "c"])
    readout = read_point(chart(page, "SampEn over time"), "End")
    expect(readout).to_contain_text(f"a: {shown(values['a'])}c: {shown(values['c'])}")


def test_a_sensor_is_followed_between_its_steps(page, server, api):
    send(api, "a", beats(10), step=1000)
    page.goto(server.url)
    expect(card(page, "a")).to_contain_text("Warming10 of 300")
    send(api, "a", beats(10))
    expect(card(page, "a")).to_contain_text("Warming20 of 300")


def test_the_address_can_choose_sensors(page, server, api):
    for sensor in ("ward3-a", "ward4-a"):
        send(api, sensor, [1])
    page.goto(f"{server.url}/?sensor=ward3-*")
    expect(page.locator(".card h2")).to_have_text(["ward3-a"])


def test_among_1000_sensors_those_in_trouble_come_first(page):
    with ForkedServer() as server, connect(f"{server.ws_url}/v1/ingest") as gateway:

        def send_to(beds, samples, **settings):
            for bed in beds:
                message = {"sensor": f"bed-{bed}", "samples": samples, "settings": settings}
                gateway.send(json.dumps(message))
            return [json.loads(gateway.recv()) for _ in beds][-1]

        send_to(range(1000), beats(40), window=40, r=0.8, silent_after=600)
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.set_viewport_size({"width": 360, "height": 640})
        page.goto(server.url)
        expect(page.locator(".card")).to_have_count(1000)
        expect(page.locator(".card", has_text="Unknown")).to_have_count(0)

        send_to([997], [None] * 10)
        send_to([996], [5] * 40)
        send_to([995], beats(1), silent_after=0.01)
        send_to([998], beats(1), alert_below=9)
        send_to([999], beats(1), alert_above=0)
        for place, bed in enumerate((998, 999, 996, 997, 995)):
            expect(page.locator(".card h2").nth(place)).to_have_text(f"bed-{bed}")
        expect(page.locator(".alarm")).to_contain_text("2 alerts")
        expect(page.locator(".card").nth(4)).to_be_in_viewport(ratio=1)
        counts = page.get_by_role("group", name="Sensors by state").locator("button:visible")
        tally = ["All 1,000", "Low 1", "High 1", "Flat 1", "Poor 1", "Silent 1", "OK 995"]
        expect(counts).to_have_text(tally)
        until(page, lambda: any("/bed-998/history" in url for url in requests))
        assert sum("/history" in url for url in requests) < 50

        counts.last.click()
        expect(page.locator(".card")).to_have_count(995)
        far = page.locator(".card[title=bed-700]")
        far.click()
        page.locator(".back").click()
        expect(far).to_be_in_viewport()
        expect(counts.last).to_have_attribute("aria-pressed", "true")

        page.keyboard.press("/")
        page.keyboard.insert_text("BED 499")
        expect(page.locator(".card h2")).to_have_text(["bed-499"])
        page.keyboard.insert_text(" <b>")
        expect(page.get_by_text("No sensor matches “BED 499 <b>”.")).to_be_visible()
