"""A store that lasts as long as the process."""

import asyncio
import itertools
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from livesampen_service.errors import ServiceError
from livesampen_service.protocol.ids import Selection
from livesampen_service.protocol.messages import Samples
from livesampen_service.store.base import Change, Retention, Stored, Update
from livesampen_service.store.history import HistoryQuery
from livesampen_service.store.local import LocalStore
from livesampen_service.store.state import Period, SensorState

_BYTES_PER_PLACE = 16
_BYTES_AROUND_A_READING = 150
_BYTES_PER_PERIOD = 600


@dataclass
class _Record:
    state: SensorState
    samples: bytearray = field(default_factory=bytearray)
    history: deque[bytes] = field(default_factory=deque)
    periods: deque[Period] = field(default_factory=deque)


class MemoryStore(LocalStore):
    """`capacity` bounds the bytes of all windows, which have nowhere else to go when idle."""

    def __init__(self, retention: Retention, capacity: int):
        super().__init__()
        self._retention = retention
        self._free = capacity
        self._records: dict[str, _Record] = {}
        self._clock = itertools.count(1)
        self._arrivals: deque[tuple[float, int, deque[Any]]] = deque()
        self._history_size = 0

    async def open(self, node: str, displaced: Callable[[str], None]) -> None:
        """There is nothing to open."""

    async def close(self) -> None:
        """There is nothing to let go of."""

    async def check(self) -> None:
        """Memory is always at hand."""

    async def load(self, sensor: str) -> Stored | None:
        if (record := self._records.get(sensor)) is None:
            return None
        samples: Samples = np.frombuffer(bytes(record.samples))
        return Stored(self._versions[sensor], record.state, samples)

    async def append(self, sensor: str, version: int | None, change: Change) -> int:
        self._fence(sensor, version)
        record = self._records.get(sensor)
        self._reserve(_places(change.state) - (_places(record.state) if record else 0))
        if record is None:
            record = self._records[sensor] = _Record(change.state)
        record.state = change.state
        record.samples += change.samples.tobytes()
        del record.samples[: len(record.samples) - 8 * change.state.filled]
        self._remember(record, change)
        self._versions[sensor] = version = next(self._clock)
        self._publish([Update(sensor, change.events, change.readings, change.state)])
        return version

    async def delete(self, sensor: str) -> bool:
        if (record := self._records.pop(sensor, None)) is None:
            return False
        del self._versions[sensor]
        self._reserve(-_places(record.state))
        record.history.clear()
        record.periods.clear()
        self._publish([Update(sensor, ["deleted"], [], None)])
        return True

    async def describe(self, sensor: str) -> SensorState | None:
        record = self._records.get(sensor)
        return record.state if record else None

    async def sensors(
        self, selection: Selection, after: str, limit: int
    ) -> list[tuple[str, SensorState]]:
        ids = await self._select(selection, after, limit)
        return [(sensor, self._records[sensor].state) for sensor in ids]

    async def history(self, sensor: str, query: HistoryQuery) -> list[bytes]:
        self._expire()
        record = self._records.get(sensor)
        return await asyncio.to_thread(query.select, list(record.history)) if record else []

    async def _ended_periods(self, sensor: str, after: int, limit: int) -> list[Period]:
        self._expire()
        periods = record.periods if (record := self._records.get(sensor)) else ()
        return list(itertools.islice((p for p in periods if p.last > after), limit))

    def _reserve(self, places: int) -> None:
        if places * _BYTES_PER_PLACE > self._free:
            raise ServiceError(
                "over_limit",
                "the memory store has no room for this window (LIVESAMPEN_MAX_WINDOW_MEMORY)",
            )
        self._free -= places * _BYTES_PER_PLACE

    def _remember(self, record: _Record, change: Change) -> None:
        now, history = time.monotonic(), record.history
        if change.ended:
            record.periods.append(change.ended)
            self._arrivals.append((now, _BYTES_PER_PERIOD, record.periods))
            self._history_size += _BYTES_PER_PERIOD
        history.extend(change.readings)
        for reading in change.readings:
            size = len(reading) + _BYTES_AROUND_A_READING
            self._arrivals.append((now, size, history))
            self._history_size += size
        self._expire()

    def _expire(self) -> None:
        oldest = time.monotonic() - self._retention.age
        while self._arrivals and (
            self._history_size > self._retention.size or self._arrivals[0][0] < oldest
        ):
            _, size, history = self._arrivals.popleft()
            self._history_size -= size
            if history:  # it is empty if the sensor was deleted
                history.popleft()


def _places(state: SensorState) -> int:
    """A full window is paid for in advance, so that a refusal comes with the settings."""
    return max(state.settings.window, state.filled)
