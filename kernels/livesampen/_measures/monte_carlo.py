"""An estimate of sample entropy, at a cost that does not grow with the series."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from livesampen._checks import MAX_M, MatchRule, as_count, as_samples
from livesampen._engine.base.reading import sample_entropy_of
from livesampen._engine.series.counts import count_pairs
from livesampen._measures.arguments import Floats
from livesampen._monitor import part, report

_FEWEST_DRAWN = 1024
_SAMPLES_AT_ONCE = 32_768


@dataclass(frozen=True)
class Estimate:
    """The result of `estimate_sample_entropy`."""

    __module__ = "livesampen"  # Pickles name the public place.
    sampen: float
    stderr: float
    """Of the estimate about this series' exact SampEn: 0 if all was counted, nan if unknown."""
    n0: int
    """Templates drawn in each round."""
    n1: int
    """Rounds."""
    tolerance: float
    """In the signal's unit."""


def estimate_sample_entropy(
    x: ArrayLike,
    m: int = 2,
    *,
    n0: int | None = None,
    n1: int | None = None,
    seed: "int | np.random.Generator | None" = None,  # quoted, as numpy.random is slow to import
    r: float | None = None,
    tolerance: float | None = None,
    delay: int = 1,
    strict: bool = False,
) -> Estimate:
    """Estimate SampEn as ln(ΣB / ΣA) over `n1` rounds, each among `n0` templates drawn at random.

    By default n0 is √N but at least 1,024, and n1 is 5 + log2 N but at most N / n0. A series
    with no more than `n0` templates is counted exactly, as is by default one too short for two
    rounds. The same `seed` gives the same estimate.

    With an absolute `tolerance`, only the drawn templates of a NumPy array are read, so `x` may
    be a memory-mapped file larger than memory. With `r` it is also read through once, for its SD.

    Source: Liu, Jiang and Xu, Entropy 24 (2022), 524.

    >>> noise = np.random.RandomState(0).normal(size=1_000_000)
    >>> estimate = estimate_sample_entropy(noise, seed=1)
    >>> estimate.n0, estimate.n1, abs(estimate.sampen - 2.185) < 4 * estimate.stderr
    (1024, 24, True)
    """
    rule, m = MatchRule(r, tolerance, delay, strict), as_count("m", m, 0, MAX_M)
    if seed is not None and not isinstance(seed, np.random.Generator):
        seed = as_count("seed", seed, 0)
    series = _unread(x)
    rule.require_length(len(series), m)
    templates = len(series) - m * rule.delay
    n0, n1 = _sizes(len(series), templates, n0, n1)
    if rule.tolerance is not None:
        absolute = rule.tolerance
    elif rule.r is not None and n0 < templates and (deviation := _quick_deviation(series)):
        absolute = rule.r * deviation
    else:
        absolute = rule.tolerance_for(as_samples(series))
    if n0 == templates:
        exact = count_pairs(as_samples(series), m, rule.delay, absolute, rule.strict)
        return Estimate(sample_entropy_of(*exact), 0.0, n0, n1, absolute)

    random, offsets = np.random.default_rng(seed), rule.delay * np.arange(m + 1)[:, np.newaxis]
    counts = []
    for done in range(n1):
        report(done / n1)
        starts = random.choice(templates, n0, replace=False, shuffle=False)
        # Laid out coordinate by coordinate, the templates are those of a series with delay n0.
        drawn = _take(series, (offsets + starts).ravel())
        with part(done / n1, (done + 1) / n1):
            counts.append(count_pairs(drawn, m, n0, absolute, rule.strict))
    a, b = zip(*counts, strict=True)
    stderr = _standard_error(np.array(a, float), np.array(b, float))
    return Estimate(sample_entropy_of(sum(a), sum(b)), stderr, n0, n1, absolute)


def _unread(x: ArrayLike) -> NDArray[Any]:
    """An array as it is, with only its type checked; anything else converted in full."""
    if type(x) in (np.ndarray, np.memmap):
        array = np.asarray(x)
        if array.ndim == 1 and array.dtype.kind in "biuf":
            return array
    return as_samples(x)


def _quick_deviation(series: NDArray[Any]) -> float | None:
    """The SD from one pass that copies little; None if rounding could reach its ninth digit."""
    count, total, squares = 0, 0.0, 0.0
    with np.errstate(all="ignore"):
        glance = series[:: len(series) // 256 + 1].astype(float)
        origin = np.median(glance[np.isfinite(glance)]) if np.isfinite(glance).any() else 0.0
        for first in range(0, len(series), _SAMPLES_AT_ONCE):
            report(0)
            offsets = np.subtract(series[first : first + _SAMPLES_AT_ONCE], origin, dtype=float)
            if np.isnan(added := offsets.sum()):
                offsets = offsets[~np.isnan(offsets)]
                added = offsets.sum()
            count, total = count + len(offsets), total + added
            squares += np.einsum("i,i", offsets, offsets)
        variance = squares / count - (total / count) ** 2
        return math.sqrt(variance) if 1e-280 < 1e-3 * squares / count < variance else None


def _sizes(length: int, templates: int, n0: int | None, n1: int | None) -> tuple[int, int]:
    drawn = max(_FEWEST_DRAWN, math.isqrt(length)) if n0 is None else as_count("n0", n0, 2)
    rounds = min(5 + int(math.log2(length)), length // drawn)
    if n1 is not None:
        rounds = as_count("n1", n1, 1)
    elif rounds < 2:  # one round would give no standard error
        drawn, rounds = (templates, 1) if n0 is None else (drawn, 2)
    return (templates, 1) if drawn >= templates else (drawn, rounds)


def _take(series: NDArray[Any], positions: NDArray[np.int64]) -> Floats:
    values = series[positions]
    try:
        return as_samples(values)
    except ValueError:  # which names a position in the draw, not in the series
        position = positions[np.abs(values) > np.finfo(np.float64).max].min()
        raise ValueError(f"x[{position}] is infinite; use NaN for a missing sample") from None


def _standard_error(a: Floats, b: Floats) -> float:
    """Of ln(mean b / mean a), by the delta method: the rounds are independent, a and b are not."""
    if len(a) < 2 or not a.any():
        return math.nan
    return float((b / b.mean() - a / a.mean()).std(ddof=1) / math.sqrt(len(a)))
