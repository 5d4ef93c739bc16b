"""Fuzzy entropy."""

import math
from functools import partial
from typing import Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from livesampen._axis import Options, as_stack, for_each
from livesampen._checks import MatchRule, as_size
from livesampen._engine.series.similarity import sum_similarities
from livesampen._measures.arguments import Floats, prepare


@overload
def fuzzy_entropy(
    x: ArrayLike, m: int = 2, *, power: float = 2, axis: None = None, **options: Unpack[Options]
) -> float: ...
@overload
def fuzzy_entropy(
    x: ArrayLike, m: int = 2, *, power: float = 2, axis: int, **options: Unpack[Options]
) -> Floats: ...
def fuzzy_entropy(
    x: ArrayLike,
    m: int = 2,
    *,
    power: float = 2,
    r: float | None = None,
    tolerance: float | None = None,
    delay: int = 1,
    axis: int | None = None,
    workers: int = 1,
) -> float | Floats:
    """FuzzyEn = ln(B / A), where pairs of templates match by degrees.

    Each template loses its own mean, and a pair at Chebyshev distance d counts
    exp(−(d / tolerance) ** power). So a short series has a value where SampEn has none. A template
    with a missing sample takes no part. The time grows with the square of the length.

    Source: Chen, Wang, Xie and Yu, IEEE Trans Neural Syst Rehabil Eng 15 (2007).

    >>> noise = np.random.RandomState(0).normal(size=200)
    >>> round(fuzzy_entropy(noise, tolerance=0.2**0.5), 4)
    1.3848
    """
    if axis is not None:
        measure = partial(fuzzy_entropy, m=m, power=power, r=r, tolerance=tolerance, delay=delay)
        return for_each(measure, workers, as_stack(x, axis))
    if not (power := as_size("power", power)):
        raise ValueError("power must be above 0")
    samples, match = prepare(x, m, MatchRule(r, tolerance, delay), workers)
    if match.m == 0:  # One sample less its mean is 0, so all templates are alike.
        return 0.0 if np.count_nonzero(~np.isnan(samples)) > 1 else math.nan
    a, b = sum_similarities(samples, match.m, match.delay, match.tolerance, power, match.workers)
    if not b:
        return math.nan
    return math.log(b) - math.log(a) if a else math.inf
