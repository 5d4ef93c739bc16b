"""Quadratic sample entropy, and the coefficient of sample entropy that builds on it."""

import bisect
import functools
import math
import warnings
from collections.abc import Callable
from typing import Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from livesampen._axis import MatchOptions, as_stack, for_each
from livesampen._checks import MAX_M, MatchRule, as_count, as_samples, as_size, as_workers
from livesampen._engine.base.reading import sample_entropy_of
from livesampen._engine.series.counts import count_pairs
from livesampen._measures.arguments import Floats, prepare, require_length
from livesampen._monitor import part

_MOST_STEPS = 2**61
_COSEN_TOLERANCE = 30
_LONGEST_MEAN_IN_SECONDS = 10  # No heart beats as slowly in seconds, or as fast in milliseconds.


@overload
def quadratic_entropy(
    x: ArrayLike, m: int = 2, *, axis: None = None, **options: Unpack[MatchOptions]
) -> float: ...
@overload
def quadratic_entropy(
    x: ArrayLike, m: int = 2, *, axis: int, **options: Unpack[MatchOptions]
) -> Floats: ...
def quadratic_entropy(
    x: ArrayLike,
    m: int = 2,
    *,
    r: float | None = None,
    tolerance: float | None = None,
    delay: int = 1,
    strict: bool = False,
    axis: int | None = None,
    workers: int = 1,
) -> float | Floats:
    """QSE = SampEn + ln(2 × tolerance), with the tolerance in the signal's unit.

    This turns SampEn's probability into a density, so that values taken at different tolerances
    can be compared.

    Source: Lake, IEEE Trans Biomed Eng 53 (2006).

    >>> x = [1, 2, 3, 5, 3, 1, 2, 4, 5, 7, 3, 2, 6, 2, 4, 8, 2]
    >>> round(quadratic_entropy(x, tolerance=2), 6)
    1.880991
    """
    if axis is not None:
        measure = functools.partial(
            quadratic_entropy, m=m, r=r, tolerance=tolerance, delay=delay, strict=strict
        )
        return for_each(measure, workers, as_stack(x, axis))
    samples, match = prepare(x, m, MatchRule(r, tolerance, delay, strict), workers)
    return _quadratic(*count_pairs(samples, *match), match.tolerance)


@overload
def cosen(
    rr: ArrayLike,
    m: int = ...,
    tolerance: float = ...,
    min_matches: int = ...,
    tolerance_step: float = ...,
    *,
    axis: None = None,
    workers: int = ...,
) -> float: ...
@overload
def cosen(
    rr: ArrayLike,
    m: int = ...,
    tolerance: float = ...,
    min_matches: int = ...,
    tolerance_step: float = ...,
    *,
    axis: int,
    workers: int = ...,
) -> Floats: ...
def cosen(
    rr: ArrayLike,
    m: int = 1,
    tolerance: float = _COSEN_TOLERANCE,
    min_matches: int = 5,
    tolerance_step: float = 1,
    *,
    axis: int | None = None,
    workers: int = 1,
) -> float | Floats:
    """COSEn = SampEn + ln(2 × tolerance) − ln(mean interval), for as few as 12 beats.

    The tolerance grows by `tolerance_step` until A is at least `min_matches`. The defaults are
    for intervals in milliseconds, and it warns if they meet seconds. The result is nan if missing
    intervals leave too few templates, if 2⁶¹ steps are not enough, or if the mean interval is not
    above zero.

    Source: Lake and Moorman, Am J Physiol Heart Circ Physiol 300 (2011).

    >>> round(cosen([812, 790, 805, 821, 798, 786, 809, 815, 801, 793, 808, 818]), 3)
    -2.538
    >>> round(cosen([620, 910, 540, 780, 1020, 600, 690, 850, 510, 940, 720, 580]), 3)
    0.082
    """
    intervals = as_samples(rr, "rr") if axis is None else as_stack(rr, axis, "rr")
    m = as_count("m", m, 0, MAX_M)
    first = as_size("tolerance", tolerance)
    min_matches = as_count("min_matches", min_matches, 0)
    if not (step := as_size("tolerance_step", tolerance_step)):
        raise ValueError("tolerance_step must be above 0; min_matches=0 keeps the tolerance fixed")
    what = f"COSEn with m={m} and min_matches={min_matches}"
    require_length(intervals, m + _templates_for(min_matches), what)
    in_seconds = False

    def measure(series: Floats, workers: int) -> float:
        nonlocal in_seconds
        mean, spread = _mean_and_spread(series)
        in_seconds |= 0 < mean < _LONGEST_MEAN_IN_SECONDS
        if not mean > 0:
            return math.nan
        return _at_enough_matches(series, m, first, step, min_matches, spread, workers) - math.log(
            mean
        )

    workers = as_workers(workers)
    value = measure(intervals, workers) if axis is None else for_each(measure, workers, intervals)
    if in_seconds and first == _COSEN_TOLERANCE:
        warnings.warn(
            "these intervals seem to be in seconds, but cosen's tolerance of 30 is in "
            "milliseconds: multiply them by 1000, or give tolerance=0.03 and tolerance_step=0.001",
            stacklevel=2,
        )
    return value


def _at_enough_matches(
    intervals: Floats,
    m: int,
    first: float,
    step: float,
    min_matches: int,
    spread: float,
    workers: int,
) -> float:
    """QSE at the first tolerance that gives `min_matches`."""

    @functools.cache
    def counts(steps: int) -> tuple[int, int]:
        with part(0, 0):  # how many counts it will take is not known
            return count_pairs(intervals, m, 1, first + steps * step, False, workers)

    enough_to_match_all = int(min(max(spread - first, 0) / step + 2, _MOST_STEPS))
    steps = _first(lambda steps: counts(steps)[0] >= min_matches, enough_to_match_all)
    return math.nan if steps is None else _quadratic(*counts(steps), first + steps * step)


def _quadratic(a: int, b: int, tolerance: float) -> float:
    width = math.log(2) + math.log(tolerance) if tolerance else -math.inf
    return sample_entropy_of(a, b) + width


def _templates_for(pairs: int) -> int:
    """The fewest templates, two at least, among which there are so many pairs."""
    templates = max(math.isqrt(2 * pairs), 2)
    while math.comb(templates, 2) < pairs:
        templates += 1
    return templates


def _mean_and_spread(intervals: Floats) -> tuple[float, float]:
    present = intervals[~np.isnan(intervals)]
    if not len(present):
        return math.nan, 0.0
    # Dividing first keeps the sum of huge values finite.
    return float((present / len(present)).sum()), float(present.max()) - float(present.min())


def _first(holds: Callable[[int], bool], last: int) -> int | None:
    """The least k up to `last` for which a condition holds that, once true, stays true."""
    low = high = 0
    while not holds(high):
        if high == last:
            return None
        low, high = high + 1, min(2 * high + 1, last)
    return low + bisect.bisect_left(range(low, high), True, key=holds)
