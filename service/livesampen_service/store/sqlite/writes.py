"""Every statement that changes the file. They all run on one thread.

That thread gives up the GIL for each row that it steps through, and a busy event loop is slow to
hand it back, while commits wait. So a statement here does many rows in one step.

Checkpoints stay on it too. Before SQLite 3.51.3, one made by a second connection can race with a
commit and lose it (the "WAL-reset bug").
"""

import contextlib
import sqlite3
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from livesampen_service.store.base import Retention
from livesampen_service.store.sqlite import file
from livesampen_service.store.sqlite.file import Entry
from livesampen_service.store.sqlite.folds import Fold, Row

_ROWS_PER_STATEMENT = 100
_ROWS_DROPPED_AT_ONCE = 1000
_BYTES_DROPPED_AT_ONCE = 2**21
_JOURNAL_BYTES_DROPPED_AT_LEAST = 2**18
_HISTORY_ROWS_DELETED_AT_ONCE = 250

_PUT_SENSORS = "INSERT OR REPLACE INTO sensors VALUES {}"
_DROP_SAMPLES = """
    DELETE FROM samples WHERE rowid IN (
        SELECT samples.rowid FROM (VALUES {}) CROSS JOIN samples
        ON sensor = column1 AND stop <= column2
    )
"""
# In both, `before` is the size of the rows that are older.
_TRIM_JOURNAL = """
    DELETE FROM journal WHERE version IN (
        SELECT version FROM (
            SELECT version, sum(size) OVER (ORDER BY version) - size AS before FROM (
                SELECT version, length(entries) AS size FROM journal
                WHERE version < :needed_from ORDER BY version LIMIT :rows
            )
        ) WHERE before < :bytes
    )
"""
_EXPIRE_HISTORY = """
    DELETE FROM history WHERE id IN (
        SELECT id FROM (
            SELECT id, arrival, sum(size) OVER (ORDER BY id) - size AS before
            FROM (SELECT id, arrival, size FROM history ORDER BY id LIMIT :rows)
        ) WHERE before < :bytes AND (arrival < :oldest OR before < :excess)
    )
"""
_AT_ONCE = {"rows": _ROWS_DROPPED_AT_ONCE, "bytes": _BYTES_DROPPED_AT_ONCE}


class Recovered(NamedTuple):
    versions: dict[str, int]
    tails: dict[str, list[Entry]]
    last_version: int


class Writes:
    def __init__(self, path: Path, retention: Retention):
        self._retention = retention
        with contextlib.ExitStack() as opened:
            opened.callback(file.lock(path).close)
            self._database = file.open_for_writing(path)
            opened.callback(self._database.close)
            self.recovered = self._recover()
            self._opened = opened.pop_all()
        # The last run may have ended just after a deletion.
        self._deleted_up_to: int | None = self.recovered.last_version

    def close(self) -> None:
        self._opened.close()

    def commit(self, version: int, entries: bytes, created: Sequence[Entry]) -> None:
        """Append to the journal. A new sensor also gets its row, which is what makes it exist."""
        with file.transaction(self._database) if created else contextlib.nullcontext():
            self._database.execute("INSERT INTO journal VALUES (?, ?)", (version, entries))
            self._execute(
                _PUT_SENSORS, [(new.sensor, version - 1, file.encode(new.state)) for new in created]
            )

    def fold(self, rows: Fold, needed_from: int) -> bool:
        """Move whole tails into their sensors' rows, and drop some of the journal before a version.

        Return whether more of it can go.
        """
        # At least as much as is folded, so that the trimming keeps up with any traffic.
        size = _JOURNAL_BYTES_DROPPED_AT_LEAST + rows.size
        trim = _AT_ONCE | {"needed_from": needed_from, "bytes": size}
        with file.transaction(self._database):
            self._execute(_PUT_SENSORS, rows.sensors)
            self._execute(_DROP_SAMPLES, rows.window_starts)
            self._execute("INSERT INTO samples VALUES {}", rows.samples)
            self._execute("INSERT INTO history VALUES {}", rows.history)
            self._database.execute(_TRIM_JOURNAL, trim)
            return self._journal_reaches(needed_from - 1)

    def expire(self) -> bool:
        """Drop some of the history that is too old or too much. Return whether more is."""
        self._scrub()
        if overdue := self._overdue():
            self._database.execute(_EXPIRE_HISTORY, overdue | _AT_ONCE)
        return bool(overdue and self._overdue())

    def delete_some_history(self, sensor: str) -> bool:
        """Return whether there may be more. Call it first, so that `delete` is quick."""
        statement = (
            "DELETE FROM history WHERE id IN (SELECT id FROM history WHERE sensor = ? LIMIT ?)"
        )
        deleted = self._database.execute(statement, (sensor, _HISTORY_ROWS_DELETED_AT_ONCE))
        return deleted.rowcount == _HISTORY_ROWS_DELETED_AT_ONCE

    def delete(self, sensor: str, last_version: int) -> None:
        with file.transaction(self._database):
            self._database.execute("DELETE FROM sensors WHERE id = ?", (sensor,))
            self._database.execute("DELETE FROM samples WHERE sensor = ?", (sensor,))
            self._database.execute("DELETE FROM history WHERE sensor = ?", (sensor,))
        self._deleted_up_to = last_version

    def probe(self, size: int) -> None:
        """Raise unless a commit of this size succeeds."""
        with contextlib.suppress(sqlite3.OperationalError):
            self._database.execute("PRAGMA wal_checkpoint")  # so the log's space is used again
        self._database.execute("INSERT OR REPLACE INTO journal VALUES (0, randomblob(?))", (size,))
        self._database.execute("DELETE FROM journal WHERE version = 0")

    def _recover(self) -> Recovered:
        versions = dict(self._database.execute("SELECT id, version FROM sensors"))
        tails: dict[str, list[Entry]] = {}
        last = max(versions.values(), default=0)
        for version, entries in self._database.execute("SELECT * FROM journal WHERE version > 0"):
            last = max(last, version)
            for entry in file.decode_entries(entries):
                if version > versions.get(entry.sensor, version):
                    tails.setdefault(entry.sensor, []).append(entry)
                    versions[entry.sensor] = version
        return Recovered(versions, tails, last)

    def _execute(self, statement: str, rows: Sequence[Row]) -> None:
        for first in range(0, len(rows), _ROWS_PER_STATEMENT):
            some = rows[first : first + _ROWS_PER_STATEMENT]
            places = ",".join([f"({','.join('?' * len(some[0]))})"] * len(some))
            self._database.execute(statement.format(places), [cell for row in some for cell in row])

    def _journal_reaches(self, version: int) -> bool:
        query = "SELECT 1 FROM journal WHERE version <= ? LIMIT 1"
        return bool(self._database.execute(query, (version,)).fetchall())

    def _overdue(self) -> dict[str, float] | None:
        query = "SELECT history_size, (SELECT arrival FROM history ORDER BY id) FROM totals"
        ((size, first_arrival),) = self._database.execute(query)
        excess, oldest = size - self._retention.size, time.time() - self._retention.age
        is_overdue = size and (excess > 0 or first_arrival < oldest)
        return {"excess": excess, "oldest": oldest} if is_overdue else None

    def _scrub(self) -> None:
        """Once a deleted sensor has left the journal, empty the log, which holds old pages."""
        if self._deleted_up_to is None or self._journal_reaches(self._deleted_up_to):
            return
        with file.impatient(self._database):
            ((busy, _, _),) = self._database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        if not busy:
            self._deleted_up_to = None
