"""The event loop's side of the SQLite store: grouping commits, and keeping the tails short."""

import asyncio
import logging
import math
import queue
import sqlite3
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from livesampen_service.errors import ServiceError, StartupError
from livesampen_service.protocol.ids import Selection
from livesampen_service.store.base import Change, Fenced, Retention, Stored, Update
from livesampen_service.store.history import HistoryQuery
from livesampen_service.store.local import LocalStore
from livesampen_service.store.sqlite import file, folds, reads
from livesampen_service.store.sqlite.file import Entry
from livesampen_service.store.sqlite.tails import Tails
from livesampen_service.store.sqlite.writes import Writes
from livesampen_service.store.state import Period, SensorState

T = TypeVar("T")
log = logging.getLogger(__name__)

FOLD_AFTER_SECONDS = 10.0
_UPKEEP_SECONDS = 0.1
_PAUSE_AFTER_A_FAULT = 1.0
_STUCK_SECONDS = 5.0
# A commit costs far more than an entry, so the busier the store, the longer it waits for company.
# Appends that come in one burst count once: they were counted in a batch, and have waited already.
_BURST_SECONDS = 0.0001
_LINGER_PER_BURST = 0.0005
_LONGEST_LINGER = 0.02


class _Append(msgspec.Struct, gc=False):
    version: int | None
    change: Change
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
        self._failures = 0
        self._commit_size = 0
        self._journal_has_waste = True
        self._write_thread = ThreadPoolExecutor(1, "sqlite-write")
        self._fold_thread = ThreadPoolExecutor(1, "sqlite-fold")
        # A long history query must not keep a reconnecting device waiting.
        self._load_threads = ThreadPoolExecutor(2, "sqlite-load")
        self._history_threads = ThreadPoolExecutor(2, "sqlite-history")
        self._readers: queue.SimpleQueue[sqlite3.Connection] = queue.SimpleQueue()

    async def open(self, node: str, displaced: Callable[[str], None]) -> None:
        self._loop = asyncio.get_running_loop()
        try:
            self._writes = await self._loop.run_in_executor(
                self._write_thread, Writes, self._path, self._retention
            )
        except (sqlite3.Error, OSError, msgspec.DecodeError) as error:
            raise StartupError(f"cannot open the store {self._path}: {error}") from None
        versions, tails, self._last_version = self._writes.recovered
        self._versions.update(versions)
        self._tails, self._last_in_tails = Tails(tails), self._last_version
        self._tasks = [
            asyncio.create_task(self._commit_forever()),
            asyncio.create_task(self._keep()),
        ]

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        for threads in (self._fold_thread, self._load_threads, self._history_threads):
            threads.shutdown(wait=False, cancel_futures=True)
        while not self._readers.empty():
            self._readers.get().close()
        closed = self._loop.run_in_executor(self._write_thread, self._writes.close)
        await asyncio.wait([closed], timeout=1.5)
        self._write_thread.shutdown(wait=False)

    async def check(self) -> None:
        if self._failure:
            raise _unavailable(self._failure)
        if self._writes_begun and time.monotonic() - self._writes_begun[0] > _STUCK_SECONDS:
            raise _unavailable("the disk does not answer")

    async def append(self, sensor: str, version: int | None, change: Change) -> int:
        if sensor in self._waiting:
            raise Fenced(sensor)
        if (now := time.monotonic()) > self._last_append + _BURST_SECONDS:
            self._bursts += 1
        self._last_append = now
        if not self._waiting:
            self._work.set()
        self._waiting[sensor] = append = _Append(version, change, self._loop.create_future())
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
            self._owners.pop(sensor, None)
            self._tails.drop(sensor)
            self._journal_has_waste = True
        self._publish([Update(sensor, ["deleted"], [], None)])
        return True

    async def load(self, sensor: str) -> Stored | None:
        if sensor not in self._versions:
            return None
        stored = await self._read(self._load_threads, reads.load, sensor, self._tails.copy(sensor))
        return stored and Stored(stored.version, self._owned(sensor, stored.state), stored.samples)

    async def describe(self, sensor: str) -> SensorState | None:
        found = await self._states([sensor] if sensor in self._versions else [])
        return found[0][1] if found else None

    async def sensors(
        self, selection: Selection, after: str, limit: int
    ) -> list[tuple[str, SensorState]]:
        return await self._states(await self._select(selection, after, limit))

    async def history(self, sensor: str, query: HistoryQuery) -> list[bytes]:
        oldest = time.time() - self._retention.age
        tail = self._tails.copy(sensor)
        return await self._read(self._history_threads, reads.history, sensor, tail, query, oldest)

    async def _ended_periods(self, sensor: str, after: int, limit: int) -> list[Period]:
        tail = self._tails.copy(sensor)
        return await self._read(self._history_threads, reads.periods, sensor, tail, after, limit)

    async def _states(self, sensors: list[str]) -> list[tuple[str, SensorState]]:
        states = {sensor: state for sensor in sensors if (state := self._tails.state(sensor))}
        if folded := [sensor for sensor in sensors if sensor not in states]:
            states |= await self._read(self._load_threads, reads.states, folded)
        return [(name, self._owned(name, states[name])) for name in sensors if name in states]

    def _owned(self, sensor: str, state: SensorState) -> SensorState:
        """The owner in the file may be a connection of an earlier run."""
        owner = self._owners.get(sensor)
        return state if state.owner == owner else msgspec.structs.replace(state, owner=owner)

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
        entries, created, updates = [], [], []
        for sensor, append in batch.items():
            if self._versions.get(sensor) != append.version:
                outcomes[sensor] = Fenced(sensor)
                continue
            change = append.change
            samples = change.samples.astype(file.SAMPLE_TYPE, copy=False).tobytes()
            state, readings = change.state, (*change.readings,)
            entries.append(Entry(sensor, version, now, state, samples, readings, change.ended))
            updates.append(Update(sensor, change.events, readings, state))
            if append.version is None:
                created.append(entries[-1])
        encoded = file.encode(entries)
        self._commit_size = len(encoded)
        await self._write(self._writes.commit, version, encoded, created)
        for entry in entries:
            outcomes[entry.sensor] = self._versions[entry.sensor] = version
            self._tails.add(entry)
            if entry.state.owner is None:
                self._owners.pop(entry.sensor, None)
            else:
                self._owners[entry.sensor] = entry.state.owner
        self._last_in_tails = version
        self._publish(updates)

    async def _keep(self) -> None:
        """Fold old tails, expire history, and notice when a failed disk is back."""
        while True:
            try:
                behind = await self._upkeep()
            except ServiceError:
                behind = False
            except Exception:
                log.exception("the store's upkeep failed")
                await asyncio.sleep(_PAUSE_AFTER_A_FAULT)
                continue
            await asyncio.sleep(0.01 if behind else _UPKEEP_SECONDS)

    async def _upkeep(self) -> bool:
        """Return whether there is more to do at once."""
        before = time.time() - self._fold_after
        # Sensors that came together fall due together; an even pace spreads them out.
        share = math.ceil(1.5 * len(self._tails) * _UPKEEP_SECONDS / self._fold_after)
        failures = self._failures
        if self._failure:
            await self._write(self._writes.probe, min(self._commit_size + 2**16, 2**22))
        expiries = 1
        while share > 0 and self._tails.any_due(before):
            share -= max(await self._fold(before, share), 1)
            expiries += 1  # so that history is dropped as fast as it is filed
        if self._journal_has_waste:
            await self._fold(before, 0)
        while expiries and await self._write(self._writes.expire):
            expiries -= 1
        # Only now: a disk with room for the probe may have none for a fold or a commit.
        if self._failure and self._failures == failures:
            log.warning("the store works again")
            self._failure = None
        overdue = self._tails.any_due(before - self._fold_after)
        return overdue or self._journal_has_waste or not expiries

    async def _fold(self, before: float, most: int) -> int:
        async with self._tidying:
            with self._tails.folding(before, most) as (tails, oldest_left):
                # Now, since a commit may start new tails while the rows are made.
                needed_from = oldest_left or self._last_in_tails + 1
                rows = await self._loop.run_in_executor(self._fold_thread, folds.prepare, tails)
                self._journal_has_waste = await self._write(self._writes.fold, rows, needed_from)
        return len(tails)

    async def _write(self, call: Callable[..., T], *arguments: Any) -> T:
        self._writes_begun.append(begun := time.monotonic())
        try:
            return await self._loop.run_in_executor(self._write_thread, call, *arguments)
        except (sqlite3.Error, OSError) as error:
            if not self._failure:
                log.error("the store %s cannot be written: %s", self._path, error)
            self._failure = str(error)
            self._failures += 1
            raise _unavailable(self._failure) from None
        finally:
            self._writes_begun.remove(begun)

    async def _read(
        self, threads: ThreadPoolExecutor, call: Callable[..., T], *arguments: Any
    ) -> T:
        def read() -> T:
            try:
                database = self._readers.get_nowait()
            except queue.Empty:
                database = file.open_for_reading(self._path)
            try:
                with file.transaction(database):
                    return call(database, *arguments)
            finally:
                self._readers.put(database)

        try:
            return await self._loop.run_in_executor(threads, read)
        except sqlite3.Error as error:
            log.error("the store %s cannot be read: %s", self._path, error)
            raise _unavailable(str(error)) from None


def _tell(batch: dict[str, _Append], outcomes: dict[str, int | Exception]) -> None:
    for sensor, append in batch.items():
        if append.done.cancelled():
            continue
        if isinstance(outcome := outcomes[sensor], Exception):
            append.done.set_exception(outcome)
        else:
            append.done.set_result(outcome)


def _unavailable(cause: str) -> ServiceError:
    return ServiceError("store_unavailable", f"the store is failing: {cause}")
