"""What every measure does with its arguments before it counts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from livesampen._checks import MAX_M, MatchRule, as_count, as_samples, as_workers

Floats = NDArray[np.float64]


class Matching(NamedTuple):
    """The arguments that follow the samples in a call to a counting kernel."""

    m: int
    delay: int
    tolerance: float
    strict: bool
    workers: int


def prepare(
    x: ArrayLike, m: int, rule: MatchRule, workers: int, m_name: str = "m"
) -> tuple[Floats, Matching]:
    samples = as_samples(x)
    m = as_count(m_name, m, 0, MAX_M)
    rule.require_length(len(samples), m)
    return samples, matching(samples, m, rule, workers)


def matching(samples: Floats, m: int, rule: MatchRule, workers: int) -> Matching:
    return Matching(m, rule.delay, rule.tolerance_for(samples), rule.strict, as_workers(workers))


def require_length(samples: Floats, needed: int, what: str) -> None:
    if (length := samples.shape[-1]) < needed:
        raise ValueError(
            f"at least {needed:,} samples are needed for {what}, but there are {length:,}"
        )
