"""`livesampen bridge lsl`: a sensor for each chosen channel of the streams that match.

The next chunk is pulled only once the last is stored. Meanwhile samples wait in liblsl's own
buffer, which bounds the memory; what overflows it shows as a jump in time, and becomes a gap.
"""

import asyncio
import contextlib
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from livesampen_service.bridges.losses import Losses
from livesampen_service.bridges.tally import Tally, log
from livesampen_service.bridges.tasks import BridgeError, together
from livesampen_service.bridges.uplink import Uplink
from livesampen_service.client import AsyncClient
from livesampen_service.protocol.ids import as_id
from livesampen_service.protocol.messages import Samples

OUTPUT_TYPE = "SampEn"
SEARCH_SECONDS = 2.0
BUFFER_SECONDS = 360
_PULL_SECONDS, _LARGEST_CHUNK = 0.1, 8192
_ANSWER_SECONDS = 5.0
_INTERVAL_UNITS = {"s": "s", "seconds": "s", "ms": "ms", "milliseconds": "ms"}


@dataclass(frozen=True)
class Options:
    name: str | None
    type: str | None
    source_id: str | None
    channels: Sequence[str]
    sensor: str | None
    settings: dict[str, Any]
    publish: bool

    def matches(self, stream: pylsl.StreamInfo) -> bool:
        return (
            stream.channel_format() != pylsl.cf_string
            and stream.type() != OUTPUT_TYPE
            and self.name in (None, stream.name())
            and (self.type is None or self.type.casefold() == stream.type().casefold())
            and self.source_id in (None, stream.source_id())
        )

    def prefix(self, stream: pylsl.StreamInfo) -> str:
        return self.sensor or as_id(stream.name())[:40] or "lsl"


async def run(client: AsyncClient, options: Options, stop: asyncio.Event) -> None:
    tally = Tally()
    async with Uplink(client) as uplink, together() as tasks:
        relays = [_Relay(stream, options, uplink, tally) for stream in await _choose(options)]
        work = [uplink.until_failure(), tally.keep_reporting(), *(each.run() for each in relays)]
        running = [tasks.create_task(each) for each in work]
        await stop.wait()
        for task in running:
            task.cancel()
        await uplink.abandon()


async def _choose(options: Options) -> list[pylsl.StreamInfo]:
    seen = await asyncio.to_thread(pylsl.resolve_streams, SEARCH_SECONDS)
    chosen = [stream for stream in seen if options.matches(stream)]
    if not seen:
        raise BridgeError("no LSL stream was found: start its program first, on this network")
    if not chosen:
        raise BridgeError(f"no stream of numbers matches. There are:{_listing(seen)}")
    if len({options.prefix(stream) for stream in chosen}) < len(chosen):
        raise BridgeError(
            "these streams would share sensors. Choose one with --name or --source-id, and name "
            f"its sensors with --sensor:{_listing(chosen)}"
        )
    return chosen


def _listing(streams: Sequence[pylsl.StreamInfo]) -> str:
    return "".join(
        f"\n  {each.name()!r}: type {each.type()!r}, {each.channel_count()} channels, "
        f"{each.nominal_srate():g} Hz, source id {each.source_id()!r}"
        for each in sorted(streams, key=lambda each: each.name())
    )


class _Relay:
    """One stream, over all restarts of its outlet."""

    def __init__(self, stream: pylsl.StreamInfo, options: Options, uplink: Uplink, tally: Tally):
        self._stream, self._options, self._uplink, self._tally = stream, options, uplink, tally
        self._name, self._rate = stream.name(), stream.nominal_srate()
        self._columns: dict[str, int] = {}
        self._outlet: pylsl.StreamOutlet | None = None
        self._losses = Losses()
        self._last: float | None = None
        """The newest sample's time, by this machine's LSL clock."""

    async def run(self) -> None:
        while True:
            with contextlib.suppress(LostError, LslTimeoutError):
                await self._follow(pylsl.StreamInlet(self._stream, BUFFER_SECONDS, recover=False))
            log.warning("lost the stream %r; waiting for it", self._name)
            self._stream = await self._find_again()

    async def _find_again(self) -> pylsl.StreamInfo:
        """The source id, if there is one, keeps another person's device from taking its place."""
        resolver = pylsl.ContinuousResolver(forget_after=SEARCH_SECONDS)
        while True:
            await asyncio.sleep(_PULL_SECONDS)
            for stream in resolver.results():
                if _identity(stream) == _identity(self._stream):
                    return stream

    async def _follow(self, inlet: pylsl.StreamInlet) -> None:
        await asyncio.to_thread(inlet.open_stream, _ANSWER_SECONDS)
        if not self._columns:
            await self._add_sensors(await asyncio.to_thread(inlet.info, _ANSWER_SECONDS))
        log.info("relaying %r to %s", self._name, ", ".join(self._columns))
        previous: float | None = None
        while True:
            rows, stamps, correction = await asyncio.to_thread(_pull, inlet)
            if not len(stamps):
                continue
            gaps = dict(self._gaps(stamps, previous))
            if previous is None and self._last is not None:
                gaps[0] = max(round((stamps[0] + correction - self._last) * self._rate) - 1, 1)
            elif previous is None and any(map(self._uplink.position, self._columns)):
                gaps[0] = 1  # nobody knows what was lost since an earlier bridge stopped
            previous, self._last = stamps[-1], stamps[-1] + correction
            await self._send(rows, stamps + (correction + time.time() - pylsl.local_clock()), gaps)
            if self._outlet:
                self._outlet.push_sample([self._sampen(each) for each in self._columns], self._last)

    def _gaps(self, stamps: Samples, previous: float | None) -> Iterator[tuple[int, int]]:
        """Places in the chunk, each with the number of samples lost before it."""
        if not self._rate:
            return
        period = 1 / self._rate
        intervals = np.diff(stamps, prepend=stamps[0] - period if previous is None else previous)
        self._losses.seconds(min(intervals.min(), period), period)  # the jitter is seen first
        for place in np.flatnonzero(intervals > 1.5 * period).tolist():
            if lost := self._losses.seconds(intervals[place], period):
                yield place, round(lost * self._rate)

    async def _send(self, rows: Samples, times: Samples, gaps: dict[int, int]) -> None:
        starts, receipts = sorted({0, *gaps}), {}
        for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
            for sensor, column in self._columns.items():
                samples, date = rows[start:end, column], times.item(end - 1)
                receipts[sensor] = self._uplink.put(sensor, gaps.get(start, 0), samples, date)
        refusals = {sensor: error for sensor, each in receipts.items() if (error := await each)}
        if len(refusals) == len(self._columns):
            raise next(iter(refusals.values()))
        for sensor, refusal in refusals.items():
            self._tally.fault("chunks refused", sensor, refusal.message)
        self._tally.counts["samples stored"] += len(rows) * (len(receipts) - len(refusals))
        self._tally.counts["samples lost"] += sum(gaps.values()) * len(receipts)

    def _sampen(self, sensor: str) -> float:
        reading = None if self._uplink.has_refused(sensor) else self._uplink.reading(sensor)
        return reading["sampen"] if reading and reading["sampen"] is not None else math.nan

    async def _add_sensors(self, stream: pylsl.StreamInfo) -> None:
        count, prefix = stream.channel_count(), self._options.prefix(stream)
        labels, units = (_described(stream, what) for what in ("label", "unit"))
        ids = [as_id(label)[: 63 - len(prefix)] for label in labels]
        if not all(ids) or len(set(ids)) < count:
            ids = [str(column + 1) for column in range(count)]
        columns = [self._column(each, labels) for each in self._options.channels] or range(count)
        self._columns = {f"{prefix}.{ids[column]}": column for column in columns}
        await asyncio.gather(
            *(
                self._uplink.add(sensor, **self._settings(labels[column], units[column]))
                for sensor, column in self._columns.items()
            )
        )
        if self._options.publish:
            name, source = f"{self._name}-{OUTPUT_TYPE}", f"livesampen:{prefix}"
            about = pylsl.StreamInfo(name, OUTPUT_TYPE, len(self._columns), 0, "double64", source)
            about.set_channel_labels([labels[k] or ids[k] for k in self._columns.values()])
            self._outlet = pylsl.StreamOutlet(about)

    def _column(self, wanted: str, labels: list[str]) -> int:
        if wanted in labels:
            return labels.index(wanted)
        if wanted.isdecimal() and 0 < int(wanted) <= len(labels):
            return int(wanted) - 1
        named = ", ".join(f"{k} {label}".strip() for k, label in enumerate(labels, 1))
        raise BridgeError(f"{self._name!r} has no channel {wanted!r}. It has: {named}")

    def _settings(self, label: str, unit: str) -> dict[str, Any]:
        given = self._options.settings
        told = {"name": f"{self._name} {label}".strip()[:80], "rate": self._rate, "unit": unit[:40]}
        if given.get("signal") == "rr":
            told |= {"rate": None, "unit": _INTERVAL_UNITS.get(unit.lower())}
        return {name: value for name, value in told.items() if value} | given


def _identity(stream: pylsl.StreamInfo) -> tuple[Any, ...]:
    source = stream.source_id() or stream.hostname()
    return stream.name(), source, stream.channel_count(), stream.nominal_srate()


def _described(stream: pylsl.StreamInfo, what: str) -> list[str]:
    """One text for each channel, empty where the stream gives none."""
    texts, channel = [], stream.desc().child("channels").child("channel")
    for _ in range(stream.channel_count()):
        texts.append(channel.child_value(what))
        channel = channel.next_sibling()
    return texts


def _pull(inlet: pylsl.StreamInlet) -> tuple[Samples, Samples, float]:
    """Samples, their times by the sender's clock, and what to add to those for ours."""
    correction = inlet.time_correction(_ANSWER_SECONDS)
    pulled, stamps = inlet.pull_chunk(_PULL_SECONDS, _LARGEST_CHUNK)
    rows = np.array(pulled, dtype=np.float64)
    rows[np.isinf(rows)] = np.nan
    return rows, np.array(stamps), correction
