"""The blocking client: the asyncio one, run in a background thread.

That thread goes on sending, answering pings and reconnecting while the caller does other things.
"""

import asyncio
import atexit
import functools
import os
import threading
import weakref
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator, Sequence
from typing import Generic, Self, TypeVar, Unpack

from livesampen_service.client.asynchronous import AsyncClient
from livesampen_service.client.channel import SamplesLike
from livesampen_service.client.connection import Connection
from livesampen_service.client.endpoint import DEFAULT_URL, Json, Moment, Options
from livesampen_service.client.sending import MAX_PENDING, AsyncGateway, AsyncSender
from livesampen_service.client.subscription import AsyncSubscription

_T = TypeVar("_T")
_C = TypeVar("_C", bound=Connection)

_starting = threading.Lock()
_opened: weakref.WeakKeyDictionary[Connection, int] = weakref.WeakKeyDictionary()


@functools.cache
def _loop_of(process: int) -> asyncio.AbstractEventLoop:
    """One loop serves every client. A forked child has no thread, and so starts its own."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="livesampen client", daemon=True).start()
    return loop


def _wait(work: Awaitable[_T], timeout: float | None = None) -> _T:
    async def limited() -> _T:
        async with asyncio.timeout(timeout):
            return await work

    with _starting:
        loop = _loop_of(os.getpid())
    future = asyncio.run_coroutine_threadsafe(limited(), loop)
    try:
        return future.result()
    finally:
        future.cancel()  # after Ctrl-C


def _each(items: AsyncIterator[_T]) -> Iterator[_T]:
    while (item := _wait(anext(items, None))) is not None:
        yield item


@atexit.register
def _close_the_forgotten() -> None:
    """A script that ends without `close` still gets a moment to deliver its last samples."""
    for connection, process in list(_opened.items()):
        if process == os.getpid():
            _wait(connection.__aexit__(SystemExit))


class _Connection(Generic[_C]):
    def __init__(self, create: Callable[[], _C]):
        async def connect() -> _C:
            return await create().__aenter__()

        self._inner = _wait(connect())
        _opened[self._inner] = os.getpid()

    @property
    def connected(self) -> bool:
        """Whether the socket is open at this moment."""
        return self._inner.connected

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        _wait(self._inner.__aexit__(kind))

    def close(self, timeout: float | None = None) -> None:
        """Do what leaving the `with` block does; after `timeout`, close and raise TimeoutError."""
        _wait(self._inner.close(), timeout)


class Sender(_Connection[AsyncSender]):
    """Sends one sensor's samples, so that none is lost or stored twice."""

    @property
    def pending(self) -> int:
        """The number of samples that are not yet acknowledged."""
        return self._inner.pending

    @property
    def reading(self) -> Json | None:
        """The reading after the last sample that was acknowledged."""
        return self._inner.reading

    def send(
        self, samples: SamplesLike, *, time: float | None = None, timeout: float | None = None
    ) -> None:
        """Queue a sample or a series, all or nothing. It waits only while the queue is full."""
        _wait(self._inner.send(samples, time=time), timeout)

    def flush(self, timeout: float | None = None) -> Json | None:
        """Wait until every sample is stored, and return the reading after the last."""
        return _wait(self._inner.flush(), timeout)


class Gateway(_Connection[AsyncGateway]):
    """Sends many sensors' samples over one socket. An error of one leaves the others running."""

    @property
    def pending(self) -> int:
        """The number of samples that are not yet acknowledged."""
        return self._inner.pending

    @property
    def readings(self) -> dict[str, Json]:
        """By sensor, the reading after the last sample that was acknowledged."""
        return self._inner.readings

    def add(self, sensor: str, **settings: object) -> None:
        """Take a sensor, with settings of its own; or take back one that has failed."""
        _wait(self._inner.add(sensor, **settings))

    def send(
        self,
        sensor: str,
        samples: SamplesLike,
        *,
        time: float | None = None,
        timeout: float | None = None,
    ) -> None:
        """As `Sender.send`. A sensor that was not added takes the gateway's settings."""
        _wait(self._inner.send(sensor, samples, time=time), timeout)

    def flush(self, timeout: float | None = None) -> dict[str, Json]:
        """Wait until every sample is stored, and return `readings`."""
        return _wait(self._inner.flush(), timeout)


class Subscription(_Connection[AsyncSubscription]):
    """Gives each matching sensor's current reading, then the live ones, in order per sensor."""

    def __iter__(self) -> Iterator[Json]:
        return _each(aiter(self._inner))

    def get(self, timeout: float | None = None) -> Json:
        """Wait for the next reading, or raise TimeoutError."""
        return _wait(self._inner.get(), timeout)


class Client:
    """As `AsyncClient`, which describes the options and methods. Threads may share one."""

    def __init__(self, url: str | Sequence[str] = DEFAULT_URL, **options: Unpack[Options]):
        self._inner = AsyncClient(url, **options)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        _wait(self._inner.__aexit__(kind))

    def close(self) -> None:
        """Close this client's sockets, once their samples are stored."""
        _wait(self._inner.close())

    def sender(self, sensor: str, *, max_pending: int = MAX_PENDING, **settings: object) -> Sender:
        """A sender for one sensor, which holds up to `max_pending` unacknowledged samples."""
        return Sender(lambda: self._inner.sender(sensor, max_pending=max_pending, **settings))

    def gateway(self, *, max_pending: int = MAX_PENDING, **settings: object) -> Gateway:
        """A sender for many sensors, which share `max_pending` and these settings."""
        return Gateway(lambda: self._inner.gateway(max_pending=max_pending, **settings))

    def subscribe(self, *sensors: str, events: bool = False, states: bool = False) -> Subscription:
        """Live readings of the sensors that match any id or pattern; with none given, of all."""
        return Subscription(lambda: self._inner.subscribe(*sensors, events=events, states=states))

    def reading(self, sensor: str) -> Json:
        """The sensor's current reading."""
        return _wait(self._inner.reading(sensor))

    def sensor(self, sensor: str) -> Json:
        """The sensor's `settings`, `reading` and `state`, and whether a device is `connected`."""
        return _wait(self._inner.sensor(sensor))

    def sensors(self, *patterns: str, state: str | Iterable[str] = ()) -> list[Json]:
        """The same for every sensor, or for those that match a pattern and are in a `state`."""
        return _wait(self._inner.sensors(*patterns, state=state))

    def window(self, sensor: str) -> Json:
        """The `samples` in the sensor's window, and the position at which they `start`."""
        return _wait(self._inner.window(sensor))

    def history(
        self, sensor: str, *, since: Moment = None, until: Moment = None, alerts: bool = False
    ) -> Iterator[Json]:
        """Past readings, oldest first; with `alerts`, those at which one starts or ends."""
        return _each(self._inner.history(sensor, since=since, until=until, alerts=alerts))

    def export(
        self, *patterns: str, since: Moment = None, until: Moment = None, settings: bool = False
    ) -> Iterator[bytes]:
        """The history of many sensors as one CSV, in pieces to write to a binary file."""
        return _each(self._inner.export(*patterns, since=since, until=until, settings=settings))

    def analysis(self, sensor: str, measure: str, **parameters: object) -> Json:
        """A measure of the sensor's current window."""
        return _wait(self._inner.analysis(sensor, measure, **parameters))

    def configure(self, sensor: str, **settings: object) -> Json:
        """Create a sensor or change its settings."""
        return _wait(self._inner.configure(sensor, **settings))

    def delete(self, sensor: str) -> None:
        """Delete a sensor, with its samples and history."""
        _wait(self._inner.delete(sensor))
