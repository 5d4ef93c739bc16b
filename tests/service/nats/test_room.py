"""NATS with a quota used up or a full disk, and the remedies that docs/cluster.md gives."""

import contextlib

import numpy as np
import pytest

from livesampen_service.errors import ServiceError, StartupError
from livesampen_service.protocol.ids import Selection
from livesampen_service.store.base import Retention
from tests.nats_servers import NatsServer
from tests.service.store.full_disk import Wordy
from tests.service.store_suite import eventually, recorder
from tests.small_disk import SmallDisk

MIB = 2**20


async def fill(store, cause, readings=1):
    models = []
    with pytest.raises(ServiceError, match=cause):
        while True:
            model = Wordy(store, f"s{len(models)}")
            for _ in range(10):
                await model.append(np.zeros(readings), times=[0.0] * readings)
            models.append(model)
    return models


async def is_ready(store):
    with contextlib.suppress(ServiceError):
        await store.check()
        return True


def streams(nats, name):
    found = [nats.ask(f"STREAM.INFO.{name}{suffix}") for suffix in ("", "-windows", "-history")]
    return [info["config"] for info in found], found[2]["state"]["messages"]


async def test_at_the_sensors_quota_reads_work_and_so_do_both_remedies(join):
    store, seen = await join("one", nats_sensors_size=MIB // 4), []
    models = await fill(store, "a quota is used up: LIVESAMPEN_NATS_SENSORS_SIZE")
    with contextlib.suppress(ServiceError):  # to the last byte
        while True:
            await store._layout.logs.append(store._layout.log(f"x{len(seen)}"), b"")
            seen.append(None)
    await store.watch(Selection(["s0"]), recorder(seen := []))
    assert not await is_ready(store)
    await models[1].check()
    assert await store.delete("s0")
    await eventually(lambda: seen == [("s0", "deleted")])
    await eventually(lambda: is_ready(store))
    await Wordy(store, "new").append([1.0])

    with pytest.raises(StartupError, match="must be well above"):
        await join("two", nats_sensors_size=MIB // 8)
    await join("two", nats_sensors_size=MIB)
    for _ in range(30):
        await models[1].append([1.0])
    await models[1].check()


@pytest.mark.parametrize("remedy", ["a smaller history", "deleting"])
async def test_at_a_lone_servers_quota_there_are_two_remedies(join, remedy):
    with NatsServer(jetstream={"max_file_store": 4 * MIB}) as nats:
        store = await join("one", nats.url, Retention(3600, 3 * MIB))
        models = await fill(store, "a quota is used up: a server's max_file_store", readings=8)
        await models[0].check()
        if remedy == "deleting":
            assert await store.delete("s1")
        else:
            await join("two", nats.url, Retention(3600, MIB // 4))
        await eventually(lambda: is_ready(store))
        await models[0].append([1.0])


async def test_a_node_whose_settings_do_not_fit_changes_nothing(join, name):
    with NatsServer(jetstream={"max_file_store": 4 * MIB}) as nats:
        await join("one", nats.url, Retention(3600, MIB))
        before = streams(nats, name)
        with pytest.raises(StartupError, match="insufficient storage"):
            await join("two", nats.url, Retention(60, 3 * MIB), nats_sensors_size=MIB)
        assert streams(nats, name) == before


async def test_on_a_full_disk_no_node_starts_and_room_and_a_restart_lose_nothing(join, monkeypatch):
    nats = NatsServer()
    with SmallDisk("2m") as disk:
        nats.prefix, nats.options["jetstream"]["store_dir"] = disk.enter, str(disk.path)
        with nats:
            store = await join("one", nats.url)
            with monkeypatch.context() as impatient:
                impatient.setattr("livesampen_service.store.nats.stream.ELECTION_SECONDS", 0)
                impatient.setattr("livesampen_service.store.nats.stream._ANSWER_SECONDS", 1)
                models = await fill(store, "a full disk", readings=8)
                with pytest.raises(StartupError, match="a full disk"):
                    await join("two", nats.url, Retention(3600, MIB // 8))
            disk.resize("32m")
            nats.kill()
            nats.start()
            await eventually(lambda: is_ready(store))
            for model in models:
                await model.check()
            await models[0].append([1.0])
