"""The windows along a series, in samples or in time, and a measure taken in each."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import livesampen
from livesampen_service.analysis.preparation import HEART_FIELDS, Prepared, Series

Progress = Callable[[float], None]
"""Takes the fraction done, and may raise to stop the work."""
Result = dict[str, Any]
"""Numbers and arrays by name."""


@dataclass(frozen=True)
class Windows:
    """Windows of one number of samples. Their arrays are made only once they are needed."""

    series: Prepared
    window: float
    step: float
    first_end: float
    last_end: float
    """The ends lie a step apart between these two."""
    per_second: float | None = None
    """If the window was asked for as a length of time: what one second is in the fields above."""

    @property
    def count(self) -> int:
        return int((self.last_end - self.first_end) // self.step) + 1

    @property
    def parameters(self) -> dict[str, Any]:
        sizes = {"window": self.window, "step": self.step}
        if self.per_second:
            return {name: f"{size / self.per_second:.9g}s" for name, size in sizes.items()}
        return sizes

    @cached_property
    def longest(self) -> int:
        return int(self.window)

    @cached_property
    def index(self) -> Series:
        """The position after each window's last sample."""
        return np.arange(self.first_end, self.last_end + 1, self._stride, dtype=np.int64)

    @cached_property
    def first(self) -> Series:
        """The position of each window's first sample."""
        return self.index - int(self.window)

    @cached_property
    def end(self) -> Series:
        """In seconds; NaN if the series has neither times nor a rate."""
        series = self.series
        if series.times is not None:
            return np.take(series.times, self.index - 1)
        return series.since + self.index / (series.rate or math.nan)

    def roll(self, **keywords: Any) -> livesampen.Rolling:
        values = self.series.values[int(self.first_end - self.window) : int(self.last_end)]
        return livesampen.rolling(values, int(self.window), self._stride, **keywords)

    def apply(self, measure: Callable[[list[Series]], Result], progress: Progress) -> Result:
        """Each field of the measure, as an array with a row for each window."""
        columns: Result = {}
        row, parts = 0, zip(*map(self._parts, self.series.with_partner()), strict=True)
        with livesampen.monitor(lambda fraction: progress((row + fraction) / self.count)):
            for row, part in enumerate(parts):
                progress(row / self.count)
                for name, value in measure(list(part)).items():
                    if name not in columns:
                        columns[name] = np.full((self.count, *np.shape(value)), np.nan)
                    columns[name][row] = value
        return columns

    def heart_summaries(self, progress: Progress) -> Result:
        rows = np.empty((self.count, len(HEART_FIELDS)))
        nn, times = self.series.values, _times(self.series)
        for row, start, end in zip(range(self.count), self._start(), self.end, strict=True):
            progress(1)
            part = slice(self.first[row], self.index[row])
            rows[row] = livesampen.heart.summary(nn[part], times[part], start, end)
        return dict(zip(HEART_FIELDS, rows.T, strict=True))

    def notes(self) -> Iterator[str]:
        if self.step > self.window and self.count > 1:
            window, step = self.parameters.values()
            yield (
                f"the step of {step} is longer than the window of {window}, so "
                f"{1 - self.window / self.step:.0%} of the samples are in no window"
            )

    @property
    def _stride(self) -> int:
        return int(min(self.step, self.last_end))

    def _start(self) -> Series:
        """In seconds: the beat that opens each window's first interval."""
        assert self.series.times is not None
        return np.append(self.series.since, self.series.times)[self.first]

    def _parts(self, series: Prepared) -> Iterator[Series]:
        if len(series.values) != len(self.series.values):
            raise ValueError(
                "windows of two series need both to be equally long, but they have "
                f"{len(self.series.values):,} and {len(series.values):,} values"
            )
        return (series.values[index - int(self.window) : index] for index in self.index)


class TimedWindows(Windows):
    """Windows of one length of time over unevenly spaced values, such as beat intervals."""

    @cached_property
    def longest(self) -> int:
        return int(np.max(self.index - self.first))

    @cached_property
    def first(self) -> Series:
        return np.searchsorted(_times(self.series), self._start(), side="right")

    @cached_property
    def index(self) -> Series:
        return np.searchsorted(_times(self.series), self.end, side="right")

    @cached_property
    def end(self) -> Series:
        return self.first_end + self.step * np.arange(self.count, dtype=np.float64)

    def roll(self, **keywords: Any) -> livesampen.Rolling:
        # Half a step more, so that rounding neither adds a window nor drops one.
        span = {"since": self.first_end - self.window, "until": self.end[-1] + self.step / 2}
        values, times = self.series.values, _times(self.series)
        return livesampen.rolling(values, self.window, self.step, times=times, **span, **keywords)

    def _start(self) -> Series:
        return self.end - self.window

    def _parts(self, series: Prepared) -> Iterator[Series]:
        firsts, lasts = np.searchsorted(_times(series), [self._start(), self.end], side="right")
        return (series.values[first:last] for first, last in zip(firsts, lasts, strict=True))


def _times(series: Prepared) -> Series:
    if series.times is None:
        raise ValueError("windows in time need both series to have times")
    return series.times
