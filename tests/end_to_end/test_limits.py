"""Each limit refuses clearly, names its setting, and leaves the server working."""

import socket
import time

import numpy as np
import pytest

from tests.end_to_end.peers import Device, Peer, assert_exact, metric, subscriber, wait_until
from tests.end_to_end.server import PATIENCE

SIGNAL = np.sin(np.arange(3000.0))


def assert_refused(answer, code, setting):
    assert answer["code"] == code
    assert f"LIVESAMPEN_{setting}" in answer["message"]


def test_message_size(server, sensor):
    with Device(server, sensor) as device:
        assert device.ask(bytes(2**20))["index"] == 2**18
        assert_refused(device.ask(bytes(2**20 + 4)), "too_large", "MAX_MESSAGE_SIZE")
        assert device.ask([1])["index"] == 2**18 + 1


def test_body_size_whether_declared_or_not(serve):
    with serve("memory", max_body_size="1KiB").http() as http:
        for body in (b" " * 1024 + b"1", iter([b" " * 600, b" " * 600, b"1"])):
            answer = http.post("/v1/sensors/a/samples", content=body)
            assert answer.status_code == 413
            assert_refused(answer.json(), "too_large", "MAX_BODY_SIZE")
        assert http.post("/v1/sensors/a/samples", content=b" " * 1023 + b"1").status_code == 200


def test_a_request_head_cannot_be_endless(server):
    with (
        socket.create_connection(("127.0.0.1", server.port), PATIENCE) as peer,
        pytest.raises(ConnectionError),
    ):
        peer.sendall(b"GET /healthz HTTP/1.1\r\nPadding: " + b"x" * 2**25)


def test_sensors(serve):
    server = serve(max_sensors=3)
    with Peer(server, "/v1/ingest") as gateway, server.http() as http:
        http.put("/v1/sensors/first", json={})
        for name in "abc":
            gateway.send({"sensor": name})
        assert sorted(gateway.receive()["type"] for _ in "abc") == ["error", "hello", "hello"]
        assert_refused(http.put("/v1/sensors/x", json={}).json(), "over_limit", "MAX_SENSORS")
        assert Peer(server, "/v1/sensors/x/ingest").ending() == ("over_limit", 4429)
        assert http.post("/v1/sensors/first/samples", json=1).status_code == 200
        http.delete("/v1/sensors/first")
        assert http.put("/v1/sensors/x", json={}).status_code == 200


def test_sensors_created_at_once_fill_the_limit_exactly(serve):
    with Peer(serve(max_sensors=150), "/v1/ingest") as gateway:
        for number in range(200):
            gateway.send({"sensor": f"s{number}"})
        assert sum(gateway.receive()["type"] == "hello" for _ in range(200)) == 150


def test_connections(serve):
    server = serve("memory", max_connections=2)
    with Device(server, "a"), server.http() as http:
        with subscriber(server):
            assert Peer(server, "/v1/sensors/a/ingest").ending() == ("over_limit", 4429)
            assert http.get("/v1/sensors/a").json()["connected"]
        wait_until(lambda: metric(http, "connections") == 1)
        Device(server, "b").close()


def test_window_memory_is_taken_from_idle_sensors_but_not_from_connected_ones(serve):
    with serve("memory").http() as http:
        http.put("/v1/sensors/a", json={"window": 1000})
        one_window = int(metric(http, "window_memory_bytes"))
    server = serve(max_window_memory=2 * one_window)
    with server.http() as http:
        http.post("/v1/sensors/idle/samples?window=1000", json=SIGNAL[:1500].tolist())
        with Device(server, "a", window=1000), Device(server, "b", window=1000):
            for refused in (
                http.post("/v1/sensors/idle/samples", json=0),
                http.put("/v1/sensors/a", json={"window": 5000}),
            ):
                assert_refused(refused.json(), "over_limit", "MAX_WINDOW_MEMORY")
            assert http.get("/v1/sensors/a").json()["settings"]["window"] == 1000
        wait_until(lambda: not http.get("/v1/sensors/b").json()["connected"])
        answer = http.post("/v1/sensors/idle/samples", json=SIGNAL[1500:1600].tolist())
        assert_exact(answer.json(), SIGNAL)


def test_an_idle_sensor_leaves_memory_and_comes_back_as_it_was(serve):
    server = serve(idle_timeout=0.05)
    with server.http() as http, Device(server, "connected"):
        first = http.post("/v1/sensors/a/samples?sd=first", json=SIGNAL[:400].tolist()).json()
        wait_until(lambda: metric(http, "loaded_sensors") == 1)
        assert http.get("/v1/sensors/a/sampen").json()["a"] == first["a"]
        answer = http.post("/v1/sensors/a/samples", json=(5 * SIGNAL[:100]).tolist()).json()
    assert_exact(answer, np.r_[SIGNAL[:400], 5 * SIGNAL[:100]], tolerance=first["tolerance"])


def test_samples_per_second_and_what_was_sent_after_a_refusal(serve):
    server = serve("memory", max_samples_per_second=10)
    with Device(server, "a") as device, Device(server, "b") as other:
        assert_refused(device.ask(SIGNAL[:21]), "too_large", "MAX_SAMPLES_PER_SECOND")
        for first, last in ((0, 19), (19, 39), (39, 40)):
            device.send({"samples": SIGNAL[first:last], "start": first})
        assert device.receive()["index"] == 19
        refusal = device.receive()
        assert_refused(refusal, "rate_limited", "MAX_SAMPLES_PER_SECOND")
        assert 0 < refusal["retry_after"] <= 2
        # Taking the third would have marked the refused samples as missing.
        assert device.receive().items() >= {"code": "resend", "next": 19}.items()
        assert other.ask(SIGNAL[:20])["index"] == 20


def test_a_device_that_never_resends_is_closed_and_may_then_start_anywhere(serve):
    constants = {"web.devices.RESEND_PATIENCE_SECONDS": 0.3}
    server = serve("memory", max_samples_per_second=10, constants=constants)
    with Device(server, "a") as device:
        device.send({"samples": SIGNAL[:19], "start": 0})
        device.send({"samples": SIGNAL[19:39], "start": 19})
        assert device.receive_until(lambda answer: "code" in answer)[-1]["code"] == "rate_limited"
        assert device.ask({"samples": [1], "start": 39})["code"] == "resend"
        time.sleep(0.4)
        device.send({"samples": [1], "start": 40})
        assert device.ending() == ("resend", 1013)
    with Device(server, "a") as device:
        assert device.ask({"samples": [1], "start": 41})["missing"] == 22


def test_the_names_that_a_gateway_may_use(serve):
    server = serve("memory", max_sensors=1, constants={"web.devices.SPARE_SENSOR_NAMES": 1})
    with Peer(server, "/v1/ingest") as gateway:
        assert gateway.ask({"sensor": "a"})["type"] == "hello"
        assert "already 1 sensors" in gateway.ask({"sensor": "b"})["message"]
        assert "has named 2 sensors" in gateway.ask({"sensor": "c"})["message"]
        assert gateway.ask({"sensor": "a", "samples": [1]})["index"] == 1


def test_readings_and_work_for_one_message(serve):
    server = serve("memory", max_readings_per_message=100, max_work_per_message=0.1)
    with Device(server, "a", step=1) as device, Device(server, "b", step=1, window=2**20) as large:
        assert_refused(device.ask(SIGNAL[:101]), "too_large", "MAX_READINGS_PER_MESSAGE")
        assert device.ask(SIGNAL[:100])["index"] == 100
        assert_refused(large.ask(SIGNAL[:100]), "too_large", "MAX_WORK_PER_MESSAGE")
