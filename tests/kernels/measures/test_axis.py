"""`axis=` gives what a call for each series gives."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import livesampen

STACK = np.random.default_rng(3).normal(800, 40, (2, 3, 70)).round()
STACK[0, 1, 9], STACK[1, 0], STACK[1, 2] = np.nan, np.nan, 700

MEASURES = {
    "sampen": livesampen.sample_entropy,
    "other rule": partial(livesampen.sample_entropy, m=1, tolerance=20, delay=2, strict=True),
    "euclidean": partial(livesampen.sample_entropy, r=0.7, metric="euclidean"),
    "apen": partial(livesampen.approximate_entropy, m=1, r=0.3, delay=2),
    "qse": partial(livesampen.quadratic_entropy, m=1, tolerance=20, strict=True),
    "cosen": partial(livesampen.cosen, min_matches=400),
    "fuzzy": partial(livesampen.fuzzy_entropy, m=3, power=1, r=0.3, delay=2),
    "cross": lambda x, **keywords: livesampen.cross_sample_entropy(x, x, r=0.4, **keywords),
}
every_measure = pytest.mark.parametrize("measure", MEASURES.values(), ids=MEASURES)


@every_measure
@pytest.mark.parametrize("workers", [1, 4, 7])
def test_each_series_has_its_own_value(measure, workers):
    expected = [[measure(series) for series in channel] for channel in STACK]
    for axis in (0, 1, -1):
        assert_array_equal(
            measure(np.moveaxis(STACK, 2, axis), axis=axis, workers=workers), expected
        )


@every_measure
def test_one_series_none_and_masked_ones(measure):
    assert measure(STACK[0, 0].tolist(), axis=0) == measure(STACK[0, 0])
    assert measure(STACK[:0], axis=2).shape == (0, 3)
    masked = np.ma.array(np.nan_to_num(STACK), mask=np.isnan(STACK))
    assert_array_equal(measure(masked.T, axis=0).T, measure(STACK, axis=2))


@every_measure
def test_bad_input_is_named(measure):
    with pytest.raises(ValueError, match="axis must be at most 2"):
        measure(STACK, axis=3)
    with pytest.raises(ValueError, match="samples are needed"):
        measure(STACK, axis=0)
    with pytest.raises(ValueError, match="same length"):
        measure([[1, 2, 3], [4]], axis=1)
    with pytest.raises(ValueError, match=r"\[1, 2, :\]\[0\] is infinite"):
        measure(np.where(np.ptp(STACK, axis=2, keepdims=True) == 0, np.inf, STACK), axis=2)
    with pytest.raises(ValueError, match="axis="):
        measure(STACK)


def test_cross_entropy_broadcasts():
    found = livesampen.cross_sample_entropy(STACK[0], STACK[0, 0, :50], axis=-1)
    assert_array_equal(
        found, [livesampen.cross_sample_entropy(x, STACK[0, 0, :50]) for x in STACK[0]]
    )
    with pytest.raises(ValueError, match="do not broadcast"):
        livesampen.cross_sample_entropy(STACK[0], STACK[:, 0], axis=-1)
