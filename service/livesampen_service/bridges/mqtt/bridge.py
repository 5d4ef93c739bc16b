"""Carries each message to its sensor, and settles it with the broker once it is stored."""

import asyncio
import functools
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from paho.mqtt.client import topic_matches_sub

from livesampen_service.bridges.mqtt.broker import Address, Broker, Delivery
from livesampen_service.bridges.mqtt.ledger import Ledger
from livesampen_service.bridges.mqtt.ordering import Ordering
from livesampen_service.bridges.mqtt.payloads import Decoder, Packet, PayloadError
from livesampen_service.bridges.tally import Tally
from livesampen_service.bridges.tasks import together
from livesampen_service.bridges.uplink import LONGEST_GAP, Receipt, Uplink
from livesampen_service.client import AsyncClient, ClientError
from livesampen_service.protocol.frames import encode

MOST_SENSORS = 100_000
_SECONDS_TO_FINISH = 3
# After a refusal a sensor is left alone for a while; two writers would otherwise take turns.
_PAUSES = {"bad_message": 0.0, "deleted": 0.0, "taken_over": 60.0, "conflict": 60.0}
_USUAL_PAUSE = 5.0
# An earlier time has another epoch, as Polar's have. It still orders messages, but dates none.
_FIRST_REAL_DATE = 1.5e9


@dataclass(frozen=True)
class Options:
    address: Address
    client_id: str
    filters: Sequence[str]
    decoder: Decoder
    settings: dict[str, Any]
    prefix: str | None
    ledger: Path


@dataclass(slots=True, eq=False)
class _Source:
    """A sensor, from its first message until the server refuses it."""

    gap: int
    """Samples lost since the last that was put."""
    ordering: Ordering | None = None
    waiting: list[tuple[Delivery, Packet]] = field(default_factory=list)
    """Until the server has said where the sensor goes on."""
    refusal: ClientError | None = None
    paused_until: float = 0.0


class Bridge:
    def __init__(self, client: AsyncClient, options: Options):
        self._client, self._options = client, options
        self._uplink, self._tally, self._ledger = Uplink(client), Tally(), Ledger(options.ledger)
        self._broker = Broker(
            options.address, options.client_id, options.filters, self._take, self._publish_states
        )
        self._sources: dict[str, _Source] = {}
        self._states: dict[str, str] = {}

    async def run(self, stop: asyncio.Event) -> None:
        async with self._uplink, together() as self._tasks:
            work = [self._uplink.until_failure(), self._broker.run(), self._tally.keep_reporting()]
            if self._options.prefix:
                work.append(self._publish())
            self._running = {self._tasks.create_task(each) for each in work}
            await stop.wait()
            self._broker.stop_taking()
            deadline = time.monotonic() + _SECONDS_TO_FINISH
            while not self._broker.idle and time.monotonic() < deadline:  # noqa: ASYNC110
                await asyncio.sleep(0.01)
            for task in self._running:
                task.cancel()
            await self._uplink.abandon()
        self._ledger.close()

    def _take(self, delivery: Delivery) -> None:
        topic, prefix = delivery.topic, self._options.prefix
        wanted = any(topic_matches_sub(each, topic) for each in self._options.filters)
        if not wanted or (prefix and topic.startswith(f"{prefix}/")):
            return self._broker.settle(delivery)
        if delivery.retained:
            return self._leave_out(delivery, "retained")
        try:
            packet = self._options.decoder.decode(topic, delivery.payload)
        except PayloadError as error:
            return self._leave_out(delivery, "bad payloads", str(error))
        source = self._sources.get(packet.sensor)
        if source is None and len(self._sources) >= MOST_SENSORS:
            return self._leave_out(delivery, "refused", f"a bridge has {MOST_SENSORS:,} sensors")
        if source is None or (source.refusal and time.monotonic() >= source.paused_until):
            source = self._sources[packet.sensor] = _Source(gap=int(source is not None))
            self._running.add(task := self._tasks.create_task(self._open(packet.sensor, source)))
            task.add_done_callback(self._running.discard)
        return self._forward(source, delivery, packet)

    async def _open(self, sensor: str, source: _Source) -> None:
        settings = self._options.settings
        try:
            await self._uplink.add(sensor, **settings)
        except ClientError as refusal:
            if not self._uplink.has_refused(sensor):
                raise
            _pause(source, refusal)
        else:
            position = self._uplink.position(sensor)
            rate = None if settings.get("signal") == "rr" else settings.get("rate")
            source.ordering = Ordering(rate, self._ledger.resume(sensor, position))
            source.gap = min(source.gap, position)
            self._publish_state(sensor)
        waiting, source.waiting = source.waiting, []
        for delivery, packet in waiting:
            self._forward(source, delivery, packet)

    def _forward(self, source: _Source, delivery: Delivery, packet: Packet) -> None:
        if source.refusal:
            return self._leave_out(delivery, "refused", source.refusal.message)
        if source.ordering is None:
            return source.waiting.append((delivery, packet))
        sensor, samples = packet.sensor, packet.samples
        size = 0 if samples is None else len(samples)
        if (mark := packet.time if packet.counter is None else packet.counter) is not None:
            ordering, is_counter = source.ordering, packet.counter is not None
            # With no time in it, a new message can equal one from an earlier round of its counter.
            may_recur = packet.time is None
            is_new = may_recur and ordering.is_next(int(mark))
            if not is_new and self._ledger.has(sensor, delivery.digest):
                return self._leave_out(delivery, "duplicates")
            goes_back = ordering.goes_back(mark)
            if (lost := ordering.lost_before(mark, is_counter, size, time.monotonic())) is None:
                return self._leave_out(delivery, "too late")
            if may_recur and goes_back:
                self._ledger.begin_round(sensor)
            source.gap = min(source.gap + lost, LONGEST_GAP)
            until = self._uplink.position(sensor) + source.gap + size
            self._ledger.enter(sensor, delivery.digest, mark, until)
        if samples is None:
            return self._leave_out(delivery, "without the field", "--field finds nothing")
        if not size:
            return self._leave_out(delivery, "empty")
        date = packet.time if packet.time and packet.time > _FIRST_REAL_DATE else None
        receipt = self._uplink.put(sensor, source.gap, samples, date)
        self._tally.counts["samples lost"] += source.gap
        source.gap = 0
        return receipt.add_done_callback(functools.partial(self._stored, source, delivery))

    def _stored(self, source: _Source, delivery: Delivery, receipt: Receipt) -> None:
        if refusal := receipt.result():
            _pause(source, refusal)
            self._leave_out(delivery, "refused", refusal.message)
        else:
            self._tally.counts["messages stored"] += 1
            self._broker.settle(delivery)

    def _leave_out(self, delivery: Delivery, kind: str, cause: str | None = None) -> None:
        if cause:
            self._tally.fault(kind, delivery.topic, cause)
        else:
            self._tally.counts[kind] += 1
        self._broker.settle(delivery)

    async def _publish(self) -> None:
        async with self._client.subscribe(states=True) as news:
            async for item in news:
                sensor = item["sensor"]
                if item.get("type") == "state":
                    self._states[sensor] = item["state"]
                    self._publish_state(sensor)
                elif sensor in self._sources and item["index"]:
                    sent = self._broker.publish(f"{self._options.prefix}/{sensor}", encode(item))
                    self._tally.counts["readings not published"] += not sent

    def _publish_states(self) -> None:
        for sensor in self._sources:
            self._publish_state(sensor)

    def _publish_state(self, sensor: str) -> None:
        if sensor in self._sources and (state := self._states.get(sensor)):
            topic = f"{self._options.prefix}/{sensor}/state"
            self._broker.publish(topic, state.encode(), retain=True)


def _pause(source: _Source, refusal: ClientError) -> None:
    source.refusal = refusal
    source.paused_until = time.monotonic() + _PAUSES.get(refusal.code, _USUAL_PAUSE)
