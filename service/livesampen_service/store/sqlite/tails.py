"""The journal entries that are not folded yet, by sensor."""

import contextlib
import math
from collections.abc import Iterator

from msgspec.structs import replace

from livesampen_service.store.sqlite.room import Room
from livesampen_service.store.sqlite.rows import Entry
from livesampen_service.store.state import SensorState

MAX_BYTES = 96 * 2**20
# Commits wait while tails are folded, so a fold is kept short.
_SENSORS_PER_FOLD = 100
_BYTES_PER_FOLD = 2**18


class Tails:
    """A tail is only ever folded whole, so the order of the dictionary is the order of age.

    While some are being folded they stand apart, and their sensors start new tails.
    """

    def __init__(self, tails: dict[str, list[Entry]], room: Room):
        self._tails, self._room = tails, room
        self._long_bytes = room.share // 4
        self._sensors_per_fold = min(_SENSORS_PER_FOLD, room.scattered_rows)
        self._sizes = {sensor: sum(e.size for e in tail) for sensor, tail in tails.items()}
        self._bytes = sum(self._sizes.values())
        self._long: set[str] = set()
        self._folding: dict[str, list[Entry]] = {}
        self._folding_sizes: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self._tails)

    @property
    def overfull(self) -> bool:
        """Whether commits must wait: a journal that outgrew the room to fold it would stay."""
        return self._bytes > self._most_bytes

    @property
    def _crowded(self) -> bool:
        """Whether to fold whatever the age: a burst would leave the heap grown for good."""
        return self._bytes > self._most_bytes // 3

    @property
    def _most_bytes(self) -> int:
        return min(MAX_BYTES, self._room.to_fold)

    def add(self, entry: Entry) -> None:
        size, tail = entry.size, self._tails.setdefault(entry.sensor, [])
        if tail and (outdated := tail[-1].state).stage:  # over half of a heart's entry
            tail[-1] = replace(tail[-1], state=replace(outdated, stage=b""))
            size -= len(outdated.stage)
        tail.append(entry)
        self._bytes += size
        self._sizes[entry.sensor] = size = self._sizes.get(entry.sensor, 0) + size
        if size > self._long_bytes:
            self._long.add(entry.sensor)

    def drop(self, sensor: str) -> None:
        """Not during a fold."""
        self._tails.pop(sensor, None)
        self._bytes -= self._sizes.pop(sensor, 0)
        self._long.discard(sensor)

    def copy(self, sensor: str) -> list[Entry]:
        return [*self._folding.get(sensor, ()), *self._tails.get(sensor, ())]

    def state(self, sensor: str) -> SensorState | None:
        tail = self._tails.get(sensor) or self._folding.get(sensor)
        return tail[-1].state if tail else None

    def any_due(self, before: float) -> bool:
        if self._long or self._crowded:
            return True
        oldest = next(iter(self._tails.values()), None)
        return oldest is not None and oldest[0].arrival < before

    @contextlib.contextmanager
    def folding(self, before: float, most: int) -> Iterator[tuple[list[list[Entry]], int | None]]:
        """The next tails to fold, and the first version that the others still need.

        They are dropped afterwards, or put back if the fold fails.
        """
        for sensor in self._due(before, most):
            self._folding[sensor] = self._tails.pop(sensor)
            self._folding_sizes[sensor] = self._sizes.pop(sensor)
            self._long.discard(sensor)
        oldest = next(iter(self._tails.values()), None)
        try:
            yield list(self._folding.values()), oldest[0].version if oldest else None
        except BaseException:
            self._put_back()
            raise
        else:
            self._bytes -= sum(self._folding_sizes.values())
        finally:
            self._folding, self._folding_sizes = {}, {}

    def _due(self, before: float, most: int) -> set[str]:
        if self._crowded:
            before, most = math.inf, self._sensors_per_fold
        chosen, size = set(list(self._long)[:1]), 0
        for sensor, tail in self._tails.items():
            full = len(chosen) >= min(most, self._sensors_per_fold) or size >= _BYTES_PER_FOLD
            if full or tail[0].arrival >= before:
                break
            chosen.add(sensor)
            size += self._sizes[sensor]
        return chosen

    def _put_back(self) -> None:
        for sensor, size in self._folding_sizes.items():
            self._tails[sensor] = self.copy(sensor)
            self._sizes[sensor] = self._sizes.get(sensor, 0) + size
        self._tails = dict(sorted(self._tails.items(), key=lambda item: item[1][0].version))
