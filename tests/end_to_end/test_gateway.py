"""`/v1/ingest`: many sensors on one socket."""

import pytest

from livesampen import signals
from tests.end_to_end.peers import Device, Peer, assert_exact, wait_until


@pytest.fixture
def gateway(server):
    with Peer(server, "/v1/ingest") as peer:
        yield peer


def test_channels_are_exact_each_with_its_own_settings(gateway, http):
    channels = {f"eeg.{k}": signals.pink_noise(600, seed=k) for k in range(8)}
    for k, name in enumerate(channels):
        hello = gateway.ask({"sensor": name, "settings": {"window": 100 + k}})
        assert (hello["type"], hello["sensor"], hello["next"]) == ("hello", name, 0)
    for start in range(0, 600, 50):
        for name, signal in channels.items():
            gateway.send({"sensor": name, "samples": signal[start : start + 50], "start": start})
    unfinished = set(channels)
    while unfinished:
        answer = gateway.receive()
        assert answer["window"] == 100 + int(answer["sensor"][-1])
        assert_exact(answer, channels[answer["sensor"]])
        if answer["index"] == 600:
            unfinished.remove(answer["sensor"])

    def connected():
        page = http.get("/v1/sensors", params={"sensor": "eeg.*"}).json()
        return sum(sensor["connected"] for sensor in page["sensors"])

    assert connected() == 8
    gateway.close()
    wait_until(lambda: connected() == 0)


def test_samples_need_no_greeting_and_may_carry_settings(gateway, sensor):
    answer = gateway.ask({"sensor": sensor, "samples": [1, 2], "time": 3, "settings": {"m": 1}})
    assert (answer["type"], answer["index"], answer["m"], answer["time"]) == ("reading", 2, 1, 3)


@pytest.mark.parametrize(
    ("message", "named", "code"),
    [
        ("[1, 2]", None, "bad_message"),
        (b"\0\0\0\0", None, "bad_message"),
        ({"samples": [1]}, None, "bad_message"),
        ({"sensor": "no way", "samples": [1]}, "no way", "bad_id"),
        ({"sensor": "bad", "samples": [True]}, "bad", "bad_message"),
        ({"sensor": "bad", "start": 3}, "bad", "bad_message"),
        ({"sensor": "bad", "samples": [1], "settings": {"window": 2}}, "bad", "bad_settings"),
    ],
)
def test_a_bad_message_names_its_sensor_and_changes_nothing(gateway, http, message, named, code):
    refusal = gateway.ask(message)
    assert (refusal["type"], refusal["sensor"], refusal["code"]) == ("error", named, code)
    assert gateway.ask({"sensor": "good", "samples": [1]})["type"] == "reading"
    assert http.get("/v1/sensors/bad").status_code == 404


def test_a_lost_sensor_leaves_the_socket_open_and_only_a_greeting_wins_it_back(
    server, gateway, http, sensor
):
    gateway.ask({"sensor": sensor, "samples": [1]})
    device = Device(server, sensor)
    assert gateway.receive()["code"] == "taken_over"
    assert gateway.ask({"sensor": sensor, "samples": [9]})["code"] == "taken_over"
    assert device.ask([2])["index"] == 2
    assert gateway.ask({"sensor": sensor})["next"] == 2
    assert device.ending() == ("taken_over", 4409)

    http.delete(f"/v1/sensors/{sensor}")
    assert gateway.receive()["code"] == "deleted"
    assert gateway.ask({"sensor": sensor, "samples": [9]})["code"] == "deleted"
    assert gateway.ask({"sensor": sensor})["next"] == 0


def test_settings_in_the_query_are_refused(server):
    assert Peer(server, "/v1/ingest", window=50).ending() == ("bad_settings", 4400)


def test_sensors_that_are_gone_do_not_count_against_the_socket(serve):
    server = serve("memory", max_sensors=2)
    with Peer(server, "/v1/ingest") as gateway, server.http() as http:
        for name in "abcde":
            assert gateway.ask({"sensor": name, "samples": [1]})["type"] == "reading"
            http.delete(f"/v1/sensors/{name}")
            assert gateway.receive()["code"] == "deleted"
