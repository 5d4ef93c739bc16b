"""Every statement that changes the file. They all run on one thread.

That thread gives up the GIL for each row that it steps through, and a busy event loop is slow to
hand it back, while commits wait. So a statement here does many rows in one step.

Checkpoints stay on it too. Before SQLite 3.51.3, one made by a second connection can race with a
commit and lose it (the "WAL-reset bug").
"""

import contextlib
import sqlite3
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from livesampen_service.store.base import Retention
from livesampen_service.store.sqlite import file, room, rows
from livesampen_service.store.sqlite.folds import Fold
from livesampen_service.store.sqlite.recovery import recover
from livesampen_service.store.sqlite.rows import Row

_ROWS_PER_STATEMENT = 100
_ROWS_DROPPED_AT_ONCE = 1000
_JOURNAL_BYTES_DROPPED_AT_LEAST = 2**18

_APPEND = f"INSERT INTO journal ({rows.JOURNAL}) VALUES (?, ?, ?, ?)"
_MARK_DAMAGED = "INSERT OR IGNORE INTO damaged VALUES {}"
_PUT_SENSORS = "INSERT OR REPLACE INTO sensors VALUES {}"
# A sensor that has lost its state is folded again, from what little the journal still has.
_PUT_SAMPLES = """
    INSERT INTO samples VALUES {} ON CONFLICT (sensor, stop)
    DO UPDATE SET data = excluded.data, checksum = excluded.checksum
    WHERE length(excluded.data) >= length(data)
"""
_DROP_SAMPLES = """
    DELETE FROM samples WHERE rowid IN (
        SELECT samples.rowid FROM (VALUES {}) CROSS JOIN samples
        ON sensor = column1 AND stop <= column2
    )
"""
# In these, `before` is the size of the rows that are older.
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
_DELETE_SOME_HISTORY = """
    DELETE FROM history WHERE id IN (
        SELECT id FROM (
            SELECT id, sum(size) OVER (ORDER BY id) - size AS before
            FROM (SELECT id, size FROM history WHERE sensor = :sensor LIMIT :rows)
        ) WHERE before < :bytes
    )
"""
_RECOUNT_HISTORY = """
    INSERT INTO totals SELECT size, -size, 1
    FROM (SELECT CAST(total(size) AS INTEGER) AS size FROM history)
"""


class Writes:
    def __init__(self, path: Path, retention: Retention):
        self._retention = retention
        file.check_sqlite()
        room.make_room_to_open(path)
        with contextlib.ExitStack() as opened:
            opened.callback(file.lock(path).close)
            self._database = database = file.open_for_writing(path)
            opened.callback(database.close)
            self.room = room.Room(database, path)
            self.recovered = recover(
                lambda *what: database.execute("SELECT {} FROM {}".format(*what))
            )
            with contextlib.suppress(sqlite3.OperationalError):  # with no room, at the next start
                self.room.freeing(lambda: file.add_checksums(database))
            self.room.keep()
            self._opened = opened.pop_all()
        self._at_once = {"rows": _ROWS_DROPPED_AT_ONCE, "bytes": self.room.share // 4}
        self._unmarked = set(self.recovered.damaged)
        # The last run may have ended just after a deletion.
        self._deleted_up_to: int | None = self.recovered.last_version

    def close(self) -> None:
        with self._opened:
            self._database.close()
            # The log's room is free now, and the next start needs some even if the disk fills.
            self.room.hold_reserve()

    def commit(self, entries: Row, created: Sequence[Row]) -> None:
        """Append to the journal. A new sensor also gets its row, which is what makes it exist."""
        with file.transaction(self._database) if created else contextlib.nullcontext():
            self._database.execute(_APPEND, entries)
            _execute(self._database, _PUT_SENSORS, created)

    def fold(self, fold: Fold, needed_from: int) -> bool:
        """Move whole tails into their sensors' rows, and drop some of the journal before a version.

        Return whether more of it can go.
        """
        # At least as much as is folded, so that the trimming keeps up with any traffic.
        size = min(_JOURNAL_BYTES_DROPPED_AT_LEAST, self._at_once["bytes"]) + fold.size
        trim = self._at_once | {"needed_from": needed_from, "bytes": size}

        def write() -> None:
            with file.transaction(self._database):
                # The journal's damaged rows are about to go, and with them the evidence.
                _execute(self._database, _MARK_DAMAGED, [(name,) for name in self._unmarked])
                self._database.execute(_TRIM_JOURNAL, trim)
                put_fold(self._database, fold)

        self.room.freeing(write)
        self._unmarked.clear()
        return self._journal_reaches(needed_from - 1)

    def expire(self) -> bool:
        """Drop some of the history that is too old or too much. Return whether more is."""
        self.room.keep()
        if overdue := self._overdue():
            # The oldest rows lie together, and are scattered only in the index.
            self._drop(_EXPIRE_HISTORY, overdue | {"rows": 4 * self.room.scattered_rows})
        return bool(overdue and self._overdue())

    def delete_some_history(self, sensor: str) -> bool:
        """Return whether there may be more. Call it first, so that `delete` is quick."""
        bounds = {"sensor": sensor, "rows": self.room.scattered_rows}
        return self._drop(_DELETE_SOME_HISTORY, bounds) > 0

    def delete(self, sensor: str, last_version: int) -> None:
        def write() -> None:
            with file.transaction(self._database):
                self._database.execute("DELETE FROM sensors WHERE id = ?", (sensor,))
                for table in ("samples", "history", "damaged"):
                    self._database.execute(f"DELETE FROM {table} WHERE sensor = ?", (sensor,))

        self.room.freeing(write)
        self._unmarked.discard(sensor)
        self._deleted_up_to = last_version

    def probe(self, size: int) -> None:
        """Raise unless a commit of this size succeeds."""
        with contextlib.suppress(sqlite3.OperationalError):
            self._database.execute("PRAGMA wal_checkpoint")  # so the log's space is used again
        insert = "INSERT OR REPLACE INTO journal (version, entries) VALUES (0, randomblob(?))"
        self._database.execute(insert, (min(size, self.room.share // 2),))
        self._drop("DELETE FROM journal WHERE version = 0", {})

    def log_is_due(self) -> bool:
        """Whether the write-ahead log is long, or has the last traces of a deleted sensor."""
        return self.room.log_is_long or self._only_the_log_has_the_deleted()

    def empty_log(self) -> bool:
        if (done := file.empty_log(self._database)) and self._only_the_log_has_the_deleted():
            self._deleted_up_to = None
        return done

    def _only_the_log_has_the_deleted(self) -> bool:
        return self._deleted_up_to is not None and not self._journal_reaches(self._deleted_up_to)

    def _drop(self, statement: str, bounds: Mapping[str, object]) -> int:
        bounds = {**self._at_once, **bounds}
        return self.room.freeing(lambda: self._database.execute(statement, bounds).rowcount)

    def _journal_reaches(self, version: int) -> bool:
        query = "SELECT 1 FROM journal WHERE version <= ? LIMIT 1"
        return bool(self._database.execute(query, (version,)).fetchall())

    def _overdue(self) -> dict[str, float] | None:
        query = """
            SELECT history_size, (SELECT CAST(arrival AS REAL) FROM history ORDER BY id)
            FROM totals WHERE typeof(history_size) = 'integer' AND history_size = -negated
        """
        if not (found := self._database.execute(query).fetchall()):
            with file.transaction(self._database):
                self._database.execute("DELETE FROM totals")
                self._database.execute(_RECOUNT_HISTORY)
            return None
        size, first_arrival = found[0]
        excess, oldest = size - self._retention.size, time.time() - self._retention.age
        is_overdue = first_arrival is not None and (excess > 0 or first_arrival < oldest)
        return {"excess": excess, "oldest": oldest} if is_overdue else None


def put_fold(database: sqlite3.Connection, fold: Fold) -> None:
    _execute(database, _PUT_SENSORS, fold.sensors)
    _execute(database, _DROP_SAMPLES, fold.window_starts)
    _execute(database, _PUT_SAMPLES, fold.samples)
    _execute(database, f"INSERT INTO history ({rows.HISTORY}) VALUES {{}}", fold.history)


def _execute(database: sqlite3.Connection, statement: str, values: Sequence[Row]) -> None:
    for first in range(0, len(values), _ROWS_PER_STATEMENT):
        some = values[first : first + _ROWS_PER_STATEMENT]
        places = ",".join([f"({','.join('?' * len(some[0]))})"] * len(some))
        database.execute(statement.format(places), [cell for row in some for cell in row])
