import asyncio
import time
from collections import Counter
from unittest import mock

import pytest

from livesampen_service.errors import ServiceError
from livesampen_service.protocol.ids import Selection
from livesampen_service.sensors import board as boards
from livesampen_service.sensors.requests import Action
from tests.service.sensors.stand_ins import write


@pytest.fixture
async def board(store):
    yield (opened := boards.Board(store))
    opened.close()


def later(board, seconds):
    with mock.patch.object(boards, "time", mock.Mock(time=lambda: time.time() + seconds)):
        board.tick()


async def test_it_follows_samples_the_clock_and_deletions(registry, board):
    for k in range(100):
        await write(registry, [k], sensor=f"s{k}", silent_after=100.0 + 100 * (k % 2))
    await board.open()
    heard = []
    board.listen(Selection(["s98", "s99"]), lambda *change: heard.append(change))
    for k in range(50):
        await registry.ask(f"s{k}", Action.DELETE)
    later(board, 150)
    assert board.states == {f"s{k}": ["silent", "warming"][k % 2] for k in range(50, 100)}
    await write(registry, [1] * 300, sensor="s98")
    await registry.ask("s99", Action.DELETE)
    assert heard == [("s98", "silent"), ("s98", "flat"), ("s99", None)]
    assert +board.counts == Counter(board.states.values())


async def test_a_change_while_it_reads_the_store_is_not_undone(registry, store, board):
    await write(registry, [1])
    listed, real = asyncio.Event(), store.sensors

    async def slowly(*arguments):
        page = await real(*arguments)
        if not listed.is_set():
            listed.set()
            await registry.ask("a", Action.DELETE)
        return page

    with mock.patch.object(store, "sensors", slowly):
        await board.open()
    assert board.states == {}


async def test_it_can_be_opened_again_after_the_store_failed(registry, store, board):
    await write(registry, [1])
    failure = ServiceError("store_unavailable", "as the test asked")
    with mock.patch.object(store, "sensors", side_effect=failure), pytest.raises(ServiceError):
        await board.open()
    await board.open()
    assert board.states == {"a": "warming"}
