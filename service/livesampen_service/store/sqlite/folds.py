"""The rows that some tails become. They are made apart from the writes, which commits wait for."""

import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from livesampen_service.protocol.frames import stamp
from livesampen_service.store.sqlite import file
from livesampen_service.store.sqlite.file import Entry

Row = tuple[str | bytes | float | None, ...]

_READINGS_PER_ROW = 256
_BYTES_AROUND_A_ROW = 120


class Fold(NamedTuple):
    sensors: list[Row]
    window_starts: list[Row]
    samples: list[Row]
    history: list[Row]
    size: int


def prepare(tails: Sequence[Sequence[Entry]]) -> Fold:
    lasts = [tail[-1] for tail in tails]
    return Fold(
        [(last.sensor, last.version, file.encode(last.state)) for last in lasts],
        [(last.sensor, last.state.window_end - last.state.filled) for last in lasts],
        [row for tail in tails for row in _sample_rows(tail)],
        [row for tail in tails for row in _history_rows(tail)],
        sum(entry.size for tail in tails for entry in tail),
    )


def _sample_rows(tail: Sequence[Entry]) -> Iterator[Row]:
    last, added = tail[-1], b"".join(entry.samples for entry in tail)
    if added and last.state.filled:
        yield last.sensor, last.state.window_end, added[-8 * last.state.filled :]


def _history_rows(tail: Sequence[Entry]) -> Iterator[Row]:
    last, readings = tail[-1], [reading for entry in tail for reading in entry.readings]
    for first in range(0, len(readings), _READINGS_PER_ROW):
        run = readings[first : first + _READINGS_PER_ROW]
        times = [stamp(reading).time for reading in run]
        packed = zlib.compress(b"\n".join(run), 1)
        index, size = stamp(run[-1]).index, len(packed) + _BYTES_AROUND_A_ROW
        yield None, last.sensor, index, len(run), min(times), max(times), last.arrival, size, packed
    for period in (entry.ended for entry in tail if entry.ended):
        packed = file.encode(period)
        size = len(packed) + _BYTES_AROUND_A_ROW
        yield None, last.sensor, period.last, 0, 0.0, 0.0, last.arrival, size, packed
