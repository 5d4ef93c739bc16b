"""Every release reads the stores of those before it.

`stores/` has one for each format version. Never change one; for a new version, add one with
`python -m tests.end_to_end.test_stored_format`.
"""

import contextlib
import shutil
import sqlite3
import tempfile
from pathlib import Path

import numpy as np
import pytest

from livesampen_service.store.base import Retention
from livesampen_service.store.sqlite import salvage
from livesampen_service.store.sqlite.file import FORMAT_VERSION
from livesampen_service.store.sqlite.writes import Writes
from tests.end_to_end.peers import Device, assert_exact, history, wait_until
from tests.end_to_end.server import Server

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


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_kept_store_is_read_and_can_be_carried_on(serve, tmp_path, version):
    server = serve(shutil.copy(STORES / f"format_{version}.db", tmp_path), history_age="999y")
    with server.http() as http:
        listed = http.get("/v1/sensors").json()["sensors"]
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


def test_a_store_of_format_1_gets_checksums_when_it_is_opened(tmp_path):
    path = Path(shutil.copy(STORES / "format_1.db", tmp_path))
    assert not salvage.check(path).faults
    Writes(path, Retention(age=1e12, size=2**30)).close()
    assert not salvage.check(path).faults
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE samples SET data = zeroblob(length(data))")
    assert salvage.check(path).faults == ["sensor ward.3:a is damaged in the store: its window"]


def write_store(folder):
    """With some samples folded, some only in the journal, a connection and a deleted sensor."""
    path = Path(folder) / "store.db"
    with Server(path) as server, contextlib.closing(sqlite3.connect(path)) as database:
        devices = [Device(server, sensor, **settings) for sensor, settings in SETTINGS.items()]
        for device in devices:
            device.ask(SIGNAL[:60])
        wait_until(lambda: not database.execute("SELECT version FROM journal").fetchall())
        for device in [*devices, Device(server, "deleted")]:
            device.ask(SIGNAL[60:120])
        server.http().delete("/v1/sensors/deleted")
        database.execute("VACUUM INTO ?", (str(STORES / f"format_{FORMAT_VERSION}.db"),))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_store(scratch)
