"""Live changes, which the stream republishes as it stores them."""

import asyncio
import contextlib
import logging
from collections.abc import Callable, Iterable

from nats.aio.msg import Msg

from livesampen_service.errors import ServiceError
from livesampen_service.protocol.ids import Selection
from livesampen_service.store.base import Listener, Update
from livesampen_service.store.nats import records
from livesampen_service.store.nats.connection import Connection
from livesampen_service.store.nats.layout import Layout
from livesampen_service.store.nats.records import Record
from livesampen_service.store.nats.runs import Runs
from livesampen_service.store.nats.stream import Entry, entry_of

log = logging.getLogger(__name__)


class Feed:
    """Subscribes to a subject for as long as a listener wants it."""

    def __init__(self, connection: Connection, layout: Layout, runs: Runs):
        self._connection, self._layout, self._runs = connection, layout, runs
        self._channels: dict[str, _Channel] = {}
        self._known: set[str] = set()
        """Sensors that listeners may know of. A deletion leaves no record to catch up on."""

    async def watch(self, selection: Selection, listener: Listener) -> Callable[[], None]:
        subjects = self._layout.live(selection)
        for subject in subjects:
            if subject not in self._channels:
                self._channels[subject] = _Channel(self._layout, self._runs, self._known)
            self._channels[subject].listeners[listener] = selection

        def stop() -> None:
            for subject in subjects:
                del self._channels[subject].listeners[listener]
                if not self._channels[subject].listeners:
                    del self._channels[subject]
                    self._connection.unsubscribe(subject)
            if not self._channels:
                self._known.clear()

        with contextlib.ExitStack() as on_failure:
            on_failure.callback(stop)
            for subject in subjects:
                await self._connection.subscribe(subject, self._channels[subject].hear)
            if new := [c for subject in subjects if (c := self._channels[subject]).start is None]:
                start = (await self._layout.logs.info()).state.last_seq
                for channel in new:
                    channel.start = start
            on_failure.pop_all()
        return stop

    def note_listed(self, sensors: Iterable[str]) -> None:
        if self._channels:
            self._known.update(sensors)

    def note_loss(self) -> None:
        for channel in self._channels.values():
            channel.note_loss()

    async def catch_up(self) -> None:
        """Tell listeners what happened while the connection was lost."""
        layout, known = self._layout, set(self._known)
        if known:
            there = await layout.logs.subjects(layout.logs_of(Selection()))
            for sensor in known - set(map(layout.sensor, there)):
                self._tell_of_deletion(sensor)
        last = (await layout.logs.info()).state.last_seq
        for subject, channel in list(self._channels.items()):
            await channel.catch_up(layout.logs_behind(subject), last)

    def _tell_of_deletion(self, sensor: str) -> None:
        if sensor in self._known:
            self._known.discard(sensor)
            listeners: dict[Listener, Selection] = {}
            for channel in self._channels.values():
                channel.last.pop(sensor, None)
                listeners |= channel.listeners
            _tell(listeners, _deletion(sensor))


class _Channel:
    """Republishing is best effort. Each record names the one before, so a loss can be made good."""

    def __init__(self, layout: Layout, runs: Runs, known: set[str]):
        self.listeners: dict[Listener, Selection] = {}
        self.start: int | None = None
        """The stream's last sequence number when the subscription began."""
        self.last: dict[str, tuple[str, int]] = {}
        """The life and the sequence number of each sensor's last record."""
        self._layout, self._runs, self._known = layout, runs, known
        self._heard = 0
        self._lost_after: int | None = None
        self._in_order = asyncio.Lock()

    async def hear(self, message: Msg) -> None:
        entry = entry_of(message)
        self._heard = entry.seq
        await self._take(entry)

    def note_loss(self) -> None:
        if self._lost_after is None and self.start is not None:
            self._lost_after = max(self._heard, self.start)

    async def catch_up(self, subject: str, last: int) -> None:
        if self._lost_after is None:
            return
        if last < self._lost_after:  # NATS has lost its streams
            self._lost_after = self._heard = self.start = 0
        async for entry in self._layout.logs.between(subject, self._lost_after + 1, last):
            await self._take(entry)
        self._heard, self._lost_after = max(self._heard, last), None

    async def _take(self, entry: Entry) -> None:
        sensor = self._layout.sensor(entry.subject)
        try:
            record = records.decode_record(entry.data)
            async with self._in_order:
                await self._take_record(sensor, entry.seq, record)
        except ServiceError as error:
            log.warning("subscribers miss a change of sensor %s: %s", sensor, error)

    async def _take_record(self, sensor: str, seq: int, record: Record) -> None:
        life, last = self.last.get(sensor) or (None, self.start)
        if life == record.life and last and seq <= last:
            return
        if life and life != record.life and record.state:
            _tell(self.listeners, _deletion(sensor))
            last = 0
        self.last[sensor] = record.life, seq
        if last is not None and last < record.previous:
            logs, subject = self._layout.logs, self._layout.log(sensor)
            async for entry in logs.between(subject, last + 1, record.previous):
                await self._deliver(sensor, records.decode_record(entry.data))
        await self._deliver(sensor, record)

    async def _deliver(self, sensor: str, record: Record) -> None:
        readings = record.inline_readings()
        if record.runs:
            readings = [reading for run in record.runs for reading in await self._runs.unpack(run)]
        if record.state is None:
            self.last.pop(sensor, None)
            self._known.discard(sensor)
        else:
            self._known.add(sensor)
        _tell(self.listeners, Update(sensor, record.events, readings, record.state))


def _deletion(sensor: str) -> Update:
    return Update(sensor, ["deleted"], [], None)


def _tell(listeners: dict[Listener, Selection], update: Update) -> None:
    for listener, selection in listeners.items():
        if update.sensor in selection:
            listener([update])
