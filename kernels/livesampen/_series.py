"""Sample entropy of a whole series."""

from functools import partial
from typing import Literal, Unpack, overload

from numpy.typing import ArrayLike

from livesampen._axis import MatchOptions, as_stack, for_each
from livesampen._checks import (
    MAX_M,
    MatchRule,
    Samples,
    as_choice,
    as_count,
    as_samples,
    as_workers,
)
from livesampen._engine.base.reading import Reading, new_reading
from livesampen._engine.series.counts import count_pairs
from livesampen._engine.series.euclidean import count_euclidean_pairs
from livesampen._engine.series.rows import entropies_of_rows
from livesampen._engine.window.stats import describe_series

Metric = Literal["chebyshev", "euclidean"]

_COUNTERS = {"chebyshev": count_pairs, "euclidean": count_euclidean_pairs}


def match_counts(
    x: ArrayLike,
    m: int = 2,
    *,
    r: float | None = None,
    tolerance: float | None = None,
    delay: int = 1,
    strict: bool = False,
    metric: Metric = "chebyshev",
    workers: int = 1,
) -> Reading:
    """The Reading of a whole series: A, B, the tolerance and the status, beside the value.

    The arguments are those of `sample_entropy`.

    >>> reading = match_counts([1, 2, 3, 5, 3, 1, 2, 4, 5, 7, 3, 2, 6, 2, 4, 8, 2], tolerance=2)
    >>> reading.a, reading.b, reading.status
    (25, 41, 'ok')
    """
    rule = MatchRule(r, tolerance, delay, strict)
    m = as_count("m", m, 0, MAX_M)
    count = _COUNTERS[as_choice("metric", metric, tuple(_COUNTERS))]
    samples = as_samples(x)
    n = len(samples)
    rule.require_length(n, m)
    missing, flat, absolute = describe_series(samples, rule)
    a, b = count(samples, m, rule.delay, absolute, rule.strict, as_workers(workers))
    return new_reading(n, n, missing, n, m, absolute, a, b, flat)


@overload
def sample_entropy(
    x: ArrayLike,
    m: int = 2,
    *,
    metric: Metric = ...,
    axis: None = None,
    **options: Unpack[MatchOptions],
) -> float: ...
@overload
def sample_entropy(
    x: ArrayLike, m: int = 2, *, metric: Metric = ..., axis: int, **options: Unpack[MatchOptions]
) -> Samples: ...
def sample_entropy(
    x: ArrayLike,
    m: int = 2,
    *,
    r: float | None = None,
    tolerance: float | None = None,
    delay: int = 1,
    strict: bool = False,
    metric: Metric = "chebyshev",
    axis: int | None = None,
    workers: int = 1,
) -> float | Samples:
    """SampEn = ln(B / A), as defined by Richman and Moorman (2000).

    Template i is x[i], x[i + delay], …, for i below len(x) - m * delay. B counts the pairs of
    templates whose first m samples match, and A those whose m + 1 samples do. The value is inf if
    only A is 0, and nan if B is.

    x          one-dimensional; NaN is a missing sample, and a template that holds one takes no part
    r          the tolerance as a multiple of the standard deviation (ddof 0); 0.2 by default
    tolerance  or the tolerance in the signal's unit
    strict     match with < instead of <=, as PhysioNet does
    metric     compare templates by their largest difference, or by their Euclidean distance
    axis       give an array, with a value for each series along this axis of x
    workers    threads to share a long series, or many

    >>> round(sample_entropy([1, 2, 3, 5, 3, 1, 2, 4, 5, 7, 3, 2, 6, 2, 4, 8, 2], tolerance=2), 4)
    0.4947
    """
    if axis is None:
        return match_counts(
            x,
            m,
            r=r,
            tolerance=tolerance,
            delay=delay,
            strict=strict,
            metric=metric,
            workers=workers,
        ).sampen
    stack, rule = as_stack(x, axis), MatchRule(r, tolerance, delay, strict)
    m, workers, n = as_count("m", m, 0, MAX_M), as_workers(workers), stack.shape[-1]
    rule.require_length(n, m)
    rows = stack.reshape(-1, n)
    if as_choice("metric", metric, tuple(_COUNTERS)) == "chebyshev" and len(rows) >= workers:
        return entropies_of_rows(rows, m, rule, workers).reshape(stack.shape[:-1])[()]
    measure = partial(
        sample_entropy, m=m, r=r, tolerance=tolerance, delay=delay, strict=strict, metric=metric
    )
    return for_each(measure, workers, stack)
