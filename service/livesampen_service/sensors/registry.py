"""The sensors that a server has in memory, and the limits that they share."""

import asyncio
import itertools
import secrets
import time

from livesampen_service.config import Config
from livesampen_service.errors import ServiceError
from livesampen_service.metrics import Metrics
from livesampen_service.protocol.messages import NO_SAMPLES, Message
from livesampen_service.sensors.convoys import Convoys
from livesampen_service.sensors.rate import RateLimit
from livesampen_service.sensors.requests import Action, Answer, Connection, Link, Outcome, Request
from livesampen_service.sensors.sensor import MessageLimits
from livesampen_service.sensors.workers import Workers
from livesampen_service.sensors.writer import Writer
from livesampen_service.store.base import Store

_NOTHING = Message(NO_SAMPLES)
_SWEEP_SECONDS = 1.0
# A POST waits with all of its HTTP state, even after its sender has left.
_BYTES_AROUND_A_POST = 2**14
# A sensor's backlog stays this many times below the room that is left, which others may need.
_ROOM_PER_BACKLOG = 16


class Registry:
    def __init__(self, config: Config, store: Store, metrics: Metrics):
        self.config = config
        self.store = store
        self.metrics = metrics
        self.node = secrets.token_hex(6)
        self.workers = Workers()
        self.convoys = Convoys()
        self.message_limits = MessageLimits(
            config.max_readings_per_message, config.max_work_per_message * 1e6
        )
        self.creating: set[str] = set()
        self.queued_bytes = 0
        self.window_bytes = 0
        self._admitted = 0
        self._writers: dict[str, Writer] = {}
        self._link_numbers = itertools.count(1)

    def __len__(self) -> int:
        return len(self._writers)

    async def open(self) -> None:
        self.loop = asyncio.get_running_loop()
        await self.store.open(self.node, self._refresh)
        self._sweeper = asyncio.create_task(self._sweep())

    async def close(self, patience: float) -> None:
        self._sweeper.cancel()
        deadline = time.monotonic() + patience
        while any(writer.busy for writer in self._writers.values()):
            if time.monotonic() > deadline:
                break
            await asyncio.sleep(0.01)
        for writer in self._writers.values():
            if writer.task:
                writer.task.cancel()
        self.workers.close()
        self.convoys.close()
        await self.store.close()

    def link(self, sensor: str, connection: Connection) -> Link:
        return Link(f"{self.node}/{next(self._link_numbers)}", sensor, connection)

    def release(self, link: Link) -> None:
        """End a link, after the requests that it has already made."""
        if link.sensor in self._writers:
            self.submit(link.sensor, Request(Action.RELEASE, _NOTHING, _ignore, link))

    def submit(self, sensor: str, request: Request, rate: RateLimit | None = None) -> None:
        """Queue a request, or refuse it at once. Its `reply` is called exactly once if queued."""
        self._queue(self._writer(sensor), request, rate)

    async def ask(self, sensor: str, action: Action, message: Message = _NOTHING) -> Answer | None:
        """Make a request that belongs to no connection, and wait for it to be stored."""
        done: asyncio.Future[Outcome] = self.loop.create_future()

        def reply(_: Request, outcome: Outcome) -> None:
            if not done.cancelled():
                done.set_result(outcome)

        overhead = _BYTES_AROUND_A_POST if action is Action.WRITE else 0
        request, writer = Request(action, message, reply, overhead=overhead), self._writer(sensor)
        self._queue(writer, request, writer.posts)
        outcome = await done
        if isinstance(outcome, ServiceError):
            raise outcome
        if outcome and action is Action.WRITE:
            self.metrics.stored(len(message.samples), outcome.duplicates, request.arrival)
        return outcome

    async def admit(self, sensor: str) -> None:
        """Make room for a new sensor among those that exist or are about to."""
        limit = self.config.max_sensors
        while True:
            earlier, admitted = len(self.creating - {sensor}), self._admitted
            stored = await self.store.count()
            if stored >= limit:
                raise ServiceError(
                    "over_limit", f"there are already {limit} sensors (LIVESAMPEN_MAX_SENSORS)"
                )
            if stored + earlier + self._admitted - admitted < limit:
                break
            # Those being created may be in the count already, or may yet fail.
            await asyncio.sleep(0.01)
        self._admitted += 1
        self.creating.add(sensor)

    def take_memory(self, size: int) -> None:
        """Account for a window that grows or shrinks, unloading idle sensors to make room."""
        limit = self.config.max_window_memory
        if 0 < size <= limit < self.window_bytes + size:
            idle = (writer for writer in self._writers.values() if writer.idle)
            for writer in sorted(idle, key=lambda writer: writer.last_used):
                self.forget(writer)
                if self.window_bytes + size <= 0.95 * limit:  # or the next one would sort again
                    break
        if size > 0 and self.window_bytes + size > limit:
            raise ServiceError(
                "over_limit",
                f"this window needs {size} bytes more, and {limit - self.window_bytes} are free "
                "(LIVESAMPEN_MAX_WINDOW_MEMORY)",
            )
        self.window_bytes += size

    def forget(self, writer: Writer) -> None:
        writer.reserve(0)
        del self._writers[writer.id]

    def _writer(self, sensor: str) -> Writer:
        """A new one is kept only once a request is queued for it."""
        return self._writers.get(sensor) or Writer(sensor, self)

    def _queue(self, writer: Writer, request: Request, rate: RateLimit | None) -> None:
        size, room = request.size, self.config.max_queued_size - self.queued_bytes
        if size and self.queued_bytes and size + _ROOM_PER_BACKLOG * writer.queued_bytes > room:
            raise ServiceError(
                "busy", "too many samples are waiting (LIVESAMPEN_MAX_QUEUED_SIZE); try again"
            )
        if rate:  # last, since a message that is refused will come again
            rate.spend(len(request.message.samples))
        self.queued_bytes += size
        writer.queued_bytes += size
        self._writers[writer.id] = writer
        writer.submit(request)

    def _refresh(self, sensor: str) -> None:
        if sensor in self._writers:
            self.submit(sensor, Request(Action.REFRESH, _NOTHING, _ignore))

    async def _sweep(self) -> None:
        while True:
            await asyncio.sleep(min(_SWEEP_SECONDS, self.config.idle_timeout))
            stale = time.monotonic() - self.config.idle_timeout
            for writer in list(self._writers.values()):
                if writer.unsettled and not writer.busy:
                    self._refresh(writer.id)
                elif writer.last_used < stale and writer.idle:
                    self.forget(writer)


def _ignore(request: Request, outcome: Outcome) -> None:
    """The reply to a request that nobody waits for."""
