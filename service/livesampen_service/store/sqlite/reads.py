"""Reads, which run beside the writes on threads of their own.

Each is given the sensor's tail as it was when the read was asked for. Some of that may have been
folded since, and is then recognised by its version. Each raises Damaged rather than give what does
not match its checksum.
"""

import contextlib
import sqlite3
from collections.abc import Iterator, Sequence

import numpy as np

from livesampen_service.store.base import Damaged, Stored
from livesampen_service.store.history import HistoryQuery, spread
from livesampen_service.store.sqlite import rows
from livesampen_service.store.sqlite.recovery import LOST_STATE
from livesampen_service.store.sqlite.rows import Entry, Row
from livesampen_service.store.state import Period, SensorState

_RUNS = """
    FROM history WHERE sensor = :sensor AND last_index > :after AND count > 0
    AND latest >= :since AND earliest < :until AND arrival >= :oldest ORDER BY last_index
"""


def states(
    database: sqlite3.Connection, sensors: Sequence[str]
) -> dict[str, SensorState | Damaged]:
    found: dict[str, SensorState | Damaged] = {}
    for sensor in sensors:
        try:
            found[sensor] = folded(database, sensor)[1]
        except Damaged as damage:
            found[sensor] = damage
    return found


def folded(database: sqlite3.Connection, sensor: str) -> tuple[int, SensorState]:
    """The version and the state in the sensor's own row. A missing row is damage too."""
    with _blaming(sensor, LOST_STATE):
        query = f"SELECT {rows.SENSOR} FROM sensors WHERE id = ?"
        row = database.execute(query, (sensor,)).fetchone()
    if row is None or row[0] != sensor or (state := rows.state_of(row)) is None:
        raise Damaged(sensor, LOST_STATE)
    return row[1], state


def load(database: sqlite3.Connection, sensor: str, tail: Sequence[Entry]) -> Stored:
    version, state = folded(database, sensor)
    # Older entries may be those of a deleted sensor of this id.
    if tail := [entry for entry in tail if entry.version > version]:
        version, state = tail[-1].version, tail[-1].state
    samples = np.frombuffer(window(database, sensor, tail, state), rows.SAMPLE_TYPE)
    return Stored(version, state, samples.astype(np.float64))


def window(
    database: sqlite3.Connection,
    sensor: str,
    tail: Sequence[Entry],
    state: SensorState,
    columns: str = rows.SAMPLES,
) -> bytes:
    with _blaming(sensor, "its window"):
        found = database.execute(f"SELECT {columns} FROM samples WHERE sensor = ?", (sensor,))
        pieces = [row[1:3] for row in found if row[0] == sensor and rows.is_whole(row)]
        data = rows.window_of(state, pieces + [(e.state.window_end, e.samples) for e in tail])
    if len(data) != 8 * state.filled:
        raise Damaged(sensor, "its window")
    return data


def history(
    database: sqlite3.Connection,
    sensor: str,
    tail: Sequence[Entry],
    query: HistoryQuery,
    oldest: float,
) -> list[bytes]:
    version, _ = folded(database, sensor)
    recent = [
        reading
        for entry in tail
        if entry.version > version and entry.arrival >= oldest
        for reading in entry.readings
    ]
    bounds = {"sensor": sensor, "oldest": oldest, **vars(query)}
    with _blaming(sensor, "its history"):
        if query.thin:
            return _thinned(database, sensor, bounds, query, recent)
        with contextlib.closing(database.execute(f"SELECT {rows.HISTORY} {_RUNS}", bounds)) as runs:
            return query.select(_chain(sensor, runs, recent))


def periods(
    database: sqlite3.Connection, sensor: str, tail: Sequence[Entry], after: int, limit: int
) -> list[Period]:
    version, _ = folded(database, sensor)
    query = f"""
        SELECT {rows.HISTORY} FROM history WHERE sensor = ? AND last_index > ? AND count = 0
        ORDER BY last_index LIMIT ?
    """
    with _blaming(sensor, "its history"):
        found = list(map(rows.period_of, database.execute(query, (sensor, after, limit))))
    if None in found:
        raise Damaged(sensor, "its past settings")
    found += [entry.ended for entry in tail if entry.version > version]
    return [period for period in found if period and period.last > after][:limit]


@contextlib.contextmanager
def _blaming(sensor: str, part: str) -> Iterator[None]:
    """Take a page that SQLite finds malformed, or a cell of the wrong type, for damage."""
    try:
        yield
    except sqlite3.OperationalError:  # the disk fails, or is busy
        raise
    except (sqlite3.DatabaseError, TypeError):
        raise Damaged(sensor, part) from None


def _unpack(sensor: str, row: Row | None) -> list[bytes]:
    if row is None or row[0] != sensor:
        raise Damaged(sensor, "its history")
    if (readings := rows.readings_of(row)) is None:
        raise Damaged(sensor, f"a run of readings that ends at index {row[1]}")
    return readings


def _chain(sensor: str, runs: sqlite3.Cursor, recent: list[bytes]) -> Iterator[bytes]:
    for row in runs:
        yield from _unpack(sensor, row)
    yield from recent


def _thinned(
    database: sqlite3.Connection,
    sensor: str,
    bounds: dict[str, object],
    query: HistoryQuery,
    recent: list[bytes],
) -> list[bytes]:
    """Count from the index, and unpack only the runs at the edges and those that hold a point."""

    def readings_of(run: int | None, whole: bool) -> list[bytes]:
        readings = recent
        if run is not None:
            select = f"SELECT {rows.HISTORY} FROM history WHERE id = ?"
            readings = _unpack(sensor, database.execute(select, (run,)).fetchone())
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
        if wanted and wanted[-1] < first + count:
            if len(readings := readings_of(run, whole)) != count:
                raise Damaged(sensor, "its history")
            while wanted and wanted[-1] < first + count:
                found.append(readings[wanted.pop() - first])
        first += count
    return found
