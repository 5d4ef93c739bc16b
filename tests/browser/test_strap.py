import pytest
from playwright.sync_api import expect
from websockets.sync.client import connect

from tests.browser.actions import panel, pass_time, press, send, stop_the_clock, until, window
from tests.browser.strap import EmulatedStrap
from tests.end_to_end.server import ForkedServer

SENSOR = "polar-b-h10"


@pytest.fixture
def strap(browser, page):
    stop_the_clock(page)
    strap = EmulatedStrap(browser, page, "Polar <b> H10")
    yield strap
    strap.close()


def pair(page, server, strap, plain=True):
    if plain:  # so that the window holds just what was sent, and at once
        with server.http() as api:
            api.put(f"/v1/sensors/{SENSOR}", json={"pinned": ["signal"]}).raise_for_status()
    page.goto(server.url)
    press(page.get_by_role("navigation"), "Connect a strap")
    press(page, "Choose a strap")
    strap.wait_for_subscription(1)
    expect(page.locator(".source")).to_contain_text("Waiting for a heartbeat")


def expect_samples(page, api, *wanted):
    until(page, lambda: wanted[-1] in (window(api, SENSOR) or []))
    assert window(api, SENSOR) == list(wanted)


def test_a_strap_is_a_heart_sensor_whose_false_beats_are_marked(page, server, api, strap):
    pair(page, server, strap, plain=False)
    steady = [1024, 1040, 1030, 1010, 1020, 1035]
    for packet in (steady, steady, steady, [400, 624], steady, steady):
        strap.beat(*packet)
    judged = until(page, lambda: len(found := window(api, SENSOR) or []) > 26 and found)
    assert judged[18:20] == [None, None]
    legend = panel(page, "Current window").locator(".chart-legend:visible")
    expect(legend).to_contain_text(f"{judged.count(None)} rejected")
    expect(page.locator("dl")).to_contain_text("Heart rate60 bpm")
    settings = api.get(f"/v1/sensors/{SENSOR}").json()["settings"]
    assert (settings["signal"], settings["duration"]) == ("rr", 300)


def test_every_packet_layout_gives_its_intervals_in_milliseconds(page, server, api, strap):
    pair(page, server, strap)
    expect(page.locator(".source")).to_contain_text(f"Polar <b> H10 → {SENSOR}")
    for packet in ("10 3e b103", "00 3e", "11 3e00 0004 0003", "18 3e ffff 0002", "10 3e 0000"):
        strap.notify(bytes.fromhex(packet))
    strap.notify(bytes.fromhex("1f 2c01 ffff 8003 ff"))
    expect(page.locator(".source")).to_contain_text("300 bpm")
    expect_samples(page, api, 945 / 1.024, 1000, 750, 500, None, 875)
    expect(page.get_by_role("heading", name=SENSOR)).to_be_visible()

    press(page, "Stop")
    until(page, lambda: not api.get(f"/v1/sensors/{SENSOR}").json()["connected"])
    assert not page.evaluate("window.chosen.gatt.connected")


def test_each_interruption_leaves_a_gap(page, server, api, strap):
    send(api, SENSOR, [600])
    pair(page, server, strap)
    strap.beat(1024)
    strap.notify(bytes.fromhex("14 00 0002"))
    expect(page.locator(".source")).to_contain_text("No skin contact")
    strap.beat(768)
    strap.notify(bytes.fromhex("19 3e"))
    strap.beat(640)

    strap.in_reach = False
    strap.drop_out()
    expect(page.locator(".source")).to_contain_text("Trying again to reach the strap")
    strap.in_reach = True
    strap.wait_for_subscription(2)
    pass_time(page, 3 * 0.625 + 0.875)
    strap.beat(896)
    expect_samples(page, api, 600, None, 1000, None, 750, None, 625, None, None, None, 875)


def test_a_server_restart_loses_and_doubles_no_beat(page, strap, tmp_path):
    with ForkedServer(tmp_path / "store.db") as server, server.http() as api:
        pair(page, server, strap)
        strap.beat(1024)
        expect_samples(page, api, 1000)
        strap.beat(768)
        server.kill()
        strap.beat(640, 512)
        expect(page.locator(".source")).to_contain_text("Samples kept to send")
        server.start()
        expect_samples(page, api, 1000, 750, 625, 500)


def test_a_strap_that_is_taken_over_stops_and_says_so(page, server, api, strap):
    pair(page, server, strap)
    strap.beat(1024)
    expect_samples(page, api, 1000)
    with connect(f"{server.ws_url}/v1/sensors/{SENSOR}/ingest"):
        expect(page.locator(".source")).to_contain_text("Stopped.")
    assert not page.evaluate("window.chosen.gatt.connected")


def test_a_browser_that_cannot_says_why(page, server):
    reasons = {
        "navigator.bluetooth.getAvailability = async () => false": "no Bluetooth adapter",
        "delete Navigator.prototype.bluetooth": "This browser has no Web Bluetooth",
        "Object.defineProperty(window, 'isSecureContext', {value: false})": "only on HTTPS",
    }
    page.goto(server.url)
    for lack, reason in reasons.items():
        page.evaluate(f"() => {{ {lack}; }}")
        press(page.get_by_role("navigation"), "Connect a strap")
        expect(page.get_by_role("dialog")).to_contain_text(reason)
        page.keyboard.press("Escape")
