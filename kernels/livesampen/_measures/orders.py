"""Sample entropy for every template length at once."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from livesampen._checks import MatchRule
from livesampen._engine.base.reading import sample_entropy_of
from livesampen._engine.series.counts import count_orders
from livesampen._measures.arguments import Floats, prepare


def sample_entropies(
    x: ArrayLike,
    max_m: int,
    *,
    r: float | None = None,
    tolerance: float | None = None,
    delay: int = 1,
    strict: bool = False,
    workers: int = 1,
) -> Floats:
    """SampEn for m = 0 … `max_m`, from one pass. Entry m equals `sample_entropy(x, m)`.

    SampEn(m) = ln(B / A), where B counts the pairs of templates that match in m samples and A
    those that match in m + 1. For m = 0, B is all pairs of the samples present.

    Source: Richman and Moorman, Am J Physiol Heart Circ Physiol 278 (2000).

    >>> x = [1, 2, 3, 5, 3, 1, 2, 4, 5, 7, 3, 2, 6, 2, 4, 8, 2]
    >>> sample_entropies(x, 2, tolerance=2).round(4).tolist()
    [0.5059, 0.5015, 0.4947]
    """
    samples, match = prepare(x, max_m, MatchRule(r, tolerance, delay, strict), workers, "max_m")
    return entropies_of(*count_orders(samples, *match))


def entropies_of(a: NDArray[np.int64], b: NDArray[np.int64]) -> Floats:
    return np.array([*map(sample_entropy_of, a.tolist(), b.tolist())])
