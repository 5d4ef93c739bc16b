"""The sliding algorithm in plain Python, to be read.

`reference.SlidingSampEn` has the interface and the results of `livesampen.SlidingSampEn`. It is
thousands of times slower, is not safe against threads or Ctrl-C, and is never used in its place.
The engine keeps the same sets as bitsets, and `ordered` as leaves.
"""

import math
import sys
from bisect import bisect_left, bisect_right
from collections import deque
from statistics import pstdev

import numpy as np
from sortedcontainers import SortedList

from livesampen import _sliding
from livesampen._checks import Samples, WindowSettings
from livesampen._engine.base.reading import Reading, new_reading
from livesampen._engine.window.clock import check_times

__all__ = ["SlidingSampEn"]


class _Window:
    def __init__(
        self,
        settings: WindowSettings,
        samples: Samples,
        index: int,
        frozen_tolerance: float | None,
        times: Samples | None,
        now: float | None,
        since: float | None,
    ):
        self.settings, self.rule, self.frozen_tolerance = settings, settings.rule, frozen_tolerance
        self.offsets = [k * self.rule.delay for k in range(settings.m + 1)]
        self.index = self.oldest = index - len(samples)
        self.present: dict[int, float] = {}  # by position
        self.ordered: SortedList[tuple[float, int]] = SortedList()  # the same, by value
        self.whole: set[int] = set()  # where the templates start that take part
        self.a = self.b = 0
        self.reach = -1.0  # the largest distance that matches
        self.times: deque[float] = deque()  # of the samples in the window, if it has a duration
        self.now: float | None = None
        self.latest: float | None = None
        self.since, self.freezes = since, False  # never on a part of the samples given
        self.push(samples, 0, 0, times, now)
        self.freezes = settings.sd == "first" and self.rule.r is not None
        self.reading = self.read()

    def push_one(self, sample: float) -> Reading:
        return self.push(np.array([sample], np.float64), 0, 0, None, None)[0]

    def take(self, sample: float, time: float | None) -> Reading:
        if self.index - self.oldest == self.settings.window:
            self.retire()
        self.admit(sample)
        if time is not None:
            self.times.append(time)
            self.latest = time
            self.end_at(time)
        return self.read()

    def end_at(self, time: float) -> None:
        assert self.settings.duration is not None
        self.since = time if self.since is None else self.since
        self.now = time if self.now is None else max(self.now, time)
        while self.times and self.times[0] <= self.now - self.settings.duration:
            self.retire()

    def retire(self) -> None:
        """The oldest sample leaves, and the template that starts with it dies."""
        if self.oldest in self.whole:
            self.whole.remove(self.oldest)
            self.count_matches(self.oldest, -1)
        if self.oldest in self.present:
            self.ordered.remove((self.present.pop(self.oldest), self.oldest))
        if self.times:
            self.times.popleft()
        self.oldest += 1

    def admit(self, sample: float) -> None:
        """A sample arrives, and the template that ends with it is born."""
        if not math.isnan(sample):
            self.present[self.index] = sample
            self.ordered.add((sample, self.index))
        start = self.index - self.offsets[-1]
        if all(start + offset in self.present for offset in self.offsets):
            self.count_matches(start, +1)
            self.whole.add(start)
        self.index += 1

    def count_matches(self, start: int, sign: int) -> None:
        """Matching templates are what its samples' match sets have in common, once shifted."""
        *first_m, last = (
            {position - offset for position in self.match_set(self.present[start + offset])}
            for offset in self.offsets
        )
        common = self.whole.intersection(*first_m)
        self.b += sign * len(common)
        self.a += sign * len(common & last)

    def match_set(self, sample: float) -> list[int]:
        # The ends come from differences: sample + reach would round differently.
        low = bisect_left(self.ordered, -self.reach, key=lambda item: item[0] - sample)
        high = bisect_right(self.ordered, self.reach, key=lambda item: item[0] - sample)
        return [position for _, position in self.ordered[low:high]]

    def move(self, reach: float) -> None:
        """Only templates that hold two samples between the old and the new reach apart change."""
        low, high = sorted((self.reach, reach))
        ordered = list(self.ordered)
        changing = set()
        for i, (value, one) in enumerate(ordered):
            first = bisect_right(ordered, low, i + 1, key=lambda item: item[0] - value)
            end = bisect_right(ordered, high, first, key=lambda item: item[0] - value)
            for _, other in ordered[first:end]:
                changing |= {(min(one, other) - k, max(one, other) - k) for k in self.offsets}
        sign = 1 if reach > self.reach else -1
        for i, j in changing:
            if i in self.whole and j in self.whole:
                apart = [abs(self.present[i + k] - self.present[j + k]) for k in self.offsets]
                self.a += sign * (low < max(apart) <= high)
                self.b += sign * (low < max(apart[:-1], default=-math.inf) <= high)
        self.reach = reach

    def read(self) -> Reading:
        n, window, m = self.index - self.oldest, self.settings.window, self.settings.m
        distinct = len(set(self.present.values()))
        tolerance = self.tolerance()
        if self.freezes and self.is_full() and distinct > 1:
            self.frozen_tolerance = tolerance
        reach = math.nextafter(tolerance, -1) if self.rule.strict else tolerance
        if reach != self.reach and not math.isnan(reach):
            self.move(reach)
        missing, flat, warming = n - len(self.present), distinct == 1, not self.is_full()
        return new_reading(
            self.index, n, missing, window, m, tolerance, self.a, self.b, flat, warming
        )

    def is_full(self) -> bool:
        if self.settings.duration is None:
            return self.index - self.oldest == self.settings.window
        if self.now is None or self.since is None:
            return False
        return self.now - self.since >= self.settings.duration

    def tolerance(self) -> float:
        if self.frozen_tolerance is not None:
            return self.frozen_tolerance
        if self.rule.tolerance is not None:
            return self.rule.tolerance
        assert self.rule.r is not None
        return self.rule.r * pstdev(self.present.values()) if self.present else math.nan

    def push(
        self, samples: Samples, step: int, jump: int, times: Samples | None, now: float | None
    ) -> tuple[Reading, list[Reading]]:
        check_times(times, len(samples), now, self.settings.duration, self.latest, self.now)
        moments = [None] * len(samples) if times is None else times.tolist()
        readings = [self.take(*timed) for timed in zip(samples.tolist(), moments, strict=True)]
        if now is not None:
            self.end_at(now)
        # Only a window of missing samples jumps, so nothing else has a position.
        self.index += jump
        self.oldest += jump
        self.reading = self.read()
        return self.reading, [each for each in readings if step and each.index % step == 0]

    def snapshot(self) -> tuple[object, ...]:
        samples = np.array([self.present.get(i, math.nan) for i in range(self.oldest, self.index)])
        times = None if self.settings.duration is None else np.array(self.times)
        return samples, self.index, self.frozen_tolerance, times, self.now, self.since

    @property
    def nbytes(self) -> int:
        entries = sum(
            sys.getsizeof(entry) + sum(map(sys.getsizeof, entry)) for entry in self.ordered
        )
        return entries + sys.getsizeof(self.present) + sys.getsizeof(self.whole)


class SlidingSampEn(_sliding.SlidingSampEn):
    """`livesampen.SlidingSampEn`, with the algorithm above in place of the compiled engine."""

    _engine_type = _Window  # type: ignore[assignment]
