"""One sensor in memory: its settings, its window, and what is not yet stored. No I/O."""

from collections.abc import Sequence

import numpy as np

from livesampen import Reading, SlidingSampEn
from livesampen_service.analysis.live import LiveMeasures
from livesampen_service.protocol.frames import encode_reading, stamp
from livesampen_service.protocol.messages import NO_SAMPLES, Samples
from livesampen_service.protocol.settings import Settings
from livesampen_service.sensors.cost import Cost
from livesampen_service.sensors.preparing import Plan, Push
from livesampen_service.store.base import Change, Event, Stored
from livesampen_service.store.state import Period, SensorState


class Sensor:
    def __init__(self, sensor_id: str, stored: Stored | None, now: float):
        state = stored.state if stored else SensorState(Settings(), now, 0, 0, None, b"", None)
        self.id = sensor_id
        self.exists = stored is not None
        self.settings = state.settings
        self.created = state.created
        self.next = state.next
        self.filled = state.filled
        self.reading = state.reading
        self.owner = state.owner
        self.cost = Cost(self.settings)
        self._frozen_tolerance = state.frozen_tolerance
        self._settings_after, self._settings_time = state.settings_after, state.settings_time
        # The engine is built when a message first needs it; until then the samples wait here.
        self._engine: SlidingSampEn | None = None
        self._measures: LiveMeasures | None = None
        self._stored_samples = stored.samples if stored else NO_SAMPLES
        self._forget_change()

    def is_ready_for(self, settings: Settings) -> bool:
        return self._engine is not None and settings is self.settings

    def engine_for(self, plan: Plan) -> SlidingSampEn:
        """The engine, made again from the window's samples if the plan has other settings."""
        old, new = self.settings, plan.settings
        if self._engine is not None and new is old:
            return self._engine
        engine = new.engine()
        frozen = self._frozen_tolerance if (old.r, old.sd) == (new.r, new.sd) else None
        reading = engine.restore(self.window()[-new.window :], self.next, frozen)
        self._engine, self._stored_samples = engine, NO_SAMPLES
        self.settings, self.cost = new, Cost(new)
        self._measures = LiveMeasures(engine, new) if new.measures else None
        if not self.exists:
            self._set_reading(reading, plan.time)
            self.exists, self._settings_time = True, plan.time
        elif new != old:
            if self.next > self._settings_after:
                self._ended = Period(old, self._settings_time, self._settings_after, self.next)
            self._settings_after, self._settings_time = self.next, plan.time
            self._set_reading(reading, stamp(self.reading).time)
            self.announce("configured")
        return engine

    def record(self, plan: Plan, push: Push, last: Reading, steps: Sequence[Reading] = ()) -> None:
        """Take note of a push that the engine has counted, and of its readings."""
        for reading in steps:
            self.new_readings.append(self._encode(reading, plan.time))
        self._set_reading(last, plan.time)
        if push.reported:
            self.new_readings.append(self.reading)
        self._new_count += push.gap + len(push.values)
        if self._new_count < self.filled:  # or else the whole window is new
            if push.gap:
                self._new_values.append(np.full(push.gap, np.nan))
            self._new_values.append(push.values)

    def hand_to(self, owner: str | None) -> None:
        self.owner = owner
        self.announce("connected" if owner else "disconnected")

    def announce(self, event: Event) -> None:
        self._new_events.append(event)
        self._changed = True

    def window(self) -> Samples:
        return self._stored_samples if self._engine is None else self._engine.samples()

    def take_change(self) -> Change | None:
        """All that has happened since the last call."""
        if not self._changed:
            return None
        pieces = self._new_values if self._new_count < self.filled else [self.window()]
        values = pieces[0] if len(pieces) == 1 else np.concatenate([NO_SAMPLES, *pieces])
        state = SensorState(
            self.settings,
            self.created,
            self.next,
            self.filled,
            self._frozen_tolerance,
            self.reading,
            self.owner,
            self.next,
            self._settings_after,
            self._settings_time,
        )
        change = Change(
            state, values, self.new_readings, self._new_events, self.window, self._ended
        )
        self._forget_change()
        return change

    def _forget_change(self) -> None:
        self._changed, self._new_count = False, 0
        self._new_values: list[Samples] = []
        self.new_readings: list[bytes] = []
        self._new_events: list[Event] = []
        self._ended: Period | None = None

    def _set_reading(self, reading: Reading, time: float) -> None:
        assert self._engine is not None
        self.reading = self._encode(reading, time)
        self.next, self.filled = reading.index, reading.n
        self._frozen_tolerance = self._engine.frozen_tolerance
        self._changed = True

    def _encode(self, reading: Reading, time: float) -> bytes:
        measures = self._measures.fields(reading) if self._measures else {}
        return encode_reading(self.id, time, reading, measures)
