"""From a channel as its file has it to a recording: beat intervals, and gaps."""

from dataclasses import replace

import numpy as np

from livesampen_service.recordings import gaps, names, roles
from livesampen_service.recordings.errors import RecordingError
from livesampen_service.recordings.gaps import Jumps
from livesampen_service.recordings.model import (
    ROWS_STUDIED,
    Channel,
    Clock,
    Gaps,
    Options,
    Recording,
    Role,
    beat_unit_by_size,
    printable,
)

HEART_SIGNALS = ("rr", "ecg")
MOST_FILLED = 1 << 22
_FEWEST_BEATS = 8


def finish(channel: Channel, options: Options) -> Recording:
    signal = options.get("signal")
    with np.errstate(all="ignore"):  # a damaged file's times may overflow
        if signal == "rr":
            channel = _as_intervals(channel)
        recording = _describe(channel, as_intervals=signal == "rr")
        if signal != "rr" and _unit_of_beat_times(channel):
            recording = _noting(
                recording,
                "the values only rise, and look like beat times;"
                " --signal rr measures the intervals between them",
            )
        elif signal != "rr" and channel.column.role is Role.RISING and _rises_unevenly(channel):
            recording = _noting(recording, "the values only rise, like the positions of events")
        if channel.clock and _falls(channel.clock):
            recording = _noting(recording, "the times fall, so the newest sample comes first")
        jumps = _find_jumps(channel, recording)
    if jumps:
        return _with_gaps(recording, channel.clock, jumps, options)
    if options.get("mark_gaps") and not (channel.clock or channel.breaks):
        return _noting(recording, "--mark-gaps did nothing, since the file gives no times")
    return recording


def _describe(channel: Channel, as_intervals: bool) -> Recording:
    column, beat_unit = channel.column, None
    if as_intervals:
        declared = roles.SECONDS_PER.get((column.unit or "").casefold())
        beat_unit = declared if declared in (0.001, 1) else beat_unit_by_size(channel.samples)
    rate = None if as_intervals else column.rate
    unit = printable(column.unit or "") or None
    described = channel.samples, rate, column.title, unit, column.number, tuple(channel.notes)
    return Recording(*described, _beat_unit=beat_unit, _clock=channel.clock)


def _rises_unevenly(channel: Channel) -> bool:
    steps = np.diff(channel.samples[:ROWS_STUDIED].astype(np.float64))
    return len(steps) >= _FEWEST_BEATS and bool(0 < steps.min() < 0.99 * steps.max())


def _falls(clock: Clock) -> bool:
    steps = np.diff(clock.times[:ROWS_STUDIED])
    return bool(np.count_nonzero(steps < 0) > 3 * np.count_nonzero(steps > 0) + 1)


def _noting(recording: Recording, note: str) -> Recording:
    return replace(recording, notes=(*recording.notes, note))


def _as_intervals(channel: Channel) -> Channel:
    column = channel.column
    if names.is_per_minute(column.unit):
        raise RecordingError(f"{column.title} is a rate in beats a minute, not beat intervals")
    if unit := _unit_of_beat_times(channel):
        note = f"took the values as beat times in {unit}, and measured the intervals between them"
        # Rounded to a nanosecond, intervals that are equal in the file's digits stay equal.
        intervals = np.diff(channel.samples).round(9 if unit == "s" else 6)
        return Channel(replace(column, unit=unit), intervals, [*channel.notes, note])
    if not _has_rows_without_beats(channel):
        return channel
    kept = ~np.isnan(channel.samples)
    clock, breaks = channel.clock, channel.breaks
    return Channel(
        column,
        channel.samples[kept],
        [*channel.notes, f"left out {np.count_nonzero(~kept):,} rows that have no beat"],
        clock and Clock(clock.times[kept], clock.seconds),
        breaks and Gaps((kept.cumsum() - kept)[breaks.positions], breaks.seconds),
    )


def _unit_of_beat_times(channel: Channel) -> str | None:
    """`s` or `ms`, if the values rise by uneven steps that are as long as beats."""
    column = channel.column
    steps = np.diff(channel.samples[:ROWS_STUDIED].astype(np.float64))
    if (steps <= 0).any() or column.role is Role.COUNTER:
        return None
    if len(steps := steps[~np.isnan(steps)]) < _FEWEST_BEATS:
        return None
    unit = beat_unit_by_size(steps)
    declared = roles.SECONDS_PER.get(column.unit.casefold()) if column.unit else unit
    if not unit or declared != unit or np.mean(np.isclose(steps, np.median(steps), 1e-3)) > 0.75:
        return None
    return "s" if unit == 1 else "ms"


def _has_rows_without_beats(channel: Channel) -> bool:
    """Whether empty cells are just rows between beats, as where intervals stand beside an ECG."""
    samples, clock = channel.samples, channel.clock
    empty = np.count_nonzero(np.isnan(samples))
    if empty < max(3, len(samples) / 20) or not (unit := beat_unit_by_size(samples)):
        return False
    if not clock or not clock.seconds:
        return bool(empty > len(samples) / 2)
    usual = np.nanmedian(samples) * unit
    elapsed = np.nansum((np.abs(np.diff(clock.times)) * clock.seconds).clip(0, 3 * usual))
    return bool(elapsed - np.nansum(samples) * unit < empty * usual / 2)


def _find_jumps(channel: Channel, recording: Recording) -> Jumps | None:
    """Those that the times show, and the breaks that the file declares."""
    samples, clock, unit = channel.samples, channel.clock, recording.beat_unit
    if unit and (clock or channel.breaks) and np.mean(samples > 0) < 0.5:
        unit = None  # most rows are not beats
    found = None
    if clock and channel.column.role is not Role.TIME:
        found = (
            gaps.in_intervals(clock, samples * unit)
            if unit
            else gaps.in_samples(clock, recording.rate)
        )
    if not channel.breaks or not len(channel.breaks.positions):
        return found
    positions, seconds = channel.breaks
    new = (positions > 0) & (positions < len(samples))
    if found:
        new &= ~np.isin(positions, found.gaps.positions)
    if not new.any():
        return found
    per_second = 1 / (np.nanmedian(samples) * unit) if unit else recording.rate or np.nan
    parts = [(positions[new], seconds[new], seconds[new] * per_second)]
    parts += [(*found.gaps, found.lost)] if found else []
    positions, seconds, lost = map(np.concatenate, zip(*parts, strict=True))
    return Jumps(Gaps(positions, seconds), lost, bool(recording.rate))


def _with_gaps(
    recording: Recording, clock: Clock | None, jumps: Jumps, options: Options
) -> Recording:
    positions, seconds = jumps.gaps
    what = "beats are left out" if recording.beat_unit else "the times jump"
    note = f"{what} in {len(positions):,} place(s), first after sample {positions.min():,}"
    if (known := seconds[np.isfinite(seconds)]).size:
        note += f", for up to {known.max():,.6g} s"
    recording = replace(recording, gaps=len(positions))
    keeps_time = options.get("signal") in HEART_SIGNALS
    if not keeps_time and not options.get("mark_gaps"):
        return _noting(recording, f"{note}; --mark-gaps puts missing samples there")
    lost = np.nan_to_num(jumps.lost).round().clip(1) if jumps.even or keeps_time else 1
    counts = np.broadcast_to(lost, positions.shape)
    if too_long := counts.sum() > max(MOST_FILLED, len(positions)):
        counts = counts.clip(1, max(1, MOST_FILLED // len(positions)))
    places = np.repeat(positions, counts.astype(np.intp))
    samples = np.insert(np.asarray(recording.samples, np.float64), places, np.nan)
    note += f"; put {len(places):,} missing sample(s) there"
    note += ", which is fewer than were lost" if too_long else ""
    clock = clock and Clock(np.insert(clock.times, places, np.nan), clock.seconds)
    return _noting(replace(recording, samples=samples, _clock=clock), note)
