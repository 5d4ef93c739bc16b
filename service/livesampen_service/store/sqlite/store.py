"""The event loop's side of the SQLite store: grouping commits, and keeping the tails short."""

import asyncio
import logging
import math
import sqlite3
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec.structs import replace

from livesampen_service.errors import ServiceError, StartupError
from livesampen_service.protocol.ids import Selection
from livesampen_service.store.base import (
    Change,
    Damaged,
    Fenced,
    Retention,
    Stored,
    Update,
    unavailable,
)
from livesampen_service.store.history import HistoryQuery
from livesampen_service.store.local import LocalStore
from livesampen_service.store.sqlite import file, folds, reads, rows
from livesampen_service.store.sqlite.readers import Readers
from livesampen_service.store.sqlite.recovery import NAMELESS_LOSS
from livesampen_service.store.sqlite.rows import Entry
from livesampen_service.store.sqlite.tails import Tails
from livesampen_service.store.sqlite.writes import Writes
from livesampen_service.store.state import Period, SensorState

T = TypeVar("T")
log = logging.getLogger(__name__)

FOLD_AFTER_SECONDS = 10.0
_UPKEEP_SECONDS = 0.1
_PAUSE_AFTER_A_FAULT = 1.0
_PAUSE_FOR_A_BACKUP = 1.0
_STUCK_SECONDS = 5.0
# A commit costs far more than an entry, so the busier the store, the longer it waits for company.
# Appends that come in one burst count once: they were counted in a batch, and have waited already.
_BURST_SECONDS = 0.0001
_LINGER_PER_BURST = 0.0005
_LONGEST_LINGER = 0.02
# All sensors wait for a commit, so more readings than these are compressed before they join one.
_MANY_READINGS = 1000


class _Append(msgspec.Struct, gc=False):
    version: int | None
    change: Change
    packed: bytes
    done: asyncio.Future[int]


class SqliteStore(LocalStore):
    def __init__(self, path: Path, retention: Retention):
        super().__init__()
        self._path = path.resolve()
        self._retention = retention
        self._fold_after = min(FOLD_AFTER_SECONDS, retention.age / 10)
        self._waiting: dict[str, _Append] = {}
        self._bursts, self._last_append = 0, 0.0
        self._owners: dict[str, str] = {}
        self._work = asyncio.Event()
        # One thread does both, but neither waits while the event loop attends to the other.
        self._committing, self._tidying = asyncio.Lock(), asyncio.Lock()
        self._writes_begun: list[float] = []
        self._failure: str | None = None
        self._failures = self._deletions = 0
        self._commit_size = 0
        self._journal_has_waste = True
        self._write_thread = ThreadPoolExecutor(1, "sqlite-write")
        self._fold_thread = ThreadPoolExecutor(1, "sqlite-fold")
        # A long history query must not keep a reconnecting device waiting.
        self._loaders = Readers(self._path, "sqlite-load")
        self._searchers = Readers(self._path, "sqlite-history")

    async def open(self, node: str, displaced: Callable[[str], None]) -> None:
        self._loop = asyncio.get_running_loop()
        try:
            self._writes = await self._loop.run_in_executor(
                self._write_thread, Writes, self._path, self._retention
            )
        except (sqlite3.Error, OSError, UnicodeError) as error:
            cause = file.explain(error)
            raise StartupError(f"cannot open the store {self._path}: {cause}") from None
        found = self._writes.recovered
        self._versions.update(found.versions)
        self._last_version = self._last_in_tails = found.last_version
        self._tails, self._lost = Tails(found.tails, self._writes.room), found.damaged
        for sensor, part in self._lost.items():
            self._note(Damaged(sensor, part))
        if found.nameless_losses:
            log.error(NAMELESS_LOSS, found.nameless_losses)
        self._tasks = [
            asyncio.create_task(self._commit_forever()),
            asyncio.create_task(self._repeat(self._upkeep)),
            asyncio.create_task(self._repeat(self._empty_log)),
        ]

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        self._fold_thread.shutdown(wait=False, cancel_futures=True)
        self._loaders.close()
        self._searchers.close()
        closed = self._loop.run_in_executor(self._write_thread, self._writes.close)
        await asyncio.wait([closed], timeout=1.5)
        self._write_thread.shutdown(wait=False)

    async def check(self) -> None:
        if self._failure:
            raise unavailable(self._failure)
        if self._writes_begun and time.monotonic() - self._writes_begun[0] > _STUCK_SECONDS:
            raise unavailable("the disk does not answer")

    async def append(self, sensor: str, version: int | None, change: Change) -> int:
        packed = b""
        if len(change.readings) > _MANY_READINGS:
            packed = await asyncio.to_thread(rows.pack, change.readings)
        if sensor in self._waiting:
            raise Fenced(sensor)
        if (now := time.monotonic()) > self._last_append + _BURST_SECONDS:
            self._bursts += 1
        self._last_append = now
        if not self._waiting:
            self._work.set()
        append = _Append(version, change, packed, self._loop.create_future())
        self._waiting[sensor] = append
        return await append.done

    async def delete(self, sensor: str) -> bool:
        more = sensor in self._versions
        while more:  # other sensors' commits go between
            more = await self._write(self._writes.delete_some_history, sensor)
        async with self._committing, self._tidying:
            if sensor not in self._versions:
                return False
            await self._write(self._writes.delete, sensor, self._last_version)
            del self._versions[sensor]
            self._deletions += 1
            self._owners.pop(sensor, None)
            self._lost.pop(sensor, None)
            self.damaged.discard(sensor)
            self._tails.drop(sensor)
            self._journal_has_waste = True
        self._publish([Update(sensor, ["deleted"], [], None)])
        return True

    async def load(self, sensor: str) -> Stored | None:
        stored = await self._read_sensor(self._loaders, reads.load, sensor)
        return stored and Stored(stored.version, self._owned(sensor, stored.state), stored.samples)

    async def describe(self, sensor: str) -> SensorState | None:
        state = (await self._states([sensor])).get(sensor)
        if isinstance(state, Damaged):
            raise state
        return state

    async def sensors(
        self, selection: Selection, after: str, limit: int
    ) -> list[tuple[str, SensorState]]:
        found: list[tuple[str, SensorState]] = []
        while len(found) < limit and (ids := await self._select(selection, after, limit)):
            states = await self._states(ids)
            found += [(n, state) for n in ids if isinstance(state := states.get(n), SensorState)]
            after = ids[-1]
        return found[:limit]

    async def history(self, sensor: str, query: HistoryQuery) -> list[bytes]:
        oldest = time.time() - self._retention.age
        return await self._read_sensor(self._searchers, reads.history, sensor, query, oldest) or []

    async def _ended_periods(self, sensor: str, after: int, limit: int) -> list[Period]:
        return await self._read_sensor(self._searchers, reads.periods, sensor, after, limit) or []

    async def _states(self, sensors: list[str]) -> dict[str, SensorState | Damaged]:
        sensors, deletions = [name for name in sensors if name in self._versions], self._deletions
        found: dict[str, SensorState | Damaged] = {}
        for sensor in sensors:
            if sensor in self._lost:
                found[sensor] = Damaged(sensor, self._lost[sensor])
            elif state := self._tails.state(sensor):
                found[sensor] = state
        if folded := [sensor for sensor in sensors if sensor not in found]:
            found |= await self._read(self._loaders, reads.states, folded)
        for sensor, item in found.items():
            if isinstance(item, SensorState):
                found[sensor] = self._owned(sensor, item)
            elif await self._none_deleted_since(deletions):
                self._note(item)
            else:
                return await self._states(sensors)
        return found

    def _owned(self, sensor: str, state: SensorState) -> SensorState:
        """The owner in the file may be a connection of an earlier run."""
        owner = self._owners.get(sensor)
        return state if state.owner == owner else replace(state, owner=owner)

    async def _commit_forever(self) -> None:
        while await self._work.wait():
            async with self._committing:
                self._work.clear()
                batch, self._waiting = self._waiting, {}
                bursts, self._bursts = self._bursts, 0
                outcomes: dict[str, int | Exception] = {}
                try:
                    while self._tails.overfull:
                        await self._fold(math.inf, len(self._tails))
                    await self._commit(batch, outcomes)
                except Exception as error:
                    outcomes = dict.fromkeys(batch, error) | outcomes
            # Subscribers' frames and the next commit go first: each serves many sensors.
            self._loop.call_soon(_tell, batch, outcomes)
            if bursts > 2:
                await asyncio.sleep(min(bursts * _LINGER_PER_BURST, _LONGEST_LINGER))

    async def _commit(
        self, batch: dict[str, _Append], outcomes: dict[str, int | Exception]
    ) -> None:
        self._last_version += 2  # the odd number between is a new sensor's version before its first
        version, now = self._last_version, time.time()
        entries, journal, created, updates = [], [], [], []
        for sensor, append in batch.items():
            if self._versions.get(sensor) != append.version:
                outcomes[sensor] = Fenced(sensor)
                continue
            change = append.change
            samples = change.samples.astype(rows.SAMPLE_TYPE, copy=False).tobytes()
            state, readings = change.state, (*change.readings,)
            entry = Entry(sensor, version, now, state, samples, readings, change.ended)
            entries.append(entry)
            packed = append.packed
            journal.append(replace(entry, readings=(), packed=packed) if packed else entry)
            updates.append(Update(sensor, change.events, readings, state))
            if append.version is None:
                created.append(rows.sensor_row(sensor, version - 1, state))
        row = rows.journal_row(version, journal)
        self._commit_size = len(row[0])
        await self._write(self._writes.commit, row, created)
        for entry in entries:
            outcomes[entry.sensor] = self._versions[entry.sensor] = version
            self._tails.add(entry)
            if entry.state.owner is None:
                self._owners.pop(entry.sensor, None)
            else:
                self._owners[entry.sensor] = entry.state.owner
        self._last_in_tails = version
        self._publish(updates)

    async def _repeat(self, chore: Callable[[], Awaitable[float]]) -> None:
        """Do a chore again and again, after the seconds that it returns."""
        while True:
            try:
                pause = await chore()
            except ServiceError:
                pause = _UPKEEP_SECONDS
            except Exception:
                log.exception("the store's upkeep failed")
                pause = _PAUSE_AFTER_A_FAULT
            await asyncio.sleep(pause)

    async def _upkeep(self) -> float:
        """Expire history, fold old tails, and notice when a failed disk is back.

        What frees most room comes first, since on a full disk the rest fails until it is done.
        """
        failures, before = self._failures, time.time() - self._fold_after
        # Sensors that came together fall due together; an even pace spreads them out.
        share = math.ceil(1.5 * len(self._tails) * _UPKEEP_SECONDS / self._fold_after)
        if self._failure:  # the journal takes more room than what it is folded into
            before, share = time.time(), len(self._tails)
        behind = await self._write(self._writes.expire)
        if self._journal_has_waste:
            await self._fold(before, 0)
        while share > 0 and self._tails.any_due(before):
            share -= max(await self._fold(before, share), 1)
            behind = await self._write(self._writes.expire)  # as fast as history is filed
        if self._failure:
            await self._write(self._writes.probe, self._commit_size + 2**16)
            if self._failures == failures:
                log.warning("the store works again")
                self._failure = None
        behind |= self._journal_has_waste or self._tails.any_due(before - self._fold_after)
        return min(0.01, _UPKEEP_SECONDS) if behind else _UPKEEP_SECONDS

    async def _empty_log(self) -> float:
        """SQLite starts its log again only at a moment with no reader, which may never come."""
        if await self._write(self._writes.log_is_due):
            async with self._searchers.paused(), self._loaders.paused():
                if not await self._write(self._writes.empty_log):
                    return _PAUSE_FOR_A_BACKUP
        return _UPKEEP_SECONDS

    async def _fold(self, before: float, most: int) -> int:
        async with self._tidying:
            with self._tails.folding(before, most) as (tails, oldest_left):
                # Now, since a commit may start new tails while the rows are made.
                needed_from = oldest_left or self._last_in_tails + 1
                fold = await self._loop.run_in_executor(self._fold_thread, folds.prepare, tails)
                self._journal_has_waste = await self._write(self._writes.fold, fold, needed_from)
        return len(tails)

    async def _write(self, call: Callable[..., T], *arguments: Any) -> T:
        self._writes_begun.append(begun := time.monotonic())
        try:
            return await self._loop.run_in_executor(self._write_thread, call, *arguments)
        except (sqlite3.Error, OSError) as error:
            if not self._failure:
                log.error("the store %s cannot be written: %s", self._path, file.explain(error))
            self._failure = file.explain(error)
            self._failures += 1
            raise unavailable(self._failure) from None
        finally:
            self._writes_begun.remove(begun)

    async def _read(self, readers: Readers, call: Callable[..., T], *arguments: Any) -> T:
        try:
            return await readers.read(call, *arguments)
        except sqlite3.Error as error:
            log.error("the store %s cannot be read: %s", self._path, cause := file.explain(error))
            raise unavailable(cause) from None

    async def _read_sensor(
        self, readers: Readers, call: Callable[..., T], sensor: str, *arguments: Any
    ) -> T | None:
        """None if there is no such sensor."""
        if sensor in self._lost:
            raise Damaged(sensor, self._lost[sensor])
        while sensor in self._versions:
            deletions = self._deletions
            try:
                return await self._read(readers, call, sensor, self._tails.copy(sensor), *arguments)
            except Damaged as damage:
                if await self._none_deleted_since(deletions):
                    raise self._note(damage) from None
        return None

    async def _none_deleted_since(self, deletions: int) -> bool:
        """A row that a read misses is damage, unless a deletion overtook the read."""
        async with self._tidying:
            return deletions == self._deletions


def _tell(batch: dict[str, _Append], outcomes: dict[str, int | Exception]) -> None:
    for sensor, append in batch.items():
        if append.done.cancelled():
            continue
        if isinstance(outcome := outcomes[sensor], Exception):
            append.done.set_exception(outcome)
        else:
            append.done.set_result(outcome)
