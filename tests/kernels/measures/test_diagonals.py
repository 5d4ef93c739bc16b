"""The kernel that counts many tolerances at once, against the brute force."""

import math

import numpy as np
import pytest

import livesampen
from livesampen._engine.series.diagonals import count_orders_at
from tests.brute_force import counts


def assert_exact(x, max_m, tolerances, delay=1, strict=False, workers=1):
    a, b = count_orders_at(x, max_m, delay, tolerances, strict, workers)
    for m in {0, 1, max_m // 2, max_m}:
        expected = [counts(x, m, tolerance, delay, strict) for tolerance in tolerances]
        assert list(zip(a[m], b[m], strict=True)) == expected


@pytest.mark.parametrize("seed", range(24))
def test_random_series(seed):
    random = np.random.default_rng(seed)
    length = [12, 64, 65, 200, 513, 514][seed % 6]  # at the edges of a vector, and of a row
    x = np.round(4 * random.normal(size=length), random.integers(3))
    x[random.random(length) < random.choice([0, 0.02, 0.4])] = np.nan
    # Some repeat, some equal a distance, and some share a cell of the table of grades.
    tolerances = [2, 0, 1, 1.001, 1.002, 0.3, 50, 1]
    max_m, delay = random.integers(1, 6), random.integers(1, 3)
    assert_exact(x, max_m, tolerances, delay, strict=bool(random.integers(2)))


def test_threads_share_the_diagonals():
    x = np.round(np.random.default_rng(1).normal(size=1100).cumsum())
    assert_exact(x, 2, [1, 6], delay=40, workers=3)


def test_the_longest_templates():
    x = np.random.default_rng(2).normal(size=160).cumsum()
    assert_exact(x, livesampen.MAX_M, [2, 8, 100])


def test_extreme_values():
    values = [0.0, -0.0, 5e-324, 1e-310, 1, 1.7e308, -1.7e308]
    x = np.random.default_rng(3).choice(values, 100)
    assert_exact(x, 2, [0, 5e-324, 1e-310, 1.7e308, math.inf])


def test_a_long_walk_can_be_stopped():
    def stop(fraction):
        raise InterruptedError

    with livesampen.monitor(stop), pytest.raises(InterruptedError):
        count_orders_at(np.zeros(10**6), 2, 1, [1], False)
