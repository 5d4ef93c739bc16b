"""Find the jumps in a recording's times.

Real clocks are rounded, jitter, and stamp whole packets as they arrive. So a long step is a gap
only if it stands out from the clock's own noise, and the samples after it do not catch up.
"""

from typing import NamedTuple

import numpy as np

from livesampen_service.recordings.model import Clock, Gaps, Positions, Samples, quantile

_STEPS_STUDIED = 20_000
_LONGEST_CATCH_UP = 1024
_UNITS_OF_TIME = np.array([60, 1, 1e-3, 1e-6, 1e-9])
_FEWEST_STEPS = 3
_FEWEST_DELAYS = 5


class Jumps(NamedTuple):
    """Gaps, with the samples that would fill each, and whether the samples are evenly spaced."""

    gaps: Gaps
    lost: Samples
    even: bool


class _Ticks(NamedTuple):
    """The distinct times, rising; and the first sample of each, unless every sample has its own."""

    times: Samples
    steps: Samples
    firsts: Positions | None

    def sample_at(self, ticks: Positions) -> Positions:
        return ticks if self.firsts is None else self.firsts[ticks]


def in_samples(clock: Clock, rate: float | None) -> Jumps | None:
    """The gaps among samples of any kind, evenly spaced or not."""
    if not (ticks := _ticks(clock.times)):
        return None
    ticks = _bursts(ticks, 1 / rate / clock.seconds if rate and clock.seconds else None) or ticks
    studied = ticks.steps[_spread(len(ticks.steps))]
    if not (usual := quantile(studied, 0.5)) > 0:
        return None
    steady = _is_steady(studied)
    if steady:
        tolerance = max(usual / 2, 2 * (usual - max(0, quantile(studied, 0.02))))
        # A clock that is often late by part of a step is sometimes late by a whole one.
        if len(np.unique(studied[np.abs(studied / usual - 1.5) < 0.25])) >= _FEWEST_DELAYS:
            tolerance = max(tolerance, 3.5 * usual)
        size = 1 if ticks.firsts is None else float(np.median(np.diff(ticks.firsts)))
        period = float(studied[np.abs(studied - usual) <= tolerance].mean()) / size
    else:
        tolerance = 3 * quantile(studied, 0.9) - usual
        period = 1 / rate / clock.seconds if rate and clock.seconds else _mean_period(ticks, usual)
    backward = -10 * (usual + tolerance) if studied.min() < 0 and not steady else -tolerance
    found = np.flatnonzero((ticks.steps > usual + tolerance) | (ticks.steps < backward))
    if not len(found):
        return None
    if steady:
        found = _without_rounding(found, ticks.steps[found], usual)
    lag = np.multiply(ticks.sample_at(np.arange(len(ticks.times))), -period, dtype=np.float64)
    lag += ticks.times
    found, lost = _lasting(lag, found, tolerance, period)
    return _jumps(ticks, found, lost, period, clock.seconds, even=bool(steady or rate))


def in_intervals(clock: Clock, intervals: Samples) -> Jumps | None:
    """The places where more time passed than the beat intervals, in seconds, account for."""
    if not (ticks := _ticks(clock.times)):
        return None
    usual = quantile(intervals[intervals > 0], 0.5)
    lengths = np.where(intervals > 0, intervals, usual)
    if ticks.firsts is not None:
        lengths = np.add.reduceat(lengths, ticks.firsts)
    studied = _spread(len(ticks.steps))
    pace = quantile(ticks.steps[studied] / lengths[1:][studied], 0.5)
    if not pace > 0:
        return None
    seconds = clock.seconds or _UNITS_OF_TIME[np.abs(np.log(_UNITS_OF_TIME * pace)).argmin()]
    if pace * seconds < 0.6:  # a series of intervals that was resampled, or repeats each one
        return in_samples(clock, None)
    steps = ticks.steps * seconds
    # A time may mark the end of its interval, or the start.
    lengths = min(
        lengths[1:], lengths[:-1], key=lambda each: quantile(np.abs(steps - each)[studied], 0.5)
    )
    excess = steps - lengths
    noise = max(-quantile(excess[studied], 0.05), quantile(np.abs(excess[studied]), 0.25))
    whole_seconds = np.all(steps[studied] % 1 == 0)
    tolerance = max(2 * float(noise), 1.5 if whole_seconds else 0)
    found = np.flatnonzero((excess > np.maximum(lengths / 4, tolerance)) | (steps < -3 * usual))
    if not len(found):
        return None
    lag = np.concatenate([[0], excess.cumsum()])
    found, lost = _lasting(lag, found, tolerance, usual)
    return _jumps(ticks, found, lost, usual, 1.0, even=False)


def _ticks(times: Samples) -> _Ticks | None:
    firsts = None
    steps = np.diff(times)
    if not (steps.all() and np.isfinite(steps.sum())):
        del steps
        new = np.isfinite(times)
        new[1:] &= times[1:] != times[:-1]
        firsts = np.flatnonzero(new)
        times = times[firsts]
        steps = np.diff(times)
    if len(steps) < _FEWEST_STEPS:
        return None
    newest_first = np.mean(steps[_spread(len(steps))] < 0) > 0.75
    return _Ticks(-times, -steps, firsts) if newest_first else _Ticks(times, steps, firsts)


def _bursts(ticks: _Ticks, period: float | None) -> _Ticks | None:
    """A tick for each burst, if samples were stamped as they came out of a buffer."""
    studied = ticks.steps[_spread(len(ticks.steps))]
    usual = quantile(studied, 0.5)
    if usual > period / 2 if period else _is_steady(studied):
        return None
    starts = np.append(0, np.flatnonzero(np.abs(ticks.steps) > (period or 20 * usual)) + 1)
    steps = np.diff(ticks.times[starts])
    if len(steps) < _FEWEST_STEPS or not _is_steady(steps):
        return None
    return _Ticks(ticks.times[starts], steps, ticks.sample_at(starts))


def _is_steady(steps: Samples) -> bool:
    usual = quantile(steps, 0.5)
    return bool(np.count_nonzero(np.abs(steps - usual) <= usual / 4) >= 0.75 * len(steps))


def _spread(count: int) -> slice | Positions:
    """Enough places to judge a clock by. They come in runs, as a stride could beat with packets."""
    if count <= _STEPS_STUDIED:
        return slice(None)
    starts = np.linspace(0, count - 1000, _STEPS_STUDIED // 1000, dtype=np.intp)
    return (starts[:, None] + np.arange(1000)).ravel()


def _mean_period(ticks: _Ticks, fallback: float) -> float:
    """The time a sample takes over stretches that are longer than a burst, and mostly whole."""
    marks = np.arange(0, len(ticks.times), np.clip(len(ticks.times) // 8, 1, _LONGEST_CATCH_UP))
    period = float(np.median(np.diff(ticks.times[marks]) / np.diff(ticks.sample_at(marks))))
    return period if period > 0 else fallback


def _without_rounding(found: Positions, steps: Samples, usual: float) -> Positions:
    """A clock in whole ms at 900 Hz takes a double step at even distances."""
    double = np.abs(steps / usual - 2) < 0.01
    distances = np.diff(found[double])
    if len(distances) < 4 or np.mean(np.abs(distances - np.median(distances)) <= 1) < 0.9:
        return found
    return found[~double]


def _lasting(
    lag: Samples, found: Positions, tolerance: float, period: float
) -> tuple[Positions, Samples]:
    """Of the steps found, those that the next samples do not make up for, and the time lost.

    `lag` is how far the clock has run ahead of the samples. Samples that were only held up
    arrive in a burst, which brings it down again.
    """
    lost = lag[found + 1] - lag[found]
    reach = np.clip(2 * lost / period + 4, 1, _LONGEST_CATCH_UP).astype(np.intp)
    bounds = np.column_stack([found + 1, np.minimum(found + 1 + reach, len(lag) - 1)]).ravel()
    remains = np.minimum.reduceat(lag, bounds)[::2] - lag[found]
    kept = (lost < 0) | ((remains > lost / 2) & (lost > tolerance / 2))
    return found[kept], lost[kept]


def _jumps(
    ticks: _Ticks, found: Positions, lost: Samples, period: float, seconds: float | None, even: bool
) -> Jumps | None:
    if not len(found):
        return None
    lost = np.where(lost > 0, lost, np.nan)
    gaps = Gaps(ticks.sample_at(found + 1), lost * (seconds or np.nan))
    return Jumps(gaps, lost / period, even)
