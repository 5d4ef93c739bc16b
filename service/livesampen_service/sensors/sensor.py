"""One sensor: its settings, its window, and what a message does to them. No I/O.

`plan` makes every check and changes nothing; `apply` then cannot be refused. So a bad message
leaves no trace, and the cost of a good one is known before it is paid.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from livesampen import Reading, SlidingSampEn
from livesampen_service.analysis.live import LiveMeasures
from livesampen_service.errors import ServiceError
from livesampen_service.protocol.frames import encode_reading, stamp
from livesampen_service.protocol.messages import NO_SAMPLES, Message, Samples
from livesampen_service.protocol.settings import Settings
from livesampen_service.sensors.cost import Cost
from livesampen_service.store.base import Change, Event, SensorState, Stored

MAX_READINGS_IN_A_GAP = 4096


@dataclass(frozen=True, slots=True)
class MessageLimits:
    readings: int
    microseconds: float


class Plan(msgspec.Struct, gc=False):
    settings: Settings
    time: float
    duplicates: int
    gap: int
    samples: Samples
    """The new ones, with those out of range made missing."""
    memory: int
    microseconds: float = 0.0
    read_in_gap: bool = False


class Sensor:
    def __init__(self, sensor_id: str, stored: Stored | None, now: float):
        state = stored.state if stored else SensorState(Settings(), now, 0, 0, None, b"", None)
        self.id = sensor_id
        self.exists = stored is not None
        self.settings = state.settings
        self.created = state.created
        self.next = state.next
        self.reading = state.reading
        self.owner = state.owner
        self._filled = state.filled
        self._frozen_tolerance = state.frozen_tolerance
        self._cost = Cost(self.settings)
        # The engine is built when a message first needs it; until then the samples wait here.
        self._engine: SlidingSampEn | None = None
        self._measures: LiveMeasures | None = None
        self._stored_samples = stored.samples if stored else NO_SAMPLES
        self._changed = False
        self._new_samples: list[Samples] = []
        self.new_readings: list[bytes] = []
        self._new_events: list[Event] = []

    def plan(self, message: Message, arrival: float, limits: MessageLimits) -> Plan:
        settings, cost = self.settings, self._cost
        if message.settings and settings.differs(message.settings):
            settings = settings.updated(message.settings)
            cost = Cost(settings)
        samples = _within_range(message.samples, settings)
        ahead = 0 if message.start is None else message.start - self.next
        duplicates = min(-ahead, len(samples)) if ahead < 0 else 0
        if duplicates:
            self._check_resent(
                self.next + ahead, message.samples[:duplicates], samples[:duplicates]
            )
            samples = samples[duplicates:]
        time = arrival if message.time is None else message.time
        plan = Plan(settings, time, duplicates, max(ahead, 0), samples, cost.memory)
        self._price(plan, cost, limits)
        return plan

    def apply(self, plan: Plan) -> None:
        engine = self._engine
        if engine is None or plan.settings is not self.settings:
            engine = self._rebuild(plan)
        if not (len(plan.samples) or plan.gap):
            return
        if plan.gap:
            self._skip(engine, plan)
        self._finish(engine, self._push(engine, plan), plan.time)
        if self.settings.step is None:
            self.new_readings.append(self.reading)

    def plain_engine(self, plan: Plan) -> SlidingSampEn | None:
        """The engine, if all that the plan asks of it is one push.

        The caller may then make that push and call `pushed`, in place of `apply` and `take_change`.
        """
        settings = plan.settings
        plain = settings is self.settings and settings.step is None and not settings.measures
        return self._engine if plain and len(plan.samples) and not plan.gap else None

    def pushed(self, plan: Plan, reading: Reading) -> Change:
        assert self._engine is not None
        self._finish(self._engine, reading, plan.time)
        return self._change(plan.samples, (self.reading,), ())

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
        pieces = self._new_samples or [NO_SAMPLES]
        samples = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        change = self._change(samples, self.new_readings, self._new_events)
        self._new_samples, self.new_readings, self._new_events = [], [], []
        return change

    def _change(
        self, samples: Samples, readings: Sequence[bytes], events: Sequence[Event]
    ) -> Change:
        if len(samples) > self._filled:
            samples = samples[len(samples) - self._filled :]
        state = SensorState(
            self.settings,
            self.created,
            self.next,
            self._filled,
            self._frozen_tolerance,
            self.reading,
            self.owner,
        )
        self._changed = False
        return Change(state, samples, readings, events, self.window)

    def _check_resent(self, start: int, sent: Samples, within_range: Samples) -> None:
        forgotten = self.next - self._filled - start
        first = max(forgotten, 0)
        if first >= len(sent):
            return
        kept = self.window()[first - forgotten : len(sent) - forgotten]
        same = (sent[first:] == kept) | (np.isnan(within_range[first:]) & np.isnan(kept))
        if not same.all():
            raise ServiceError(
                "conflict",
                f"sample {start + first + int(same.argmin())} differs from the stored one; "
                f"if the device has restarted, go on with start={self.next}",
                next=self.next,
            )

    def _price(self, plan: Plan, cost: Cost, limits: MessageLimits) -> None:
        if cost.measures > limits.microseconds:
            raise ServiceError(
                "too_large",
                "these measures take too long on a window of this size "
                "(LIVESAMPEN_MAX_WORK_PER_MESSAGE)",
            )
        step = plan.settings.step
        steps = 0 if step is None else self._steps(plan, step, cost, limits)
        plan.microseconds = cost.push(len(plan.samples) + plan.gap, steps + 1)
        if self._engine is None or plan.settings is not self.settings:
            plan.microseconds += cost.push(self._filled, 1)

    def _steps(self, plan: Plan, step: int, cost: Cost, limits: MessageLimits) -> int:
        steps = _multiples(step, self.next + plan.gap, len(plan.samples))
        time_left = limits.microseconds - cost.measures
        affordable = min(limits.readings, time_left // cost.usual_reading)
        if steps > affordable:
            raise _too_much_work(steps, int(affordable), limits)
        if not plan.gap:
            return steps
        # A device cannot shorten a gap, so a long one loses its readings and is not refused.
        in_gap = _multiples(step, self.next, plan.gap)
        plan.read_in_gap = in_gap <= min(MAX_READINGS_IN_A_GAP, affordable - steps)
        return steps + in_gap if plan.read_in_gap else steps

    def _rebuild(self, plan: Plan) -> SlidingSampEn:
        old, new = self.settings, plan.settings
        engine = new.engine()
        frozen = self._frozen_tolerance if (old.r, old.sd) == (new.r, new.sd) else None
        reading = engine.restore(self.window()[-new.window :], self.next, frozen)
        self._engine, self._stored_samples = engine, NO_SAMPLES
        self.settings, self._cost = new, Cost(new)
        self._measures = LiveMeasures(engine, new) if new.measures else None
        if not self.exists:
            self._finish(engine, reading, plan.time)
            self.exists = True
        elif new != old:
            self._finish(engine, reading, stamp(self.reading).time)
            self.announce("configured")
        return engine

    def _skip(self, engine: SlidingSampEn, plan: Plan) -> None:
        end, step = self.next + plan.gap, self.settings.step
        if step and plan.read_in_gap:
            for index in range(self.next - self.next % step + step, end + 1, step):
                reading = engine.skip(index - engine.index)
                self.new_readings.append(self._encode(reading, plan.time))
        engine.skip(end - engine.index)
        self._new_samples.append(np.full(min(plan.gap, self.settings.window), np.nan))

    def _push(self, engine: SlidingSampEn, plan: Plan) -> Reading:
        samples, step = plan.samples, self.settings.step
        self._new_samples.append(samples)
        if step is None:
            return engine.push(samples)
        if not self.settings.measures:
            readings = engine.push_steps(samples, step)
            self.new_readings += [self._encode(reading, plan.time) for reading in readings]
            return engine.reading
        # The other measures need the window as it is at each step.
        taken = 0
        for end in range(step - engine.index % step, len(samples) + 1, step):
            self.new_readings.append(self._encode(engine.push(samples[taken:end]), plan.time))
            taken = end
        return engine.push(samples[taken:])

    def _finish(self, engine: SlidingSampEn, reading: Reading, time: float) -> None:
        self.reading = self._encode(reading, time)
        self.next, self._filled = reading.index, reading.n
        self._frozen_tolerance = engine.frozen_tolerance
        self._changed = True

    def _encode(self, reading: Reading, time: float) -> bytes:
        measures = self._measures.fields(reading) if self._measures else {}
        return encode_reading(self.id, time, reading, measures)


def _within_range(samples: Samples, settings: Settings) -> Samples:
    if settings.min is not None:
        samples = np.where(samples < settings.min, np.nan, samples)
    if settings.max is not None:
        samples = np.where(samples > settings.max, np.nan, samples)
    return samples


def _multiples(step: int, index: int, count: int) -> int:
    """How many multiples of `step` the index reaches in the next `count` samples."""
    return (index + count) // step - index // step


def _too_much_work(steps: int, affordable: int, limits: MessageLimits) -> ServiceError:
    limit = "READINGS" if affordable == limits.readings else "WORK"
    return ServiceError(
        "too_large",
        f"the message would give {steps} readings, and with these settings one may give "
        f"{affordable} (LIVESAMPEN_MAX_{limit}_PER_MESSAGE): send fewer samples at a time, "
        "or raise step",
    )
