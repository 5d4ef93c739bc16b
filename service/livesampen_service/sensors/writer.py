"""The one place in a server where a sensor changes.

Its requests wait in line. Each is checked, prepared and counted; those that came together are
stored as one change; and only then are they answered. If a step fails, the sensor in memory is
thrown away, so the engine never stays ahead of the store. If another server wrote first, the
requests are done again on what that server wrote.
"""

import asyncio
import logging
import random
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from livesampen_service.errors import ServiceError, unknown_sensor
from livesampen_service.metrics import Metrics
from livesampen_service.sensors.checking import check
from livesampen_service.sensors.counting import Counting
from livesampen_service.sensors.limits import Limits
from livesampen_service.sensors.preparing import prepare
from livesampen_service.sensors.rate import RateLimit
from livesampen_service.sensors.requests import Action, Answer, Link, Outcome, Request
from livesampen_service.sensors.sensor import Sensor
from livesampen_service.store.base import Fenced, Store

log = logging.getLogger(__name__)

_ATTEMPTS = 12
_GROUP_SECONDS = 0.002
_GROUP_READINGS = 1024
_WITHOUT_A_MESSAGE = (Action.RELEASE, Action.REFRESH)
# A request is urgent if more wait behind it than this, or if it came so soon after an answer that
# its device must have been waiting for that.
_LONG_BACKLOG, _LOCKSTEP_SECONDS = 7, 0.003


@dataclass(frozen=True, slots=True)
class Shared:
    """What the writers of a server have in common."""

    node: str
    store: Store
    limits: Limits
    counting: Counting
    metrics: Metrics
    forget: Callable[["Writer"], None]
    """Called by a writer that has nothing left to hold."""


class Writer:
    def __init__(self, sensor_id: str, shared: Shared):
        self.id = sensor_id
        self.links: set[Link] = set()
        self.posts = RateLimit(shared.limits.config.max_samples_per_second)
        self.last_used = time.monotonic()
        self.unsettled = False
        """The store may still show a connection that has ended."""
        self.task: asyncio.Task[None] | None = None
        self._sleep: asyncio.Future[None] | None = None
        self._awaited = False
        self._shared, self._store, self._limits = shared, shared.store, shared.limits
        self._inbox: deque[Request] = deque()
        self._sensor: Sensor | None = None
        self._version: int | None = None
        self._queued_bytes = self._reserved = 0

    @property
    def busy(self) -> bool:
        return self.task is not None and self._sleep is None

    @property
    def idle(self) -> bool:
        return not (self.task or self.links or self.unsettled)

    def submit(self, request: Request, rate: RateLimit | None) -> None:
        """Queue a request, or refuse it at once. Its `reply` is called exactly once if queued."""
        size = request.size
        self._limits.check_queue(size, self._queued_bytes)
        if rate:  # last, since a message that is refused will come again
            rate.spend(len(request.message.samples))
        self._queued_bytes += size
        self._limits.queued_bytes += size
        self._inbox.append(request)
        if self.task is None:
            self.task = asyncio.create_task(self._serve())
        sleeper, self._sleep = self._sleep, None
        self._awaited = time.monotonic() - self.last_used < _LOCKSTEP_SECONDS
        self._shared.counting.wake(self.id, sleeper, self._awaited)

    def reserve(self, memory: int) -> None:
        self._limits.take_memory(memory - self._reserved)
        self._reserved = memory

    async def _serve(self) -> None:
        """The task lives on while a device is connected, since a new one costs more than a wait."""
        loop = asyncio.get_running_loop()
        while self._inbox:
            group = [self._inbox.popleft()]
            try:
                outcomes = await self._write(group)
            except Exception as error:
                outcomes = await self._recover(group, error)
            self._answer(group, outcomes)
            del group, outcomes  # or they would stay until the next message
            self._tell_losers()
            if self._inbox:
                await asyncio.sleep(0)  # for other sensors' turn
                continue
            self.last_used = time.monotonic()
            if self.links:
                self._sleep = loop.create_future()
                await self._sleep
        self.task = None
        if not (self._sensor and self._sensor.exists) and self.idle:
            self._shared.forget(self)

    async def _recover(self, group: list[Request], error: Exception) -> list[Outcome]:
        """Do the group again if another server wrote first, or else fail it."""
        for attempt in range(_ATTEMPTS):
            self._sensor = None
            self._limits.creating.discard(self.id)
            if not isinstance(error, Fenced) or attempt == _ATTEMPTS - 1:
                break
            self._inbox.extendleft(reversed(group[1:]))
            del group[1:]
            await asyncio.sleep(random.random() * 0.005 * attempt)
            try:
                return await self._write(group)
            except Exception as again:
                error = again
        failure = self._explain(error)
        return [self._fail(request, failure) for request in group]

    async def _write(self, group: list[Request]) -> list[Outcome]:
        """Carry out the group, which grows by the requests that can share its append."""
        if group[0].action is Action.DELETE:
            return [await self._delete()]
        sensor = self._sensor or await self._load()
        deadline = time.perf_counter() + _GROUP_SECONDS
        urgent = self._awaited or len(self._inbox) > _LONG_BACKLOG
        outcomes = [await self._apply(sensor, group[0], urgent)]
        while self._inbox and self._can_join(sensor, outcomes[-1], deadline):
            group.append(self._inbox.popleft())
            outcomes.append(await self._apply(sensor, group[-1], urgent=True))
        if (change := sensor.take_change()) is None:
            await self._store.verify(self.id, self._version)
            return outcomes
        started = time.perf_counter()
        # Once the change is durable, the store tells the subscribers.
        self._version = await self._store.append(self.id, self._version, change)
        self._note_stored(sensor, group[0].link, len(change.readings), started)
        return outcomes

    async def _apply(self, sensor: Sensor, request: Request, urgent: bool) -> Outcome:
        """Check, prepare and count. Only the checks can refuse."""
        link = request.link
        if request.action in _WITHOUT_A_MESSAGE:
            self._release(sensor, link)
            return None
        try:
            if link is not None and (loss := link.loss or _loss(link, sensor)):
                return loss
            plan = check(sensor, request.message, request.arrival, self._limits.message)
            if not sensor.exists:
                await self._limits.admit(self.id)
            if plan.memory > self._reserved:
                self.reserve(plan.memory)
            if link is not None and not link.is_in_order:  # last: a resend cannot lift a limit
                link.check_order(request.message, sensor.next)
        except ServiceError as refusal:
            return refusal
        if plan.memory < self._reserved:
            self.reserve(plan.memory)
        if not sensor.exists and request.action is Action.CONFIGURE:
            sensor.announce("configured")
        await self._shared.counting.count(sensor, plan, prepare(plan), urgent)
        if link is not None and link.created is None:
            sensor.hand_to(link.id)
        return Answer(sensor.reading, plan.duplicates, sensor.next, sensor.settings)

    def _note_stored(
        self, sensor: Sensor, link: Link | None, readings: int, started: float
    ) -> None:
        metrics = self._shared.metrics
        metrics.commit.observe(time.perf_counter() - started)
        metrics.readings += readings
        if link is not None and link.created is None and link.id == sensor.owner:
            link.created = sensor.created
            self.links.add(link)

    def _answer(self, group: list[Request], outcomes: list[Outcome]) -> None:
        self._limits.creating.discard(self.id)
        for request, outcome in zip(group, outcomes, strict=True):
            if request.link and isinstance(outcome, ServiceError):
                request.link.note_refusal(request.message, outcome)
            size = request.size
            self._queued_bytes -= size
            self._limits.queued_bytes -= size
            try:
                request.reply(request, outcome)
            except Exception:  # or the requests behind it would wait for ever
                log.exception("sensor %s: an answer failed", self.id)

    def _can_join(self, sensor: Sensor, last: Outcome, deadline: float) -> bool:
        """Subscribers get a change's events first, so only its first request may cause any.

        What a link owes is noted after the group, so only the first request may make up for a
        refusal, and only the last may be refused.
        """
        request = self._inbox[0]
        settings = request.message.settings
        return (
            request.action is Action.WRITE
            and not isinstance(last, ServiceError)
            and (request.link is None or request.link.is_in_order)
            and not (settings and sensor.settings.differs(settings))
            and len(sensor.new_readings) < _GROUP_READINGS
            and time.perf_counter() < deadline
        )

    async def _load(self) -> Sensor:
        stored = await self._store.load(self.id)
        self._version = stored.version if stored else None
        self._sensor = Sensor(self.id, stored, time.time())
        return self._sensor

    async def _delete(self) -> Outcome:
        found = await self._store.delete(self.id)
        self._sensor, self._version = Sensor(self.id, None, time.time()), None
        return None if found else unknown_sensor(self.id)

    def _release(self, sensor: Sensor, link: Link | None) -> None:
        if link is not None:
            self.links.discard(link)
        self.unsettled = False
        ours = sensor.owner is not None and sensor.owner.startswith(self._shared.node)
        if ours and all(held.id != sensor.owner for held in self.links):
            sensor.hand_to(None)

    def _tell_losers(self) -> None:
        sensor = self._sensor
        if sensor is None:
            return
        for link in tuple(self.links):
            if link.id != sensor.owner:
                self.links.discard(link)
                link.loss = _loss(link, sensor)
                if link.loss:
                    link.connection.lose(self.id, link.loss)

    def _explain(self, error: Exception) -> ServiceError:
        if isinstance(error, Fenced):
            return ServiceError("busy", "other servers keep writing to this sensor; try again")
        if isinstance(error, ServiceError):
            return error
        log.error("sensor %s: a request failed", self.id, exc_info=error)
        return ServiceError("internal", "the server failed; its log has the cause")

    def _fail(self, request: Request, failure: ServiceError) -> ServiceError:
        if request.action is Action.RELEASE and request.link:
            self.links.discard(request.link)
        if request.action in _WITHOUT_A_MESSAGE and self._version is not None:
            self.unsettled = True
        return failure


def _loss(link: Link, sensor: Sensor) -> ServiceError | None:
    if link.created is None:
        # A server that was held up may find the handshake of a device that has since moved on.
        if not (sensor.owner and link.connection.closed):
            return None
    elif link.id == sensor.owner:
        return None
    elif not sensor.exists or link.created != sensor.created:
        return ServiceError("deleted", f"sensor {sensor.id} was deleted")
    return ServiceError("taken_over", f"a newer connection has taken over sensor {sensor.id}")
