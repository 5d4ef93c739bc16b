"""The stored format.

format_1.txt holds one sensor's messages as release 0.1 wrote them: subject, sequence number and
base64. Every later release must read it, so it is never made again.
"""

import base64
from pathlib import Path

import numpy as np
import pytest

from livesampen_service.errors import ServiceError
from livesampen_service.protocol.ids import Selection
from livesampen_service.protocol.settings import Settings
from livesampen_service.store.base import Damaged, Retention
from livesampen_service.store.state import SensorState
from tests.service.store_suite import EVERYTHING, Model

FORMAT_1 = (Path(__file__).parent / "format_1.txt").read_text().splitlines()


async def test_format_1_is_still_read(join, name):
    store = await join("one", retention=Retention(age=5e9, size=2**20))
    for subject, seq, data in map(str.split, FORMAT_1):
        stored_at = await store._layout.logs.append(f"{name}.{subject}", base64.b64decode(data))
        assert stored_at == int(seq)
    readings = [b'{"time":%d.5,"index":%d}' % (100 + index, index) for index in range(1, 10)]
    stored = await store.load("ward.3:a")
    settings = Settings(window=8, sd="first", max=50.0)
    assert stored.state == SensorState(settings, 100.25, 9, 8, 0.5, readings[-1], None)
    np.testing.assert_array_equal(stored.samples, [2, np.nan, 4, 5, 6, 7, 8, 9])
    assert await store.history("ward.3:a", EVERYTHING) == readings


async def test_a_record_of_a_newer_format_is_refused_and_kept(join):
    store = await join("one")
    logs, subject = store._layout.logs, store._layout.log("a")
    await logs.append(subject, b"\x03\x90")
    for call in (store.load, store.describe, store.delete):
        with pytest.raises(ServiceError, match="format 3, from a newer livesampen"):
            await call("a")
    assert (await logs.last(subject)).data == b"\x03\x90"


async def test_a_sensor_whose_record_cannot_be_read_is_named_and_stops_no_other(join):
    store = await join("one")
    await Model(store, "b").append([1.0])
    await store._layout.logs.append(store._layout.log("a"), b"\x01\x90")
    for call in (store.load, store.describe):
        with pytest.raises(Damaged, match=r"sensor a is damaged.*cannot be read"):
            await call("a")
    assert [sensor for sensor, _ in await store.sensors(Selection(), "", 1)] == ["b"]
    assert store.damaged == {"a"}
    assert await store.delete("a")
    assert (await store.load("a"), store.damaged) == (None, set())


async def test_streams_of_format_1_are_marked_so_that_older_nodes_stay_out(join, nats, name):
    await join("one")
    config = nats.ask(f"STREAM.INFO.{name}")["config"]
    nats.ask(f"STREAM.UPDATE.{name}", **config | {"metadata": {"livesampen.format": "1"}})
    await join("two")
    assert nats.ask(f"STREAM.INFO.{name}")["config"] == config
