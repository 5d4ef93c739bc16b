"""Packing readings into runs, and filing those in the history stream."""

import asyncio
import math
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from livesampen_service.protocol.frames import stamp
from livesampen_service.store.base import Fenced
from livesampen_service.store.nats import records
from livesampen_service.store.nats.layout import Layout
from livesampen_service.store.nats.records import Run
from livesampen_service.store.state import Period

RUN_BYTES = 2**16


class Arrived(NamedTuple):
    """The readings of one record: those in it, or the runs that it refers to."""

    arrival: float
    readings: Sequence[bytes]
    runs: Sequence[Run]


class Filed(NamedTuple):
    """The end of a sensor's history stream."""

    seq: int = 0
    last_index: int = -1
    latest: float = -math.inf


class Runs:
    def __init__(self, layout: Layout, age: float):
        self._layout = layout
        self._stream = layout.history
        # A run expires as one, so its readings must have arrived at about the same time.
        self._longest = min(60.0, age / 10)

    async def set_aside(
        self, sensor: str, life: str, readings: Sequence[bytes], arrival: float
    ) -> list[Run]:
        """Store readings that are too many for a record. They count once a record names them."""
        subject, runs = self._layout.runs(sensor, life, "bulk"), []
        for group in _groups(readings):
            run = _pack(group, arrival)
            assert isinstance(run.readings, bytes)
            seq = await self._stream.append(subject, records.encode(run.readings))
            runs.append(replace(run, readings=seq))
        return runs

    async def unpack(self, run: Run) -> list[bytes]:
        """Its readings; none if they were set aside and have expired."""
        packed = run.readings
        if isinstance(packed, int):
            if (entry := await self._stream.at(packed)) is None:
                return []
            packed = records.decode_blob(entry.data)
        else:
            await asyncio.sleep(0)  # a query may unpack thousands
        return zlib.decompress(packed).split(b"\n")

    async def end(self, sensor: str, life: str) -> Filed:
        if (entry := await self._stream.last(self._layout.runs(sensor, life))) is None:
            return Filed()
        run = records.decode_run(entry.data)
        return Filed(entry.seq, run.last_index, run.latest_so_far)

    async def file(self, sensor: str, life: str, end: Filed, arrived: Sequence[Arrived]) -> Filed:
        """Add what is not yet there. Compare-and-set keeps two writers from filing it twice."""
        subject = self._layout.runs(sensor, life)
        while True:
            try:
                for run in self.pack(arrived, end.last_index):
                    latest = max(end.latest, run.latest)
                    data = records.encode(replace(run, latest_so_far=latest))
                    seq = await self._stream.append(subject, data, end.seq)
                    end = Filed(seq, run.last_index, latest)
                return end
            except Fenced:
                known, end = end, await self.end(sensor, life)
                if end == known:  # the other's run is still on its way
                    raise

    async def file_period(self, sensor: str, life: str, period: Period) -> None:
        """After its readings, so that it expires after them."""
        subject = self._layout.runs(sensor, life, "settings")
        await self._stream.append(subject, records.encode(period))

    async def periods(self, sensor: str, life: str, after: int, limit: int) -> list[Period]:
        """A change that failed may have filed one too, which a longer one then replaces."""
        subject, found = self._layout.runs(sensor, life, "settings"), dict[int, Period]()
        if last := await self._stream.last(subject):
            async for entry in self._stream.between(subject, 1, last.seq):
                period = records.decode_period(entry.data)
                if period.last > max(after, found.get(period.after, period).last - 1):
                    found[period.after] = period
                if len(found) > limit:
                    break
        return [found[start] for start in sorted(found)[:limit]]

    def pack(self, arrived: Iterable[Arrived], after: int) -> Iterator[Run]:
        """The runs of the readings with an index above `after`."""
        for together in self._by_arrival(arrived):
            readings = [reading for item in together for reading in item.readings]
            if readings and stamp(readings[0]).index <= after:
                readings = [reading for reading in readings if stamp(reading).index > after]
            yield from (_pack(group, together[-1].arrival) for group in _groups(readings))
            yield from (run for run in together[-1].runs if run.last_index > after)

    def _by_arrival(self, arrived: Iterable[Arrived]) -> Iterator[list[Arrived]]:
        together: list[Arrived] = []
        for item in arrived:
            if together and (
                together[-1].runs or abs(item.arrival - together[0].arrival) > self._longest
            ):
                yield together
                together = []
            together.append(item)
        if together:
            yield together


def _groups(readings: Sequence[bytes]) -> Iterator[Sequence[bytes]]:
    first = size = 0
    for position, reading in enumerate(readings, 1):
        size += len(reading)
        if size >= RUN_BYTES or position == len(readings):
            yield readings[first:position]
            first, size = position, 0


def _pack(readings: Sequence[bytes], arrival: float) -> Run:
    times = [stamp(reading).time for reading in readings]
    packed = zlib.compress(b"\n".join(readings), 1)
    return Run(len(readings), stamp(readings[-1]).index, min(times), max(times), arrival, packed)
