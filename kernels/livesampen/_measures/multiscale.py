"""Sample entropy of a series seen at coarser and coarser scales."""

from collections.abc import Iterator
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from livesampen._checks import MAX_M, MatchRule, as_choice, as_count, as_samples
from livesampen._engine.base.reading import sample_entropy_of
from livesampen._engine.series.counts import count_pairs
from livesampen._measures.arguments import Floats, Matching, matching, require_length
from livesampen._monitor import stages

Method = Literal["coarse", "composite", "refined-composite"]

_MOST_LEVELS = 62


def multiscale_entropy(
    x: ArrayLike,
    scales: int = 20,
    m: int = 2,
    *,
    method: Method = "coarse",
    r: float | None = None,
    tolerance: float | None = None,
    delay: int = 1,
    strict: bool = False,
    workers: int = 1,
) -> Floats:
    """SampEn at scales 1 … `scales`, all at the tolerance of the original series.

    At scale s the series is replaced by the means of its blocks of s samples; a block with a
    missing sample is missing. `"coarse"` starts the blocks at the first sample. The other methods
    start them at each of the s offsets, cut to equal length: `"composite"` is the mean of those
    SampEn values, and `"refined-composite"` is ln(ΣB / ΣA), which is defined more often.

    Sources: Costa, Goldberger and Peng, Phys Rev Lett 89 (2002); Wu and others, Entropy 15 (2013)
    and Phys Lett A 378 (2014).

    >>> noise = np.random.RandomState(0).normal(size=600)
    >>> multiscale_entropy(noise, 3).round(4).tolist()
    [2.2053, 1.8833, 1.6887]
    """
    samples, rule = as_samples(x), MatchRule(r, tolerance, delay, strict)
    scales, m = as_count("scales", scales, 1), as_count("m", m, 0, MAX_M)
    as_choice("method", method, get_args(Method))
    needed = scales * rule.shortest(m) + _offsets(scales, method) - 1
    require_length(samples, needed, f"scale {scales} with m={m} and delay={rule.delay}")
    match = matching(samples, m, rule, workers)
    work = [_offsets(scale, method) / scale**2 for scale in range(1, scales + 1)]
    entropies = []
    for scale, stage in enumerate(stages(work), 1):
        with stage:
            entropies.append(_entropy_at(samples, scale, method, match))
    return np.array(entropies)


def coarse_grain(x: ArrayLike, scale: int) -> Floats:
    """The series that `multiscale_entropy` counts at a scale: the means of its whole blocks.

    >>> coarse_grain([1, 3, 4, np.nan, 6, 8, 5], 2).tolist()
    [2.0, nan, 7.0]
    """
    samples, scale = as_samples(x), as_count("scale", scale, 1)
    require_length(samples, scale, f"scale {scale}")
    return _block_means(samples[: len(samples) // scale * scale], scale)


def hierarchical_entropy(
    x: ArrayLike,
    levels: int,
    m: int = 2,
    *,
    r: float | None = None,
    tolerance: float | None = None,
    delay: int = 1,
    strict: bool = False,
    workers: int = 1,
) -> list[Floats]:
    """SampEn of every node in a tree of averages and differences: one array for each level.

    The first of the `levels` is the series, cut to a power of two; it sets the tolerance for all.
    Node j splits into nodes 2j and 2j + 1 of the next level: (a + b) / 2 and (a − b) / 2 of its
    neighbouring pairs. So node 0 of each level follows the multiscale curve at 1, 2, 4, …, and the
    others hold the higher frequencies that it drops.

    Source: Jiang, Peng and Xu, J Comput Appl Math 236 (2011).

    >>> noise = np.random.RandomState(0).normal(size=512)
    >>> [level.round(2).tolist() for level in hierarchical_entropy(noise, 2)]
    [[2.24], [1.87, 1.77]]
    """
    samples, rule = as_samples(x), MatchRule(r, tolerance, delay, strict)
    levels, m = as_count("levels", levels, 1, _MOST_LEVELS), as_count("m", m, 0, MAX_M)
    smallest_node = 1 << (rule.shortest(m) - 1).bit_length()
    what = f"level {levels} with m={m} and delay={rule.delay}"
    require_length(samples, smallest_node << (levels - 1), what)
    root = samples[: 1 << (len(samples).bit_length() - 1)]
    match = matching(root, m, rule, workers)
    entropies = []
    work = [0.5**level for level in range(levels)]
    for nodes, stage in zip(_tree(root), stages(work), strict=False):
        with stage:
            entropies.append(np.array([sample_entropy_of(*ab) for ab in _counts(nodes, match)]))
    return entropies


def _offsets(scale: int, method: Method) -> int:
    return 1 if method == "coarse" else scale


def _entropy_at(samples: Floats, scale: int, method: Method, match: Matching) -> float:
    offsets = _offsets(scale, method)
    length = (len(samples) - offsets + 1) // scale * scale
    means = [_block_means(samples[first : first + length], scale) for first in range(offsets)]
    counts = _counts(np.array(means), match)
    if method == "composite":
        return sum(sample_entropy_of(a, b) for a, b in counts) / offsets
    return sample_entropy_of(sum(a for a, _ in counts), sum(b for _, b in counts))


def _block_means(samples: Floats, scale: int) -> Floats:
    blocks = samples.reshape(-1, scale)
    try:
        with np.errstate(over="raise"):
            means: Floats = blocks.mean(axis=1)
    except FloatingPointError:
        shrink = 2.0 ** scale.bit_length()  # a power of two, so that no digit changes
        means = (blocks / shrink).mean(axis=1) * shrink
    return means


def _tree(root: Floats) -> Iterator[Floats]:
    """Each level as an array with a row for each node."""
    nodes = root[np.newaxis]
    while True:
        yield nodes
        a, b = nodes[:, 0::2] / 2, nodes[:, 1::2] / 2
        nodes = np.stack([a + b, a - b], axis=1).reshape(2 * len(nodes), -1)


def _counts(rows: Floats, match: Matching) -> list[tuple[int, int]]:
    counts = []
    for row, stage in zip(rows, stages([1] * len(rows)), strict=True):
        with stage:
            counts.append(count_pairs(row, *match))
    return counts
