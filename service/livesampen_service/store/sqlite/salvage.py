"""Checking every row of a store, and copying what is whole into a new one."""

import contextlib
import re
import sqlite3
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from msgspec.structs import replace

from livesampen_service.errors import StartupError
from livesampen_service.protocol.frames import stamp
from livesampen_service.protocol.settings import Settings
from livesampen_service.store.base import Damaged
from livesampen_service.store.sqlite import file, folds, reads, rows, writes
from livesampen_service.store.sqlite.recovery import NAMELESS_LOSS, recover
from livesampen_service.store.sqlite.rows import Entry, Row
from livesampen_service.store.state import SensorState

_FAULTS_QUOTED = 3


@dataclass
class Findings:
    sensors: int = 0
    readings: int = 0
    """Those that are whole."""
    faults: list[str] = field(default_factory=list)


def check(path: Path, copy: Path | None = None) -> Findings:
    """The store is only read, and may be in use. Raises StartupError if it cannot be."""
    file.check_sqlite()
    if not path.exists():
        raise StartupError(f"there is no store at {path}")
    file.check_path(path)
    if copy and any(Path(f"{copy}{suffix}").exists() for suffix in ("", "-wal")):
        raise StartupError(f"{copy} is there already; name a new file")
    try:
        with contextlib.ExitStack() as opened:
            source = _Source(opened.enter_context(_snapshot(path)), path)
            return _Inspection(source, opened.enter_context(_new_store(copy))).run()
    except (sqlite3.Error, OSError, UnicodeError) as error:
        raise StartupError(f"cannot {'save' if copy else 'check'} {path}: {error}") from None


@contextlib.contextmanager
def _snapshot(path: Path) -> Iterator[sqlite3.Connection]:
    with contextlib.closing(file.open_for_reading(path)) as database:
        database.execute("BEGIN")
        yield database


@contextlib.contextmanager
def _new_store(path: Path | None) -> Iterator[sqlite3.Connection | None]:
    if path is None:
        yield None
        return
    with contextlib.ExitStack() as on_failure:
        on_failure.callback(path.unlink, missing_ok=True)
        with contextlib.closing(file.open_for_writing(path)) as database:
            database.execute("PRAGMA journal_mode = DELETE")  # a log would take the room twice
            with file.transaction(database):
                yield database
        on_failure.pop_all()


class _Source:
    """Reads tables without their indexes, and past pages that SQLite cannot read."""

    def __init__(self, database: sqlite3.Connection, path: Path):
        self.database = database
        self.broken_tables: set[str] = set()
        self.refusal = ""
        try:
            self.format = file.format_of(database, path)
        except sqlite3.DatabaseError as error:
            self.refusal = str(error)
            # This makes SQLite bear with a damaged schema, and with a file that is cut short.
            database.executescript("PRAGMA writable_schema = ON; BEGIN")
            self.format = file.format_of(database, path)
        if not self.format:
            raise StartupError(f"{path} is empty")

    def scan(self, columns: str, table: str) -> Iterator[Row]:
        if table == "damaged" and self.format == 1:
            return iter(())
        read = self._by_name if table in ("sensors", "damaged") else self._by_number
        return read(self.in_its_format(columns), table)

    def in_its_format(self, columns: str) -> str:
        return re.sub("sensors|checksum", "NULL", columns) if self.format == 1 else columns

    def _by_number(self, columns: str, table: str) -> Iterator[Row]:
        query = f"SELECT rowid, {columns} FROM {table} WHERE rowid >= ? ORDER BY rowid"
        first, misses = 0, 0
        while first < 2**63:
            try:
                # Python reads a row ahead, so the row before a broken page is asked for alone.
                limit = " LIMIT 1" if misses else ""
                found = False
                for row in self.database.execute(query + limit, (first,)):
                    first, found = max(first, row[0]) + 1, True
                    yield row[1:]
                if not (misses and found):
                    return
                misses = 0
            except sqlite3.DatabaseError:
                self.broken_tables.add(table)
                first += misses and 2 ** (misses // 256)
                misses += 1

    def _by_name(self, columns: str, table: str) -> Iterator[Row]:
        key, seen = columns.partition(",")[0], set()
        query = f"SELECT {columns} FROM {table}"
        try:
            for row in self.database.execute(query):
                seen.add(row[0])
                yield row
        except sqlite3.DatabaseError:
            self.broken_tables.add(table)
            names = {name for (name,) in self.scan("sensor", "samples")}
            names |= {name for (name,) in self.scan("sensor", "history")}
            for name in sorted({name for name in names if isinstance(name, str)} - seen):
                try:
                    yield from self.database.execute(f"{query} WHERE {key} = ?", (name,)).fetchall()
                except sqlite3.DatabaseError:
                    yield from [(name, None, None, 0)] if table == "sensors" else []


class _Inspection:
    def __init__(self, source: _Source, target: sqlite3.Connection | None):
        self._source, self._target = source, target
        self._found = recover(source.scan)
        self._findings = Findings()
        self._last_runs: dict[str, Row] = {}

    def run(self) -> Findings:
        found, faults = self._found, self._findings.faults
        self._check_history()
        for row in self._source.scan(rows.SAMPLES, "samples") if self._target else ():
            if row[0] in found.versions and rows.is_whole(row):
                self._save(samples=[rows.sealed(*row[:-1])])
        for row in self._source.scan(rows.SENSOR, "sensors"):
            if state := rows.state_of(row):
                self._check_sensor(row[0], state)
        for sensor in list(found.versions):
            self._check_sensor(sensor, None)
        if found.nameless_losses:
            faults.append(NAMELESS_LOSS % found.nameless_losses)
        for table in sorted(self._source.broken_tables):
            faults.append(f"the table {table} has pages that cannot be read")
        self._check_structure()
        return self._findings

    def _check_history(self) -> None:
        lost: Counter[str] = Counter()
        for row in self._source.scan(rows.HISTORY, "history"):
            readings = rows.readings_of(row)
            if not (readings or rows.period_of(row)) or row[0] not in self._found.versions:
                lost[str(row[0])] += 1
                continue
            self._save(history=[rows.sealed(*row[:-1])])
            if readings:
                self._findings.readings += len(readings)
                if row[0] in self._found.damaged:
                    self._last_runs[row[0]] = row
        for sensor, runs in sorted(lost.items()):
            self._report(Damaged(sensor, f"{runs} of its runs of readings"), "without them")

    def _check_sensor(self, sensor: str, state: SensorState | None) -> None:
        if (version := self._found.versions.pop(sensor, None)) is None:
            return
        tail, lost = self._found.tails.get(sensor, []), self._found.damaged.get(sensor)
        state = tail[-1].state if tail else state
        if lost and state:
            self._report(Damaged(sensor, lost), "with its last whole state")
        elif state is None:
            state = self._stand_in(sensor)
            outcome = "with its history, and the default settings" if state else None
            self._report(Damaged(sensor, lost or "its state"), outcome)
            if state is None:
                return
        self._findings.sensors += 1
        self._findings.readings += sum(len(entry.readings) for entry in tail)
        try:
            columns = rows.SAMPLES if self._target else self._source.in_its_format(rows.SAMPLES)
            reads.window(self._target or self._source.database, sensor, tail, state, columns)
        except Damaged as damage:
            self._report(damage, "with an empty window")
            state = replace(state, filled=0)
        if self._target:
            last = Entry(sensor, version, tail[-1].arrival if tail else 0.0, state, b"", ())
            writes.put_fold(self._target, folds.prepare([[*tail, last]]))

    def _stand_in(self, sensor: str) -> SensorState | None:
        """A state that keeps the history of a sensor that has lost its own."""
        if not (
            readings := sensor in self._last_runs and rows.readings_of(self._last_runs[sensor])
        ):
            return None
        last = stamp(readings[-1])
        return SensorState(Settings(), last.time, last.index, 0, None, readings[-1], None)

    def _check_structure(self) -> None:
        """This also finds an index that no longer agrees with its table."""
        try:
            found = self._source.database.execute(f"PRAGMA integrity_check({_FAULTS_QUOTED})")
            complaints = [" ".join(text.split()) for (text,) in found if text != "ok"]
        except sqlite3.DatabaseError as error:
            complaints = [str(error)]
        complaints = list(dict.fromkeys([self._source.refusal, *complaints]))
        for name in file.altered_definitions(self._source.database, self._source.format):
            self._findings.faults.append(f"the definition of {name} has been altered")
        self._findings.faults += [f"SQLite finds: {text}" for text in complaints if text]

    def _report(self, damage: Damaged, saved: str | None) -> None:
        outcome = f"; it is saved {saved}" if saved else "; nothing of it can be saved"
        self._findings.faults.append(damage.message + (outcome if self._target else ""))

    def _save(self, samples: list[Row] = [], history: list[Row] = []) -> None:  # noqa: B006
        if self._target:
            writes.put_fold(self._target, folds.Fold([], [], samples, history, 0))
