"""The sensors that a server has in memory, each with its writer."""

import asyncio
import itertools
import secrets
import time

from livesampen_service.config import Config
from livesampen_service.errors import ServiceError
from livesampen_service.metrics import Metrics
from livesampen_service.protocol.messages import NO_SAMPLES, Message
from livesampen_service.sensors.counting import Counting
from livesampen_service.sensors.limits import Limits
from livesampen_service.sensors.rate import RateLimit
from livesampen_service.sensors.requests import Action, Answer, Connection, Link, Outcome, Request
from livesampen_service.sensors.writer import Shared, Writer
from livesampen_service.store.base import Store

_NOTHING = Message(NO_SAMPLES)
_SWEEP_SECONDS = 1.0
# A POST waits with all of its HTTP state, even after its sender has left.
_BYTES_AROUND_A_POST = 2**14


class Registry:
    def __init__(self, config: Config, store: Store, metrics: Metrics):
        self.config, self.store, self.metrics = config, store, metrics
        self.node = secrets.token_hex(6)
        self.limits = Limits(config, store, self._unload)
        counting = Counting(most_scratch=config.max_window_memory)
        self._shared = Shared(self.node, store, self.limits, counting, metrics, self._forget)
        self._writers: dict[str, Writer] = {}
        self._link_numbers = itertools.count(1)

    def __len__(self) -> int:
        return len(self._writers)

    async def open(self) -> None:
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
        self._shared.counting.close()
        await self.store.close()

    def link(self, sensor: str, connection: Connection) -> Link:
        return Link(f"{self.node}/{next(self._link_numbers)}", sensor, connection)

    def release(self, link: Link) -> None:
        """End a link, after the requests that it has already made."""
        if link.sensor in self._writers:
            self.submit(link.sensor, Request(Action.RELEASE, _NOTHING, _ignore, link))

    def submit(self, sensor: str, request: Request, rate: RateLimit | None = None) -> None:
        self._queue(self._writer(sensor), request, rate)

    async def ask(self, sensor: str, action: Action, message: Message = _NOTHING) -> Answer | None:
        """Make a request that belongs to no connection, and wait for it to be stored."""
        done: asyncio.Future[Outcome] = asyncio.get_running_loop().create_future()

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

    def _writer(self, sensor: str) -> Writer:
        """A new one is kept only once a request is queued for it."""
        return self._writers.get(sensor) or Writer(sensor, self._shared)

    def _queue(self, writer: Writer, request: Request, rate: RateLimit | None) -> None:
        writer.submit(request, rate)
        self._writers[writer.id] = writer

    def _unload(self, size: float) -> None:
        idle = (writer for writer in self._writers.values() if writer.idle)
        for writer in sorted(idle, key=lambda writer: writer.last_used):
            self._forget(writer)
            if self.limits.window_bytes <= size:
                break

    def _forget(self, writer: Writer) -> None:
        writer.reserve(0)
        del self._writers[writer.id]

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
                    self._forget(writer)


def _ignore(request: Request, outcome: Outcome) -> None:
    """The reply to a request that nobody waits for."""
