"""Senders: one sensor on the device socket, or many on the gateway socket."""

import asyncio
import contextlib
from abc import abstractmethod
from time import monotonic

import msgspec
from websockets import CloseCode, ConnectionClosed
from websockets.asyncio.client import ClientConnection

from livesampen_service.client.channel import Channel, SamplesLike, as_samples, as_time
from livesampen_service.client.connection import Connection, log
from livesampen_service.client.endpoint import Endpoint, Json, Query, decode, encode
from livesampen_service.client.errors import ClientError, can_pass, refusal

MAX_PENDING = 2**20
GRACE_SECONDS = 2.0
# The server keeps only its newest 256 errors for a socket, and none of ours may go unanswered.
_MOST_UNANSWERED = 128
_EITHER_OR = ({"r", "tolerance"}, {"window", "duration"})


class _Sending(Connection):
    def __init__(self, endpoint: Endpoint, path: str, query: Query, max_pending: int):
        if max_pending < 1:
            raise ValueError(f"max_pending must be at least 1, not {max_pending}")
        super().__init__(endpoint, path, query)
        self._max_pending = max_pending
        self._pending = 0
        self._channels: dict[str, Channel] = {}
        self._due: dict[str, None] = {}  # a set that keeps its order
        self._unanswered: set[str] = set()
        self._paused_until = 0.0

    @property
    def pending(self) -> int:
        """The number of samples that are not yet acknowledged."""
        return self._pending

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """Wait for what is pending; but only briefly if an exception is on its way."""
        try:
            if kind is not None:
                with contextlib.suppress(ClientError, TimeoutError):
                    await asyncio.wait_for(self.flush(), GRACE_SECONDS * self.connected)
            elif self._failure is None or self._pending:
                await self.flush()
        finally:
            if self._pending:
                log.warning("closed with %d samples not acknowledged", self._pending)
            await self._stop()
            self._pending = 0

    @abstractmethod
    async def flush(self) -> object:
        """Wait until every sample is stored."""

    @abstractmethod
    def _begin(self) -> None:
        """Prepare the first exchange on a new socket."""

    @abstractmethod
    def _text_for(self, channel: Channel) -> str:
        """The channel's next message."""

    @abstractmethod
    def _give_up(self, channel: Channel, error: ClientError) -> None:
        """Act on an error that sending again cannot mend."""

    async def _send(self, channel: Channel, given: SamplesLike, time: float | None) -> None:
        samples, time = as_samples(given), as_time(time)
        most = max(self._max_pending - len(samples), 0)
        await self._until(lambda: self._failure is None and self._pending <= most)
        if channel.failure:
            raise channel.failure.with_traceback(None)
        channel.add(samples, time)
        self._pending += len(samples)
        self._schedule(channel)

    def _schedule(self, channel: Channel) -> None:
        has_work = not channel.failure and (channel.pending or not channel.greeted)
        if has_work and channel.sensor not in self._unanswered:
            self._due[channel.sensor] = None
            self._notify()

    async def _converse(self, socket: ClientConnection) -> None:
        self._due.clear()
        self._unanswered.clear()
        for channel in self._channels.values():
            channel.greeted = False
        self._begin()
        writer = asyncio.create_task(self._write(socket))
        try:
            async for text in socket:
                self._receive(decode(text, self._endpoint.url))
                self._notify()
        finally:
            writer.cancel()
            if socket.close_code == CloseCode.MESSAGE_TOO_BIG:
                for sensor in self._unanswered:
                    self._channels[sensor].halve_messages()

    async def _write(self, socket: ClientConnection) -> None:
        with contextlib.suppress(ConnectionClosed, ClientError):  # the reader meets these too
            while True:
                await self._until(lambda: self._due and len(self._unanswered) < _MOST_UNANSWERED)
                if (pause := self._paused_until - monotonic()) > 0:
                    await asyncio.sleep(pause)
                    continue
                sensor = next(iter(self._due))
                del self._due[sensor]
                self._unanswered.add(sensor)
                await socket.send(self._text_for(self._channels[sensor]))

    def _receive(self, answer: Json) -> None:
        channel = self._channels.get(answer.get("sensor", ""))
        kind = answer.get("type")
        # A new connection may reach a server of the cluster that still has its store.
        if kind == "error" and (channel is None or answer.get("code") == "store_unavailable"):
            raise refusal(answer)
        if channel is None or channel.failure or kind not in ("hello", "reading", "error"):
            return
        self._unanswered.discard(channel.sensor)
        pending = channel.pending
        try:
            if kind == "hello":
                self._take_hello(channel, answer["next"])
            elif kind == "reading":
                channel.acknowledge(answer)
                self._note_success()
            else:
                self._take_refusal(channel, refusal(answer), answer.get("retry_after"))
        except ClientError as error:
            self._give_up(channel, error)
        self._pending -= pending - channel.pending
        self._schedule(channel)

    def _take_hello(self, channel: Channel, next_index: int) -> None:
        if lost := channel.hello(next_index):
            log.warning("the server has lost %d samples of %s, now missing", lost, channel.sensor)
        self._note_connected()
        if not self._pending:
            self._note_success()

    def _take_refusal(self, channel: Channel, error: ClientError, pause: float | None) -> None:
        if error.code == "too_large" and channel.greeted and channel.halve_messages():
            return
        if not can_pass(error, was_admitted=channel.start is not None):
            raise error
        if monotonic() >= self._paused_until:
            self._paused_until = monotonic() + (pause or self._back_off(error))


class AsyncSender(_Sending):
    """Sends one sensor's samples, so that none is lost or stored twice."""

    def __init__(self, endpoint: Endpoint, sensor: str, settings: Json, max_pending: int):
        self._channel = Channel(sensor, settings)
        super().__init__(endpoint, f"/v1/sensors/{sensor}/ingest", settings.items(), max_pending)
        self._channels[sensor] = self._channel

    @property
    def reading(self) -> Json | None:
        """The reading after the last sample that was acknowledged."""
        return self._channel.reading

    async def send(self, samples: SamplesLike, *, time: float | None = None) -> None:
        """Queue a sample or a series, all or nothing. It waits only while the queue is full.

        NaN and None are missing samples. `time` is that of the last sample, in Unix seconds.
        """
        await self._send(self._channel, samples, time)

    async def flush(self) -> Json | None:
        """Wait until every sample is stored, and return the reading after the last."""
        await self._until(lambda: not self._pending)
        return self.reading

    def _begin(self) -> None:
        self._unanswered.add(self._channel.sensor)  # hello comes unasked

    def _text_for(self, channel: Channel) -> str:
        return msgspec.json.encode(channel.message()).decode()

    def _take_refusal(self, channel: Channel, error: ClientError, pause: float | None) -> None:
        if not channel.greeted:  # a refused handshake, after which the server closes
            raise error
        super()._take_refusal(channel, error, pause)

    def _give_up(self, channel: Channel, error: ClientError) -> None:
        raise error


class AsyncGateway(_Sending):
    """Sends many sensors' samples over one socket. An error of one leaves the others running."""

    def __init__(self, endpoint: Endpoint, settings: Json, max_pending: int):
        super().__init__(endpoint, "/v1/ingest", (), max_pending)
        self._settings = settings
        self._unreported: dict[str, ClientError] = {}
        encode(settings)  # a value that JSON cannot hold is the caller's error, so raise it here

    @property
    def readings(self) -> dict[str, Json]:
        """By sensor, the reading after the last sample that was acknowledged."""
        channels = list(self._channels.values())  # another thread may ask while one is added
        return {each.sensor: each.reading for each in channels if each.reading}

    async def add(self, sensor: str, **settings: object) -> None:
        """Take a sensor, with settings of its own; or take back one that has failed."""
        if sensor in self._channels and not self._channels[sensor].failure:
            raise ValueError(f"this gateway already has the sensor {sensor}")
        encode(settings)
        channel = self._new_channel(sensor, settings)
        await self._until(lambda: channel.start is not None or channel.failure)
        if channel.failure:
            raise self._unreported.pop(sensor, channel.failure)

    async def send(self, sensor: str, samples: SamplesLike, *, time: float | None = None) -> None:
        """As `AsyncSender.send`. A sensor that was not added takes the gateway's settings."""
        channel = self._channels.get(sensor) or self._new_channel(sensor, {})
        try:
            await self._send(channel, samples, time)
        except ClientError:
            self._unreported.pop(sensor, None)
            raise

    async def flush(self) -> dict[str, Json]:
        """Wait until every sample is stored, and return `readings`.

        If a sensor has failed and no call has raised its error yet, this does.
        """
        await self._until(lambda: not self._pending)
        if self._unreported:
            raise self._unreported.pop(next(iter(self._unreported)))
        return self.readings

    def _new_channel(self, sensor: str, settings: Json) -> Channel:
        replaced = {name for pair in _EITHER_OR if pair & settings.keys() for name in pair}
        shared = {name: value for name, value in self._settings.items() if name not in replaced}
        channel = self._channels[sensor] = Channel(sensor, shared | settings)
        self._schedule(channel)
        return channel

    def _begin(self) -> None:
        for channel in self._channels.values():
            self._schedule(channel)
        self._note_connected()
        if not self._due:
            self._note_success()
        self._notify()

    def _text_for(self, channel: Channel) -> str:
        if not channel.greeted:
            return encode({"sensor": channel.sensor, "settings": channel.settings})
        return msgspec.json.encode({"sensor": channel.sensor, **channel.message()}).decode()

    def _give_up(self, channel: Channel, error: ClientError) -> None:
        channel.fail(error)
        assert channel.failure
        self._due.pop(channel.sensor, None)
        self._unreported[channel.sensor] = channel.failure
