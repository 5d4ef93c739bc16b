"""The registry and its writers, on a store that can be held up, made to fail, or shared."""

import asyncio
import json
import time

import numpy as np
import pytest

from livesampen_service.errors import ServiceError
from livesampen_service.protocol.messages import Message
from livesampen_service.sensors import counting
from livesampen_service.sensors.requests import Action
from tests.service.sensors.stand_ins import Connection, window, write
from tests.service.store_suite import eventually


async def test_no_answer_comes_before_the_append_and_those_that_wait_share_one(registry, store):
    store.moving.clear()
    answers = [write(registry, [0])]
    await eventually(lambda: store.appends == 1)
    answers += [write(registry, [sample]) for sample in range(1, 50)]
    await asyncio.sleep(0.01)
    assert not any(answer.done() for answer in answers)
    store.moving.set()
    assert [(await answer).next for answer in answers] == list(range(1, 51))
    assert store.appends < 50
    assert registry.limits.queued_bytes == 0


@pytest.mark.parametrize(("fails", "duplicates"), [("before", 0), ("after", 2)])
async def test_after_a_failed_append_the_store_is_the_truth(registry, store, fails, duplicates):
    await write(registry, [1])
    store.fails = fails
    assert (await write(registry, [2, 3], 1)).code == "store_unavailable"
    store.fails = None
    answer = await write(registry, [2, 3, 4], 1)
    assert (answer.duplicates, json.loads(answer.reading)["n"]) == (duplicates, 4)
    assert await window(store) == [1, 2, 3, 4]


async def test_two_servers_on_one_store_fence_each_other(open_registry, store):
    first, second = await open_registry(), await open_registry()
    old = first.link("a", Connection())
    await write(first, [1], link=old)
    await write(second, [2], link=second.link("a", Connection()))
    assert (await write(first, [9], link=old)).code == "taken_over"
    assert old.connection.losses == ["taken_over"]
    await asyncio.gather(*(write(registry, [3]) for registry in (first, second) * 5))
    assert await window(store) == [1, 2] + [3] * 10


async def test_a_socket_that_has_closed_takes_a_sensor_from_nobody(registry, store):
    await write(registry, [1], link=(closed := registry.link("a", Connection(closed=True))))
    await write(registry, [2], link=closed)
    await write(registry, [3], link=(live := registry.link("a", Connection())))
    stale = await write(registry, [9], link=registry.link("a", Connection(closed=True)))
    await write(registry, [4], link=live)
    assert (stale.code, await window(store)) == ("taken_over", [1, 2, 3, 4])


async def test_waiting_samples_are_bounded_over_all_sensors(open_registry, store):
    registry = await open_registry(max_queued_size=1000)
    store.moving.clear()
    waiting = write(registry, np.zeros(100))
    with pytest.raises(ServiceError, match="MAX_QUEUED_SIZE"):
        write(registry, np.zeros(100), sensor="b")
    store.moving.set()
    await waiting
    assert (await write(registry, np.zeros(200), sensor="b")).next == 200


@pytest.mark.parametrize("samples", [0, 10_000])
async def test_posts_to_one_sensor_leave_room_for_the_others(open_registry, store, samples):
    registry = await open_registry(max_queued_size=2**22)
    store.moving.clear()
    packet = Message(np.zeros(samples))
    posts = [asyncio.create_task(registry.ask("a", Action.WRITE, packet)) for _ in range(100)]
    await asyncio.wait(posts, return_when=asyncio.FIRST_COMPLETED)
    other = write(registry, np.zeros(400_000), sensor="b")
    store.moving.set()
    outcomes = await asyncio.gather(*posts, return_exceptions=True)
    assert {getattr(outcome, "code", None) for outcome in outcomes} == {None, "busy"}
    assert ((await other).next, registry.limits.queued_bytes) == (400_000, 0)


async def test_the_rate_holds_for_a_sensor_that_is_not_in_memory(open_registry):
    registry = await open_registry(max_samples_per_second=50)
    with pytest.raises(ServiceError, match="at most 100"):
        await registry.ask("a", Action.WRITE, Message(np.zeros(101)))
    assert len(registry) == 0
    await registry.ask("a", Action.WRITE, Message(np.zeros(100)))
    with pytest.raises(ServiceError, match="send this again"):
        await registry.ask("a", Action.WRITE, Message(np.zeros(100)))


async def test_samples_that_found_no_room_do_not_count_towards_the_rate(open_registry, store):
    registry = await open_registry(max_queued_size=1000, max_samples_per_second=50)
    packet = Message(np.zeros(100))
    store.moving.clear()
    waiting = write(registry, packet.samples)
    for _ in range(3):
        with pytest.raises(ServiceError, match="MAX_QUEUED_SIZE"):
            await registry.ask("a", Action.WRITE, packet)
    store.moving.set()
    await waiting
    assert (await registry.ask("a", Action.WRITE, packet)).next == 200
    with pytest.raises(ServiceError, match="MAX_SAMPLES_PER_SECOND"):
        await registry.ask("a", Action.WRITE, packet)


async def test_sensors_that_are_created_at_once_do_not_pass_the_limit(open_registry, store):
    registry = await open_registry(max_sensors=3)
    store.moving.clear()
    answers = [write(registry, [1], sensor=f"s{k}") for k in range(10)]
    await eventually(lambda: len(registry.limits.creating) == 3)
    store.moving.set()
    codes = [getattr(outcome, "code", None) for outcome in await asyncio.gather(*answers)]
    assert codes.count("over_limit") == 7
    assert await store.count() == len(registry) == 3


async def test_what_was_never_created_or_is_deleted_holds_no_memory(registry, store):
    await write(registry, [1])
    assert registry.limits.window_bytes > 0
    await registry.ask("a", Action.DELETE)
    store.fails = "before"
    await write(registry, [1], sensor="b")
    assert (len(registry), registry.limits.window_bytes) == (0, 0)


async def test_long_counts_take_turns_within_the_limit_on_memory(open_registry, monkeypatch):
    running, most, real = set(), [], counting._count

    def count(sensor, plan, pushes):
        running.add(sensor.id)
        time.sleep(0.02)
        most.append(len(running))
        real(sensor, plan, pushes)
        running.remove(sensor.id)

    monkeypatch.setattr(counting, "_count", count)
    registry = await open_registry(max_window_memory=14 * 2**20)
    settings = {"window": 4096, "m": 100}
    await asyncio.gather(
        *(write(registry, range(4096), sensor=f"s{k}", **settings) for k in range(8))
    )
    assert (len(most), max(most)) == (8, 2)
