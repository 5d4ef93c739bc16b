"""Reads, which run beside the writes on threads of their own.

Each is given the sensor's tail as it was when the read was asked for. Some of that may have been
folded since, and is then recognised by its version.
"""

import sqlite3
import zlib
from collections.abc import Iterator, Sequence

import numpy as np

from livesampen_service.store.base import Stored
from livesampen_service.store.history import HistoryQuery, spread
from livesampen_service.store.sqlite import file
from livesampen_service.store.sqlite.file import Entry
from livesampen_service.store.state import Period, SensorState

_RUNS = """
    FROM history WHERE sensor = :sensor AND last_index > :after AND count > 0
    AND latest >= :since AND earliest < :until AND arrival >= :oldest ORDER BY last_index
"""


def states(database: sqlite3.Connection, sensors: Sequence[str]) -> dict[str, SensorState]:
    rows = ((sensor, _row(database, sensor)) for sensor in sensors)
    return {sensor: row[1] for sensor, row in rows if row}


def load(database: sqlite3.Connection, sensor: str, tail: Sequence[Entry]) -> Stored | None:
    if (row := _row(database, sensor)) is None:
        return None
    version, state = row
    query = "SELECT data FROM samples WHERE sensor = ? ORDER BY stop"
    pieces = [data for (data,) in database.execute(query, (sensor,))]
    for entry in tail:
        if entry.version > version:
            version, state = entry.version, entry.state
            pieces.append(entry.samples)
    samples = np.frombuffer(b"".join(pieces), file.SAMPLE_TYPE)
    return Stored(version, state, samples[len(samples) - state.filled :].astype(np.float64))


def history(
    database: sqlite3.Connection,
    sensor: str,
    tail: Sequence[Entry],
    query: HistoryQuery,
    oldest: float,
) -> list[bytes]:
    if (row := _row(database, sensor)) is None:
        return []
    recent = [
        reading
        for entry in tail
        if entry.version > row[0] and entry.arrival >= oldest
        for reading in entry.readings
    ]
    bounds = {"sensor": sensor, "oldest": oldest, **vars(query)}
    if query.thin:
        return _thinned(database, bounds, query, recent)
    runs = database.execute(f"SELECT readings {_RUNS}", bounds)
    try:
        return query.select(_chain(runs, recent))
    finally:
        runs.close()


def periods(
    database: sqlite3.Connection, sensor: str, tail: Sequence[Entry], after: int, limit: int
) -> list[Period]:
    if (row := _row(database, sensor)) is None:
        return []
    query = """
        SELECT readings FROM history WHERE sensor = ? AND last_index > ? AND count = 0
        ORDER BY last_index LIMIT ?
    """
    found = [
        file.decode_period(data) for (data,) in database.execute(query, (sensor, after, limit))
    ]
    recent = (entry.ended for entry in tail if entry.version > row[0])
    return [*found, *(period for period in recent if period and period.last > after)][:limit]


def _row(database: sqlite3.Connection, sensor: str) -> tuple[int, SensorState] | None:
    row = database.execute("SELECT version, state FROM sensors WHERE id = ?", (sensor,)).fetchone()
    return (row[0], file.decode_state(row[1])) if row else None


def _unpack(packed: bytes) -> list[bytes]:
    return zlib.decompress(packed).split(b"\n")


def _chain(runs: sqlite3.Cursor, recent: list[bytes]) -> Iterator[bytes]:
    for (packed,) in runs:
        yield from _unpack(packed)
    yield from recent


def _thinned(
    database: sqlite3.Connection,
    bounds: dict[str, object],
    query: HistoryQuery,
    recent: list[bytes],
) -> list[bytes]:
    """Count from the index, and unpack only the runs at the edges and those that hold a point."""

    def readings_of(run: int | None, whole: bool) -> list[bytes]:
        select = "SELECT readings FROM history WHERE id = ?"
        readings = (
            recent if run is None else _unpack(database.execute(select, (run,)).fetchone()[0])
        )
        return readings if whole else list(query.matching(readings))

    runs: list[tuple[int | None, bool, int]] = []
    for run, count, earliest, latest, last in database.execute(
        f"SELECT id, count, earliest, latest, last_index {_RUNS}", bounds
    ):
        whole = bool(runs) and query.covers(earliest, latest, last)
        runs.append((run, whole, count if whole else len(readings_of(run, whole))))
        if last >= query.last:
            break
    runs.append((None, False, len(readings_of(None, False))))

    wanted = spread(sum(count for _, _, count in runs), query.limit)[::-1]
    found: list[bytes] = []
    first = 0
    for run, whole, count in runs:
        readings = readings_of(run, whole) if wanted and wanted[-1] < first + count else []
        while wanted and wanted[-1] < first + count:
            found.append(readings[wanted.pop() - first])
        first += count
    return found
