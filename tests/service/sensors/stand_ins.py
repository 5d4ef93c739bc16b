"""A store that can be held up or made to fail, and ways to write through a registry."""

import asyncio

import numpy as np

from livesampen_service.errors import ServiceError
from livesampen_service.protocol.messages import Message
from livesampen_service.sensors.requests import Action, Request
from livesampen_service.store.memory import MemoryStore
from tests.service.store_suite import AMPLE


class FickleStore(MemoryStore):
    def __init__(self):
        super().__init__(AMPLE, 2**30)
        self.appends = 0
        self.moving = asyncio.Event()
        self.moving.set()
        self.fails = None

    async def append(self, sensor, version, change):
        self.appends += 1
        await self.moving.wait()
        if self.fails != "before":
            version = await super().append(sensor, version, change)
        if self.fails:
            raise ServiceError("store_unavailable", "as the test asked")
        return version


class Connection:
    def __init__(self, closed=False):
        self.closed, self.losses = closed, []

    def lose(self, sensor, loss):
        self.losses.append(loss.code)


def write(registry, samples, start=None, link=None, sensor="a", **settings):
    """Submit at once; the future gives the outcome."""
    outcome = asyncio.get_running_loop().create_future()
    message = Message(np.array(samples, dtype=float), start, settings=settings)
    reply = lambda _, result: outcome.set_result(result)  # noqa: E731
    registry.submit(sensor, Request(Action.WRITE, message, reply, link))
    return outcome


async def window(store):
    return (await store.load("a")).samples.tolist()
