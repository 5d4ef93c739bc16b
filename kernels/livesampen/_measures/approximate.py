"""Approximate entropy."""

import math
from functools import partial
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from livesampen._axis import MatchOptions, as_stack, for_each
from livesampen._checks import MatchRule
from livesampen._engine.series.counts import count_neighbours
from livesampen._measures.arguments import Floats, prepare


@overload
def approximate_entropy(
    x: ArrayLike, m: int = 2, *, axis: None = None, **options: Unpack[MatchOptions]
) -> float: ...
@overload
def approximate_entropy(
    x: ArrayLike, m: int = 2, *, axis: int, **options: Unpack[MatchOptions]
) -> Floats: ...
def approximate_entropy(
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
    """ApEn = Φ(m) − Φ(m + 1), which can be negative for a short series.

    Φ(k) is the mean, over the templates of length k, of the logarithm of the share of those
    templates that match it, itself included; Φ(0) = 0. A template with a missing sample takes no
    part, and the result is nan if none is left, or if `strict` and a tolerance of 0 let none match.

    Source: Pincus, Proc Natl Acad Sci USA 88 (1991).

    >>> x = [1, 2, 3, 5, 3, 1, 2, 4, 5, 7, 3, 2, 6, 2, 4, 8, 2]
    >>> round(approximate_entropy(x, tolerance=2), 6)
    0.320801
    """
    if axis is not None:
        measure = partial(
            approximate_entropy, m=m, r=r, tolerance=tolerance, delay=delay, strict=strict
        )
        return for_each(measure, workers, as_stack(x, axis))
    samples, match = prepare(x, m, MatchRule(r, tolerance, delay, strict), workers)
    in_m, in_all = count_neighbours(samples, *match)
    return phi(in_m) - phi(in_all)


def phi(neighbours: NDArray[np.integer[Any]]) -> float:
    """Φ from how many templates match each one, with 0 in the place of one that is not whole."""
    counts = neighbours[neighbours > 0]
    return float(np.log(counts / len(counts)).mean()) if len(counts) else math.nan
