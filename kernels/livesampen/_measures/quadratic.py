"""Quadratic sample entropy, and the coefficient of sample entropy that builds on it."""

import bisect
import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from livesampen._checks import MAX_M, MatchRule, as_count, as_samples, as_size
from livesampen._engine.base.reading import sample_entropy_of
from livesampen._engine.series.counts import count_pairs
from livesampen._measures.arguments import Floats, prepare, require_length
from livesampen._monitor import part

_MOST_STEPS = 2**61


def quadratic_entropy(
    x: ArrayLike,
    m: int = 2,
    *,
    r: float | None = None,
    tolerance: float | None = None,
    delay: int = 1,
    strict: bool = False,
    workers: int = 1,
) -> float:
    """QSE = SampEn + ln(2 × tolerance), with the tolerance in the signal's unit.

    This turns SampEn's probability into a density, so that values taken at different tolerances
    can be compared.

    Source: Lake, IEEE Trans Biomed Eng 53 (2006).

    >>> x = [1, 2, 3, 5, 3, 1, 2, 4, 5, 7, 3, 2, 6, 2, 4, 8, 2]
    >>> round(quadratic_entropy(x, tolerance=2), 6)
    1.880991
    """
    samples, match = prepare(x, m, MatchRule(r, tolerance, delay, strict), workers)
    return _quadratic(*count_pairs(samples, *match), match.tolerance)


def cosen(
    rr: ArrayLike,
    m: int = 1,
    tolerance: float = 30,
    min_matches: int = 5,
    tolerance_step: float = 1,
) -> float:
    """COSEn = SampEn + ln(2 × tolerance) − ln(mean interval), for as few as 12 beats.

    The tolerance grows by `tolerance_step` until A is at least `min_matches`. The defaults are
    for intervals in milliseconds. The result is nan if missing intervals leave too few templates,
    if 2⁶¹ steps are not enough, or if the mean interval is not above zero.

    Source: Lake and Moorman, Am J Physiol Heart Circ Physiol 300 (2011).

    >>> round(cosen([812, 790, 805, 821, 798, 786, 809, 815, 801, 793, 808, 818]), 3)
    -2.538
    >>> round(cosen([620, 910, 540, 780, 1020, 600, 690, 850, 510, 940, 720, 580]), 3)
    0.082
    """
    intervals = as_samples(rr, "rr")
    m = as_count("m", m, 0, MAX_M)
    first = as_size("tolerance", tolerance)
    min_matches = as_count("min_matches", min_matches, 0)
    if not (step := as_size("tolerance_step", tolerance_step)):
        raise ValueError("tolerance_step must be above 0; min_matches=0 keeps the tolerance fixed")
    what = f"COSEn with m={m} and min_matches={min_matches}"
    require_length(intervals, m + _templates_for(min_matches), what)

    @functools.cache
    def counts(steps: int) -> tuple[int, int]:
        with part(0, 0):  # how many counts it will take is not known
            return count_pairs(intervals, m, 1, first + steps * step, False)

    mean, spread = _mean_and_spread(intervals)
    enough_to_match_all = int(min(max(spread - first, 0) / step + 2, _MOST_STEPS))
    steps = _first(lambda steps: counts(steps)[0] >= min_matches, enough_to_match_all)
    if steps is None or not mean > 0:
        return math.nan
    return _quadratic(*counts(steps), first + steps * step) - math.log(mean)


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
