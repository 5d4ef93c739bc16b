"""Nothing acknowledged is lost: kills, takeovers and a full disk, on the real process."""

import contextlib
import csv
import random
import sqlite3
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from websockets.exceptions import ConnectionClosed

from livesampen import signals
from tests.end_to_end.peers import (
    Device,
    Peer,
    assert_exact,
    bare,
    history,
    metric,
    subscriber,
    wait_until,
)
from tests.end_to_end.server import ALWAYS_IN_BATCHES

SIGNAL = signals.pink_noise(2**18, seed=3)
PACKET = 20


def packet(start):
    return {"samples": SIGNAL[start : start + PACKET], "start": start}


class Sender:
    """Keeps a few packets in flight, and starts again from its last acknowledgement."""

    def __init__(self, sensor, **settings):
        self.sensor, self.settings = sensor, settings
        self.acknowledged = self.sent = 0
        self.flowing = threading.Event()

    def send_until_cut_off(self, server):
        with contextlib.suppress(ConnectionClosed), self.connect(server) as device:
            for start in range(self.acknowledged, len(SIGNAL) - PACKET, PACKET):
                self.sent = max(self.sent, start + PACKET)
                device.send(packet(start))
                while start - self.acknowledged >= 3 * PACKET:
                    self.acknowledged = device.receive()["index"]
                    self.flowing.set()

    def connect(self, server):
        device = Device(server, self.sensor, **({} if self.sent else self.settings))
        assert self.acknowledged <= device.hello["next"] <= self.sent
        assert self.settings.items() <= device.hello["settings"].items()
        return device


@pytest.fixture(params=[{}, ALWAYS_IN_BATCHES], ids=["quiet", "crowded"])
def constants(request):
    return request.param


def test_fifty_kills_under_traffic_lose_and_double_nothing(serve, constants):
    folding_often = {  # so that kills fall during folds of the journal too
        "store.sqlite.store.FOLD_AFTER_SECONDS": 0.01,
        "store.sqlite.store._UPKEEP_SECONDS": 0.005,
    }
    server, moments = serve(constants=folding_often | constants), random.Random(4)
    senders = [
        Sender("following", window=200),
        Sender("frozen", window=150, sd="first", r=0.3),
        Sender("stepping", window=100, tolerance=0.2, step=7),
    ]
    for _ in range(50):
        with ThreadPoolExecutor(len(senders)) as threads:
            sending = [threads.submit(sender.send_until_cut_off, server) for sender in senders]
            try:
                for sender, thread in zip(senders, sending, strict=True):
                    wait_until(lambda: sender.flowing.is_set() or thread.done())  # noqa: B023
                time.sleep(moments.random() * 0.05)
            finally:
                server.kill()
        for sender, thread in zip(senders, sending, strict=True):
            thread.result()
            sender.flowing.clear()
        server.start()

    tolerances = {"frozen": 0.3 * SIGNAL[:150].std(), "stepping": 0.2}
    for sender in senders:
        with sender.connect(server) as device, server.http() as http:
            end, step = device.hello["next"], sender.settings.get("step", PACKET)
            readings = history(http, sender.sensor, limit=10_000)
            assert [reading["index"] for reading in readings] == list(range(step, end + 1, step))
            for reading in [*readings[25 :: len(readings) // 100], device.ask(packet(end))]:
                assert_exact(reading, SIGNAL, tolerance=tolerances.get(sender.sensor))
            window = http.get(f"/v1/sensors/{sender.sensor}/window").json()
            assert window["samples"] == SIGNAL[window["start"] : end + PACKET].tolist()


def test_a_deletion_and_a_disconnection_outlast_a_kill(serve):
    server = serve()
    with Device(server, "kept") as device, server.http() as http:
        answer = device.ask(packet(0))
        http.post("/v1/sensors/gone/samples", json=[1, 2])
        http.delete("/v1/sensors/gone")
        server.restart()
    with server.http() as http:
        (kept,) = http.get("/v1/sensors").json()["sensors"]
    assert (kept["connected"], kept["reading"]) == (False, bare(answer))


def test_a_damaged_sensor_is_named_and_stops_no_other(serve, tmp_path):
    server = serve()
    for sensor in ("bad", "good"):
        server.http().post(f"/v1/sensors/{sensor}/samples", json=[1, 2])
    server.stop()
    with contextlib.closing(sqlite3.connect(tmp_path / "store.db")) as database, database:
        database.execute("UPDATE sensors SET state = x'01' WHERE id = 'bad'")
    with server.start().http() as http, subscriber(server) as watcher:
        listed = http.get("/v1/sensors").json()
        assert ([s["sensor"] for s in listed["sensors"]], listed["damaged"]) == (["good"], ["bad"])
        assert [reading["sensor"] for reading in watcher.receive()["readings"]] == ["good"]
        assert metric(http, "damaged_sensors") == 1
        exported = csv.DictReader(http.get("/v1/export").text.splitlines())
        statuses = {row["sensor"]: row["status"] for row in exported}
        assert statuses == {"good": "warming", "bad": "damaged"}
        assert http.get("/v1/sensors/bad/window").status_code == 500
        assert Peer(server, "/v1/sensors/bad/ingest").ending() == ("damaged", 4500)
        with Peer(server, "/v1/ingest") as gateway:
            for sensor in ("bad", "good"):
                gateway.send({"sensor": sensor, "samples": [3]})
                answer = gateway.receive_until(lambda answer: answer["type"] != "hello")[-1]
                assert answer.get("code") == ("damaged" if sensor == "bad" else None)
        assert http.delete("/v1/sensors/bad").status_code == 204
        assert "damaged" not in http.get("/v1/sensors").json()
    assert "sensor bad is damaged" in server.log


def test_the_newest_connection_wins(server, http, sensor):
    old = Device(server, sensor)
    old.ask([1])
    with Device(server, sensor) as new:
        assert old.ending() == ("taken_over", 4409)
        assert new.ask([2])["index"] == 2
        assert http.get(f"/v1/sensors/{sensor}").json()["connected"]


def test_rivals_that_keep_taking_a_sensor_over_leave_one_unbroken_signal(serve, constants):
    server, sensor, endings = serve(constants=constants), "a", []
    http = server.http()

    def rival(seed):
        patience = random.Random(seed)
        for _ in range(25):
            with Device(server, sensor) as device, contextlib.suppress(ConnectionClosed):
                first = device.hello["next"]
                last = first + PACKET * patience.randint(1, 12)
                for start in range(first, last, PACKET):
                    device.send(packet(start))
                answer = device.receive_until(lambda a, last=last: a.get("index", last) == last)[-1]
                endings.append(answer.get("code"))
            time.sleep(patience.random() * 0.02)  # so that some samples get through

    with subscriber(server, sensor) as watcher, ThreadPoolExecutor(4) as threads:
        list(threads.map(rival, range(4)))
        with Device(server, sensor) as device:
            end = device.ask(packet(device.hello["next"]))["index"]
        readings = watcher.readings_until(end)
    assert "taken_over" in endings
    assert set(endings) <= {"taken_over", None}
    assert [reading["index"] for reading in readings] == list(range(PACKET, end + 1, PACKET))
    assert history(http, sensor) == readings
    for reading in readings[::10]:
        assert_exact(reading, SIGNAL)
    wait_until(lambda: not http.get(f"/v1/sensors/{sensor}").json()["connected"])


def test_a_loser_is_stored_only_as_far_as_the_winner_was_told(server, http, sensor):
    """Without `start`, only the order of the takeover keeps the two apart."""
    for turn in range(10):
        old = Device(server, sensor, window=10_000)
        with ThreadPoolExecutor(1) as threads:
            flood = threads.submit(lambda: [old.send("0") for _ in range(500)])  # noqa: B023
            with Device(server, sensor) as new:
                assert old.ending() == ("taken_over", 4409)
                flood.exception()
                assert new.ask([turn + 1])["index"] == new.hello["next"] + 1


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="limits another process's files")
def test_a_full_disk_acknowledges_nothing_and_all_recovers_with_it(serve, tmp_path, constants):
    server = serve(constants=constants)
    process = psutil.Process(server.process.pid)
    plenty = process.rlimit(psutil.RLIMIT_FSIZE)
    device, leaver, http = Device(server, "a"), Device(server, "leaver"), server.http()
    watcher = subscriber(server, "a")
    answers = [device.ask(packet(0))]

    log_size = (tmp_path / "store.db-wal").stat().st_size
    process.rlimit(psutil.RLIMIT_FSIZE, (log_size + 30_000, plenty[1]))
    while (answer := device.ask(packet(answers[-1]["index"])))["type"] == "reading":
        answers.append(answer)
    process.rlimit(psutil.RLIMIT_FSIZE, (0, plenty[1]))
    stored = answers[-1]["index"]
    assert answer["code"] == "store_unavailable"
    assert http.post("/v1/sensors/new/samples", json=[1]).status_code == 503
    assert http.get("/readyz").status_code == 503
    assert (http.get("/healthz").status_code, metric(http, "ready")) == (200, 0)
    assert Peer(server, "/v1/sensors/new/ingest").ending() == ("store_unavailable", 1013)
    assert http.get("/v1/sensors/a/sampen").json() == bare(answers[-1])
    leaver.close()

    process.rlimit(psutil.RLIMIT_FSIZE, plenty)
    wait_until(lambda: http.get("/readyz").status_code == 200)
    ahead = device.ask(packet(stored + PACKET))
    assert (ahead["code"], ahead["next"]) == ("resend", stored)
    answers.append(device.ask(packet(stored)))
    assert (answers[-1]["index"], answers[-1]["duplicates"]) == (stored + PACKET, 0)
    assert_exact(answers[-1], SIGNAL)
    assert watcher.readings_until(stored + PACKET)[1:] == list(map(bare, answers))
    wait_until(lambda: not http.get("/v1/sensors/leaver").json()["connected"])
    assert http.get("/v1/sensors/new").status_code == 404

    server.restart()
    assert history(server.http(), "a") == list(map(bare, answers))
