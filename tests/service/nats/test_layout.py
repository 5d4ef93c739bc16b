"""Subjects, and the streams' settings."""

import random

import pytest
from pydantic import ByteSize

from livesampen_service.errors import StartupError
from livesampen_service.protocol.ids import Selection
from livesampen_service.store.base import Retention
from livesampen_service.store.nats.layout import Layout
from tests.nats_servers import NatsServer
from tests.service.store_suite import Model


def matches(pattern, subject):
    return subject.startswith(pattern[:-1]) if pattern.endswith(">") else subject == pattern


def test_one_live_subject_matches_each_chosen_sensor():
    layout, draw = Layout(None, "name"), random.Random(1)

    def word(letters):
        return draw.choice(letters) + "".join(draw.choices(letters + ".", k=draw.randrange(3)))

    def patterns():
        return [word("ab*") for _ in range(draw.randrange(5))]

    for _ in range(3000):
        sensor, selection = word("ab"), Selection(patterns(), Selection(patterns()))
        subject = layout.log(sensor).replace(".log.", ".live.")
        found = sum(matches(pattern, subject) for pattern in layout.live(selection))
        assert layout.sensor(subject) == sensor
        assert found <= 1
        if sensor in selection:
            assert found
            assert matches(layout.logs_of(selection), layout.log(sensor))


async def test_the_longest_id_works(join):
    model = Model(await join("one"), "a" + "._:-Z" * 12 + "...")
    for _ in range(70):
        await model.append([1.0])
    await model.check()
    assert (await model.store.sensors(Selection(["a._*"]), "", 9))[0][0] == model.sensor


async def test_a_later_page_has_the_sensors_made_since_the_first(join):
    store = await join("one")
    await Model(store, "a").append([1.0])
    await store.sensors(Selection(), "", 1)
    await Model(await join("two"), "b").append([1.0])
    assert [sensor for sensor, _ in await store.sensors(Selection(), "a", 1)] == ["b"]


async def test_the_last_node_to_start_sets_the_retention(join, nats, name, caplog):
    await join("one")
    await join("two")
    assert "changing the stream" not in caplog.text
    await join("three", retention=Retention(age=60, size=ByteSize(2**20)))
    config = nats.ask(f"STREAM.INFO.{name}-history")["config"]
    assert (config["max_age"], config["max_bytes"]) == (60 * 10**9, 2**20)
    assert "changing the stream" in caplog.text


@pytest.mark.parametrize(
    ("metadata", "cause"),
    [({}, "not livesampen's"), ({"livesampen.format": "3"}, "format 3, from a newer livesampen")],
)
async def test_a_stream_that_is_not_ours_to_use_is_left_alone(join, nats, name, metadata, cause):
    made = nats.ask(f"STREAM.CREATE.{name}", name=name, subjects=[name], metadata=metadata)
    with pytest.raises(StartupError, match=cause):
        await join("one")
    assert nats.ask(f"STREAM.INFO.{name}")["config"] == made["config"]


async def test_an_old_server_is_refused(join, monkeypatch):
    monkeypatch.setattr("livesampen_service.store.nats.store._OLDEST_NATS", (9, 1))
    with pytest.raises(StartupError, match=r"NATS is version 2\.\d+, and 9\.1 is needed"):
        await join("one")


async def test_replicas_need_a_cluster(join):
    with pytest.raises(StartupError, match="replicas"):
        await join("one", nats_replicas=3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_payload": 2**16}, "max_payload 65536"),
        ({"jetstream": {"max_file_store": 2**20}}, "insufficient storage"),
        ({"jetstream": False}, "JetStream is off"),
    ],
)
async def test_a_server_that_will_not_do_is_refused_by_cause(join, monkeypatch, options, cause):
    monkeypatch.setattr("livesampen_service.store.nats.stream.ELECTION_SECONDS", 0.5)
    with NatsServer(**options) as nats, pytest.raises(StartupError, match=cause):
        await join("one", nats.url)
