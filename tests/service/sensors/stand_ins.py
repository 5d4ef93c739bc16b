"""A store that can be held up or made to fail, and ways to write through a registry."""

import asyncio
import json

import numpy as np

from livesampen_service.errors import ServiceError
from livesampen_service.protocol.messages import Message
from livesampen_service.sensors import counting
from livesampen_service.sensors.checking import MessageLimits, check
from livesampen_service.sensors.preparing import prepare
from livesampen_service.sensors.requests import Action, Request
from livesampen_service.sensors.sensor import Sensor
from livesampen_service.store.base import Stored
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


class Kept:
    """One sensor with no writer, and what a store would keep of it."""

    def __init__(self, **settings):
        self.sensor, self.stored, self.history = Sensor("a", None, 0.0), None, []
        self.send(**settings)

    def send(self, samples=(), start=None, *, time=None, arrival=1.0, **settings):
        send(self.sensor, samples, start, time=time, arrival=arrival, **settings)
        if change := self.sensor.take_change():
            floats = np.append(self.stored.samples if self.stored else [], change.samples)
            self.stored = Stored(1, change.state, floats[len(floats) - change.state.filled :])
            self.history += map(json.loads, change.readings)

    def reload(self):
        self.sensor = Sensor("a", self.stored, 2.0)

    @property
    def reading(self):
        return json.loads(self.stored.state.reading)

    @property
    def state(self):
        return self.stored.state.condition.state


def send(sensor, samples=(), start=None, *, time=None, arrival=1.0, **settings):
    """Check, prepare and count."""
    message = Message(np.array(samples, dtype=float), start, time, settings)
    plan = check(sensor, message, arrival, MessageLimits(readings=10**5, microseconds=1e9))
    counting._count(sensor, plan, prepare(plan))
    return plan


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
