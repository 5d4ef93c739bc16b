"""The file: its format, and who may open it."""

import contextlib
import logging
import os
import sqlite3
import stat
from collections.abc import Iterator
from pathlib import Path

import msgspec
import numpy as np

from livesampen_service.errors import StartupError
from livesampen_service.store.state import Period, SensorState

log = logging.getLogger(__name__)

APPLICATION_ID = int.from_bytes(b"LSEn")
FORMAT_VERSION = 1
_BUSY_SECONDS = 2
_BYTES_AROUND_AN_ENTRY = 700
_BYTES_PER_READING = 300

_SCHEMA = f"""
BEGIN;
-- A row is a MessagePack array of Entry. Its id is the version of each of them.
CREATE TABLE journal (version INTEGER PRIMARY KEY, entries BLOB NOT NULL);
-- The state is a MessagePack SensorState. Journal entries up to the version are folded in.
CREATE TABLE sensors (
    id TEXT PRIMARY KEY, version INTEGER NOT NULL, state BLOB NOT NULL
) WITHOUT ROWID;
-- Little-endian float64 values, the last of them at position stop - 1.
CREATE TABLE samples (sensor TEXT NOT NULL, stop INTEGER NOT NULL, data BLOB NOT NULL);
CREATE UNIQUE INDEX samples_by_sensor ON samples (sensor, stop);
-- Runs of readings, as JSON lines compressed by zlib. Rows are in order of arrival.
-- A row with a count of 0 is a MessagePack Period, which so outlasts the readings that it gave.
CREATE TABLE history (
    id INTEGER PRIMARY KEY, sensor TEXT NOT NULL, last_index INTEGER NOT NULL,
    count INTEGER NOT NULL, earliest REAL NOT NULL, latest REAL NOT NULL, arrival REAL NOT NULL,
    size INTEGER NOT NULL, readings BLOB NOT NULL
);
CREATE INDEX history_by_sensor ON history (sensor, last_index, count, earliest, latest, arrival);
CREATE TABLE totals (history_size INTEGER NOT NULL);
INSERT INTO totals VALUES (0);
CREATE TRIGGER history_grows AFTER INSERT ON history
    BEGIN UPDATE totals SET history_size = history_size + new.size; END;
CREATE TRIGGER history_shrinks AFTER DELETE ON history
    BEGIN UPDATE totals SET history_size = history_size - old.size; END;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""
SAMPLE_TYPE = np.dtype("<f8")


class Entry(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """One append."""

    sensor: str
    version: int
    arrival: float
    state: SensorState
    samples: bytes
    readings: tuple[bytes, ...]
    ended: Period | None = None

    @property
    def size(self) -> int:
        """About the bytes that it takes in memory, which is more than in the journal."""
        size = _BYTES_AROUND_AN_ENTRY + len(self.samples) + len(self.state.stage)
        return size + _BYTES_PER_READING * len(self.readings)


encode = msgspec.msgpack.Encoder().encode
decode_entries = msgspec.msgpack.Decoder(list[Entry]).decode
decode_state = msgspec.msgpack.Decoder(SensorState).decode
decode_period = msgspec.msgpack.Decoder(Period).decode


def lock(path: Path) -> sqlite3.Connection:
    """Hold the store until the result is closed or the process ends, however it ends.

    The lock is on a file of its own, so that a backup can read the store while it is in use.
    """
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    if path.exists():  # a path that is refused should get no lock file beside it
        with contextlib.closing(open_for_reading(path)) as database:
            _check_format(database, path)
    holder = sqlite3.connect(f"{path}-lock", timeout=1, isolation_level=None)
    try:
        holder.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        holder.close()
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        raise StartupError(
            f"another livesampen server is using {path}; stop it, or give this one its own --store"
        ) from None
    return holder


def open_for_writing(path: Path) -> sqlite3.Connection:
    if not path.exists():
        path.touch(mode=0o600)
    elif os.name == "posix" and path.stat().st_mode & stat.S_IROTH:
        log.warning(
            "every user of this machine may read the store; to stop that: chmod 600 %s", path
        )
    database = sqlite3.connect(path, timeout=_BUSY_SECONDS, isolation_level=None)
    try:
        is_new = _check_format(database, path)
        database.executescript(
            """
            PRAGMA journal_mode = WAL;
            PRAGMA synchronous = FULL;
            PRAGMA fullfsync = ON;
            PRAGMA secure_delete = ON;
            PRAGMA journal_size_limit = 16777216;
            PRAGMA cache_size = -8192;
            """
        )
        if is_new:
            database.executescript(_SCHEMA)
    except BaseException:
        database.close()
        raise
    return database


def open_for_reading(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(
        path, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False
    )
    database.execute("PRAGMA query_only = ON")
    return database


@contextlib.contextmanager
def transaction(database: sqlite3.Connection) -> Iterator[None]:
    database.execute("BEGIN")
    with database:
        yield


@contextlib.contextmanager
def impatient(database: sqlite3.Connection) -> Iterator[None]:
    """Do not wait for readers, such as a backup."""
    database.execute("PRAGMA busy_timeout = 0")
    try:
        yield
    finally:
        database.execute(f"PRAGMA busy_timeout = {1000 * _BUSY_SECONDS}")


def _check_format(database: sqlite3.Connection, path: Path) -> bool:
    """Refuse a file that is not ours to change. Return whether it is empty."""
    if not database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        return True
    if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise StartupError(f"{path} is the database of another program, not a livesampen store")
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > FORMAT_VERSION:
        raise StartupError(
            f"{path} has store format version {version}, and this release reads up to version "
            f"{FORMAT_VERSION}: upgrade livesampen"
        )
    return False
