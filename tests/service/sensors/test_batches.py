"""A crowded server's packets are counted in batches, and end as they would have alone."""

import asyncio
import json
import threading
from unittest import mock

import numpy as np
import pytest

import livesampen
from livesampen_service.protocol.messages import Message
from livesampen_service.sensors import batches, writer
from livesampen_service.sensors.requests import Action
from livesampen_service.sensors.sensor import Sensor
from livesampen_service.sensors.stages import contents
from tests import brute_force
from tests.end_to_end.peers import assert_exact
from tests.service.sensors.stand_ins import Connection, window, write
from tests.service.store_suite import EVERYTHING, eventually, indexes


@pytest.fixture
def calls(monkeypatch):
    """Makes the server crowded, and spies on what leaves for the engine's threads."""
    monkeypatch.setattr(batches, "CROWD", 0)
    monkeypatch.setattr(writer, "_LOCKSTEP_SECONDS", 0)
    monkeypatch.setattr(livesampen, "push_each", spy := mock.Mock(wraps=livesampen.push_each))
    return spy


@pytest.fixture
async def link(registry, calls):
    with mock.patch.object(writer, "_LOCKSTEP_SECONDS", 1000):
        await write(registry, [1], 0, link := registry.link("a", Connection()))
    return link


def sizes(calls):
    return [len(call.args[0]) for call in calls.call_args_list]


def test_a_crowd_is_many_different_sensors_at_once(monkeypatch):
    crowd = batches.Batches()

    def crowded(sensor, now):
        monkeypatch.setattr(batches, "time", mock.Mock(monotonic=lambda: now))
        return crowd.is_crowded(sensor)

    assert not any(crowded("a", 1 + k / 1000) for k in range(1000))
    assert not any(crowded(f"s{k}", 3 + k / 50) for k in range(100))
    assert [crowded(f"s{k}", 6 + k / 500) for k in range(200)][100:] == [True] * 100
    assert [crowded("a", 7 + k / 50) for k in range(20)][10:] == [False] * 10


async def test_many_sensors_share_calls_and_get_exact_readings(registry, store, calls):
    signals = np.random.default_rng(0).integers(0, 40, (100, 60))
    links = [registry.link(f"s{k}", Connection()) for k in range(100)]
    for start in range(0, 60, 20):
        answers = await asyncio.gather(
            *(
                write(registry, x[start : start + 20], start, link, link.sensor)
                for x, link in zip(signals, links, strict=True)
            )
        )
    assert sizes(calls) == [batches.LARGEST_BATCH, 100 - batches.LARGEST_BATCH] * 3
    for x, link, answer in zip(signals, links, answers, strict=True):
        reading = json.loads(answer.reading)
        assert (reading["a"], reading["b"]) == brute_force.counts(x, 2, reading["tolerance"])
        assert (await store.load(link.sensor)).samples.tolist() == x.tolist()
        assert indexes(await store.history(link.sensor, EVERYTHING)) == [20, 40, 60]
    assert (registry.limits.queued_bytes, registry.metrics.readings) == (0, 300)


async def test_a_crowd_is_woken_together_and_its_hearts_stay_on_the_loop(registry, store, calls):
    ecg = livesampen.signals.ecg(30, 130, seed=1).samples
    settings = {"signal": "ecg", "rate": 130}
    heart, plain = (registry.link(sensor, Connection()) for sensor in ("a", "plain"))
    spying = {"autospec": True, "side_effect": batches.Batches.wake_with_others}
    with mock.patch.object(batches.Batches, "wake_with_others", **spying) as woken:
        for start in range(0, len(ecg), 130):
            packet = ecg[start : start + 130]
            await asyncio.gather(
                write(registry, packet, start, heart, **settings),
                write(registry, packet, start, plain, "plain"),
            )
    assert (woken.call_count, sizes(calls)) == (2 * 29, [1] * 30)
    intervals = livesampen.heart.IntervalDetector(130).push(ecg)
    assert len(intervals) > 25
    np.testing.assert_array_equal(contents(await store.load("a")).samples, intervals.nn)


async def test_all_kinds_of_request_keep_their_order_around_a_batch(registry, store, calls, link):
    rival = registry.link("a", Connection())
    answers = [
        write(registry, [1, 2], 0, link),
        write(registry, [9], 1, link),
        write(registry, [4], 3, link),
        write(registry, [5], link=rival),
        write(registry, [9], link=link),
    ]
    resent, conflict, after_gap, winner, loser = await asyncio.gather(*answers)
    assert (resent.duplicates, conflict.code, after_gap.next) == (1, "conflict", 4)
    assert (winner.next, loser.code, sizes(calls)) == (5, "taken_over", [1, 1, 1])
    np.testing.assert_array_equal(await window(store), [1, 2, np.nan, 4, 5])


@pytest.mark.parametrize(
    ("settings", "start", "read_at", "pushes"),
    [
        ({"step": 4}, 1, [4], 2),
        ({"step": 1}, 1, [2, 3, 4, 5, 6], 0),
        ({"step": 2, "measures": ("qse",)}, 1, [2, 4, 6], 2),
        ({"measures": ("qse",)}, 1, [6], 1),
        ({}, 4, [9], 1),
        ({"window": 65_536}, 1, [6], 0),
    ],
)
async def test_steps_measures_and_gaps_join_a_batch_unless_they_are_long(
    registry, store, calls, link, settings, start, read_at, pushes
):
    await registry.ask("a", Action.CONFIGURE, Message(np.empty(0), settings=settings))
    calls.reset_mock()
    await write(registry, [2, 3, 2, 3, 2], start, link)
    seen = np.array([1, *[np.nan] * (start - 1), 2, 3, 2, 3, 2])
    readings = [json.loads(reading) for reading in await store.history("a", EVERYTHING)][1:]
    assert ([reading["index"] for reading in readings], sizes(calls)) == (read_at, [1] * pushes)
    for reading in readings:
        assert_exact(reading, seen)
    np.testing.assert_array_equal(await window(store), seen)


async def test_a_device_that_waits_for_each_answer_stays_behind(registry, calls, link, monkeypatch):
    monkeypatch.setattr(writer, "_LOCKSTEP_SECONDS", 1000)
    assert (await write(registry, [2], 1, link)).next == 2
    assert sizes(calls) == []


async def test_a_long_backlog_is_taken_in_groups(registry, store, calls, link):
    await asyncio.gather(*(write(registry, [k], k, link) for k in range(1, 200)))
    assert calls.call_count <= 8
    assert await window(store) == [1, *range(1, 200)]


async def test_no_answer_comes_before_the_append_and_a_stop_waits(registry, store, calls, link):
    store.moving.clear()
    answer = write(registry, [2], 1, link)
    closing = asyncio.create_task(registry.close(60))
    await eventually(lambda: store.appends == 2)
    assert (sizes(calls), answer.done(), closing.done()) == ([1], False, False)
    store.moving.set()
    await closing
    assert answer.result().next == 2


@pytest.mark.parametrize(
    ("fault", "code", "duplicates"),
    [
        ("engine", "internal", 0),
        ("before", "store_unavailable", 0),
        ("after", "store_unavailable", 1),
    ],
)
async def test_after_a_failure_the_store_is_the_truth(
    registry, store, calls, link, fault, code, duplicates
):
    if fault == "engine":
        calls.side_effect = MemoryError
    else:
        store.fails = fault
    assert (await write(registry, [2], 1, link)).code == code
    calls.side_effect = store.fails = None
    if not duplicates:
        assert (await write(registry, [3], 2, link)).code == "resend"
    assert (await write(registry, [2, 3], 1, link)).duplicates == duplicates
    assert json.loads((await write(registry, [4], 3, link)).reading)["n"] == 4
    assert (await window(store), sizes(calls)) == ([1, 2, 3, 4], [1, 1, 1])


@pytest.mark.parametrize(
    ("owner", "name", "error"),
    [(threading.Thread, "start", RuntimeError), (Sensor, "record", MemoryError)],
)
async def test_a_machine_at_its_limits_refuses_a_batch_and_doubles_nothing(
    registry, store, calls, link, owner, name, error
):
    with mock.patch.object(owner, name, side_effect=error):
        assert (await write(registry, [2], 1, link)).code == "internal"
    for start in (1, 2, 3):
        assert (await write(registry, [start + 1], start, link)).next == start + 1
    assert (await window(store), registry.limits.queued_bytes) == ([1, 2, 3, 4], 0)


async def test_a_batch_that_another_server_overtakes_is_made_again(
    open_registry, registry, store, calls, link
):
    await write(await open_registry(), [2])
    assert (await write(registry, [3], link=link)).next == 3
    assert (await window(store), sizes(calls)) == ([1, 2, 3], [1, 1, 1])
