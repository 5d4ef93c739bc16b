"""The state of every sensor in the store, kept current for those who count or follow states.

It starts when it is first needed, since in a cluster it has this server hear of every change.
"""

import asyncio
import math
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable, Sequence

import numpy as np

from livesampen_service.protocol.ids import Selection
from livesampen_service.protocol.states import State
from livesampen_service.sensors.conditions import condition_of, silent_from
from livesampen_service.store.base import Store, Update
from livesampen_service.store.state import SensorState

TICK_SECONDS = 0.25

Listener = Callable[[str, State | None], None]
"""Hears of a sensor's new state, or None once it is deleted. It must not block."""


class Board:
    def __init__(self, store: Store):
        self.states: dict[str, State] = {}
        self.counts: Counter[State] = Counter()
        self._store = store
        self._listeners: dict[Listener, Selection] = {}
        self._deadlines = _Deadlines()
        self._opening = asyncio.Lock()
        self._changed_while_opening: set[str] | None = None
        self._clock: asyncio.Task[None] | None = None

    async def open(self) -> None:
        """Make `states` and `counts` current. They stay so from then on."""
        async with self._opening:
            if self._clock is None:
                await self._read_store()
                self._clock = asyncio.create_task(self._keep_time())
        self.tick()

    def close(self) -> None:
        if self._clock is not None:
            self._clock.cancel()
            self._stop_watching()

    def listen(self, selection: Selection, listener: Listener) -> Callable[[], None]:
        """Tell the listener of each later change. Returns what stops that."""
        self._listeners[listener] = selection

        def stop() -> None:
            self._listeners.pop(listener, None)

        return stop

    def tick(self) -> None:
        for sensor in self._deadlines.take_due(time.time()):
            self._set(sensor, "silent")

    async def _keep_time(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            self.tick()

    async def _read_store(self) -> None:
        changed = self._changed_while_opening = set()
        self._stop_watching = await self._store.watch(Selection(), self._hear)
        try:
            async for sensor, stored in every_sensor(self._store, Selection()):
                if sensor not in changed:
                    self._place(sensor, stored, time.time())
        except BaseException:
            self._stop_watching()
            self.states, self.counts, self._deadlines = {}, Counter(), _Deadlines()
            raise
        finally:
            self._changed_while_opening = None

    def _hear(self, updates: Sequence[Update]) -> None:
        now = time.time()
        for update in updates:
            if self._changed_while_opening is not None:
                self._changed_while_opening.add(update.sensor)
            self._place(update.sensor, update.state, now)

    def _place(self, sensor: str, stored: SensorState | None, now: float) -> None:
        if stored is None:
            self._deadlines.remove(sensor)
            self._set(sensor, None)
            return
        condition = condition_of(stored)
        deadline = silent_from(stored, condition)
        self._deadlines.set(sensor, deadline if now < deadline else math.inf)
        self._set(sensor, condition.state if now < deadline else "silent")

    def _set(self, sensor: str, state: State | None) -> None:
        if state == (old := self.states.get(sensor)):
            return
        if old is not None:
            self.counts[old] -= 1
        if state is None:
            del self.states[sensor]
        else:
            self.states[sensor] = state
            self.counts[state] += 1
        for listener, selection in list(self._listeners.items()):
            if sensor in selection:
                listener(sensor, state)


class _Deadlines:
    """In one array, since a look at 100,000 of them costs less than keeping a few in order."""

    def __init__(self) -> None:
        self._times = np.full(64, math.inf)
        self._sensors: list[str] = []
        self._places: dict[str, int] = {}

    def set(self, sensor: str, deadline: float) -> None:
        if (place := self._places.get(sensor)) is None:
            place = self._places[sensor] = len(self._sensors)
            self._sensors.append(sensor)
            if place == len(self._times):
                self._times = np.concatenate([self._times, np.full(place, math.inf)])
        self._times[place] = deadline

    def remove(self, sensor: str) -> None:
        if (place := self._places.pop(sensor, None)) is None:
            return
        last, moved = len(self._sensors) - 1, self._sensors.pop()
        if place != last:
            self._sensors[place], self._places[moved] = moved, place
            self._times[place] = self._times[last]
        self._times[last] = math.inf

    def take_due(self, now: float) -> list[str]:
        due = np.flatnonzero(self._times <= now)
        self._times[due] = math.inf
        return [self._sensors[place] for place in due.tolist()]


async def every_sensor(
    store: Store, selection: Selection, after: str = "", size: int = 1000
) -> AsyncIterator[tuple[str, SensorState]]:
    """In order of id, a page at a time, with a turn for others between pages."""
    while page := await store.sensors(selection, after, size):
        for found in page:
            yield found
        after = page[-1][0]
        await asyncio.sleep(0)
