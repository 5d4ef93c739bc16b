"""Sample entropy of every window along a recording."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from livesampen._checks import MatchRule, WindowSettings, as_count, as_samples, as_workers
from livesampen._engine.window.rolling import roll
from livesampen._workers import run_parts


@dataclass(frozen=True, eq=False)
class Rolling:
    """One entry for each window. `index` is the position after the window's last sample."""

    __module__ = "livesampen"  # Pickles name the public place.
    index: NDArray[np.int64]
    sampen: NDArray[np.float64]
    a: NDArray[np.int64]
    b: NDArray[np.int64]
    tolerance: NDArray[np.float64]


def rolling(
    x: ArrayLike,
    window: int,
    step: int = 1,
    m: int = 2,
    *,
    sd: Literal["window", "first"] = "window",
    r: float | None = None,
    tolerance: float | None = None,
    delay: int = 1,
    strict: bool = False,
    workers: int = 1,
) -> Rolling:
    """SampEn of x[index - window : index], for index = window, window + step, … up to len(x).

    The values are those that a `SlidingSampEn` with these settings gives at each index.

    >>> result = rolling([1, 2, 3, 5, 3, 1, 2, 4, 5, 7, 3, 2, 6, 2, 4, 8, 2], 11, 3, tolerance=2)
    >>> result.index, result.a, result.b
    (array([11, 14, 17]), array([15,  7,  7]), array([19, 13, 12]))
    """
    settings = WindowSettings(window, m, sd, MatchRule(r, tolerance, delay, strict))
    step, workers = as_count("step", step, 1), as_workers(workers)
    samples = as_samples(x)
    if len(samples) < settings.window:
        raise ValueError(
            f"at least {settings.window:,} samples are needed to fill the window, "
            f"but there are {len(samples):,}"
        )
    index = np.arange(settings.window, len(samples) + 1, min(step, len(samples)), dtype=np.int64)
    sampen, absolute = np.empty(len(index)), np.empty(len(index))
    a, b = np.empty_like(index), np.empty_like(index)
    parts = min(workers, len(index))

    def roll_part(part: int) -> None:
        own = slice(len(index) * part // parts, len(index) * (part + 1) // parts)
        roll(settings, samples, index[own], sampen[own], a[own], b[own], absolute[own])

    run_parts(roll_part, parts)
    return Rolling(index, sampen, a, b, absolute)
