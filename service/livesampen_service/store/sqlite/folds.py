"""The rows that some tails become. They are made apart from the writes, which commits wait for."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from livesampen_service.protocol.frames import stamp
from livesampen_service.store.sqlite import rows
from livesampen_service.store.sqlite.rows import Entry, Row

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
        [rows.sensor_row(last.sensor, last.version, last.state) for last in lasts],
        [(last.sensor, last.state.window_end - last.state.filled) for last in lasts],
        [row for tail in tails for row in _sample_rows(tail)],
        [row for tail in tails for row in _history_rows(tail)],
        sum(entry.size for tail in tails for entry in tail),
    )


def _sample_rows(tail: Sequence[Entry]) -> Iterator[Row]:
    last, pieces = tail[-1], [(entry.state.window_end, entry.samples) for entry in tail]
    if data := rows.window_of(last.state, pieces):
        yield rows.sealed(last.sensor, last.state.window_end, data)


def _history_rows(tail: Sequence[Entry]) -> Iterator[Row]:
    def row(last_index: int, times: Sequence[float], packed: bytes) -> Row:
        # SQLite gives -0.0 back as 0.0, which has another checksum.
        span = min(times, default=0) + 0.0, max(times, default=0) + 0.0
        size = len(packed) + _BYTES_AROUND_A_ROW
        return rows.sealed(last.sensor, last_index, len(times), *span, last.arrival, size, packed)

    last, readings = tail[-1], [reading for entry in tail for reading in entry.readings]
    for first in range(0, len(readings), _READINGS_PER_ROW):
        run = readings[first : first + _READINGS_PER_ROW]
        times = [stamp(reading).time for reading in run]
        yield row(stamp(run[-1]).index, times, rows.pack(run))
    for period in (entry.ended for entry in tail if entry.ended):
        yield row(period.last, (), rows.encode(period))
