"""Two nodes' stores on one NATS server."""

import asyncio
import contextlib

import numpy as np
import pytest

from livesampen_service.protocol.ids import Selection
from livesampen_service.store.base import Fenced
from livesampen_service.store.nats.layout import RECORDS_KEPT
from tests.service import store_suite
from tests.service.store_suite import EVERYTHING, Model, eventually, indexes


def recorder(seen):
    def record(updates):
        for _, events, readings, _ in updates:
            seen.extend([*events, *indexes(readings)])

    return record


async def move(model, store):
    model.store, model.version = store, (await store.load(model.sensor)).version


@pytest.mark.parametrize(("window", "longest_scan"), [(50, 0), (40_000, 10**6)])
async def test_a_sensor_that_moves_keeps_its_window_and_history(
    join, monkeypatch, window, longest_scan
):
    monkeypatch.setattr("livesampen_service.store.nats.logs.LONGEST_SCAN", longest_scan)
    stores, random = [await join("one"), await join("two")], np.random.default_rng(3)
    model = Model(stores[0], window=window)
    for turn in range(4 * RECORDS_KEPT):
        size = random.choice([1, 300, window // 3], p=[0.7, 0.27, 0.03])
        await model.append(random.normal(size=size), gap=int(random.random() < 0.1) * 7)
        if random.random() < 0.1:
            await move(model, stores[turn % 2])
            await model.check(stores[1 - turn % 2])


async def test_the_former_owner_is_told_and_fenced(join):
    one, two = await join("one"), await join("two")
    old, new = Model(one), Model(two)
    old.owner, new.owner = "one/1", "two/1"
    await old.append([1.0])
    await move(new, two)
    await new.append()
    await eventually(lambda: one.displaced == ["a"])
    with pytest.raises(Fenced):
        await old.append([2.0])
    await one.delete("a")
    await eventually(lambda: two.displaced == ["a"])


async def test_a_write_while_the_owner_is_away_does_not_take_its_sensor(join):
    one, two = await join("one"), await join("two")
    model = Model(one)
    model.owner = "one/1"
    await model.append([1.0])
    await one.close()

    async def absent():
        return (await two.load("a")).state.owner is None

    await eventually(absent)
    model.store, model.owner = two, None
    await model.append([2.0])
    assert (await (await join("one")).load("a")).state.owner == "one/1"


async def test_a_writer_that_never_pauses_lets_another_node_in(join):
    busy, other = Model(await join("one")), await join("two")
    await busy.append([1.0])

    async def flood():
        with contextlib.suppress(Fenced):
            for _ in range(100_000):
                await busy.append([1.0])

    flooding, rival = asyncio.create_task(flood()), Model(other)
    for _ in range(8):
        await move(rival, other)
        await asyncio.sleep(0.02)  # as if rebuilding an engine
        with contextlib.suppress(Fenced):
            await rival.append([2.0])
            break
    assert rival.next == 1
    await flooding


async def test_a_fenced_writer_files_no_reading_twice(join):
    one, two = await join("one"), await join("two")
    stale, model = Model(one), Model(one)
    await model.append(np.zeros(1000), times=[0.0] * 1000)  # enough to be filed by the next append
    stale.version = model.version
    await move(model, two)
    for _ in range(2):
        await model.append(np.zeros(1000), times=[0.0] * 1000)
    with pytest.raises(Fenced):
        await stale.append([1.0])
    await model.check()


async def test_a_node_receives_only_what_its_subscribers_want(join):
    one, two = await join("one"), await join("two")
    seen = []
    await two.watch(Selection(["ward3-*", "ward3-1", "bed.7"]), recorder(seen))
    await two.watch(Selection(within=Selection(["icu*"])), recorder(seen))
    (await two.watch(Selection(), recorder([])))()
    await two.count()
    counters = two._connection._client.stats
    before = counters["in_msgs"]
    for sensor in ["ward4-1", "ward3", "bed.70", "bed", "ic", "ward3-", "ward3-1", "bed.7", "icu"]:
        await Model(one, sensor).append([1.0])
    await eventually(lambda: len(seen) == 4)
    assert counters["in_msgs"] - before == 4


async def test_subscribers_get_changes_of_any_size_in_order(join):
    one, two, seen = await join("one"), await join("two"), []
    await two.watch(Selection(["a"]), recorder(seen))
    await two.count()
    model = Model(one)
    for count in (1, 20_000, 2):
        await model.append(np.zeros(count), times=[0.0] * count)
    await eventually(lambda: len(seen) == 20_003)
    assert seen == list(range(1, 20_004))


async def test_a_node_that_was_cut_off_catches_up(join):
    one, two, seen = await join("one"), await join("two"), []
    await two.watch(Selection(["a"]), recorder(seen))
    model, held = Model(two), Model(two, "held")
    held.owner = "two/1"
    await held.append()
    await model.append([1.0])
    await eventually(lambda: seen == [1])

    async with two._connection._subscribing:  # keeps it from listening again too soon
        await two._connection._client.close()
        await move(model, one)
        await model.append([2.0])
        await model.append([3.0])
        await one.delete("held")
    await eventually(lambda: two.displaced == ["held"])
    await model.append([4.0])
    await eventually(lambda: seen == [1, 2, 3, 4])


async def test_a_deletion_that_was_cut_short_is_finished_by_the_next_reader(
    join, nats, name, monkeypatch
):
    one, two = await join("one"), await join("two")
    model = Model(one, window=50_000)
    for _ in range(3):
        await model.append(np.zeros(20_000), times=[0.0] * 3000)

    def messages():
        streams = (name, f"{name}-windows", f"{name}-history")
        return [nats.ask(f"STREAM.INFO.{stream}")["state"]["messages"] for stream in streams]

    async def die(*arguments):
        raise SystemError

    monkeypatch.setattr(one._writes, "purge", die)
    with pytest.raises(SystemError):
        await one.delete("a")
    assert await two.describe("a") is None
    assert await two.history("a", EVERYTHING) == []
    assert await two.sensors(Selection(), "", 9) == []
    assert all(messages())
    assert await two.load("a") is None
    assert messages() == [2, 0, 0]  # each node's probe


async def test_a_large_window_is_written_once_and_dropped_as_it_slides(join, nats, name):
    model = Model(await join("one"), window=100_000)
    for _ in range(50):
        await model.append(np.random.default_rng(4).normal(size=10_000))
    await model.check()
    state = nats.ask(f"STREAM.INFO.{name}-windows")["state"]
    assert (state["last_seq"], state["messages"]) == (50, 10)


async def test_a_watcher_hears_what_happened_while_its_node_was_cut_off(join):
    one, two, seen = await join("one"), await join("two"), []
    models = {name: Model(one, name) for name in ("changed", "gone", "quiet", "reborn")}
    for model in models.values():
        await model.append([1.0])
    await two.watch(Selection(), store_suite.recorder(seen))
    await two.sensors(Selection(), "", 9)
    await models["reborn"].append([2.0])
    await eventually(lambda: seen == [("reborn", 2)])

    urls, two._connection.urls = two._connection.urls, []
    await two._connection._client.close()
    for _ in range(2):
        await models["changed"].append([2.0])
    for name in ("gone", "reborn"):
        await one.delete(name)
    for name in ("reborn", "new"):
        await Model(one, name).append([1.0])
    two._connection.urls = urls
    missed = [("gone", "deleted"), ("changed", 2), ("changed", 3), ("reborn", "deleted")]
    await eventually(lambda: seen[1:] == [*missed, ("reborn", 1), ("new", 1)], patience=10)
