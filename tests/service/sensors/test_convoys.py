"""A crowded server's packets travel in convoys, and end as they would have alone."""

import asyncio
import json
import threading
from unittest import mock

import numpy as np
import pytest

import livesampen
from livesampen_service.protocol.messages import Message
from livesampen_service.sensors import convoys, writer
from livesampen_service.sensors.requests import Action
from livesampen_service.sensors.sensor import Sensor
from tests import brute_force
from tests.service.sensors.stand_ins import Connection, window, write
from tests.service.store_suite import EVERYTHING, eventually, indexes


@pytest.fixture
def trips(monkeypatch):
    """Makes the server crowded, and spies on what leaves for the engine's threads."""
    monkeypatch.setattr(convoys, "CROWD", 0)
    monkeypatch.setattr(writer, "_LOCKSTEP_SECONDS", 0)
    monkeypatch.setattr(livesampen, "push_each", spy := mock.Mock(wraps=livesampen.push_each))
    return spy


@pytest.fixture
async def link(registry):
    await write(registry, [1], 0, link := registry.link("a", Connection()))
    return link


def sizes(trips):
    return [len(call.args[0]) for call in trips.call_args_list]


async def test_a_crowd_is_many_different_sensors_at_once():
    running = convoys.Convoys().are_running
    assert not any(running("a", 1 + k / 1000) for k in range(1000))
    assert not any(running(f"s{k}", 3 + k / 50) for k in range(100))
    assert [running(f"s{k}", 6 + k / 500) for k in range(200)][100:] == [True] * 100
    assert [running("a", 7 + k / 50) for k in range(20)][10:] == [False] * 10


async def test_many_sensors_share_trips_and_get_exact_readings(registry, store, trips):
    signals = np.random.default_rng(0).integers(0, 40, (100, 60))
    links = [registry.link(f"s{k}", Connection()) for k in range(100)]
    for start in range(0, 60, 20):
        answers = await asyncio.gather(
            *(
                write(registry, x[start : start + 20], start, link, link.sensor)
                for x, link in zip(signals, links, strict=True)
            )
        )
    assert sizes(trips) == [convoys.LARGEST_CONVOY, 100 - convoys.LARGEST_CONVOY] * 2
    for x, link, answer in zip(signals, links, answers, strict=True):
        reading = json.loads(answer.reading)
        assert (reading["a"], reading["b"]) == brute_force.counts(x, 2, reading["tolerance"])
        assert (await store.load(link.sensor)).samples.tolist() == x.tolist()
        assert indexes(await store.history(link.sensor, EVERYTHING)) == [20, 40, 60]
    assert (registry.queued_bytes, registry.metrics.readings) == (0, 300)


async def test_all_kinds_of_request_keep_their_order_around_a_trip(registry, store, trips, link):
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
    assert (winner.next, loser.code, sizes(trips)) == (5, "taken_over", [1])
    np.testing.assert_array_equal(await window(store), [1, 2, np.nan, 4, 5])


@pytest.mark.parametrize("settings", [{"step": 2}, {"measures": ("qse",)}, {"window": 65_536}])
async def test_what_is_more_than_a_short_push_stays_behind(registry, trips, link, settings):
    await registry.ask("a", Action.CONFIGURE, Message(np.empty(0), settings=settings))
    assert (await write(registry, [2, 3], 1, link)).next == 3
    assert sizes(trips) == []


async def test_a_device_that_waits_for_each_answer_stays_behind(registry, trips, link, monkeypatch):
    monkeypatch.setattr(writer, "_LOCKSTEP_SECONDS", 1000)
    assert (await write(registry, [2], 1, link)).next == 2
    assert sizes(trips) == []


async def test_a_long_backlog_is_taken_in_batches(registry, store, trips, link):
    await asyncio.gather(*(write(registry, [k], k, link) for k in range(1, 200)))
    assert 1 <= trips.call_count <= 9
    assert await window(store) == [1, *range(1, 200)]


async def test_no_answer_comes_before_the_append_and_a_stop_waits(registry, store, trips, link):
    store.moving.clear()
    answer = write(registry, [2], 1, link)
    closing = asyncio.create_task(registry.close(60))
    await eventually(lambda: store.appends == 2)
    assert (sizes(trips), answer.done(), closing.done()) == ([1], False, False)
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
    registry, store, trips, link, fault, code, duplicates
):
    if fault == "engine":
        trips.side_effect = MemoryError
    else:
        store.fails = fault
    assert (await write(registry, [2], 1, link)).code == code
    trips.side_effect = store.fails = None
    if not duplicates:
        assert (await write(registry, [3], 2, link)).code == "resend"
    assert (await write(registry, [2, 3], 1, link)).duplicates == duplicates
    assert json.loads((await write(registry, [4], 3, link)).reading)["n"] == 4
    assert (await window(store), sizes(trips)) == ([1, 2, 3, 4], [1, 1])


@pytest.mark.parametrize(
    ("owner", "name", "error"),
    [(threading.Thread, "start", RuntimeError), (Sensor, "pushed", MemoryError)],
)
async def test_a_machine_at_its_limits_refuses_a_trip_and_doubles_nothing(
    registry, store, trips, link, owner, name, error
):
    with mock.patch.object(owner, name, side_effect=error):
        assert (await write(registry, [2], 1, link)).code == "internal"
    for start in (1, 2, 3):
        assert (await write(registry, [start + 1], start, link)).next == start + 1
    assert (await window(store), registry.queued_bytes) == ([1, 2, 3, 4], 0)


async def test_a_trip_that_another_server_overtakes_is_made_again(
    open_registry, registry, store, trips, link
):
    await write(await open_registry(), [2])
    assert (await write(registry, [3], link=link)).next == 3
    assert (await window(store), sizes(trips)) == ([1, 2, 3], [1])
