"""The file: its tables, and who may open it."""

import contextlib
import logging
import os
import sqlite3
import stat
from collections.abc import Iterator
from pathlib import Path

from livesampen_service.errors import StartupError
from livesampen_service.store.sqlite import rows

log = logging.getLogger(__name__)

APPLICATION_ID = int.from_bytes(b"LSEn")
_OLDEST_SQLITE = (3, 25)  # the first with window functions
_BUSY_SECONDS = 2
_SMALLEST_DATABASE = 512
_ROWS_SEALED_AT_ONCE = 200

# Each script makes the next format out of the one before. None may need much room or time.
_MIGRATIONS = [
    f"""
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
PRAGMA application_id = {APPLICATION_ID};
""",
    """
ALTER TABLE journal ADD COLUMN sensors BLOB;
ALTER TABLE journal ADD COLUMN checksum INTEGER;
ALTER TABLE sensors ADD COLUMN checksum INTEGER;
ALTER TABLE samples ADD COLUMN checksum INTEGER;
ALTER TABLE history ADD COLUMN checksum INTEGER;
-- Sensors that have lost a change. Their rows are whole, but no longer the whole truth.
CREATE TABLE damaged (sensor TEXT PRIMARY KEY) WITHOUT ROWID;
-- A wrong total would drop all history, so it is kept twice.
ALTER TABLE totals ADD COLUMN negated INTEGER;
ALTER TABLE totals ADD COLUMN lacks_checksums INTEGER;
UPDATE totals SET negated = -history_size, lacks_checksums = 1;
DROP TRIGGER IF EXISTS history_grows;
DROP TRIGGER IF EXISTS history_shrinks;
CREATE TRIGGER history_grows AFTER INSERT ON history BEGIN
    UPDATE totals SET history_size = history_size + new.size, negated = negated - new.size;
END;
CREATE TRIGGER history_shrinks AFTER DELETE ON history BEGIN
    UPDATE totals SET history_size = history_size - old.size, negated = negated + old.size;
END;
""",
]
FORMAT_VERSION = len(_MIGRATIONS)


def lock(path: Path) -> sqlite3.Connection:
    """Hold the store until the result is closed or the process ends, however it ends.

    The lock is on a file of its own, so that a backup can read the store while it is in use.
    """
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    if path.exists():  # a path that is refused should get no lock file beside it
        check_path(path)
        with contextlib.closing(open_for_reading(path)) as database:
            format_of(database, path)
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
    """Make the file, or bring it to the current format."""
    if not path.exists():
        path.touch(mode=0o600)
    elif os.name == "posix" and path.stat().st_mode & stat.S_IROTH:
        log.warning(
            "every user of this machine may read the store; to stop that: chmod 600 %s", path
        )
    database = _connect(path)
    try:
        version = format_of(database, path)
        database.executescript(
            """
            PRAGMA journal_mode = WAL;
            PRAGMA synchronous = FULL;
            PRAGMA fullfsync = ON;
            PRAGMA secure_delete = ON;
            PRAGMA cache_size = -8192;
            """
        )
        if steps := "".join(_MIGRATIONS[version:]):
            database.executescript(f"BEGIN; {steps} PRAGMA user_version = {FORMAT_VERSION}; COMMIT")
            if version:
                log.warning("%s now has format %d; older releases refuse it", path, FORMAT_VERSION)
    except BaseException:
        database.close()
        raise
    return database


def open_for_reading(path: Path) -> sqlite3.Connection:
    database = _connect(path)
    database.execute("PRAGMA query_only = ON")
    return database


def add_checksums(database: sqlite3.Connection) -> None:
    """Give states and samples of format 1 theirs, a few at a time, which needs little room."""
    if database.execute("SELECT lacks_checksums FROM totals").fetchall() != [(1,)]:
        return
    database.create_function("checksum", -1, rows.checksum)
    for table, key, cells in [
        ("sensors", "id", "id, version, state"),
        ("samples", "rowid", "sensor, stop, data"),
    ]:
        keys = database.execute(f"SELECT {key} FROM {table} WHERE checksum IS NULL").fetchall()
        update = f"UPDATE {table} SET checksum = checksum({cells}) WHERE {key} = ?"
        for first in range(0, len(keys), _ROWS_SEALED_AT_ONCE):
            with transaction(database):
                database.executemany(update, keys[first : first + _ROWS_SEALED_AT_ONCE])
    database.execute("UPDATE totals SET lacks_checksums = 0")


@contextlib.contextmanager
def transaction(database: sqlite3.Connection) -> Iterator[None]:
    database.execute("BEGIN")
    with database:
        yield


def empty_log(database: sqlite3.Connection) -> bool:
    """Move the write-ahead log into the file. False if a reader, such as a backup, needs it."""
    database.execute("PRAGMA busy_timeout = 0")
    try:
        ((busy, _, _),) = database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    finally:
        database.execute(f"PRAGMA busy_timeout = {1000 * _BUSY_SECONDS}")
    return not busy


def is_full(error: Exception) -> bool:
    return getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL


def explain(error: Exception) -> str:
    """SQLite's words, and where there is one, the remedy."""
    if is_full(error):
        return (
            "its disk is full; make room, delete sensors, "
            "or restart with a smaller LIVESAMPEN_HISTORY_SIZE"
        )
    if getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_CORRUPT:
        return f"{error}; `livesampen check-store --save` saves what is whole"
    return str(error)


def size_of(path: Path | str) -> int:
    try:
        return Path(path).stat().st_size
    except FileNotFoundError:
        return 0


def check_path(path: Path) -> None:
    """Refuse what SQLite would take for an empty database, and overwrite."""
    if not path.is_file() or 0 < size_of(path) < _SMALLEST_DATABASE:
        raise StartupError(f"{path} is not a livesampen store, and is left as it is")
    if not size_of(path) and size_of(f"{path}-wal"):
        raise StartupError(f"{path} has been emptied; to start afresh, remove {path}-wal")


def format_of(database: sqlite3.Connection, path: Path) -> int:
    """0 for an empty file. Refuse one that is not ours to change."""
    ((tables,),) = database.execute("SELECT count(*) FROM sqlite_master")
    ((application,),) = database.execute("PRAGMA application_id")
    ((version,),) = database.execute("PRAGMA user_version")
    if (tables or application or version) and (application != APPLICATION_ID or version < 1):
        raise StartupError(f"{path} is the database of another program, not a livesampen store")
    if version > FORMAT_VERSION:
        raise StartupError(
            f"{path} has store format version {version}, and this release reads up to version "
            f"{FORMAT_VERSION}: upgrade livesampen"
        )
    return int(version)


def altered_definitions(database: sqlite3.Connection, version: int) -> list[str]:
    """The tables, indexes and triggers that are not as this format defines them."""

    def definitions(source: sqlite3.Connection) -> set[tuple[str, str]]:
        found = source.execute("SELECT name, sql FROM sqlite_master")
        return {(name, "".join(str(sql).split())) for name, sql in found}

    with contextlib.closing(sqlite3.connect(":memory:")) as model:
        model.executescript("".join(_MIGRATIONS[:version]))
        return sorted(name for name, _ in definitions(model) - definitions(database))


def check_sqlite() -> None:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise StartupError(
            "this Python has SQLite {}.{}, and the store needs {}.{} or newer".format(
                *sqlite3.sqlite_version_info[:2], *_OLDEST_SQLITE
            )
        )


def _connect(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(
        path, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False
    )
    # A damaged id must reach its checksum, and not fail the whole query.
    database.text_factory = lambda text: text.decode(errors="replace")
    return database
