"""How far chance alone moves the sample entropy of a steady signal."""

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike

from livesampen._checks import MAX_M, MatchRule, as_count, as_samples, as_workers
from livesampen._engine.base.reading import sample_entropy_of
from livesampen._engine.series.counts import count_neighbours, count_pairs
from livesampen._engine.series.influence import slow_influences
from livesampen._engine.window.moments import standard_deviation
from livesampen._measures.arguments import Floats, Matching
from livesampen._monitor import part

_FEWEST_TEMPLATES = 50
_STUDENT_95 = 2.12  # for 16 degrees of freedom: one for each cosine


@dataclass(frozen=True)
class ConfidenceInterval:
    """The result of `confidence_interval`. All but `sampen` are nan where none can be given."""

    __module__ = "livesampen"

    sampen: float
    stderr: float
    low: float
    high: float


def confidence_interval(
    x: ArrayLike,
    m: int = 2,
    *,
    r: float | None = None,
    tolerance: float | None = None,
    delay: int = 1,
    strict: bool = False,
    workers: int = 1,
) -> ConfidenceInterval:
    """SampEn with its standard error and a 95% interval: chance alone, if the signal is steady.

    Each template pulls on the value by its share of B less its share of A, and with `r` each
    sample also pulls on the SD. The variance is that of the sum of the pulls. The interval is too
    narrow for a signal that drifts, such as 1/f noise. There is none with fewer than 50 whole
    templates, or if A is 0 or equals B.

    >>> import numpy as np
    >>> found = confidence_interval(np.random.RandomState(0).normal(size=600))
    >>> [round(each, 3) for each in (found.sampen, found.stderr, found.low, found.high)]
    [2.205, 0.06, 2.077, 2.333]
    """
    samples, m = as_samples(x), as_count("m", m, 0, MAX_M)
    rule, workers = MatchRule(r, tolerance, delay, strict), as_workers(workers)
    rule.require_length(len(samples), m)
    deviation = standard_deviation(samples) if rule.r else 0.0
    absolute = rule.r * deviation if rule.r else rule.tolerance_for(samples)
    match = Matching(m, rule.delay, absolute, rule.strict, workers)
    with part(0, 0.5 if deviation else 1):
        neighbours = count_neighbours(samples, *match, only_whole=True)
    a, b, whole, coefficients = slow_influences(samples, neighbours, deviation)
    sampen = sample_entropy_of(a, b)
    if a == 0 or a == b or whole < _FEWEST_TEMPLATES:
        return ConfidenceInterval(sampen, math.nan, math.nan, math.nan)

    (pulls, on_log_sd), bend = coefficients, 0.0
    if deviation:
        step = max(2 * math.sqrt(_mean_square(on_log_sd)), 1e-9)
        with part(0.5, 0.75):
            below = _at_tolerance_times(math.exp(-step), samples, match)
        with part(0.75, 1):
            above = _at_tolerance_times(math.exp(step), samples, match)
        if not math.isfinite(below):
            below = 2 * sampen - above
        slope = (above - below) / (2 * step)
        pulls = [direct + slope * on_sd for direct, on_sd in zip(pulls, on_log_sd, strict=True)]
        bend = (above + below) / 2 - sampen  # large only near a step of quantised data

    # The pulls hold each pair's own variance twice, once for each of its templates.
    of_pairs = 1 / a - 1 / b
    stderr = math.sqrt(max(_mean_square(pulls) - of_pairs, of_pairs) + bend**2)
    margin = _STUDENT_95 * stderr
    return ConfidenceInterval(sampen, stderr, max(0.0, sampen - margin), sampen + margin)


def _at_tolerance_times(factor: float, samples: Floats, match: Matching) -> float:
    m, delay, tolerance, strict, workers = match
    return sample_entropy_of(*count_pairs(samples, m, delay, factor * tolerance, strict, workers))


def _mean_square(coefficients: list[float]) -> float:
    return math.hypot(*coefficients) ** 2 / len(coefficients)
