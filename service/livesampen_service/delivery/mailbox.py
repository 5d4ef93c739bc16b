"""Readings, events and states on their way to a subscriber."""

import asyncio
import bisect
import functools
import itertools
import operator
import time
from collections import OrderedDict, deque
from collections.abc import Iterable, Sequence

from livesampen_service.metrics import Metrics
from livesampen_service.protocol import frames
from livesampen_service.protocol.states import STATES, State
from livesampen_service.store.base import Event
from livesampen_service.store.state import SensorState

# Even with every measure, a frame stays below 1 MiB, which is where many clients draw the line.
READINGS_PER_FRAME = 200
READINGS_PER_TURN = 1000
MAX_LAG_SECONDS = 2.0

Notice = Event | State
Update = tuple[str, Sequence[Notice], Sequence[bytes], object]
"""The store's, or a change of state in that shape, so that one queue keeps them in order."""

_sensor_of, _events_of, _readings_of = map(operator.itemgetter, range(3))


def _index_of(reading: bytes) -> int:
    return frames.stamp(reading).index


# Subscribers to one sensor need the same frames at about the same time: one copy serves all.
_shared_frame = functools.lru_cache(maxsize=32)(frames.readings)


class _Newest:
    """What is left of one sensor's backlog: its last reading, state and event of each kind."""

    __slots__ = ("kept", "skipped")

    def __init__(self) -> None:
        self.kept: dict[str, Notice | bytes] = {}
        self.skipped = -1

    def keep(self, item: Notice | bytes) -> None:
        kind = "reading" if isinstance(item, bytes) else "state" if item in STATES else item
        self.kept.pop(kind, None)
        self.kept[kind] = item


class Mailbox:
    """Queues everything while the subscriber keeps up, and each sensor's newest once it does not.

    It has fallen behind when more than `capacity` readings wait, or one has waited for
    `MAX_LAG_SECONDS`. Changes gather in one queue while the one before is sent, so the clock is
    read once for a queue rather than once for a change.
    """

    def __init__(self, capacity: int, metrics: Metrics):
        self.filled = asyncio.Event()
        self._capacity = capacity
        self._metrics = metrics
        self._gathering: deque[Update] = deque()
        self._sending: deque[Update] = deque()
        self._gathering_since = self._sending_since = 0.0
        self._queued = 0
        self._taken = 0
        """How many readings of the first update in `_sending` have gone out."""
        self._newest: OrderedDict[str, _Newest] = OrderedDict()
        self._sent_up_to: dict[str, int] = {}

    @property
    def sensors_behind(self) -> int:
        return len(self._newest)

    def put(self, updates: Sequence[Update]) -> None:
        if self._newest:
            for update in updates:
                self._condense(update)
            return
        if not self._gathering:
            self._gathering_since = time.monotonic()
            self.filled.set()
        self._gathering.extend(updates)
        counts = list(map(len, map(_readings_of, updates)))
        self._queued += sum(counts) + counts.count(0)
        if self._queued > self._capacity or (self._queued > READINGS_PER_TURN and self._lags()):
            self._fall_behind()

    def put_state(self, sensor: str, state: State | None) -> None:
        if state is not None:  # or else the sensor is deleted, of which the store tells
            self.put([(sensor, (state,), (), None)])

    def first_frames(self, current: Iterable[tuple[str, SensorState]]) -> list[bytes]:
        """The frames of current readings. Live ones that are no newer will be left out."""
        batch = _Batch()
        for sensor, state in current:
            self._sent_up_to[sensor] = state.next
            batch.readings.append(state.reading)
        return batch.finish()

    def take(self) -> list[bytes]:
        """The next frames, with at most `READINGS_PER_TURN` readings."""
        if self._lags():
            self._fall_behind()
        batch = _Batch()
        for _ in range(min(len(self._newest), READINGS_PER_TURN)):
            self._take_newest(batch)
        if not self._sending:
            self._sending, self._gathering = self._gathering, self._sending
            self._sending_since = self._gathering_since
        if self._is_only_news():
            self._take_all(batch)
        else:
            self._take_queued(batch)
        if not (self._gathering or self._sending or self._newest):
            self.filled.clear()
        return batch.finish()

    def _is_only_news(self) -> bool:
        """The usual case, which needs no Python step for each reading."""
        return (
            self._queued <= READINGS_PER_TURN
            and not (self._gathering or self._taken)
            and not any(map(_events_of, self._sending))
            and self._sent_up_to.keys().isdisjoint(map(_sensor_of, self._sending))
        )

    def _take_all(self, batch: "_Batch") -> None:
        batch.readings += itertools.chain.from_iterable(map(_readings_of, self._sending))
        self._sending.clear()
        self._queued = 0

    def _take_queued(self, batch: "_Batch") -> None:
        queue, room = self._sending, READINGS_PER_TURN
        while queue and room:
            sensor, events, readings = self._pop(queue, room)
            room -= len(readings) or 1
            for event in events:
                self._add_event(batch, sensor, event)
            batch.readings += (
                self._unsent(sensor, readings) if sensor in self._sent_up_to else readings
            )
        self._queued -= READINGS_PER_TURN - room

    def _pop(
        self, queue: deque[Update], most: int
    ) -> tuple[str, Sequence[Notice], Sequence[bytes]]:
        """Some of the first update. Its rest stays in the list that all subscribers share."""
        sensor, events, readings, _ = queue[0]
        first, self._taken = self._taken, self._taken + most
        if self._taken >= len(readings):
            self._taken = 0
            queue.popleft()
        return sensor, () if first else events, readings[first : first + most]

    def _take_newest(self, batch: "_Batch") -> None:
        sensor, newest = self._newest.popitem(last=False)
        for item in newest.kept.values():
            if isinstance(item, str):
                self._add_event(batch, sensor, item)
            elif sensor not in self._sent_up_to or self._unsent(sensor, [item]):
                marked = frames.with_skipped(item, newest.skipped) if newest.skipped else item
                batch.readings.append(marked)

    def _add_event(self, batch: "_Batch", sensor: str, event: Notice) -> None:
        if event == "deleted":
            self._sent_up_to.pop(sensor, None)
        batch.add_event((frames.state if event in STATES else frames.event)(sensor, event))

    def _unsent(self, sensor: str, readings: Sequence[bytes]) -> Sequence[bytes]:
        sent = self._sent_up_to[sensor]
        if readings := readings[bisect.bisect_right(readings, sent, key=_index_of) :]:
            del self._sent_up_to[sensor]
        return readings

    def _lags(self) -> bool:
        since = self._sending_since if self._sending else self._gathering_since
        return time.monotonic() - since > MAX_LAG_SECONDS

    def _fall_behind(self) -> None:
        for queue in (self._sending, self._gathering):
            while queue:
                self._condense(queue.popleft(), self._taken)
                self._taken = 0
        self._queued = 0

    def _condense(self, update: Update, taken: int = 0) -> None:
        sensor, events, readings, _ = update
        newest = self._newest.get(sensor) or self._newest.setdefault(sensor, _Newest())
        for event in () if taken else events:
            newest.keep(event)
        if count := len(readings) - taken:
            self._metrics.skipped += count - (newest.skipped < 0)
            newest.skipped += count
            newest.keep(readings[-1])


class _Batch:
    """Packs readings that follow one another into few frames."""

    def __init__(self) -> None:
        self.readings: list[bytes] = []
        self._frames: list[bytes] = []

    def add_event(self, frame: bytes) -> None:
        self.finish().append(frame)

    def finish(self) -> list[bytes]:
        for first in range(0, len(self.readings), READINGS_PER_FRAME):
            part = tuple(self.readings[first : first + READINGS_PER_FRAME])
            self._frames.append(_shared_frame(part))
        self.readings = []
        return self._frames
