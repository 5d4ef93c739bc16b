"""What a connection sends ahead of a refused message neither replaces nor acknowledges it."""

import asyncio
import random
from collections import deque

import pytest

from livesampen_service.errors import ServiceError
from livesampen_service.sensors.requests import Action
from tests.service.sensors.stand_ins import Connection, window, write


@pytest.fixture
async def link(registry, store):
    """It has stored [1], and [2] was refused."""
    link = registry.link("a", Connection())
    await write(registry, [1], 0, link)
    store.fails = "before"
    await write(registry, [2], 1, link)
    store.fails = None
    return link


async def test_only_a_device_that_has_gone_back_may_leave_a_gap(registry, link):
    assert (await write(registry, [3], 2, link)).code == "resend"
    await write(registry, [2], 1, link)
    assert (await write(registry, [4], 3, link)).next == 4


async def test_a_resend_that_fails_is_still_owed(registry, store, link):
    store.fails = "before"
    await asyncio.gather(write(registry, [3], 2, link), write(registry, [2], 1, link))
    store.fails = None
    assert (await write(registry, [3], 2, link)).code == "resend"


async def test_a_batch_that_is_done_again_refuses_the_same(open_registry, registry, store, link):
    await write(registry, [3], 2, link)
    await write(await open_registry(), [], window=50)
    ahead, _ = await asyncio.gather(write(registry, [3], 2, link), write(registry, [2], 1, link))
    assert (ahead.code, await window(store)) == ("resend", [1, 2])


@pytest.mark.parametrize("settings", [{}, {"window": 50}])
async def test_a_greeting_makes_up_for_no_samples(registry, link, settings):
    assert (await write(registry, [], None, link, **settings)).next == 1
    assert (await write(registry, [3], 2, link)).code == "resend"


async def test_samples_are_not_counted_without_their_refused_settings(registry, store):
    link = registry.link("a", Connection())
    store.fails = "before"
    await write(registry, [], None, link, window=50)
    store.fails = None
    assert "settings again" in (await write(registry, [1], 0, link)).message
    await write(registry, [], None, link, window=50)
    assert (await write(registry, [2], 1, link)).code == "resend"
    assert (await write(registry, [1, 2], 0, link)).settings.window == 50


async def test_a_limit_is_named_while_it_stands_and_then_makes_no_gap(open_registry):
    registry = await open_registry(max_sensors=1)
    await write(registry, [0], sensor="other")
    link = registry.link("a", Connection())
    for start in range(2):
        assert (await write(registry, [start], start, link)).code == "over_limit"
    await registry.ask("other", Action.DELETE)
    assert (await write(registry, [2], 2, link)).code == "resend"
    assert (await write(registry, [0, 1, 2], 0, link)).next == 3


async def test_a_refusal_holds_for_what_already_waits_behind_it(open_registry):
    registry = await open_registry(max_window_memory=2**20)
    link = registry.link("a", Connection())
    await write(registry, [1], 0, link)
    refused = [write(registry, [2], 1, link, window=2**20), write(registry, [3], 2, link)]
    assert [(await outcome).code for outcome in refused] == ["over_limit", "resend"]


@pytest.mark.parametrize("seed", range(20))
async def test_a_device_that_sends_ahead_on_a_fickle_store_loses_nothing(registry, store, seed):
    chance, link = random.Random(seed), registry.link("a", Connection())
    under_way, sent, acknowledged = deque(), 0, 0
    while acknowledged < 60:
        store.fails = chance.choice([None, None, None, "before", "after"])
        for _ in range(min(chance.randint(1, 3), 60 - sent, 6 - len(under_way))):
            if chance.random() < 0.1:
                under_way.append(write(registry, [], None, link))
            under_way.append(write(registry, [sent], sent, link))
            sent += 1
        outcome = await under_way.popleft()
        if isinstance(outcome, ServiceError):
            sent = acknowledged
        else:
            acknowledged = outcome.next
    await asyncio.gather(*under_way)
    assert await window(store) == list(range(60))
