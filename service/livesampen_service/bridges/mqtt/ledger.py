"""The latest messages that had a counter or a time, and where each ends among its sensor's samples.

A message is entered before it is sent. So after a restart, the server's position tells exactly
which of them were stored. The file only spares duplicates: it may be deleted while no bridge runs.
"""

import sqlite3
from pathlib import Path

from livesampen_service.bridges.tally import log

KEPT_MESSAGES = 200_000
_PRUNE_EVERY = 1000
_KEPT_OF_EARLIER_ROUNDS = 64
_SCHEMA = """
PRAGMA journal_mode = WAL;
PRAGMA synchronous = OFF;
CREATE TABLE IF NOT EXISTS taken (sensor TEXT, digest BLOB, mark REAL, until INTEGER);
CREATE INDEX IF NOT EXISTS by_sensor ON taken (sensor, digest);
"""


class Ledger:
    def __init__(self, path: Path):
        self._path = path
        self._file: sqlite3.Connection | None = None

    def close(self) -> None:
        if self._file:
            self._file.close()

    def resume(self, sensor: str, position: int) -> float | None:
        """Forget what the server does not have, and give the mark of the last that it has."""
        self._run("DELETE FROM taken WHERE sensor = ? AND until > ?", sensor, position)
        found = self._run("SELECT mark, max(rowid) FROM taken WHERE sensor = ?", sensor)
        mark: float | None = found.fetchone()[0]
        return mark

    def has(self, sensor: str, digest: bytes) -> bool:
        found = self._run("SELECT 1 FROM taken WHERE sensor = ? AND digest = ?", sensor, digest)
        return found.fetchone() is not None

    def enter(self, sensor: str, digest: bytes, mark: float, until: int) -> None:
        row = self._run("INSERT INTO taken VALUES (?, ?, ?, ?)", sensor, digest, mark, until)
        if row.lastrowid and row.lastrowid % _PRUNE_EVERY == 0:
            self._run("DELETE FROM taken WHERE rowid <= ?", row.lastrowid - KEPT_MESSAGES)

    def begin_round(self, sensor: str) -> None:
        """A counter has started again. Only the last messages before that can still come twice."""
        self._run(
            "DELETE FROM taken WHERE rowid IN "
            "(SELECT rowid FROM taken WHERE sensor = ? ORDER BY rowid DESC LIMIT -1 OFFSET ?)",
            sensor,
            _KEPT_OF_EARLIER_ROUNDS,
        )

    def _run(self, statement: str, *values: object) -> sqlite3.Cursor:
        """A disk that is full or read-only must not stop the samples."""
        try:
            if self._file is None:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._file = _open(self._path)
            return self._file.execute(statement, values)
        except (sqlite3.Error, OSError) as error:
            log.warning("cannot use %s (%s): a restart may double messages", self._path, error)
            self.close()
            self._file = _open(":memory:")
            return self._file.execute(statement, values)


def _open(path: Path | str) -> sqlite3.Connection:
    file = sqlite3.connect(path, isolation_level=None)
    file.executescript(_SCHEMA)
    return file
