"""What stands between the samples sent and the window: nothing, or a heart's beats and cleaning.

A stage also decides which floats the store keeps for the window, and reads them back.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import msgspec
import numpy as np

from livesampen import Reading, SlidingSampEn, heart
from livesampen_service.protocol.messages import NO_SAMPLES, Samples
from livesampen_service.protocol.settings import HEART_DURATION, Settings
from livesampen_service.store.base import Stored

# A heart's samples are not kept, but for these last few, by which a restarted device is noticed.
REMEMBERED_SAMPLES = 32
# The newest beats are still being judged. Coverage does not count so much time against a sensor.
_JUDGING_SECONDS = 5.0
_SPARE_PLACES = 64
_ROW = 3  # a heart's window is stored as time, rr and nn of each interval in turn
_NO_ROWS: Samples = np.empty((_ROW, 0))


class Push(msgspec.Struct, gc=False):
    """One call of the engine: so many missing values, and then these. A stage may rewrite them."""

    gap: int
    values: Samples
    sent: Samples
    index: int
    """The number of samples sent, after it."""
    reported: bool
    """The reading after it is for history and subscribers."""
    step: int | None = None
    """So are those on the way, at the multiples of this."""
    times: Samples | None = None
    now: float | None = None


class Contents(NamedTuple):
    """A sensor's window as users see it: `start` counts what came before."""

    start: int
    samples: Samples
    rr: Samples | None = None
    time: Samples | None = None


class Stage(ABC):
    @abstractmethod
    def take(self, push: Push, settings: Settings) -> None:
        """Turn the samples of a push into what the window takes."""

    @abstractmethod
    def fill(
        self, engine: SlidingSampEn, frozen: float | None, old: Settings, new: Settings
    ) -> Reading:
        """Put the window into a new engine, which the stage follows from then on."""

    @abstractmethod
    def settle(self, push: Push, reading: Reading) -> tuple[int, Samples]:
        """After a push is counted: how many NaN the stored window gains, and then which floats."""

    @abstractmethod
    def describe(self, reading: Reading, settings: Settings) -> tuple[dict[str, Any], float]:
        """The fields that it gives a reading, and the share of a full window that is lost."""

    @abstractmethod
    def last_sent(self) -> Samples:
        """The newest samples sent, as far as they are kept."""

    @abstractmethod
    def floats(self) -> Samples:
        """The whole window, for the store."""

    @abstractmethod
    def size(self, reading: Reading) -> int:
        """The length of `floats`."""

    @abstractmethod
    def state(self) -> bytes:
        """All else that the store must keep."""


class Plain(Stage):
    def __init__(self, index: int, samples: Samples = NO_SAMPLES):
        # The engine is built when a message first needs it; until then the samples wait here.
        self._index, self._samples = index, samples
        self._engine: SlidingSampEn | None = None

    def take(self, push: Push, settings: Settings) -> None:
        """The window takes the samples as they are."""

    def fill(
        self, engine: SlidingSampEn, frozen: float | None, old: Settings, new: Settings
    ) -> Reading:
        index = self._index if self._engine is None else self._engine.index
        reading = engine.restore(self.floats()[-new.window :], index, frozen)
        self._engine, self._samples = engine, NO_SAMPLES
        return reading

    def settle(self, push: Push, reading: Reading) -> tuple[int, Samples]:
        return push.gap, push.values

    def describe(self, reading: Reading, settings: Settings) -> tuple[dict[str, Any], float]:
        fields = {} if settings.rate is None else {"elapsed": reading.index / settings.rate}
        return fields, reading.missing / reading.window

    def floats(self) -> Samples:
        return self._samples if self._engine is None else self._engine.samples()

    last_sent = floats

    def size(self, reading: Reading) -> int:
        return reading.n

    def state(self) -> bytes:
        return b""


class _HeartState(msgspec.Struct, array_like=True, gc=False):
    """Stored by position: a new field goes at the end, with a default."""

    origin: float
    """The sensor's `elapsed` when the stage began. Its other times count from there."""
    since: float = 0.0
    """The window has room for no interval from before this time."""
    judged: int = 0
    last_sent: bytes = b""
    finder: bytes = b""


_encode_state = msgspec.msgpack.Encoder().encode
_decode_state = msgspec.msgpack.Decoder(_HeartState).decode


class Heart(Stage):
    def __init__(self, settings: Settings, index: int, state: _HeartState, floats: Samples):
        self._finder: heart.IntervalDetector | heart.IntervalCleaner
        if settings.signal == "ecg":
            assert settings.rate is not None
            self._finder = heart.IntervalDetector(settings.rate, clean=settings.clean)
        else:
            self._finder = heart.IntervalCleaner(clean=settings.clean)
        if state.finder:
            self._finder.restore(state.finder)
        self._index, self._state = index, state
        self._held = self._buffer = floats.reshape(-1, _ROW).T.copy()
        self._end = self._held.shape[1]
        self._new = _NO_ROWS

    def take(self, push: Push, settings: Settings) -> None:
        finder, samples = self._finder, push.values
        if settings.unit == "s" and settings.signal == "rr":
            samples = samples * 1000
        new = _rows(finder.skip(push.gap)) if push.gap else None
        rows = _rows(finder.push(samples))
        self._new = rows if new is None else np.concatenate((new, rows), axis=1)
        self._remember(push.gap, push.values)
        self._index = push.index
        push.gap, push.values = 0, self._new[2]
        if settings.duration is not None:
            push.times, push.now = self._new[0], finder.elapsed

    def fill(
        self, engine: SlidingSampEn, frozen: float | None, old: Settings, new: Settings
    ) -> Reading:
        state = self._state
        if (old.window, old.duration) != (new.window, new.duration):
            state.since = self._start(old)
        time, _, nn = self._held[:, -new.window :]
        clock: dict[str, Any] = {}
        if new.duration is not None:
            clock = {"times": time, "now": self._finder.elapsed, "since": state.since}
        reading = engine.restore(nn, state.judged, frozen, **clock)
        self._keep(_NO_ROWS, reading.n)
        return reading

    def settle(self, push: Push, reading: Reading) -> tuple[int, Samples]:
        new, self._new = self._new, _NO_ROWS
        self._keep(new, reading.n)
        self._state.judged = reading.index
        return 0, new.T.ravel()

    def describe(self, reading: Reading, settings: Settings) -> tuple[dict[str, Any], float]:
        time, nn, elapsed = self._held[0], self._held[2], self._finder.elapsed
        start = self._start(settings)
        end = max(start, time.item(-1) if reading.n else 0.0, elapsed - _JUDGING_SECONDS)
        summary = heart.summary(nn, time, start, end)
        fields = {
            "index": self._index,
            "elapsed": self._state.origin + elapsed,
            "heart_rate": summary.heart_rate,
            "rmssd": summary.rmssd,
            "sdnn": summary.sdnn,
            "coverage": summary.coverage,
        }
        # By count or by time, whichever is worse: one rejected interval may be a long one.
        warming = reading.status == "warming"
        by_count = reading.missing / (reading.window if warming else max(reading.n, 1))
        full = settings.duration or max(end - start, HEART_DURATION if warming else 0)
        by_time = (1 - summary.coverage) * (end - start) / full if end > start else 0.0
        return fields, max(by_count, by_time)

    def last_sent(self) -> Samples:
        return np.frombuffer(self._state.last_sent, "<f8")

    def floats(self) -> Samples:
        return self._held.T.flatten()

    def size(self, reading: Reading) -> int:
        return self._held.size

    def state(self) -> bytes:
        self._state.finder = self._finder.state()
        return _encode_state(self._state)

    def _keep(self, new: Samples, count: int) -> None:
        """Hold the last `count` of the old and new intervals, seldom copying the old."""
        end = self._end + new.shape[1]
        if end <= self._buffer.shape[1]:
            self._buffer[:, self._end : end] = new
        else:
            rows, end = np.concatenate((self._held, new), axis=1), count
            self._buffer = np.empty((_ROW, count + _SPARE_PLACES))
            self._buffer[:, :count] = rows[:, rows.shape[1] - count :]
        self._held, self._end = self._buffer[:, end - count : end], end

    def _start(self, settings: Settings) -> float:
        """When the window begins."""
        since, held = self._state.since, self._held
        if settings.duration is not None:
            return max(since, self._finder.elapsed - settings.duration)
        if held.shape[1] < settings.window:
            return since
        time, rr = held.item(0, 0), held.item(1, 0)
        return max(since, time - rr / 1000 if rr > 0 else time)

    def _remember(self, gap: int, samples: Samples) -> None:
        if len(samples) < REMEMBERED_SAMPLES:
            missing = np.full(min(gap, REMEMBERED_SAMPLES), np.nan)
            samples = np.concatenate((self.last_sent(), missing, samples))
        self._state.last_sent = samples[-REMEMBERED_SAMPLES:].astype("<f8", copy=False).tobytes()


def load_stage(stored: Stored) -> Stage:
    state = stored.state
    if state.settings.signal == "plain":
        return Plain(state.next, stored.samples)
    return Heart(state.settings, state.next, _decode_state(state.stage), stored.samples)


def stage_for(stage: Stage, old: Settings, new: Settings, index: int, elapsed: float) -> Stage:
    """A window never mixes two ways of finding what it holds: a new way starts with none."""
    if _way(old) == _way(new):
        return stage
    if new.signal == "plain":
        return Plain(index)
    origin = index / new.rate if new.signal == "ecg" and new.rate else elapsed
    return Heart(new, index, _HeartState(origin), NO_SAMPLES)


def contents(stored: Stored) -> Contents:
    state = stored.state
    if state.settings.signal == "plain":
        return Contents(state.next - state.filled, stored.samples)
    time, rr, nn = np.ascontiguousarray(stored.samples.reshape(-1, _ROW).T)
    stage = _decode_state(state.stage)
    return Contents(stage.judged - len(nn), nn, rr, stage.origin + time)


def _way(settings: Settings) -> tuple[Any, ...]:
    if settings.signal == "plain":
        return ()
    return settings.clean, settings.rate if settings.signal == "ecg" else None


def _rows(intervals: heart.Intervals) -> Samples:
    return np.array((intervals.time, intervals.rr, intervals.nn)) if len(intervals.rr) else _NO_ROWS
