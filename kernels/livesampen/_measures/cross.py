"""Cross sample entropy."""

import math
from functools import partial
from typing import Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from livesampen._axis import MatchOptions, as_stack, for_each
from livesampen._checks import MAX_LENGTH, MAX_M, MatchRule, as_count, as_samples, as_workers
from livesampen._engine.base.reading import sample_entropy_of
from livesampen._engine.series.counts import count_pairs
from livesampen._engine.window.moments import standard_deviation
from livesampen._measures.arguments import Floats, Matching, require_length
from livesampen._monitor import stages


@overload
def cross_sample_entropy(
    x: ArrayLike, y: ArrayLike, m: int = 2, *, axis: None = None, **options: Unpack[MatchOptions]
) -> float: ...
@overload
def cross_sample_entropy(
    x: ArrayLike, y: ArrayLike, m: int = 2, *, axis: int, **options: Unpack[MatchOptions]
) -> Floats: ...
def cross_sample_entropy(
    x: ArrayLike,
    y: ArrayLike,
    m: int = 2,
    *,
    r: float | None = None,
    tolerance: float | None = None,
    delay: int = 1,
    strict: bool = False,
    axis: int | None = None,
    workers: int = 1,
) -> float | Floats:
    """Cross-SampEn = ln(B / A), over all pairs of one template from x and one from y.

    It is low if the patterns of one series go on in the other as they do in their own. With `r`,
    each series is first standardised to mean 0 and SD 1; with a `tolerance` they are compared as
    they are. They may differ in length, and their order does not matter.

    Source: Richman and Moorman, Am J Physiol Heart Circ Physiol 278 (2000).

    >>> x, y = np.random.RandomState(0).normal(size=(2, 200))
    >>> round(cross_sample_entropy(x, y, tolerance=0.2), 4)
    2.2837
    """
    if axis is not None:
        measure = partial(
            cross_sample_entropy, m=m, r=r, tolerance=tolerance, delay=delay, strict=strict
        )
        return for_each(measure, workers, as_stack(x, axis), as_stack(y, axis, "y"))
    rule, m = MatchRule(r, tolerance, delay, strict), as_count("m", m, 0, MAX_M)
    one, other = _comparable(x, "x", m, rule), _comparable(y, "y", m, rule)
    absolute = rule.tolerance_for(one) if rule.r is None else rule.r
    match = Matching(m, rule.delay, absolute, rule.strict, as_workers(workers))
    gap = np.full(rule.delay if m else 0, np.nan)  # which no template can step over
    if len(one) + len(gap) + len(other) > MAX_LENGTH:
        raise ValueError(f"x and y together are longer than the limit of {MAX_LENGTH:,} samples")

    # The pairs across are those of the two series joined, less the pairs within each.
    series = np.concatenate([one, gap, other]), one, other
    a = b = 0
    for each, sign, stage in zip(series, (1, -1, -1), stages([*map(len, series)]), strict=True):
        with stage:
            counts = count_pairs(each, *match)
        a, b = a + sign * counts[0], b + sign * counts[1]
    return sample_entropy_of(a, b)


def _comparable(x: ArrayLike, name: str, m: int, rule: MatchRule) -> Floats:
    samples = as_samples(x, name)
    require_length(samples, rule.shortest(m) - 1, f"{name} with m={m} and delay={rule.delay}")
    if rule.r is None:
        return samples
    if not (deviation := standard_deviation(samples)) > 0:
        return samples * 0  # flat, or all missing
    # A power of two changes no digit, and keeps the sum of huge values finite.
    fraction, exponent = math.frexp(deviation)
    samples = np.ldexp(samples, -exponent)
    standardised: Floats = (samples - samples[~np.isnan(samples)].mean()) / fraction
    return standardised
