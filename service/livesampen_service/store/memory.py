"""A store that lasts as long as the process."""

import asyncio
import itertools
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from livesampen_service.errors import ServiceError
from livesampen_service.protocol.ids import Selection
from livesampen_service.protocol.messages import Samples
from livesampen_service.store.base import Change, Retention, Stored
from livesampen_service.store.history import HistoryQuery
from livesampen_service.store.local import LocalStore
from livesampen_service.store.state import SensorState

_BYTES_PER_PLACE = 16
_BYTES_AROUND_A_READING = 150


@dataclass
class _Record:
    state: SensorState
    samples: bytearray = field(default_factory=bytearray)
    history: deque[bytes] = field(default_factory=deque)


class MemoryStore(LocalStore):
    """`capacity` bounds the bytes of all windows, which have nowhere else to go when idle."""

    def __init__(self, retention: Retention, capacity: int):
        super().__init__()
        self._retention = retention
        self._free = capacity
        self._records: dict[str, _Record] = {}
        self._clock = itertools.count(1)
        self._arrivals: deque[tuple[float, int, deque[bytes]]] = deque()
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
        self._reserve(
            change.state.settings.window - (record.state.settings.window if record else 0)
        )
        if record is None:
            record = self._records[sensor] = _Record(change.state)
        record.state = change.state
        record.samples += change.samples.tobytes()
        del record.samples[: len(record.samples) - 8 * change.state.filled]
        self._remember(record.history, change)
        self._versions[sensor] = version = next(self._clock)
        self._publish([(sensor, change.events, change.readings)])
        return version

    async def delete(self, sensor: str) -> bool:
        if (record := self._records.pop(sensor, None)) is None:
            return False
        del self._versions[sensor]
        self._reserve(-record.state.settings.window)
        record.history.clear()
        self._publish([(sensor, ["deleted"], [])])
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

    def _reserve(self, places: int) -> None:
        if places * _BYTES_PER_PLACE > self._free:
            raise ServiceError(
                "over_limit",
                "the memory store has no room for this window (LIVESAMPEN_MAX_WINDOW_MEMORY)",
            )
        self._free -= places * _BYTES_PER_PLACE

    def _remember(self, history: deque[bytes], change: Change) -> None:
        now = time.monotonic()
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
