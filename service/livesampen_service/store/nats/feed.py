"""Live changes, which the stream republishes as it stores them."""

import contextlib
import logging
from collections.abc import Callable

from nats.aio.msg import Msg

from livesampen_service.errors import ServiceError
from livesampen_service.protocol.ids import Selection
from livesampen_service.store.base import Listener, Update
from livesampen_service.store.nats import records
from livesampen_service.store.nats.connection import Connection
from livesampen_service.store.nats.layout import Layout
from livesampen_service.store.nats.records import Record
from livesampen_service.store.nats.runs import Runs
from livesampen_service.store.nats.stream import sequence

log = logging.getLogger(__name__)


class Feed:
    """Subscribes to a subject for as long as a listener wants it."""

    def __init__(self, connection: Connection, layout: Layout, runs: Runs):
        self._connection, self._layout, self._runs = connection, layout, runs
        self._channels: dict[str, _Channel] = {}

    async def watch(self, selection: Selection, listener: Listener) -> Callable[[], None]:
        subjects = self._layout.live(selection)
        for subject in subjects:
            if subject not in self._channels:
                self._channels[subject] = _Channel(self._layout, self._runs)
            self._channels[subject].listeners[listener] = selection

        def stop() -> None:
            for subject in subjects:
                del self._channels[subject].listeners[listener]
                if not self._channels[subject].listeners:
                    del self._channels[subject]
                    self._connection.unsubscribe(subject)

        with contextlib.ExitStack() as on_failure:
            on_failure.callback(stop)
            for subject in subjects:
                await self._connection.subscribe(subject, self._channels[subject].take)
            on_failure.pop_all()
        return stop


class _Channel:
    """Republishing is best effort. Each record names the one before, so a loss can be made good."""

    def __init__(self, layout: Layout, runs: Runs):
        self.listeners: dict[Listener, Selection] = {}
        self._layout, self._runs = layout, runs
        self._last: dict[str, int] = {}

    async def take(self, message: Msg) -> None:
        sensor, seq = self._layout.sensor(message.subject), sequence(message)
        try:
            record = records.decode_record(message.data)
            last = self._last.get(sensor, record.previous) if record.previous else 0
            if seq <= last:
                return
            self._last[sensor] = seq
            if last < record.previous:
                await self._catch_up(sensor, last + 1, record.previous)
            await self._deliver(sensor, record)
        except ServiceError as error:
            log.warning("subscribers miss a change of sensor %s: %s", sensor, error)

    async def _catch_up(self, sensor: str, first: int, last: int) -> None:
        async for entry in self._layout.logs.between(self._layout.log(sensor), first, last):
            await self._deliver(sensor, records.decode_record(entry.data))

    async def _deliver(self, sensor: str, record: Record) -> None:
        readings = record.inline_readings()
        if record.runs:
            readings = [reading for run in record.runs for reading in await self._runs.unpack(run)]
        if record.state is None:
            self._last.pop(sensor, None)
        for listener, selection in self.listeners.items():
            if sensor in selection:
                listener([Update(sensor, record.events, readings, record.state)])
