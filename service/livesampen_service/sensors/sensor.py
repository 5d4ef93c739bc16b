"""One sensor in memory: its settings, its window, and what is not yet stored. No I/O."""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
from msgspec.structs import replace

from livesampen import Reading, SlidingSampEn
from livesampen_service.analysis.live import LiveMeasures
from livesampen_service.protocol.frames import encode_reading, stamp
from livesampen_service.protocol.messages import NO_SAMPLES, Samples
from livesampen_service.protocol.settings import Settings
from livesampen_service.sensors import conditions
from livesampen_service.sensors.cost import Cost
from livesampen_service.sensors.preparing import Plan
from livesampen_service.sensors.stages import Push, load_stage
from livesampen_service.store.base import Change, Event, Stored
from livesampen_service.store.state import Period, SensorState


class Sensor:
    def __init__(self, sensor_id: str, stored: Stored | None, now: float):
        self.id = sensor_id
        self.exists = stored is not None
        stored = stored or Stored(
            0, SensorState(Settings(), now, 0, 0, None, b"", None), NO_SAMPLES
        )
        state = stored.state
        self.settings = state.settings
        self.created = state.created
        self.next = state.next
        self.filled = state.filled
        self.reading = state.reading
        self.owner = state.owner
        self.stage = load_stage(stored)
        self.cost = Cost(self.settings)
        self._condition = replace(conditions.condition_of(state))
        self._frozen_tolerance = state.frozen_tolerance
        self._window_end = state.window_end
        self._settings_after, self._settings_time = state.settings_after, state.settings_time
        self._engine: SlidingSampEn | None = None
        self._measures: LiveMeasures | None = None
        self._ended: Period | None = None
        self._forget_change()

    @property
    def elapsed(self) -> float:
        """Seconds of signal so far, if they are known."""
        return float(msgspec.json.decode(self.reading or b"{}").get("elapsed", 0))

    def is_ready_for(self, settings: Settings) -> bool:
        return self._engine is not None and settings is self.settings

    def engine_for(self, plan: Plan) -> SlidingSampEn:
        """The engine, made again from the window's samples if the plan has other settings."""
        old, new = self.settings, plan.settings
        if self._engine is not None and new is old:
            return self._engine
        engine = new.engine()
        keeps_tolerance = plan.stage is self.stage and (old.r, old.sd) == (new.r, new.sd)
        frozen = self._frozen_tolerance if keeps_tolerance else None
        reading = plan.stage.fill(engine, frozen, old, new)
        self._engine, self.stage = engine, plan.stage
        self.settings, self.cost = new, Cost(new)
        self._measures = LiveMeasures(engine, new) if new.measures else None
        if not self.exists:
            self._set_reading(reading, plan.time, may_alert=False)
            self.exists, self._settings_time = True, plan.time
        elif new != old:
            if self.next > self._settings_after:
                self._ended = Period(old, self._settings_time, self._settings_after, self.next)
            self._settings_after, self._settings_time = self.next, plan.time
            conditions.change_settings(self._condition, old, new)
            self._set_reading(reading, stamp(self.reading).time, may_alert=True)
            self.announce("configured")
        return engine

    def record(self, plan: Plan, push: Push, last: Reading, steps: Sequence[Reading] = ()) -> None:
        """Take note of a push that the engine has counted, and of its readings."""
        gap, floats = self.stage.settle(push, last)
        self.next = push.index
        if len(push.sent):
            conditions.hear(self._condition, plan.arrival)
            if self.settings.rate is not None and self.settings.signal != "rr":
                conditions.follow_lead(self._condition, push.sent)
        for reading in steps:
            fields, _ = self.stage.describe(reading, self.settings)
            self.new_readings.append(self._encode(reading, plan.time, fields))
        # An alert moves only at a reading that history keeps, so its start and end are found there.
        self._set_reading(last, plan.time, may_alert=push.reported)
        if push.reported:
            self.new_readings.append(self.reading)
        self._new_count += gap + len(floats)
        if self._new_count < self.filled:  # or else the whole window is new
            if gap:
                self._new_floats.append(np.full(gap, np.nan))
            self._new_floats.append(floats)

    def hand_to(self, owner: str | None) -> None:
        self.owner = owner
        self.announce("connected" if owner else "disconnected")

    def announce(self, event: Event) -> None:
        self._new_events.append(event)
        self._changed = True

    def take_change(self) -> Change | None:
        """All that has happened since the last call."""
        if not self._changed:
            return None
        stage = self.stage
        pieces = self._new_floats if self._new_count < self.filled else [stage.floats()]
        floats = pieces[0] if len(pieces) == 1 else np.concatenate([NO_SAMPLES, *pieces])
        self._window_end += self._new_count
        state = SensorState(
            self.settings,
            self.created,
            self.next,
            self.filled,
            self._frozen_tolerance,
            self.reading,
            self.owner,
            self._window_end,
            self._settings_after,
            self._settings_time,
            stage.state(),
            replace(self._condition),
        )
        change = Change(
            state, floats, self.new_readings, self._new_events, stage.floats, self._ended
        )
        self._forget_change()
        return change

    def _forget_change(self) -> None:
        self._changed, self._new_count = False, 0
        self._new_floats: list[Samples] = []
        self.new_readings: list[bytes] = []
        self._new_events: list[Event] = []
        self._ended = None

    def _set_reading(self, reading: Reading, time: float, *, may_alert: bool) -> None:
        assert self._engine is not None
        fields, lost = self.stage.describe(reading, self.settings)
        clock = fields.get("elapsed", time) if may_alert else None
        conditions.judge(self._condition, self.settings, reading, lost, clock)
        if self.settings.has_limits:
            fields["alert"] = self._condition.alert
        self.reading = self._encode(reading, time, fields)
        self.filled = self.stage.size(reading)
        self._frozen_tolerance = self._engine.frozen_tolerance
        self._changed = True

    def _encode(self, reading: Reading, time: float, fields: dict[str, Any]) -> bytes:
        if self._measures:
            fields |= self._measures.fields(reading)
        return encode_reading(self.id, time, reading, fields)
