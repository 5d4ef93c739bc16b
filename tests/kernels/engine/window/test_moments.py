import numpy as np
import pytest

import livesampen
from livesampen._engine.window.moments import standard_deviation
from tests.kernels import cases


@pytest.mark.parametrize("kind", cases.SIGNALS)
def test_the_deviation_is_right_to_the_last_digits(kind, random):
    for n in (1, 2, 7, 500):
        x = cases.signal(kind, random, n)
        cases.assert_tolerance(standard_deviation(x), x, {"r": 1})


def test_the_tolerance_depends_on_the_window_alone(random):
    x = 61_000 + random.normal(0, 1e-3, 50)
    live = livesampen.SlidingSampEn(50)
    live.push_steps([1e12, -1e300, 1e-300, *x])
    assert live.reading.tolerance == livesampen.SlidingSampEn(50).push(x).tolerance
    assert live.reading.tolerance == pytest.approx(0.2 * x.std(), rel=1e-9)
    assert live.push_steps(np.full(50, 0.1))[-1].tolerance == 0


def test_a_round_deviation_is_exact():
    """An ulp less, and integer samples 1 apart would stop matching."""
    assert livesampen.match_counts([1003, 993] * 50).tolerance == 1.0
