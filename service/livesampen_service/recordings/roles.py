"""Tell signals from time and counters, and find the sampling rate in a time column."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from livesampen_service.recordings import names
from livesampen_service.recordings.model import Column, Role, Samples, quantile

_UNIT_IN_NAME = re.compile(r"(.*\S)\s*[\[(]([^\[\]]{1,20})[\])]")
SECONDS_PER = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "msecs", "millis", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "μs", "micros", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nanoseconds"], 1e-9),
    **dict.fromkeys(["min", "minutes"], 60.0),
}
_COARSEST_CLOCK = 1.01e-3
# The units of columns that spell their times out, with a clock or as dates alone.
STAMPS, DATES = "h:m:s", "date"


def named_column(number: int, heading: str, unit: str | None = None) -> Column:
    """A column from a heading such as `ecg [uV]`."""
    if match := _UNIT_IN_NAME.fullmatch(heading[:200]):
        return Column(number, match[1], unit or match[2], aliases=(heading,))
    return Column(number, heading, unit)


def classify(columns: Sequence[Column], starts: Sequence[Samples]) -> list[Column]:
    """Give each column its role and rate, judging by its name and its first values."""
    pairs = list(zip(columns, starts, strict=True))
    named = [_by_name(column, values) for column, values in pairs]
    has_axis = any(column.role in (Role.TIME, Role.COUNTER) for column in named)
    judged = [
        replace(column, role=Role.RISING)
        # Beside a named time column, a column with a name of its own is a signal even if it rises.
        if column.role is Role.SIGNAL and not (has_axis and column.name) and _rises(column, values)
        else column
        for column, values in zip(named, starts, strict=True)
    ]
    judged = [_with_seconds(column, values) for column, values in zip(judged, starts, strict=True)]
    rate = _rate_of_table(judged, starts)
    return [
        column if column.rate or names.is_interval(column.name) else
        replace(column, rate=rate)
        for column in judged
    ]  # fmt: skip


def clock_among(columns: Sequence[Column], signal: Column) -> Column | None:
    """The column that tells best when a signal's samples were taken.

    Numbers go before dates, since they more often come from the sensor's own clock. In a table
    with a time for each signal, that is the nearest one before it.
    """
    if signal.role in (Role.TIME, Role.COUNTER, Role.RISING):
        return None
    clocks = [each for each in columns if each.role is Role.TIME]
    clocks = clocks or [each for each in columns if each.role is Role.RISING and each.seconds]
    before = [each for each in clocks if each.number < signal.number]
    others = [each.number for each in columns if each.role is Role.SIGNAL]
    if before and any(clocks[0].number < number < clocks[-1].number for number in others):
        last = max((n for n in others if n < before[-1].number), default=0)
        clocks = [each for each in before if each.number > last]
    return min(clocks, key=lambda each: (not each.seconds, each.unit == STAMPS), default=None)


def is_unix_time(value: float) -> bool:
    return 5e8 < value < 4e9


def _steps(values: Samples) -> Samples:
    with np.errstate(over="ignore"):
        return np.diff(values[np.isfinite(values)])


def _by_name(column: Column, values: Samples) -> Column:
    """A name alone is not enough: `stride time` and `step count` are signals."""
    if column.role is not Role.SIGNAL:
        return column
    if not (names.is_time(column.name) or names.is_counter(column.name)):
        return column
    steps = _steps(values)
    newest_first = len(steps) >= 15 and steps.max() <= 0 and names.is_time(column.name)
    if np.count_nonzero(steps < 0) > len(steps) / 10 and not newest_first:
        return column
    if names.is_time(column.name):
        return replace(column, role=Role.TIME)
    if names.is_counter(column.name) and np.count_nonzero(steps > 0) >= len(steps) / 2:
        return replace(column, role=Role.COUNTER)
    return column


def _rises(column: Column, values: Samples) -> bool:
    steps = _steps(values)
    if len(steps) < 2:
        return False
    if np.count_nonzero(steps < 0) > len(steps) / 10:
        return False
    if steps[0] > 0 and np.abs(steps - steps[0]).max() <= steps[0] / 100:
        return True
    wrapping_counter = np.mean(steps == 1) > 0.9
    restarting_clock = (
        column.number == 1 and np.mean(np.abs(steps - steps[0]) < steps[0] / 100) > 0.9
    )
    uneven_clock = steps.min() >= 0 and np.mean(steps > 0) > 0.9
    return len(steps) >= 15 and bool(wrapping_counter or restarting_clock or uneven_clock)


def _with_seconds(column: Column, values: Samples) -> Column:
    if column.seconds or column.role not in (Role.TIME, Role.RISING):
        return column
    if len(times := values[np.isfinite(values)]) <= 2:
        return column
    seconds = _seconds_per_unit(column, times)
    if column.role is Role.RISING and not seconds and not column.name:
        # Without a name, steps that are not whole are seconds: they are no counter's.
        seconds = 1.0 if (times % 1).any() else None
    return replace(column, seconds=seconds)


def _rate_of_table(columns: Sequence[Column], starts: Sequence[Samples]) -> float | None:
    for column, values in zip(columns, starts, strict=True):
        if column.role is not Role.TIME or not column.seconds or column.unit == DATES:
            continue
        if len(steps := _steps(values)) > 1 and (rate := _steady_rate(steps * column.seconds)):
            return rate
    return None


def _seconds_per_unit(column: Column, times: Samples) -> float | None:
    for word in [(column.unit or "").casefold(), *reversed(names.words(column.name).split())]:
        if word in SECONDS_PER:
            return SECONDS_PER[word]
    for scale in (1.0, 1e-3, 1e-6, 1e-9):
        if is_unix_time(times[0] * scale):
            return scale
    # With no unit, steps of 0.004 can only be seconds; steps of 4 could be anything.
    return 1.0 if not column.unit and 0 < quantile(_steps(times), 0.5) < 0.5 else None


def _steady_rate(steps: Samples) -> float | None:
    """The rate of a clock that ticks evenly, but for rounding and a few dropouts."""
    usual = quantile(steps, 0.5)
    if not 1e-9 < usual < 1e9:
        return None
    steady = steps[np.abs(steps - usual) <= max(usual / 100, min(_COARSEST_CLOCK, 1.01 * usual))]
    if len(steady) < 0.9 * len(steps) or steady.mean() <= 0:
        return None
    rate = 1 / float(steady.mean())
    return float(round(rate)) if abs(rate - round(rate)) < rate / 1000 else float(f"{rate:.5g}")
