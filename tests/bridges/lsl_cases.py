"""Run by test_lsl.py, in a network namespace of its own."""

import fcntl
import socket
import struct
import time

import numpy as np
import pytest

from tests.end_to_end.peers import wait_until
from tests.end_to_end.server import PATIENCE

RATE = 100
SIGNAL = np.random.default_rng(0).integers(0, 5, (400, 3)).astype(float)
QUICK = {"bridges.lsl.SEARCH_SECONDS": 1.0}
_SET_FLAGS, _UP = 0x8914, 1


@pytest.fixture(scope="module", autouse=True)
def pylsl():
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "this is not an isolated network"
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, _SET_FLAGS, struct.pack("16sH22x", b"lo", _UP))
    import pylsl

    return pylsl


@pytest.fixture
def amplifier(pylsl):
    def start(source_id):
        about = pylsl.StreamInfo("My amp", "EEG", 3, RATE, "float32", source_id)
        about.set_channel_labels(["Fz", "C z", "Pz"])
        about.set_channel_units("microvolts")
        return pylsl.StreamOutlet(about)

    return start


@pytest.mark.parametrize("source_id", ["amp-1", ""])
def test_channels_gaps_a_restart_and_the_published_stream(
    pylsl, amplifier, serve, command, source_id
):
    server, outlet = serve("memory"), amplifier(source_id)
    options = ["--type", "eeg", "--channel", "C z", "--channel", "3", "--set", "window=400"]
    running = command("lsl", *options, "--publish", url=server.url, constants=QUICK)
    running.wait_for("relaying")
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("type", "SampEn", timeout=PATIENCE)[0])
    inlet.open_stream(PATIENCE)
    began, wall = pylsl.local_clock() - 100, time.time() - 100

    def push(outlet, first, end):
        outlet.push_chunk(
            SIGNAL[first:end].tolist(), (began + np.arange(first, end) / RATE).tolist()
        )
        wait_until(lambda: http.get("/v1/sensors/My-amp.Pz/sampen").json()["index"] == end)

    with server.http() as http:
        push(outlet, 0, 100)
        push(outlet, 107, 200)
        del outlet
        running.wait_for("lost the stream")
        outlet = amplifier(source_id)
        running.wait_for("relaying", times=2)
        push(outlet, 250, 400)
        sensors = {each["sensor"]: each for each in http.get("/v1/sensors").json()["sensors"]}
        held = np.array(http.get("/v1/sensors/My-amp.Pz/window").json()["samples"], dtype=float)
    expected = SIGNAL[:, 2].copy()
    expected[100:107] = expected[200:250] = np.nan
    np.testing.assert_array_equal(held, expected)
    assert list(sensors) == ["My-amp.C-z", "My-amp.Pz"]
    settings, reading = sensors["My-amp.Pz"]["settings"], sensors["My-amp.Pz"]["reading"]
    assert (settings["name"], settings["rate"], settings["unit"]) == (
        "My amp Pz",
        RATE,
        "microvolts",
    )
    assert reading["time"] == pytest.approx(wall + 3.99, abs=1)
    stamp = 0
    while stamp < began + 3.985:
        values, stamp = inlet.pull_sample(PATIENCE)
    assert (values[1], inlet.info().get_channel_labels()) == (reading["sampen"], ["C z", "Pz"])
    assert running.stop() == 0


def test_a_sensor_that_has_samples_goes_on_after_a_gap(amplifier, serve, command):
    server, outlet = serve("memory"), amplifier("amp-1")
    path = "/v1/sensors/My-amp.Fz"
    with server.http() as http:
        http.post(f"{path}/samples", json=[7])
        command("lsl", "--channel", "Fz", url=server.url, constants=QUICK).wait_for("relaying")
        outlet.push_sample([1, 2, 3])
        wait_until(lambda: http.get(f"{path}/sampen").json()["index"] > 1)
        assert http.get(f"{path}/window").json()["samples"] == [7, None, 1]


@pytest.mark.parametrize(
    ("options", "told"),
    [
        (["--name", "other"], "'My amp': type 'EEG', 3 channels, 100 Hz, source id 'amp-1'"),
        (["--channel", "Oz"], "It has: 1 Fz, 2 C z, 3 Pz"),
    ],
)
def test_with_no_match_it_lists_what_there_is(amplifier, serve, command, options, told):
    outlet = amplifier("amp-1")
    running = command("lsl", *options, url=serve("memory").url, constants=QUICK)
    assert running.wait_for(told).process.wait(PATIENCE) == 1
    del outlet
