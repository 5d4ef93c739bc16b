"""Every release reads the stores of those before it.

`stores/` has one for each format version. Never change one; for a new version, add one with
`python -m tests.end_to_end.test_stored_format`, or with `nats` after that. Format 1 of NATS is in
tests/service/nats.
"""

import asyncio
import base64
import contextlib
import shutil
import sqlite3
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from livesampen_service.config import Config
from livesampen_service.store.base import Retention
from livesampen_service.store.nats import NatsStore, records
from livesampen_service.store.sqlite import salvage
from livesampen_service.store.sqlite.file import FORMAT_VERSION
from livesampen_service.store.sqlite.writes import Writes
from tests.end_to_end.peers import Device, assert_exact, history, wait_until
from tests.end_to_end.server import Server
from tests.nats_servers import NatsServer

STORES = Path(__file__).with_name("stores")
SIGNAL = np.array([(k * k * 37 + k) % 101 / 4 for k in range(200)])
SIGNAL[[110, 111]] = np.nan
SETTINGS = {
    "following": {"window": 50, "m": 1, "delay": 2, "strict": True},
    "frozen": {"window": 40, "sd": "first", "r": 0.5, "step": 10},
    "ward.3:a": {"window": 64, "tolerance": 3.0, "min": -1.0, "max": 99.0},
}
MATCH = {
    "following": {"delay": 2, "strict": True},
    "frozen": {"tolerance": 0.5 * SIGNAL[:40].std()},
    "ward.3:a": {"tolerance": 3.0},
}
RATE = 130
HEART = {"signal": "ecg", "rate": RATE, "duration": 50, "m": 1, "r": 0.5, "alert_below": 9}
HEART_SENT = 70 * RATE + 17
BEATS = np.cumsum([0.75 + (k * k * 37 + k) % 101 / 1500 for k in range(130)])
EXPONENTS = -(((np.arange(90 * RATE)[:, None] / RATE - BEATS) / 0.015) ** 2)
ECG = np.exp(EXPONENTS).sum(axis=1)
# These must equal the stored ones to the last bit, which in NumPy's exp depends on the CPU.
RESENT = slice(HEART_SENT - 20, HEART_SENT)
ECG[RESENT] = [float(Decimal(exponent).exp()) for exponent in EXPONENTS[RESENT].max(axis=1)]


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_kept_store_is_read_and_can_be_carried_on(serve, tmp_path, version):
    server = serve(shutil.copy(STORES / f"format_{version}.db", tmp_path), history_age="999y")
    check_and_carry_on(server, version)


@pytest.mark.parametrize("version", range(2, records.FORMAT + 1))
def test_kept_streams_are_read_and_can_be_carried_on(serve, version):
    with NatsServer() as nats:
        asyncio.run(restore_streams(nats.url, STORES / f"format_{version}.nats"))
        check_and_carry_on(serve(nats.url, history_age="999y"), version)


def check_and_carry_on(server, version):
    with server.http() as http:
        listed = http.get("/v1/sensors").json()["sensors"]
        if version > 1:
            check_heart(server, http, listed.pop(2))
        assert {entry["sensor"]: entry["connected"] for entry in listed} == dict.fromkeys(
            SETTINGS, False
        )
        for entry in listed:
            sensor, step = entry["sensor"], entry["settings"]["step"] or 60
            assert SETTINGS[sensor].items() <= entry["settings"].items()
            with Device(server, sensor) as device:
                assert device.ask({"samples": SIGNAL[100:180], "start": 100})["duplicates"] == 20
            readings = history(http, sensor)
            assert [reading["index"] for reading in readings] == list(range(step, 181, step))
            for reading in [entry["reading"], *readings[3 if sensor == "frozen" else 0 :]]:
                assert_exact(reading, SIGNAL, **MATCH[sensor])


def check_heart(server, http, entry):
    """The detector may come to place beats a little otherwise, but must not miss one here."""
    assert HEART.items() <= entry["settings"].items()
    assert (entry["reading"]["index"], entry["reading"]["alert"]) == (HEART_SENT, "low")
    page = http.get("/v1/sensors/heart/history?settings=true").json()
    assert len(page["readings"]) == 7
    assert [period["settings"]["name"] for period in page["settings"]] == [None, "Bed 9"]
    with Device(server, "heart") as device:
        answer = device.ask({"samples": ECG[RESENT.start :], "start": RESENT.start})
    assert (answer["duplicates"], answer["alert"], answer["missing"]) == (20, "low", 0)
    window = http.get("/v1/sensors/heart/window").json()
    beats = np.flatnonzero(90 - HEART["duration"] < BEATS)[: len(window["samples"])]
    assert window["time"][-1] > 80
    np.testing.assert_allclose(window["time"], BEATS[beats], atol=0.02)
    np.testing.assert_allclose(window["samples"], 1000 * np.diff(BEATS)[beats - 1], atol=5)


def test_a_store_of_format_1_gets_checksums_when_it_is_opened(tmp_path):
    path = Path(shutil.copy(STORES / "format_1.db", tmp_path))
    assert not salvage.check(path).faults
    Writes(path, Retention(age=1e12, size=2**30)).close()
    assert not salvage.check(path).faults
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE samples SET data = zeroblob(length(data))")
    assert salvage.check(path).faults == ["sensor ward.3:a is damaged in the store: its window"]


def fill(server, between=lambda: None):
    """With a connection, a change of settings, an alert, and a deleted sensor."""
    devices = [Device(server, sensor, **settings) for sensor, settings in SETTINGS.items()]
    lead = Device(server, "heart", **HEART)
    for device in devices:
        device.ask(SIGNAL[:60])
    for start in range(0, 60 * RATE, 10 * RATE):
        lead.ask(ECG[start : start + 10 * RATE])
    between()
    server.http().put("/v1/sensors/heart", json={"name": "Bed 9"})
    lead.send(ECG[60 * RATE : HEART_SENT])
    assert lead.receive_until(lambda answer: answer["type"] == "reading")[-1]["alert"] == "low"
    for device in [*devices, Device(server, "deleted")]:
        device.ask(SIGNAL[60:120])
    server.http().delete("/v1/sensors/deleted")


def write_store(folder):
    """With some samples folded, and some only in the journal."""
    path = Path(folder) / "store.db"
    with Server(path) as server, contextlib.closing(sqlite3.connect(path)) as database:
        journal = "SELECT version FROM journal"
        fill(server, lambda: wait_until(lambda: not database.execute(journal).fetchall()))
        database.execute("VACUUM INTO ?", (str(STORES / f"format_{FORMAT_VERSION}.db"),))


def write_streams():
    """A line for each message: its stream, its number there, its subject, and base64."""
    with NatsServer() as nats, Server(nats.url) as server:
        fill(server)
        with (STORES / f"format_{records.FORMAT}.nats").open("x") as lines:
            for stream in ("livesampen", "livesampen-windows", "livesampen-history"):
                for seq in range(1, nats.ask(f"STREAM.INFO.{stream}")["state"]["last_seq"] + 1):
                    found = nats.ask(f"STREAM.MSG.GET.{stream}", seq=seq).get("message", {})
                    if "data" in found:
                        print(stream, seq, found["subject"], found["data"], file=lines)


async def restore_streams(url, kept):
    store = NatsStore(Config(store=url), Retention(age=9e9, size=2**20))
    await store.open("restorer", print)
    layout = store._layout
    streams = {stream.name: stream for stream in (layout.logs, layout.windows, layout.history)}
    for name, seq, subject, data in map(str.split, kept.read_text().splitlines()):
        while (await streams[name].info()).state.last_seq < int(seq) - 1:
            await layout.logs.append(layout.probe, b"")
        assert await streams[name].append(subject, base64.b64decode(data)) == int(seq)
    await store.close()


if __name__ == "__main__":
    if "nats" in sys.argv:
        write_streams()
    else:
        with tempfile.TemporaryDirectory() as scratch:
            write_store(scratch)
