"""The one place in a server where a sensor changes.

Requests queue up, and are taken in batches: apply them, append the result, and only then reply.
If the append fails, the sensor in memory is thrown away, so the engine never stays ahead of the
store. If another server wrote first, the batch is done again on what that server wrote.

On a crowded server, a device's ordinary packet takes the same steps in a convoy, by callbacks: a
task for each would cost more than the steps themselves.
"""

import asyncio
import logging
import random
import time
from collections import deque
from typing import TYPE_CHECKING

from livesampen import Reading
from livesampen_service.errors import ServiceError
from livesampen_service.sensors.rate import RateLimit
from livesampen_service.sensors.requests import (
    Action,
    Answer,
    Link,
    Outcome,
    Request,
    unknown_sensor,
)
from livesampen_service.sensors.sensor import Plan, Sensor
from livesampen_service.sensors.workers import INLINE_MICROSECONDS
from livesampen_service.store.base import Fenced

if TYPE_CHECKING:
    from livesampen_service.sensors.registry import Registry

log = logging.getLogger(__name__)

_ATTEMPTS = 12
_BATCH_SECONDS = 0.002
_BATCH_READINGS = 1024
# A convoy takes one message of a sensor, so with more waiting a batch is quicker.
_LONGEST_BACKLOG_FOR_A_CONVOY = 8
# A device that sends so soon after an answer was waiting for it, and a convoy would slow it down.
_LOCKSTEP_SECONDS = 0.003


class Writer:
    # Of the request that is in a convoy.
    _plan: Plan
    _started: float

    def __init__(self, sensor_id: str, registry: "Registry"):
        self.id = sensor_id
        self.links: set[Link] = set()
        self.posts = RateLimit(registry.config.max_samples_per_second)
        self.last_used = time.monotonic()
        self.unsettled = False
        """The store may still show a connection that has ended."""
        self.busy = False
        self.queued_bytes = 0
        self.task: asyncio.Task[None] | None = None
        self._registry = registry
        self._store = registry.store
        self._inbox: deque[Request] = deque()
        self._sensor: Sensor | None = None
        self._version: int | None = None
        self._reserved = 0

    @property
    def idle(self) -> bool:
        return not (self.busy or self.links or self.unsettled)

    def submit(self, request: Request) -> None:
        self._inbox.append(request)
        if not self.busy:
            self._go_on()

    def reserve(self, memory: int) -> None:
        self._registry.take_memory(memory - self._reserved)
        self._reserved = memory

    def _go_on(self) -> None:
        self.busy, self.task = bool(self._inbox), None
        if not self.busy:
            self.last_used = time.monotonic()
            if self.idle and not (self._sensor and self._sensor.exists):
                self._registry.forget(self)
        elif not self._join_convoy():
            self.task = self._registry.loop.create_task(self._take_batch())

    def _reply(self, request: Request, outcome: Outcome) -> None:
        if request.link and isinstance(outcome, ServiceError):
            request.link.note_refusal(request.message, outcome)
        size = request.size
        self.queued_bytes -= size
        self._registry.queued_bytes -= size
        request.reply(request, outcome)

    def _join_convoy(self) -> bool:
        """Only if the first request is sure to succeed and changes nothing but the window."""
        request, sensor, registry = self._inbox[0], self._sensor, self._registry
        link, now = request.link, time.monotonic()
        if (
            sensor is None
            or link is None
            or link.id != sensor.owner
            or not link.is_in_order
            or request.action is not Action.WRITE
            or len(self._inbox) > _LONGEST_BACKLOG_FOR_A_CONVOY
            or now - self.last_used < _LOCKSTEP_SECONDS
            or not registry.convoys.are_running(self.id, now)
        ):
            return False
        try:
            self._plan = plan = sensor.plan(
                request.message, request.arrival, registry.message_limits
            )
        except Exception:  # the batch meets it again, and answers
            return False
        engine = sensor.plain_engine(plan)
        if engine is None or plan.microseconds > INLINE_MICROSECONDS:
            return False
        registry.convoys.push(engine, plan.samples, self._pushed)
        return True

    def _pushed(self, reading: Reading | Exception) -> None:
        assert self._sensor is not None
        if isinstance(reading, Exception):
            self._leave_convoy(reading)
            return
        self._started = time.perf_counter()
        try:
            change = self._sensor.pushed(self._plan, reading)
            self._store.append_soon(self.id, self._version, change, self._appended)
        except Exception as error:
            self._leave_convoy(error)

    def _appended(self, version: int | Exception) -> None:
        assert self._sensor is not None
        if isinstance(version, Exception):
            self._leave_convoy(version)
            return
        self._version = version
        self._note_append(self._started, 1)
        self._reply(self._inbox.popleft(), _answer(self._sensor, self._plan))
        self._go_on()

    def _leave_convoy(self, error: Exception) -> None:
        self._sensor = None
        if not isinstance(error, Fenced):
            self._reply(self._inbox.popleft(), self._explain(error))
        self._go_on()

    async def _take_batch(self) -> None:
        batch = [self._inbox.popleft()]
        outcomes = await self._commit(batch)
        for request, outcome in zip(batch, outcomes, strict=True):
            self._reply(request, outcome)
        self._tell_losers()
        self._go_on()

    async def _commit(self, batch: list[Request]) -> list[Outcome]:
        """Carry out the batch, which grows by the requests that can share its append."""
        for attempt in range(_ATTEMPTS):
            try:
                return await self._attempt(batch)
            except Fenced:
                self._sensor = None
                self._inbox.extendleft(reversed(batch[1:]))
                del batch[1:]
                await asyncio.sleep(random.random() * 0.005 * attempt)
            except Exception as error:
                failure = self._explain(error)
                break
            finally:
                self._registry.creating.discard(self.id)
        else:
            failure = ServiceError("busy", "other servers keep writing to this sensor; try again")
        self._sensor = None
        return [self._fail(request, failure) for request in batch]

    async def _attempt(self, batch: list[Request]) -> list[Outcome]:
        if batch[0].action is Action.DELETE:
            return [await self._delete()]
        sensor = self._sensor or await self._load()
        deadline = time.perf_counter() + _BATCH_SECONDS
        outcomes = [await self._perform(sensor, batch[0])]
        while self._can_join(sensor, outcomes[-1]) and time.perf_counter() < deadline:
            batch.append(self._inbox.popleft())
            outcomes.append(await self._perform(sensor, batch[-1]))
        change = sensor.take_change()
        if change is None:
            await self._store.verify(self.id, self._version)
            return outcomes
        started = time.perf_counter()
        self._version = await self._store.append(self.id, self._version, change)
        self._note_append(started, len(change.readings))
        self._note_links(sensor, batch[0])
        return outcomes

    def _can_join(self, sensor: Sensor, last: Outcome) -> bool:
        """Subscribers get a change's events first, so only its first request may cause any.

        What a link owes is noted after the batch, so only the first request may make up for a
        refusal, and only the last may be refused.
        """
        if not self._inbox or isinstance(last, ServiceError):
            return False
        request = self._inbox[0]
        settings = request.message.settings
        return (
            request.action is Action.WRITE
            and (request.link is None or request.link.is_in_order)
            and not (settings and sensor.settings.differs(settings))
            and len(sensor.new_readings) < _BATCH_READINGS
        )

    async def _load(self) -> Sensor:
        stored = await self._store.load(self.id)
        self._version = stored.version if stored else None
        self._sensor = Sensor(self.id, stored, time.time())
        return self._sensor

    async def _perform(self, sensor: Sensor, request: Request) -> Outcome:
        if request.action is Action.RELEASE or request.action is Action.REFRESH:
            self._release(sensor, request.link)
            return None
        link, registry = request.link, self._registry
        try:
            if link is not None and (loss := link.loss or _loss(link, sensor)):
                return loss
            plan = sensor.plan(request.message, request.arrival, registry.message_limits)
            if not sensor.exists:
                await registry.admit(self.id)
            self.reserve(max(plan.memory, self._reserved))
            if link is not None:  # last: while a limit stands, a resend would not help
                link.check_order(request.message, sensor.next)
        except ServiceError as refusal:
            return refusal
        self.reserve(plan.memory)
        if request.action is Action.CONFIGURE and not sensor.exists:
            sensor.announce("configured")
        if plan.microseconds <= INLINE_MICROSECONDS:
            sensor.apply(plan)
        else:
            await registry.workers.run(plan.microseconds, sensor.apply, plan)
        if link is not None and link.created is None:
            sensor.hand_to(link.id)
        return _answer(sensor, plan)

    def _release(self, sensor: Sensor, link: Link | None) -> None:
        if link is not None:
            self.links.discard(link)
        self.unsettled = False
        ours = sensor.owner is not None and sensor.owner.startswith(self._registry.node)
        if ours and all(held.id != sensor.owner for held in self.links):
            sensor.hand_to(None)

    async def _delete(self) -> Outcome:
        found = await self._store.delete(self.id)
        self._sensor, self._version = Sensor(self.id, None, time.time()), None
        return None if found else unknown_sensor(self.id)

    def _note_append(self, started: float, readings: int) -> None:
        metrics = self._registry.metrics
        metrics.commit.observe(time.perf_counter() - started)
        metrics.readings += readings

    def _note_links(self, sensor: Sensor, request: Request) -> None:
        link = request.link
        if link is not None and link.created is None and link.id == sensor.owner:
            link.created = sensor.created
            self.links.add(link)

    def _tell_losers(self) -> None:
        sensor = self._sensor
        if sensor is None:
            return
        for link in [link for link in self.links if link.id != sensor.owner]:
            self.links.discard(link)
            link.loss = _loss(link, sensor)
            if link.loss:
                link.connection.lose(self.id, link.loss)

    def _explain(self, error: Exception) -> ServiceError:
        if isinstance(error, ServiceError):
            return error
        log.error("sensor %s: a request failed", self.id, exc_info=error)
        return ServiceError("internal", "the server failed; its log has the cause")

    def _fail(self, request: Request, failure: ServiceError) -> ServiceError:
        if request.action is Action.RELEASE and request.link:
            self.links.discard(request.link)
        if request.action in (Action.RELEASE, Action.REFRESH) and self._version is not None:
            self.unsettled = True
        return failure


def _answer(sensor: Sensor, plan: Plan) -> Answer:
    connected = sensor.owner is not None
    return Answer(sensor.reading, plan.duplicates, sensor.next, sensor.settings, connected)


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
