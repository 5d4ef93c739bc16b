"""How the entropy of a series depends on m and r."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from livesampen._checks import MAX_M, MatchRule, as_count, as_samples, as_size
from livesampen._engine.series.counts import count_neighbours, count_orders
from livesampen._engine.series.diagonals import MOST_TOLERANCES, count_orders_at
from livesampen._measures.approximate import phi
from livesampen._measures.arguments import Floats, Matching, matching
from livesampen._measures.orders import entropies_of
from livesampen._monitor import part, stages

Counts = tuple[NDArray[np.int64], NDArray[np.int64]]

_LENGTHS_AT_ONCE = 12


@dataclass(frozen=True, eq=False)
class Profile:
    """The result of `entropy_profile`. A grid is indexed `[m - 1, k]`, for the k-th r."""

    __module__ = "livesampen"  # Pickles name the public place.
    r: Floats
    tolerance: Floats
    """Each r in the signal's unit."""
    correlation_sum: Floats
    sampen: Floats
    escaping: Floats
    r_max: Floats
    """For each m, the r with the most escaping vectors."""
    sampen_at_r_max: Floats
    apen: Floats | None
    r_max_apen: Floats | None
    """For each m, the r with the largest ApEn."""


def entropy_profile(
    x: ArrayLike,
    max_m: int,
    r: ArrayLike,
    delay: int = 1,
    *,
    strict: bool = False,
    apen: bool = False,
    workers: int = 1,
) -> Profile:
    """Correlation sums, SampEn and escaping vectors for m = 1 … `max_m` and each value in `r`.

    The correlation sum C(m, r) is the share of matching pairs among the L(m) whole templates of
    length m. E(m, r) = C(m, r)(L(m) − 1) − C(m + 1, r)(L(m + 1) − 1) is how many neighbours a
    template loses, on average, when it grows by one sample. `r_max`, where E peaks, is a choice of
    r that the data make. With `apen=True`, ApEn and the r at which it peaks are given too.

    Source: Castiglioni, Żurek, Piskorski and others, Proc IEEE EMBC (2013).

    >>> noise = np.random.RandomState(0).normal(size=5000)
    >>> profile = entropy_profile(noise, 2, r=[0.2, 0.5, 1.0, 1.4, 2.0])
    >>> profile.r_max.tolist(), profile.sampen.shape
    ([1.0, 1.4], (2, 5))
    """
    samples, max_m = as_samples(x), as_count("max_m", max_m, 1, MAX_M)
    grid = _as_grid(r)
    rules = [MatchRule(each, None, delay, strict) for each in grid.tolist()]
    rules[0].require_length(len(samples), max_m)
    matches = [matching(samples, max_m, rule, workers) for rule in rules]
    with part(0, 0.2 if apen else 1):
        a, b = _count(samples, grid, matches)
    sampen = entropies_of(a[1:].ravel(), b[1:].ravel()).reshape(max_m, -1)
    templates = _whole_templates(samples, max_m + 1, rules[0].delay)[:, np.newaxis]
    with np.errstate(invalid="ignore"):  # where no template is whole
        neighbours = 2 * a / templates
        correlation_sum = neighbours[:-1] / (templates[:-1] - 1)
    escaping = neighbours[:-1] - neighbours[1:]

    with part(0.2, 1):
        apens = _approximate_entropies(samples, matches) if apen else None
    return Profile(
        r=grid,
        tolerance=np.array([match.tolerance for match in matches]),
        correlation_sum=correlation_sum,
        sampen=sampen,
        escaping=escaping,
        r_max=_at_peak(escaping, grid),
        sampen_at_r_max=_at_peak(escaping, sampen),
        apen=apens,
        r_max_apen=None if apens is None else _at_peak(apens, grid),
    )


def _as_grid(r: ArrayLike) -> Floats:
    values = as_samples(np.atleast_1d(r), "r").tolist()
    if not values:
        raise ValueError("r must hold at least one value")
    return np.array([as_size(f"r[{k}]", value) for k, value in enumerate(values)])


def _count(samples: Floats, grid: Floats, matches: list[Matching]) -> Counts:
    """A and B as arrays [m, k]: by walks that take many r at once, or by a count for each r."""
    m, delay, _, strict, workers = matches[0]
    size = MOST_TOLERANCES if _walking_is_quicker(len(samples), m, grid) else 1
    groups = [matches[first : first + size] for first in range(0, len(matches), size)]
    counts = []
    for group, stage in zip(groups, stages([1] * len(groups)), strict=True):
        with stage:
            if size == 1:
                counts.append(count_orders(samples, *group[0]))
            else:
                tolerances = [match.tolerance for match in group]
                counts.append(count_orders_at(samples, m, delay, tolerances, strict, workers))
    return np.column_stack([a for a, _ in counts]), np.column_stack([b for _, b in counts])


def _walking_is_quicker(length: int, m: int, grid: Floats) -> bool:
    """In rough nanoseconds. A count skips the pairs that are far apart; a walk visits them all."""
    pairs, near = length**2 / 2, sum(math.erf(r / 2) for r in grid)
    walks = math.ceil(len(grid) / MOST_TOLERANCES) * (pairs * (2 + m / 8) + 100 * (m + 1) ** 3)
    return walks < near * pairs * m / 50 + len(grid) * length * (30 + 15 * m)


def _whole_templates(samples: Floats, longest: int, delay: int) -> Floats:
    """How many templates of each length from 1 have no missing sample."""
    whole, counts = ~np.isnan(samples), []
    for _ in range(longest):
        counts.append(np.count_nonzero(whole))
        whole = whole[:-delay] & whole[delay:]
    return np.array(counts, np.float64)


def _approximate_entropies(samples: Floats, matches: list[Matching]) -> Floats:
    phis = []
    for match, stage in zip(matches, stages([1] * len(matches)), strict=True):
        with stage:
            phis.append(_phis(samples, match))
    return np.diff(-np.array(phis)).T


def _phis(samples: Floats, match: Matching) -> list[float]:
    """Φ for the lengths 1 … m + 1, a few at a time, since each takes an array."""
    firsts = range(0, match.m + 1, _LENGTHS_AT_ONCE)
    phis: list[float] = []
    for first, stage in zip(firsts, stages([1] * len(firsts)), strict=True):
        lengths = min(_LENGTHS_AT_ONCE, match.m + 1 - first)
        with stage:
            longest = match._replace(m=first + lengths - 1)
            phis += map(phi, count_neighbours(samples, *longest, lengths=lengths))
    return phis


def _at_peak(heights: Floats, values: Floats) -> Floats:
    """For each row, the value where the height is first largest; nan if it is undefined."""
    rows, peaks = np.arange(len(heights)), heights.argmax(axis=1)
    found = np.broadcast_to(values, heights.shape)[rows, peaks]
    return np.where(np.isnan(heights[rows, peaks]), np.nan, found)
