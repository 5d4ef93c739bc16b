"""From a recording to the series that is measured: range, beats and cleaning, as for a sensor."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import msgspec
import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from livesampen import heart
from livesampen_service.recordings import Recording

Series = NDArray[Any]

HEART_FIELDS = heart.Summary._fields
_MOST_REJECTED_WITHOUT_NOTE = 0.2
_POSSIBLE_BEATS_MS = (50, 10_000)  # from a mouse's heart to a long pause
_FILLERS_MS = (0, -1, -1000)  # what devices write where there was no beat


@dataclass(frozen=True, eq=False)
class Prepared:
    """What is measured. NaN is a missing sample or a rejected interval."""

    values: Series
    rate: float | None = None
    """Values a second, if they are evenly spaced."""
    times: Series | None = None
    """The second of each value, if they are not."""
    unit: str | None = None
    """`ms` or `s`, if the values are known to be beat intervals."""
    intervals: heart.Intervals | None = None
    """For a heart, whose `nn` the values are."""
    since: float = 0.0
    until: float = math.nan
    """The seconds at which the signal starts and stops."""
    notes: tuple[str, ...] = ()
    partner: "Prepared | None" = None
    """The second series of a cross entropy."""
    as_read: bool = True
    """Whether no option of the preparation was given."""

    def with_partner(self) -> list["Prepared"]:
        return [self] if self.partner is None else [self, self.partner]

    def whole_heart(self) -> dict[str, float]:
        assert self.times is not None
        return heart.summary(self.values, self.times, self.since, self.until)._asdict()


class Preparation(msgspec.Struct, frozen=True):
    signal: (
        Annotated[
            Literal["plain", "rr", "ecg"],
            Meta(description="`rr`: beat intervals. `ecg`: an ECG, whose intervals are measured"),
        ]
        | None
    ) = None
    rate: (
        Annotated[float, Meta(gt=0, le=10**12, description="Hz, in place of the file's")] | None
    ) = None
    unit: (
        Annotated[Literal["ms", "s"], Meta(description="Of intervals, in place of the file's")]
        | None
    ) = None
    clean: (
        Annotated[bool, Meta(description="Reject ectopic, missed and false beats; on by default")]
        | None
    ) = None
    min: Annotated[float, Meta(description="A lower sample counts as missing")] | None = None
    max: Annotated[float, Meta(description="A higher sample counts as missing")] | None = None

    @property
    def of_a_heart(self) -> bool:
        return self.signal in ("rr", "ecg")

    def check(self, *, for_cosen: bool = False) -> None:
        """Refuse what is wrong whatever the recording, and what would be ignored."""
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"`min` ({self.min:g}) is above `max` ({self.max:g})")
        if not self.of_a_heart and self.clean is not None:
            raise ValueError("only beats are cleaned: give `signal=rr` or `signal=ecg`")
        if self.unit and self.signal != "rr" and not (for_cosen and not self.of_a_heart):
            raise ValueError("`unit` is that of beat intervals, and goes with `signal=rr`")
        if self.signal == "rr" and self.rate:
            raise ValueError("beat intervals have no `rate`; for an ECG, give `signal=ecg`")
        if self.signal == "ecg" and self.rate:
            _check_ecg_rate(self.rate)

    def apply(self, recording: Recording, partner: Recording | None = None) -> Prepared:
        series = replace(self._prepare(recording), as_read=self == Preparation())
        if partner is None:
            return series
        other = self._prepare(partner)
        notes = (*series.notes, *(f"in the second series, {note}" for note in other.notes))
        return replace(series, partner=other, notes=notes)

    def _prepare(self, recording: Recording) -> Prepared:
        samples, notes = self._within_range(recording.samples)
        rate, unit = self.rate or recording.rate, self.unit or recording.interval_unit
        if (
            self.rate
            and recording.rate
            and not math.isclose(self.rate, recording.rate, rel_tol=0.01)
        ):
            notes.append(f"`rate={self.rate:g}` replaces the file's {recording.rate:g} Hz")
        if not self.of_a_heart:
            # The rate alone would misplace all that follows a gap.
            uneven = not self.rate and (recording.gaps or not rate)
            if uneven and (times := recording.times) is not None and len(times):
                return Prepared(samples, None, times, unit, until=times[-1], notes=tuple(notes))
            return Prepared(samples, rate, None, unit, notes=tuple(notes))
        if self.signal == "rr":
            intervals = self._judge_intervals(samples, unit, recording)
            if recording.gaps and recording.times is not None:
                intervals = _by_the_clock(intervals, recording.times[samples > 0])
            if unit == "s" and not (self.unit or recording.unit):
                notes.append("took the intervals to be in seconds; the results are in ms")
            until = float(intervals.time[-1]) if len(intervals.time) else 0.0
        else:
            rate = _rate_of_ecg(rate, recording)
            intervals = heart.intervals(samples, rate, clean=self.clean is not False)
            until = len(samples) / rate
        notes += _doubts(intervals)
        return Prepared(intervals.nn, None, intervals.time, "ms", intervals, 0, until, tuple(notes))

    def beats(self, recording: Recording) -> Series:
        """The times of an ECG's beats, among them those that end no interval."""
        rate = _rate_of_ecg(self.rate or recording.rate, recording)
        return heart.beats(self._within_range(recording.samples)[0], rate)

    def _within_range(self, samples: Series) -> tuple[Series, list[str]]:
        if self.min is None and self.max is None:
            return samples, []
        low, high = np.float64(self.min), np.float64(self.max)  # None is NaN, which bars nothing
        outside = (samples < low) | (samples > high)
        if not (count := np.count_nonzero(outside)):
            return samples, []
        note = f"{count:,} of {len(samples):,} samples are out of range, and count as missing"
        return np.where(outside, np.nan, samples), [note]

    def _judge_intervals(
        self, samples: Series, unit: str | None, recording: Recording
    ) -> heart.Intervals:
        if unit is None and recording.signal == "ecg":
            raise ValueError("this column is an ECG, not beat intervals: give `signal=ecg`")
        if unit is None and recording.unit not in (None, "ms", "s"):
            raise ValueError(f"this column is in {recording.unit}, so it holds no beat intervals")
        milliseconds = heart.to_milliseconds(samples, unit or "ms")
        _require_heartbeats(milliseconds)
        if self.clean is not False:
            return heart.clean(milliseconds)
        cleaner = heart.IntervalCleaner(clean=False)
        parts = cleaner.push(milliseconds), cleaner.flush()
        fields = ([getattr(part, name) for part in parts] for name in ("rr", "nn", "time"))
        return heart.Intervals(*map(np.concatenate, fields))


def _require_heartbeats(milliseconds: Series) -> None:
    """A waveform has some values of any size, from which the cleaner would make a rhythm."""
    shortest, longest = _POSSIBLE_BEATS_MS
    possible = np.count_nonzero((milliseconds >= shortest) & (milliseconds <= longest))
    fillers = np.isnan(milliseconds) | np.isin(milliseconds, _FILLERS_MS)
    if 2 * possible < (values := np.count_nonzero(~fillers)):
        raise ValueError(
            f"these are not beat intervals: only {possible:,} of {values:,} values could be "
            "the length of a heartbeat. For an ECG, give `signal=ecg`"
        )


def _by_the_clock(intervals: heart.Intervals, clock: Series) -> heart.Intervals:
    """The cleaner can only guess how long a gap lasted. `clock` has each real interval's time."""
    rows = np.flatnonzero(intervals.rr > 0)
    if not len(rows) or len(rows) != len(clock):
        return intervals
    clock = clock + (intervals.time[rows[0]] - clock[0])
    ahead = np.interp(intervals.time, intervals.time[rows], clock - intervals.time[rows])
    time = np.maximum.accumulate(intervals.time + ahead)
    return heart.Intervals(intervals.rr, intervals.nn, time)


def _rate_of_ecg(rate: float | None, recording: Recording) -> float:
    if recording.signal == "rr":
        raise ValueError("this column holds beat intervals, not an ECG: give `signal=rr`")
    if rate is None:
        raise ValueError("an ECG needs its samples a second: give `rate`, as in `rate=130`")
    _check_ecg_rate(rate)
    return rate


def _check_ecg_rate(rate: float) -> None:
    if not heart.MIN_RATE <= rate <= heart.MAX_RATE:
        raise ValueError(
            f"a rate of {rate:g} Hz is too {'low' if rate < heart.MIN_RATE else 'high'} to find "
            f"beats: an ECG needs {heart.MIN_RATE:,g} to {heart.MAX_RATE:,g} Hz"
        )


def _doubts(intervals: heart.Intervals) -> Iterator[str]:
    measured = np.count_nonzero(~np.isnan(intervals.rr))
    rejected = measured - np.count_nonzero(~np.isnan(intervals.nn))
    if not measured:
        yield "no beats were found"
    elif rejected > _MOST_REJECTED_WITHOUT_NOTE * measured:
        yield (
            f"{rejected / measured:.0%} of the intervals were rejected, so the value is unsure. "
            "If the rhythm itself is irregular, `clean=false` keeps them"
        )
