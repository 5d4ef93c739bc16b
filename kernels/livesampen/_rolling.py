"""Sample entropy of every window along a recording."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from livesampen._checks import (
    MAX_LENGTH,
    MAX_M,
    MAX_WINDOW,
    MatchRule,
    Samples,
    WindowSettings,
    as_count,
    as_duration,
    as_floats,
    as_moment,
    as_samples,
    as_workers,
)
from livesampen._engine.window.clock import check_times
from livesampen._engine.window.rolling import roll
from livesampen._workers import run_parts


@dataclass(frozen=True, eq=False)
class Rolling:
    """One entry for each window. `index` is the position after the window's last sample.

    `end` is the time at which each window ends, or None if no times were given.
    """

    __module__ = "livesampen"  # Pickles name the public place.
    index: NDArray[np.int64]
    sampen: NDArray[np.float64]
    a: NDArray[np.int64]
    b: NDArray[np.int64]
    tolerance: NDArray[np.float64]
    end: NDArray[np.float64] | None = None


def rolling(
    x: ArrayLike,
    window: float | str,
    step: float | str = 1,
    m: int = 2,
    *,
    sd: Literal["window", "first"] = "window",
    r: float | None = None,
    tolerance: float | None = None,
    delay: int = 1,
    strict: bool = False,
    workers: int = 1,
    times: ArrayLike | None = None,
    since: float | None = None,
    until: float | None = None,
) -> Rolling:
    """SampEn of x[index - window : index], for index = window, window + step, … up to len(x).

    With the samples' `times`, which never fall, `window` and `step` are in their unit, or text such
    as "5m" if that is seconds. A window then holds the samples with end - window < time <= end, for
    end = since + window, since + window + step, … up to `until`. By default `since` and `until` are
    the first and the last time.

    The values are those that a `SlidingSampEn` with these settings gives at each index.

    >>> result = rolling([1, 2, 3, 5, 3, 1, 2, 4, 5, 7, 3, 2, 6, 2, 4, 8, 2], 11, 3, tolerance=2)
    >>> result.index, result.a, result.b
    (array([11, 14, 17]), array([15,  7,  7]), array([19, 13, 12]))
    """
    rule, workers = MatchRule(r, tolerance, delay, strict), as_workers(workers)
    samples, end = as_samples(x), None
    if times is None:
        if since is not None or until is not None:
            raise ValueError("since and until need the samples' times")
        if isinstance(window, str):
            raise TypeError("window must be an integer, not str, unless the samples have times")
        settings = WindowSettings(window, m, sd, rule)
        index = _indexes(len(samples), settings.window, as_count("step", step, 1))
    else:
        times, duration = as_floats(times, "times"), as_duration("window", window)
        check_times(times, len(samples), None, duration, None, None)
        since, end = _ends(times, duration, as_duration("step", step), since, until)
        index = np.searchsorted(times, end, "right").astype(np.int64, copy=False)
        # A tolerance can freeze at any sample, so then the windows that end there must fit too.
        size = _most_held(times, duration, np.append(end, times) if sd == "first" else end)
        shortest = rule.shortest(as_count("m", m, 0, MAX_M))
        settings = WindowSettings(max(size, shortest), m, sd, rule, duration)
    n = len(index)
    result = Rolling(
        index, np.empty(n), np.empty_like(index), np.empty_like(index), np.empty(n), end
    )
    parts = min(workers, n)

    def roll_part(part: int) -> None:
        roll(settings, samples, times, since, result, n * part // parts, n * (part + 1) // parts)

    run_parts(roll_part, parts)
    return result


def _indexes(length: int, window: int, step: int) -> NDArray[np.int64]:
    if length < window:
        raise ValueError(
            f"at least {window:,} samples are needed to fill the window, but there are {length:,}"
        )
    return np.arange(window, length + 1, min(step, length), dtype=np.int64)


def _ends(
    times: Samples, duration: float, step: float, since: Any, until: Any
) -> tuple[float, Samples]:
    """The time from which the first window is full, and the ends of all."""
    if not len(times):
        raise ValueError("at least 1 sample is needed, but there are 0")
    start, stop = as_moment("since", since), as_moment("until", until)
    start = float(times[0]) if start is None else start
    stop = float(times[-1]) if stop is None else stop
    first = start + duration
    if first > stop:
        raise ValueError(
            f"the window is {duration:g} long, but the times span only {stop - start:g}"
        )
    if (stop - first) / step > MAX_LENGTH:
        raise ValueError(f"a step of {step:g} gives over {MAX_LENGTH:,} windows")
    ends = first + step * np.arange(int((stop - first) / step) + 2)
    if first - start < duration:  # by rounding
        start = math.nextafter(first - duration, -math.inf)
    return start, ends[ends <= stop]


def _most_held(times: Samples, duration: float, ends: Samples) -> int:
    held = np.searchsorted(times, ends, "right") - np.searchsorted(times, ends - duration, "right")
    if (most := int(held.max())) > MAX_WINDOW:
        raise ValueError(f"a window would hold {most:,} samples, and the limit is {MAX_WINDOW:,}")
    return most
